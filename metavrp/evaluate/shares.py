"""How much of a split order a route can carry."""

import numpy as np

from metavrp.evaluate.jit import inline
from metavrp.evaluate.network import SLACK, Network, larger, smaller
from metavrp.evaluate.routes import Routes

# A smaller part of an order is not worth a visit.
LEAST_SHARE = 1e-6


@inline
def spare_load(network: Network, routes: Routes, route: int) -> float:
    """The capacity that is left in the worst case."""
    total = routes.totals[route]
    if network.whole_units:
        return float(np.floor(total.room))
    return larger(total.room - total.surge - SLACK, 0.0)


@inline
def largest_share(network: Network, routes: Routes, route: int, stop: int, spare: float) -> float:
    """The most, up to 1, that a new visit can deliver with `spare` load. It inverts `added_load`."""
    total, new = routes.totals[route], network.stops[stop]
    share = 1.0 if new.demand <= spare else spare / new.demand
    if network.demand_gamma > 0 and new.surge > 0:
        fraction = network.demand_gamma - int(network.demand_gamma)
        spare += fraction * total.next_surge
        if fraction > 0:
            share = smaller(share, spare / (new.demand + fraction * new.surge))
        share = smaller(share, (spare + (1 - fraction) * total.last_surge) / (new.demand + new.surge))
    return share


@inline
def heaviest(network: Network, stop: int) -> float:
    """A larger share raises a route's worst load by at most this, times the difference."""
    return float(network.stops[stop].demand + smaller(network.demand_gamma, 1.0) * network.stops[stop].surge)


@inline
def lightest(network: Network, stop: int, visits: int) -> float:
    """A smaller share lowers the worst load of a route with so many visits by at least this, likewise."""
    order = network.stops[stop]
    return float(order.demand + order.surge if network.demand_gamma >= visits else order.demand)


@inline
def tidy_share(network: Network, stop: int, share: float) -> float:
    """The share without its rounding error, where that can be told."""
    demand = network.stops[stop].demand
    if network.whole_units and demand > 0:
        return float(np.rint(share * demand) / demand)
    return 0.0 if share < 1e-12 else 1.0 if share > 1 - 1e-12 else share


@inline
def share_of_vehicle(network: Network, stop: int, vehicle: int) -> float:
    """The most, up to 1, that an empty vehicle can deliver."""
    capacity, order = network.vehicles[vehicle].capacity, heaviest(network, stop)
    spare = np.floor(capacity) if network.whole_units else capacity - SLACK
    return 1.0 if order <= capacity else float(spare / order)
