"""Where a customer can be inserted into a route, and at what cost, without changing the route."""

import numpy as np

from metavrp.core.duration import latest_leave, latest_start, leave_time, make_leg, start_time
from metavrp.core.evaluators import interface
from metavrp.core.route import rule_cost
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_rows, is_symmetric
from metavrp.jit import inline, larger, pick, smaller

# In place of a position, a route or a vehicle type.
NOWHERE = -1
_STRIDE = 6


@inline
def next_position(routes: RouteArrays, route: int, first: int, end: int, stop: int, limit: float) -> int:
    """The first position in [`first`, `end`) behind which `stop` is on time, at a detour below `limit`."""
    return scan(routes, route, first, end, stop, limit, True)[1]


@inline
def least_detour(
    routes: RouteArrays, route: int, first: int, end: int, stop: int, limit: float
) -> tuple[float, int]:
    """Of the positions that `next_position` would find, the least detour cost, and where that is."""
    return scan(routes, route, first, end, stop, limit, False)


@inline
def scan(
    routes: RouteArrays, route: int, first: int, end: int, stop: int, limit: float, takes_first: bool
) -> tuple[float, int]:
    """Find the first or the cheapest position. SISR spends half its time here, so the loops store nothing."""
    data, visits, chosen = routes.data, routes.visits[route], NOWHERE
    vehicle = data.vehicles[routes.totals[route].vehicle]
    rate, arcs, is_both_ways = vehicle.distance_cost, arc_rows(data.travel, stop), is_symmetric(data.travel)
    if not data.timed:
        inward = arcs.distance_in[visits[first].stop]
        for after in range(first, end):
            behind = visits[after + 1].stop
            outward = arcs.distance_out[behind]
            cost = rate * (inward + outward - visits[after].distance)
            chosen, limit = pick(cost < limit, after, chosen), smaller(cost, limit)
            if takes_first and chosen != NOWHERE:
                break
            inward = outward if is_both_ways else arcs.distance_in[behind]
        return limit, chosen
    stay = make_leg(data, vehicle, stop, stop, 0.0)
    while first + _STRIDE < end and visits[first + _STRIDE].latest < leave_time(stay, stay.ready):
        first += _STRIDE  # latest starts rise along a route
    for after in range(first, end):
        before, following = visits[after], visits[after + 1]
        if before.leave > stay.deadline:
            break
        leg = make_leg(data, vehicle, before.stop, stop, arcs.time_in[before.stop])
        out = make_leg(data, vehicle, stop, following.stop, arcs.time_out[following.stop])
        start = start_time(leg, before.leave, leg.drive)
        latest = latest_start(leg, latest_leave(out, following.latest, out.drive))
        cost = rate * (arcs.distance_in[before.stop] + arcs.distance_out[following.stop] - before.distance)
        cost = pick(start < latest, cost, np.inf)
        chosen, limit = pick(cost < limit, after, chosen), smaller(cost, limit)
        if takes_first and chosen != NOWHERE:
            break
    return limit, chosen


@inline
def max_saving(routes: RouteArrays, route: int) -> float:
    """The most that an insertion can save against its detour: in waiting, penalty and the user's rule."""
    total = routes.totals[route]
    saving: float = routes.data.vehicles[total.vehicle].wait_cost * total.waiting + abs(total.rule_cost)
    return saving + interface.max_penalty_saving(routes.evaluator, routes, route)


@inline
def insertion_cost(routes: RouteArrays, route: int, after: int, stop: int, limit: float) -> float:
    """The rise in cost of an insertion that has room and is on time, or any value from `limit` on."""
    data = routes.data
    total, arcs = routes.totals[route], arc_rows(data.travel, stop)
    vehicle = data.vehicles[total.vehicle]
    before, behind = routes.visits[route, after], routes.visits[route, after + 1]
    leg = make_leg(data, vehicle, before.stop, stop, arcs.time_in[before.stop])
    added_work = leg.drive + leg.service + (arcs.time_out[behind.stop] - before.time) * vehicle.pace
    if total.work + added_work > vehicle.longest:
        return np.inf
    detour = arcs.distance_in[before.stop] + arcs.distance_out[behind.stop] - before.distance
    cost = vehicle.distance_cost * detour
    if vehicle.wait_cost > 0:
        waiting = larger(leg.ready - before.leave - leg.drive, 0.0)
        ahead = behind.no_wait - before.leave - before.time * vehicle.pace
        cost += vehicle.wait_cost * (waiting + larger(ahead - added_work - waiting, 0.0) - larger(ahead, 0.0))
    left = limit - cost + abs(total.rule_cost)
    cost += interface.insertion_delta(routes.evaluator, routes, route, after, stop, left)
    if data.rule and cost - abs(total.rule_cost) < limit:
        cost += rule_cost(routes, route, after, stop) - total.rule_cost
    return float(cost)
