"""How much of a split order a route can carry."""

import numpy as np

from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.core.route import RouteArrays
from metavrp.jit.decorators import inline
from metavrp.jit.intrinsics import larger, smaller

# A smaller part of an order is not worth a visit.
MIN_SHARE = 1e-6


@inline
def spare_load(data: ProblemData, routes: RouteArrays, route: int) -> float:
    """The capacity that is left in the worst case."""
    total = routes.totals[route]
    if data.whole_units:
        return float(np.floor(total.room))
    return larger(total.room - total.surge - SLACK, 0.0)


@inline
def largest_share(data: ProblemData, routes: RouteArrays, route: int, stop: int, spare: float) -> float:
    """The most, up to 1, that a new visit can deliver with `spare` load. It inverts `added_load`."""
    total, new = routes.totals[route], data.stops[stop]
    share = 1.0 if new.demand <= spare else spare / new.demand
    if data.demand_gamma > 0 and new.surge > 0:
        fraction = data.demand_gamma - int(data.demand_gamma)
        spare += fraction * total.next_surge
        if fraction > 0:
            share = smaller(share, spare / (new.demand + fraction * new.surge))
        share = smaller(share, (spare + (1 - fraction) * total.last_surge) / (new.demand + new.surge))
    return share


@inline
def heaviest(data: ProblemData, stop: int) -> float:
    """A larger share raises a route's worst load by at most this, times the difference."""
    return float(data.stops[stop].demand + smaller(data.demand_gamma, 1.0) * data.stops[stop].surge)


@inline
def lightest(data: ProblemData, stop: int, visits: int) -> float:
    """A smaller share lowers the worst load of a route with so many visits by at least this, likewise."""
    order = data.stops[stop]
    return float(order.demand + order.surge if data.demand_gamma >= visits else order.demand)


@inline
def tidy_share(data: ProblemData, stop: int, share: float) -> float:
    """The share without its rounding error, where that can be told."""
    demand = data.stops[stop].demand
    if data.whole_units and demand > 0:
        return float(np.rint(share * demand) / demand)
    return 0.0 if share < 1e-12 else 1.0 if share > 1 - 1e-12 else share


@inline
def share_of_vehicle(data: ProblemData, stop: int, vehicle: int) -> float:
    """The most, up to 1, that an empty vehicle can deliver."""
    capacity, order = data.vehicles[vehicle].capacity, heaviest(data, stop)
    spare = np.floor(capacity) if data.whole_units else capacity - SLACK
    return 1.0 if order <= capacity else float(spare / order)
