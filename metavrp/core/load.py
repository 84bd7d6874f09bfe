"""The rules of load: what a route carries, its worst case under a demand budget, and shares of split orders.

The worst load adds the largest deviations of the route's customers (Bertsimas and Sim, 2004).
"""

import numpy as np

from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.core.route_arrays import RouteArrays
from metavrp.jit import inline, larger, routine, smaller

# A smaller part of an order is not worth a visit.
MIN_SHARE = 1e-6


@inline
def room_after(room: float, share: float, demand: float) -> float:
    """The capacity that is left after one more visit. A route begins with its vehicle's whole capacity."""
    return room - share * demand


@inline
def is_overloaded(routes: RouteArrays, route: int) -> bool:
    """Whether a route exceeds its capacity in the worst case."""
    return routes.totals[route].deviation > routes.totals[route].room  # type: ignore[no-any-return]


@inline
def excess_load(routes: RouteArrays, route: int) -> float:
    """By how much a route exceeds its capacity in the worst case."""
    return larger(routes.totals[route].deviation - routes.totals[route].room, 0.0)


@routine
def rank_deviations(routes: RouteArrays, route: int) -> None:
    """Find the deviations that the demand budget adds to a route's load."""
    data, total, ranked = routes.data, routes.totals[route], routes.ranked[route]
    whole = int(data.demand_gamma)
    kept = min(whole + 1, total.size)
    for rank in range(kept):
        ranked[rank] = 0.0
    for position in range(1, total.size + 1):
        visit = routes.visits[route, position]
        deviation = visit.share * data.stops[visit.stop].deviation
        if whole > total.size:  # all count in full, so their order does not matter
            ranked[position - 1] = deviation
        else:
            for rank in range(kept):
                ranked[rank], deviation = larger(ranked[rank], deviation), smaller(ranked[rank], deviation)
    total.last_deviation = np.inf if whole == 0 else ranked[whole - 1] if whole <= kept else 0.0
    total.next_deviation = ranked[whole] if whole < kept else 0.0
    total.deviation = (data.demand_gamma - whole) * total.next_deviation
    for rank in range(min(whole, kept)):
        total.deviation += ranked[rank]


@inline
def added_load(routes: RouteArrays, route: int, stop: int, share: float) -> float:
    """The rise in a route's worst load from a new visit."""
    data, total = routes.data, routes.totals[route]
    load: float = share * data.stops[stop].demand
    if data.demand_gamma > 0:
        deviation, fraction = share * data.stops[stop].deviation, data.demand_gamma - int(data.demand_gamma)
        load += fraction * larger(deviation - total.next_deviation, 0.0)
        load += (1 - fraction) * larger(deviation - total.last_deviation, 0.0)
    return load


@inline
def added_excess(routes: RouteArrays, route: int, stop: int, share: float) -> float:
    """The rise in a route's excess load from a new visit."""
    total, load = routes.totals[route], added_load(routes, route, stop, share)
    return larger(smaller(load + total.deviation - total.room, load), 0.0)


@inline
def has_room(routes: RouteArrays, route: int, stop: int, share: float) -> bool:
    """Whether a route can carry a new visit's share in the worst case."""
    total = routes.totals[route]
    return bool(added_load(routes, route, stop, share) + total.deviation <= total.room)


@inline
def spare_load(routes: RouteArrays, route: int) -> float:
    """The capacity that is left in the worst case."""
    total = routes.totals[route]
    if routes.data.whole_units:
        return float(np.floor(total.room))
    return larger(total.room - total.deviation - SLACK, 0.0)


@inline
def largest_share(routes: RouteArrays, route: int, stop: int, spare: float) -> float:
    """The largest share, up to 1, that a new visit can deliver with `spare` load. It inverts `added_load`."""
    data = routes.data
    total, new = routes.totals[route], data.stops[stop]
    share = 1.0 if new.demand <= spare else spare / new.demand
    if data.demand_gamma > 0 and new.deviation > 0:
        fraction = data.demand_gamma - int(data.demand_gamma)
        spare += fraction * total.next_deviation
        if fraction > 0:
            share = smaller(share, spare / (new.demand + fraction * new.deviation))
        share = smaller(share, (spare + (1 - fraction) * total.last_deviation) / (new.demand + new.deviation))
    return share


@inline
def max_load_per_share(data: ProblemData, stop: int) -> float:
    """The most by which a route's worst load rises with its share of an order, per unit of share."""
    return float(data.stops[stop].demand + smaller(data.demand_gamma, 1.0) * data.stops[stop].deviation)


@inline
def min_load_per_share(data: ProblemData, stop: int, visits: int) -> float:
    """The least by which the worst load of a route with so many visits falls with that share."""
    order = data.stops[stop]
    return float(order.demand + order.deviation if data.demand_gamma >= visits else order.demand)


@inline
def round_share(data: ProblemData, stop: int, share: float) -> float:
    """A share without its rounding error, where that can be told."""
    demand = data.stops[stop].demand
    if data.whole_units and demand > 0:
        return float(np.rint(share * demand) / demand)
    return 0.0 if share < 1e-12 else 1.0 if share > 1 - 1e-12 else share


@inline
def share_of_vehicle(data: ProblemData, stop: int, vehicle: int) -> float:
    """The largest share, up to 1, that an empty vehicle can deliver."""
    capacity, order = data.vehicles[vehicle].capacity, max_load_per_share(data, stop)
    spare = np.floor(capacity) if data.whole_units else capacity - SLACK
    return 1.0 if order <= capacity else float(spare / order)
