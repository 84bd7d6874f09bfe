"""Changing a route, and bringing its load, its schedule at mean travel times and its cost up to date."""

import numpy as np

from metavrp.core.duration import first_leave, latest_leave, latest_start, leave_time, start_time
from metavrp.core.evaluators import interface
from metavrp.core.load import is_overloaded, rank_deviations, room_after
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.problem_data import travel_for
from metavrp.core.route_arrays import RouteArrays, leg_to, move_positions
from metavrp.core.travel import arc_distance, arc_rows, arc_time
from metavrp.jit import call, inline, kernel, larger, routine
from metavrp.model.basics import Floats


@inline
def rebuild(routes: RouteArrays, route: int) -> float:
    """Work out everything from a route's vehicle, size, customers and shares. Return its cost."""
    return rebuild_part(routes, route, 1, routes.totals[route].size)


@routine
def rebuild_part(routes: RouteArrays, route: int, first: int, last: int) -> float:
    """`rebuild`, where only positions `first` to `last` have other customers, or others next to them."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    visits[0].stop, visits[total.size + 1].stop = vehicle.start, vehicle.end
    travel, total.departure = travel_for(data, vehicle), first_leave(data, vehicle)
    for position in range(first, last + 2):
        before, stop = visits[position - 1], visits[position].stop
        before.distance = arc_distance(travel, before.stop, stop)
        before.time = arc_time(travel, before.stop, stop)
    if total.size == 0:  # an empty route is not driven
        visits[0].distance = visits[0].time = 0.0
    room, distance, time, service = vehicle.capacity, visits[0].distance, visits[0].time, 0.0
    for position in range(1, total.size + 1):  # all of it, so that no rounding errors build up
        visit = visits[position]
        room = room_after(room, visit.share, data.stops[visit.stop].demand)
        service += data.stops[visit.stop].service
        distance, time = distance + visit.distance, time + visit.time
    total.room, total.distance, total.work = room, distance, time * vehicle.pace + service
    return update(routes, route, first, last)


@inline
def clear(routes: RouteArrays, route: int, vehicle: int) -> None:
    """Make a route the empty one of a vehicle type."""
    routes.totals[route].size, routes.totals[route].vehicle = 0, vehicle
    rebuild(routes, route)


@inline
def insert_visit(routes: RouteArrays, route: int, after: int, stop: int, share: float) -> None:
    """Put a visit behind position `after`. The route then needs an `update` or a `rebuild`."""
    data = routes.data
    visits, total = routes.visits[route], routes.totals[route]
    move_positions(routes, route, after + 2, after + 1, total.size + 1 - after)
    before, new, behind = visits[after], visits[after + 1], visits[after + 2].stop
    vehicle = data.vehicles[total.vehicle]
    old_distance, old_time, arcs = before.distance, before.time, arc_rows(travel_for(data, vehicle), stop)
    new.stop, new.share = stop, share
    before.distance, before.time = arcs.distance_in[before.stop], arcs.time_in[before.stop]
    new.distance, new.time = arcs.distance_out[behind], arcs.time_out[behind]
    total.size += 1
    total.room = room_after(total.room, share, data.stops[stop].demand)
    total.distance += before.distance + new.distance - old_distance
    total.work += (before.time + new.time - old_time) * vehicle.pace + data.stops[stop].service


@routine
def update(routes: RouteArrays, route: int, first: int, last: int) -> float:
    """Update the schedule and the cost after positions `first` to `last` have changed. Return the cost.

    `last` is 0 for a route that grows only at its end: see `append`.
    """
    data, total = routes.data, routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    is_on_time = not data.timed or _schedule(routes, route, first, last)
    if data.demand_gamma > 0:
        rank_deviations(routes, route)
    total.penalty = interface.refresh(routes.evaluator, routes, route, first, last)
    if total.size == 0:
        total.cost = total.rule_cost = 0.0
    elif (
        not is_on_time or (is_overloaded(routes, route) & routes.checks_load) or total.work > vehicle.longest
    ):
        total.cost = np.inf
    else:
        if data.rule and total.penalty < np.inf:
            total.rule_cost = rule_cost(routes, route, 0, NO_STOP)
        total.cost = vehicle.fixed_cost + vehicle.distance_cost * total.distance
        total.cost += vehicle.wait_cost * total.waiting + total.penalty + total.rule_cost
    return float(total.cost)


@inline
def _schedule(routes: RouteArrays, route: int, first: int, last: int) -> bool:
    """Update the times forward from `first` and backward from `last`. Return whether all are on time.

    Each pass ends where waiting or a deadline has absorbed the change.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, end = data.vehicles[total.vehicle], total.size + 1
    visits[0].leave = total.departure
    clock, late, unchanged = visits[first - 1].leave, False, last if last else end
    for position in range(first, end + 1):
        leg = leg_to(data, vehicle, visits, position)
        start = start_time(leg, clock, leg.drive)
        late |= start > leg.deadline
        clock = leave_time(leg, start)
        leave = np.inf if late else clock
        if (position > unchanged) & (leave == visits[position].leave):
            break
        visits[position].leave = leave
    home = leg_to(data, vehicle, visits, end)
    visits[end].no_wait, visits[end].latest = home.ready, home.deadline
    no_wait, latest = visits[last + 1].no_wait, visits[last + 1].latest
    out = leg_to(data, vehicle, visits, last + 1)
    for position in range(last, 0, -1):
        leg = leg_to(data, vehicle, visits, position)
        latest = latest_start(leg, latest_leave(out, latest, out.drive))
        if vehicle.wait_cost > 0:
            no_wait = larger(latest_leave(out, no_wait, out.drive) - leg.service, leg.ready)
        elif (position < first) & (latest == visits[position].latest):
            break
        visits[position].no_wait, visits[position].latest, out = no_wait, latest, leg
    if visits[end].leave == np.inf:
        return False
    total.waiting = larger(visits[end].leave - home.service - visits[0].leave - total.work, 0.0)
    return True


