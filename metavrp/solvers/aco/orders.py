"""The unmet share of each order while an ant builds a plan, and how much of it a route can deliver."""

import numpy as np

from metavrp.core.load import MIN_SHARE, has_room, largest_share, round_share, spare_load
from metavrp.core.problem_data import SPARE_VISITS, ProblemData, max_calls
from metavrp.core.route_arrays import RouteArrays, max_customers
from metavrp.jit import Struct, inline, routine
from metavrp.model.basics import Floats, Ints

# Further visits must complete the order or begin a route. Else tiny shares could use up the visits allowed.
MAX_PARTIAL_VISITS = SPARE_VISITS // 2


class Orders(Struct):
    unmet: Floats  # the share of each order that no route carries
    calls: Ints
    max_calls: int

    @classmethod
    def of(cls, data: ProblemData) -> "Orders":
        stops = len(data.stops)
        return cls(np.ones(stops), np.zeros(stops, np.int64), max_calls(data))


@inline
def reset_orders(orders: Orders) -> None:
    for stop in range(len(orders.unmet)):
        orders.unmet[stop], orders.calls[stop] = 1.0, 0


@routine
def deliverable_share(orders: Orders, routes: RouteArrays, route: int, stop: int) -> float:
    """The share that a new visit would deliver: all that is unmet, or else what fits, or 0."""
    size, calls = routes.totals[route].size, orders.calls[stop]
    if size >= max_customers(routes) or calls >= orders.max_calls:
        return 0.0
    if has_room(routes, route, stop, orders.unmet[stop]):
        return float(orders.unmet[stop])
    if not routes.data.split or (size and calls >= MAX_PARTIAL_VISITS):
        return 0.0
    share = largest_share(routes, route, stop, spare_load(routes, route))
    return round_share(routes.data, stop, share) if share >= MIN_SHARE else 0.0


@inline
def deliver(data: ProblemData, orders: Orders, stop: int, share: float) -> bool:
    """Record a delivery, and return whether the order is then complete."""
    orders.unmet[stop] = round_share(data, stop, orders.unmet[stop] - share)
    orders.calls[stop] += 1
    return bool(orders.unmet[stop] <= 0)
