"""What an ant still owes each customer, and how much of it a route can deliver."""

import numpy as np

from metavrp.evaluate.insertion import has_room
from metavrp.evaluate.jit import inline, routine
from metavrp.evaluate.network import SPARE_VISITS, Network, most_calls
from metavrp.evaluate.routes import Routes, most_customers
from metavrp.evaluate.shares import LEAST_SHARE, largest_share, spare_load, tidy_share
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats, Ints

# From so many calls on, a visit must complete the order or begin a route. Else crumbs could use up the calls.
MOST_CRUMBS = SPARE_VISITS // 2


class Orders(Struct):
    owed: Floats  # the share of each order that no route carries
    calls: Ints
    most_calls: int

    @classmethod
    def of(cls, network: Network) -> "Orders":
        stops = len(network.stops)
        return cls(np.ones(stops), np.zeros(stops, np.int64), most_calls(network))


@inline
def reopen(orders: Orders) -> None:
    for stop in range(len(orders.owed)):
        orders.owed[stop], orders.calls[stop] = 1.0, 0


@routine
def portion(network: Network, orders: Orders, routes: Routes, route: int, stop: int) -> float:
    """The share that a new visit would deliver: all that is owed, or else what fits, or 0."""
    size, calls = routes.totals[route].size, orders.calls[stop]
    if size >= most_customers(routes) or calls >= orders.most_calls:
        return 0.0
    if has_room(network, routes, route, stop, orders.owed[stop]):
        return float(orders.owed[stop])
    if not network.split or (size and calls >= MOST_CRUMBS):
        return 0.0
    share = largest_share(network, routes, route, stop, spare_load(network, routes, route))
    return tidy_share(network, stop, share) if share >= LEAST_SHARE else 0.0


@inline
def deliver(network: Network, orders: Orders, stop: int, share: float) -> bool:
    """Return whether the order is then complete."""
    orders.owed[stop] = tidy_share(network, stop, orders.owed[stop] - share)
    orders.calls[stop] += 1
    return bool(orders.owed[stop] <= 0)
