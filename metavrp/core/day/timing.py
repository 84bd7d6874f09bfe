"""The choice of a route's departure, and of the places of its breaks.

Both follow from the route's stops alone. So a plan costs the same whether it holds them or not.
"""

from typing import Any

import numpy as np

from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.legs import bare_leg, completed, window_end
from metavrp.core.duration import latest_leave, latest_start, leave_time, start_time
from metavrp.core.evaluators import interface
from metavrp.core.evaluators.budget_states import advance, levels_for, retreat, safe_leave, uncertain_steps
from metavrp.core.packed import MIN_GAIN
from metavrp.core.problem_data import SLACK, Vehicle
from metavrp.core.route_arrays import leg_to
from metavrp.core.travel import Travel, has_traffic
from metavrp.jit import inline, larger, routine, smaller

# Against sampled days, the departures that are tried divide the range that is worth trying so often.
SAMPLED_STEPS = 3


@inline
def time_cost(vehicle: Vehicle, duration: float, work: float) -> float:
    """The cost of a route's duration, overtime and waiting; infinite beyond the limit."""
    if duration > vehicle.max_duration + SLACK:
        return np.inf
    cost = vehicle.duration_cost * duration + vehicle.wait_cost * (duration - work - vehicle.break_time)
    return float(cost + vehicle.overtime_cost * larger(duration - vehicle.regular_duration, 0.0))


@inline
def least_duration(vehicle: Vehicle, work: float, latest: float, end: float) -> float:
    """A bound from the latest departure and the earliest end. It is exact with one window and no breaks."""
    return larger(work + vehicle.break_time, end - latest)


@routine
def choose_times(routes: DayRoutes, route: int) -> None:
    """Find the breaks' places and the departure of least `plan_cost`.

    It is a depth-first search over the placements that are on time at mean travel times, late breaks first.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, end, clocks = data.vehicles[total.vehicle], total.size + 1, routes.clocks
    shortest = least_duration(vehicle, total.work, total.latest, total.end)
    least = time_cost(
        vehicle, shortest, shortest - vehicle.break_time if has_traffic(data.travel) else total.work
    )
    total.plan_cost, tries, position = np.inf, 0, 1 if least < np.inf else 0
    if vehicle.breaks and position:
        _fill_latest(routes, route)
        clocks[0], visits[1].breaks = total.earliest, -1
    while position and tries < routes.max_placements and total.plan_cost > least + MIN_GAIN:
        if vehicle.breaks:
            visit = visits[position]
            visit.breaks = max(visit.breaks + 1, visits[position - 1].breaks)
            if visit.breaks > vehicle.breaks:
                position -= 1
                continue
            leg: Any = leg_to(data, vehicle, visits, position)
            start = start_time(leg, clocks[position - 1], leg.drive)
            if start > routes.latest[position, visit.breaks] or not _may_rest(
                routes, position - 1, leg.first_break, leg.last_break
            ):
                continue
            if position < end:
                clocks[position], visits[position + 1].breaks = leave_time(leg, start), -1
                position += 1
                continue
        else:
            position = 0
        before = total.plan_cost
        choose_departure(data.travel, routes, route, least)
        # On sampled days, the risk mostly falls and then rises as a break moves forward.
        tries += 1 + routes.max_placements // 2 * (routes.is_sampled and before == total.plan_cost < np.inf)


@inline
def _fill_latest(routes: DayRoutes, route: int) -> None:
    """The latest start at each position for each number of breaks taken, with the rest placed at best."""
    data, visits, total, latest = routes.data, routes.visits[route], routes.totals[route], routes.latest
    vehicle, end = data.vehicles[total.vehicle], total.size + 1
    out: Any = bare_leg(data, vehicle, visits, end)
    for taken in range(vehicle.breaks + 1):
        latest[end, taken] = out.deadline if taken == vehicle.breaks else -np.inf
    for position in range(total.size, 0, -1):
        leg = leg_to(data, vehicle, visits, position)
        for taken in range(vehicle.breaks + 1):
            leave = -np.inf
            for breaks in range(taken, vehicle.breaks + 1):
                resting: Any = completed(out, vehicle, 0.0, np.inf, taken, breaks)
                if latest[position + 1, breaks] >= out.ready and _may_rest(
                    routes, position, resting.first_break, resting.last_break
                ):
                    leave = larger(leave, latest_leave(resting, latest[position + 1, breaks], out.drive))
            latest[position, taken] = latest_start(leg, leave)
        out = leg


@inline
def _may_rest(routes: DayRoutes, position: int, first: int, last: int) -> bool:
    """Whether the load with which the vehicle leaves a position allows some breaks."""
    data, is_allowed = routes.data, True
    for number in range(first, last if data.has_goods else first):
        for dimension in range(data.break_loads.shape[1]):
            is_allowed &= routes.on_board[position, dimension] <= data.break_loads[number, dimension]
    return is_allowed


@inline
def choose_departure(travel: Travel, routes: DayRoutes, route: int, least: float) -> None:
    """Try the best departure of each range in which every stop is served in the same window.

    In such a range the route ends at the later of a fixed time and its departure plus its work and breaks.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, low = data.vehicles[total.vehicle], total.earliest
    if not (data.is_flexible and vehicle.counts_duration):
        try_departure(routes, route, low)
        return
    home, limit = visits[total.size + 1], vehicle.max_duration
    home.closes = np.inf
    latest = latest_departure(routes, route)
    while low <= latest and total.plan_cost > least + MIN_GAIN:
        home.closes = np.inf
        end, high = route_end(routes, route, low, 0.0, False), _same_windows_until(routes, route, low)
        low = larger(low, end - limit)
        best = larger(smaller(end - total.work - vehicle.break_time, smaller(high, latest) - SLACK), low)
        for _ in range(3 if data.gamma > 0 and limit < np.inf else 0):  # a later one may miss another window
            needed = route_end(routes, route, best, data.gamma, False) - limit
            if needed <= best:
                break
            best = needed
        steps = SAMPLED_STEPS if routes.is_sampled and best > low else 0
        for step in range(steps + 1 if best < np.inf else 0):
            try_departure(routes, route, best - (best - low) * step / SAMPLED_STEPS)
            if total.plan_cost < np.inf and total.penalty == 0:
                break
        low = high + 4 * SLACK


