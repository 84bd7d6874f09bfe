"""What an ant still owes each customer, and how much of it a route can deliver."""

import numpy as np

from metavrp.core.load import MIN_SHARE, has_room, largest_share, round_share, spare_load
from metavrp.core.problem_data import SPARE_VISITS, ProblemData, max_calls
from metavrp.core.route_arrays import RouteArrays, max_customers
from metavrp.jit.decorators import inline, routine
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints

# From so many calls on, a visit must complete the order or begin a route. Else crumbs could use up the calls.
MAX_CRUMBS = SPARE_VISITS // 2


class Orders(Struct):
    owed: Floats  # the share of each order that no route carries
    calls: Ints
    max_calls: int

    @classmethod
    def of(cls, data: ProblemData) -> "Orders":
        stops = len(data.stops)
        return cls(np.ones(stops), np.zeros(stops, np.int64), max_calls(data))


@inline
def reopen(orders: Orders) -> None:
    for stop in range(len(orders.owed)):
        orders.owed[stop], orders.calls[stop] = 1.0, 0


@routine
def portion(data: ProblemData, orders: Orders, routes: RouteArrays, route: int, stop: int) -> float:
    """The share that a new visit would deliver: all that is owed, or else what fits, or 0."""
    size, calls = routes.totals[route].size, orders.calls[stop]
    if size >= max_customers(routes) or calls >= orders.max_calls:
        return 0.0
    if has_room(data, routes, route, stop, orders.owed[stop]):
        return float(orders.owed[stop])
    if not data.split or (size and calls >= MAX_CRUMBS):
        return 0.0
    share = largest_share(data, routes, route, stop, spare_load(data, routes, route))
    return round_share(data, stop, share) if share >= MIN_SHARE else 0.0


@inline
def deliver(data: ProblemData, orders: Orders, stop: int, share: float) -> bool:
    """Return whether the order is then complete."""
    orders.owed[stop] = round_share(data, stop, orders.owed[stop] - share)
    orders.calls[stop] += 1
    return bool(orders.owed[stop] <= 0)