@routine
def rule_cost(routes: RouteArrays, route: int, after: int, stop: int) -> float:
    """The cost of the user's rule for a route, with `stop` behind position `after` unless it is `NO_STOP`."""
    listed, count = routes.listed[route], 0
    for position in range(routes.totals[route].size + 1):
        if position:
            listed[count] = routes.visits[route, position].stop
            count += 1
        if stop != NO_STOP and position == after:
            listed[count] = stop
            count += 1
    return call(routes.data.rule, routes.data, listed, count, routes.totals[route].vehicle)


def price_routes(routes: RouteArrays, plan: Packed) -> tuple[Floats, Floats]:
    """The cost and the penalty of each packed route. None may exceed `max_visits`. `routes` is scratch."""
    costs, penalties = np.empty(len(plan)), np.empty(len(plan))
    count = _price_routes(routes, plan, costs, penalties)
    return costs[:count], penalties[:count]


@kernel
def _price_routes(routes: RouteArrays, plan: Packed, costs: Floats, penalties: Floats) -> int:
    first, route = 0, 0
    while first < len(plan):
        costs[route] = read_route(routes, plan, first)
        penalties[route] = routes.totals[0].penalty
        first, route = first + routes.totals[0].size + 1, route + 1
    return route


@inline
def read_route(routes: RouteArrays, plan: Packed, first: int) -> float:
    """Make the packed route that begins at an entry the first one of `routes`. Return its cost."""
    total = routes.totals[0]
    total.size, total.vehicle = 0, plan[first].vehicle
    while plan[first + total.size].stop != NO_STOP:
        entry, visit = plan[first + total.size], routes.visits[0, total.size + 1]
        visit.stop, visit.share, total.size = entry.stop, entry.share, total.size + 1
    return rebuild(routes, 0)