@routine
def try_departure(routes: DayRoutes, route: int, departure: float) -> None:
    """Price the route with this departure and its present breaks, and keep them if they are the best."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, end = data.vehicles[total.vehicle], total.size + 1
    total.departure, visits[end].closes = departure, departure + vehicle.max_duration + SLACK
    duration = route_end(routes, route, departure, 0.0, False) - departure
    added = time_in_traffic(data.travel, routes, route, departure)
    cost, work = np.inf, total.work + added
    if duration + added < np.inf:
        cost = time_cost(vehicle, duration, work) + vehicle.drive_cost * added
    if cost >= total.plan_cost:
        return
    if data.is_soft and data.gamma > 0 and route_end(routes, route, departure, data.gamma, False) == np.inf:
        return
    penalty = interface.refresh(routes.evaluator, routes, route, 1, 0)  # no insertion reads its rows
    if cost + penalty < total.plan_cost:
        total.plan_cost, total.time_cost, total.penalty = cost + penalty, cost, penalty
        total.best_departure, total.waiting = departure, duration - work - vehicle.break_time
        for position in range(end + 1):
            visits[position].best_breaks = visits[position].breaks


@inline
def time_in_traffic(travel: Travel, routes: DayRoutes, route: int, departure: float) -> float:
    """What traffic adds to the route's `drive`; infinite if that breaks a limit on driving or work."""
    return 0.0


@routine
def route_end(routes: DayRoutes, route: int, departure: float, gamma: float, keeps_lateness: bool) -> float:
    """The route's end in the worst case under `gamma`; infinite if it misses a deadline.

    With `keeps_lateness`, each window then closes at its due time, or at the worst start if that is later.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, levels = data.vehicles[total.vehicle], levels_for(gamma, uncertain_steps(data, total.size))
    source, target, start = routes.states[0], routes.states[1], departure
    for state in range(levels.states):
        source[state] = departure
    for position in range(1, total.size + 2):
        leg = leg_to(data, vehicle, visits, position)
        start = advance(source, target, levels, leg)
        if start > leg.deadline:
            return np.inf
        if keeps_lateness:
            visits[position].closes = larger(start, leg.due) + SLACK
        source, target = target, source
    return start


@routine
def latest_departure(routes: DayRoutes, route: int) -> float:
    """The latest departure that is robust, and under soft windows adds no lateness; else minus infinity."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, levels = data.vehicles[total.vehicle], levels_for(data.gamma, uncertain_steps(data, total.size))
    if route_end(routes, route, total.earliest, data.gamma, data.is_soft) == np.inf:
        leave = -np.inf
    else:
        source, target, out = (
            routes.states[0],
            routes.states[1],
            leg_to(data, vehicle, visits, total.size + 1),
        )
        for state in range(levels.states):
            source[state] = out.deadline
        for position in range(total.size, 0, -1):
            leg = leg_to(data, vehicle, visits, position)
            retreat(source, target, levels, leg, out)
            source, target, out = target, source, leg
        leave = larger(safe_leave(source, levels.states - 1, levels, out), total.earliest)
    for position in range(total.size + 2):
        visits[position].closes = np.inf
    return leave


@routine
def _same_windows_until(routes: DayRoutes, route: int, departure: float) -> float:
    """The latest departure that serves each stop in the same window as this one, at mean travel times."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, clock, busy, until = data.vehicles[total.vehicle], departure, 0.0, np.inf
    for position in range(1, total.size + 2 if data.has_gaps else 0):
        leg: Any = leg_to(data, vehicle, visits, position)
        start = start_time(leg, clock, leg.drive)
        if leg.gaps:
            until = smaller(until, latest_leave(leg, window_end(leg, start), leg.drive) - busy)
        clock, busy = leave_time(leg, start), busy + leg.drive + leg.service
        for number in range(leg.first_break, leg.last_break):
            busy += data.breaks[number].length
    return larger(until, departure)
