"""Bringing a route of a planner's day up to date."""

import numpy as np

from metavrp.core import append, route
from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.legs import bare_leg, setup_time
from metavrp.core.day.loads import dimensions_fit, goods_fit, largest_sum
from metavrp.core.day.timing import choose_times, least_duration, time_cost
from metavrp.core.duration import latest_leave, latest_start, leave_time, start_time
from metavrp.core.evaluators import interface
from metavrp.core.load import is_overloaded, rank_deviations
from metavrp.core.problem_data import SLACK, Vehicle
from metavrp.core.travel import arc_distance
from metavrp.jit import implements, inline, larger, routine, struct_at


@inline
def needs_trial(routes: DayRoutes, vehicle: Vehicle) -> bool:
    """Whether only a whole update can price a change of this vehicle's route."""
    if routes.is_nominal:
        return bool(vehicle.is_irregular)
    data = routes.data
    has_totals = (
        data.has_goods or vehicle.max_drive < np.inf or (routes.is_sampled and data.demands.shape[1] > 1)
    )
    return bool(vehicle.is_irregular or vehicle.counts_duration or has_totals)


@implements(route.update, DayRoutes)
def _update(routes: DayRoutes, row: int, first: int, last: int) -> float:
    return _update_day(routes, row, first, last)


@routine
def _update_day(routes: DayRoutes, row: int, first: int, last: int) -> float:
    data, total = routes.data, routes.totals[row]
    vehicle, fits = data.vehicles[total.vehicle], _add_up(routes, row)
    if data.has_goods:
        fits &= goods_fit(routes, row)
    else:
        fits &= dimensions_fit(routes, row)
        if data.demand_gamma > 0:
            rank_deviations(routes, row)
        fits &= not (is_overloaded(routes, row) & routes.checks_load)
    total.is_unfit = not (fits and total.size - total.reloads <= vehicle.max_stops)
    is_valid = _bound_times(routes, row) and not total.is_unfit and _keeps_limits(routes, row)
    total.time_cost = total.waiting = 0.0
    if not needs_trial(routes, vehicle):
        total.penalty = interface.refresh(routes.evaluator, routes, row, first, last)
        if vehicle.counts_duration and total.size and is_valid:
            duration = least_duration(vehicle, total.work, total.latest, total.end)
            total.time_cost, total.waiting = time_cost(vehicle, duration, total.work), duration - total.work
            total.best_departure = larger(total.end - duration, total.earliest)
        total.plan_cost = total.time_cost + total.penalty
    elif total.size and is_valid:
        choose_times(routes, row)
    else:
        total.penalty = 0.0
    total.cost = vehicle.fixed_cost + vehicle.distance_cost * total.distance + total.plan_cost
    total.cost += vehicle.drive_cost * total.drive + vehicle.task_cost * (total.work - total.drive)
    if total.distance >= data.travel.missing:  # also where distance is free
        total.cost += total.distance * (1 + vehicle.drive_cost + vehicle.duration_cost)
    total.cost = 0.0 if total.size == 0 else total.cost if is_valid else np.inf
    return float(total.cost)


@inline
def _add_up(routes: DayRoutes, row: int) -> bool:
    """Add up drive, work and prizes, and undo all choices. Return whether each stop is allowed."""
    data, visits, total = routes.data, routes.visits[row], routes.totals[row]
    vehicle, allowed = data.vehicles[total.vehicle], data.allowed[total.vehicle]
    drive, task, prize, is_allowed = 0.0, 0.0, 0.0, True
    for position in range(total.size + 2):
        visit = visits[position]
        if 0 < position <= total.size:
            task += data.tasks[vehicle.profile, visit.stop].service
            task += setup_time(data, vehicle, visits[position - 1].stop, visit.stop)
            prize, is_allowed = prize + data.stops[visit.stop].prize, is_allowed & allowed[visit.stop]
        visit.work, visit.breaks, visit.best_breaks, visit.opens, visit.closes = (
            drive + task,
            0,
            0,
            0.0,
            np.inf,
        )
        drive += visit.time * vehicle.pace if position <= total.size else 0.0
    total.drive, total.work, total.prize = drive, drive + task, prize
    return bool(is_allowed)


@inline
def _bound_times(routes: DayRoutes, row: int) -> bool:
    """The earliest and latest times, without breaks and setups. Return whether those are on time."""
    data, visits, total = routes.data, routes.visits[row], routes.totals[row]
    vehicle, end, late = data.vehicles[total.vehicle], total.size + 1, False
    clock = larger(vehicle.opens, visits[0].opens + data.stops[vehicle.start].service)
    visits[0].leave = total.earliest = total.latest = total.departure = total.best_departure = total.end = (
        clock
    )
    if not data.timed:
        return True
    for position in range(1, end + 1):
        leg = bare_leg(data, vehicle, visits, position)
        total.end = larger(start_time(leg, clock, leg.drive), visits[position].opens)
        late |= total.end > leg.deadline
        clock = leave_time(leg, total.end)
        visits[position].leave = np.inf if late else clock
    out = bare_leg(data, vehicle, visits, end)
    visits[end].latest = latest = out.deadline
    for position in range(total.size, 0, -1):
        leg = bare_leg(data, vehicle, visits, position)
        visits[position].latest = latest = latest_start(leg, latest_leave(out, latest, out.drive))
        out = leg
    leave = latest_leave(out, latest, out.drive)
    visits[0].latest = leave - data.stops[vehicle.start].service
    if data.is_flexible:
        total.latest = larger(leave - SLACK, total.earliest)
    return not late


@inline
def _keeps_limits(routes: DayRoutes, row: int) -> bool:
    """Whether a route keeps its limits on work and distance, and on driving with the largest delays."""
    data, visits, total = routes.data, routes.visits[row], routes.totals[row]
    vehicle, distance, drive = data.vehicles[total.vehicle], total.distance, total.drive
    if vehicle.roads != vehicle.travel:
        roads, distance = struct_at(data.travel, vehicle.roads), 0.0
        for position in range(total.size + 1):
            distance += arc_distance(roads, visits[position].stop, visits[position + 1].stop)
    if data.gamma > 0 and vehicle.max_drive < np.inf:
        for position in range(total.size + 1):
            routes.ranked[row, position] = bare_leg(data, vehicle, visits, position + 1).delay
        drive += largest_sum(routes.ranked[row], total.size + 1, data.gamma)
    return bool(
        total.work <= vehicle.longest and distance <= vehicle.max_distance and drive <= vehicle.max_drive
    )


@implements(append.stays_infeasible, DayRoutes)
def _stays_infeasible(routes: DayRoutes, row: int) -> bool:
    total = routes.totals[row]
    last, vehicle = routes.visits[row, total.size], routes.data.vehicles[total.vehicle]
    is_too_long = last.work > vehicle.longest or total.drive - last.time * vehicle.pace > vehicle.max_drive
    return bool(total.is_unfit or is_too_long or (routes.data.timed and last.leave == np.inf))
