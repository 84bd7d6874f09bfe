"""Insertions into a route of a planner's day.

Quick tests rule most positions out, and for a simple vehicle they give the exact cost. For any other, the
insertion is then tried on a copy of the route, so no rule needs a second form that predicts it.
"""

import numpy as np

from metavrp.core import insertion
from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.loads import admits, goods_fit_after
from metavrp.core.day.route import needs_trial
from metavrp.core.day.timing import least_duration, time_cost
from metavrp.core.duration import latest_leave, latest_start, leave_time, make_leg, start_time
from metavrp.core.evaluators import interface
from metavrp.core.insertion import NOWHERE
from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import SLACK, Vehicle, travel_for
from metavrp.core.route import insert_visit, update
from metavrp.core.travel import ArcRows, Travel, arc_rows
from metavrp.jit import implements, inline, larger, move, routine, smaller
from metavrp.model.basics import Record


@inline
def time_rate(vehicle: Vehicle) -> float:
    """What a unit of travel time at speed 1 costs, unless it takes the place of waiting."""
    return (vehicle.drive_cost + vehicle.duration_cost) * vehicle.pace  # type: ignore[no-any-return]


@inline
def detour_cost(vehicle: Vehicle, arcs: ArcRows, before: Record, behind: int) -> float:
    """The cost of driving by way of the stop of `arcs`, from a visit to the stop behind it."""
    cost = vehicle.distance_cost * (
        arcs.distance_in[before.stop] + arcs.distance_out[behind] - before.distance
    )
    if time_rate(vehicle):
        cost += time_rate(vehicle) * (arcs.time_in[before.stop] + arcs.time_out[behind] - before.time)
    return float(cost)


@inline
def leave_with(routes: DayRoutes, route: int, after: int, stop: int) -> float:
    """The earliest time to leave a position, if its trip waits for a stop's goods; infinite if it cannot."""
    before, release = routes.visits[route, after], routes.data.stops[stop].release
    if not release:
        return before.leave  # type: ignore[no-any-return]
    depot = routes.visits[route, before.trip]
    held = release + routes.data.stops[depot.stop].service + before.work - depot.work
    return np.inf if release > depot.latest else larger(before.leave, held)


@implements(insertion.scan, DayRoutes)
def _scan(
    routes: DayRoutes, route: int, first: int, end: int, stop: int, limit: float, takes_first: bool
) -> tuple[float, int]:
    data, visits, chosen = routes.data, routes.visits[route], NOWHERE
    vehicle = data.vehicles[routes.totals[route].vehicle]
    arcs, deadline = arc_rows(travel_for(data, vehicle), stop), data.stops[stop].deadline
    ready = data.stops[stop].ready + data.stops[stop].service
    for after in range(first, end if admits(routes, route, stop) else first):
        before, following = visits[after], visits[after + 1]
        if data.timed:
            if before.leave > deadline:
                break
            if following.latest < ready:
                continue
        cost = detour_cost(vehicle, arcs, before, following.stop)
        if cost >= limit or (data.has_goods and not goods_fit_after(routes, route, after, stop)):
            continue
        if data.timed:
            leg = make_leg(data, vehicle, before.stop, stop, arcs.time_in[before.stop])
            out = make_leg(data, vehicle, stop, following.stop, arcs.time_out[following.stop])
            start = start_time(leg, leave_with(routes, route, after, stop), leg.drive)
            if start >= latest_start(leg, latest_leave(out, following.latest, out.drive)):
                continue
        chosen, limit = after, cost
        if takes_first:
            break
    return limit, chosen


@implements(insertion.max_saving, DayRoutes)
def _max_saving(routes: DayRoutes, route: int) -> float:
    total = routes.totals[route]
    vehicle = routes.data.vehicles[total.vehicle]
    return float((vehicle.wait_cost + vehicle.duration_cost) * total.waiting)


@implements(insertion.insertion_cost, DayRoutes)
def _insertion_cost(routes: DayRoutes, route: int, after: int, stop: int, limit: float) -> float:
    return price_insertion(routes.data.travel, routes, route, after, stop, limit)


@inline
def price_insertion(
    travel: Travel, routes: DayRoutes, route: int, after: int, stop: int, limit: float
) -> float:
    data, total = routes.data, routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    arcs = arc_rows(travel_for(data, vehicle), stop)
    before, behind = routes.visits[route, after], routes.visits[route, after + 1]
    leg = make_leg(data, vehicle, before.stop, stop, arcs.time_in[before.stop])
    out = make_leg(data, vehicle, stop, behind.stop, arcs.time_out[behind.stop])
    distance = arcs.distance_in[before.stop] + arcs.distance_out[behind.stop] - before.distance
    drive = leg.drive + out.drive - before.time * vehicle.pace
    work = total.work + drive + leg.service
    is_too_far = (total.distance + distance > vehicle.max_distance) & (vehicle.roads == vehicle.travel)
    if is_too_far | (work > vehicle.longest) | (total.drive + drive > vehicle.max_drive):
        return np.inf
    cost = vehicle.distance_cost * distance + vehicle.drive_cost * drive + vehicle.task_cost * leg.service
    if vehicle.counts_duration:
        leave = leave_time(leg, start_time(leg, before.leave, leg.drive))
        end = larger(total.end, leave + work - before.work - leg.drive - leg.service)
        latest = latest_start(leg, latest_leave(out, behind.latest, out.drive)) - leg.drive - before.work
        latest = larger(smaller(total.latest, latest - SLACK), total.earliest)
        cost += time_cost(vehicle, least_duration(vehicle, work, latest, end), work) - total.time_cost
    if cost >= limit:
        return np.inf
    if needs_trial(routes, vehicle):
        return trial_cost(routes, route, after, stop, after, NO_STOP)
    return float(cost + interface.insertion_delta(routes.evaluator, routes, route, after, stop, limit - cost))


@routine
def trial_cost(routes: DayRoutes, route: int, after: int, stop: int, later: int, other: int) -> float:
    """The rise in cost with `stop` behind position `after`, and any `other` behind it and `later`."""
    row, total = len(routes.totals) - 1, routes.totals[route]
    move(routes.totals[row:], routes.totals[route:], 1)
    move(routes.visits[row], routes.visits[route], total.size + 2)
    if other != NO_STOP:
        insert_visit(routes, row, later, other, 1.0)
    insert_visit(routes, row, after, stop, 1.0)
    paid = total.cost if total.size else routes.data.vehicles[total.vehicle].fixed_cost
    return float(update(routes, row, 1, routes.totals[row].size) - paid)
