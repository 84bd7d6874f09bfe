"""A route's departure and its driving time under traffic, and the price of an insertion into it.

The end of a route is a piecewise linear function of its departure, so the shortest day begins at a bend.
Where there are very many, the kernels come close to it, and the judge finds it for the final plan.
"""

from typing import Any

import numpy as np

from metavrp.core.day import insertion, timing
from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.insertion import time_rate, trial_cost
from metavrp.core.day.legs import pause_on, window_end
from metavrp.core.day.loads import largest_sum
from metavrp.core.day.timing import SAMPLED_STEPS, latest_departure, route_end, time_cost, try_departure
from metavrp.core.duration import latest_leave, latest_start, leave_time, make_leg, start_time
from metavrp.core.insertion import max_saving
from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import SLACK, Vehicle, travel_for
from metavrp.core.route_arrays import leg_to
from metavrp.core.traffic import TrafficTravel, next_bend
from metavrp.core.travel import arc_distance, arc_time, driving_time
from metavrp.jit import default_of, implements, inline, larger, routine, smaller

# A sweep ends after so many bends times legs. So many bends make a smooth curve, so the rest of the range is
# probed evenly, and the best step is halved a few times.
SWEPT_LEGS, PROBES, HALVINGS = 96, 12, 4

_price_by_distance = default_of(insertion.price_insertion)


@implements(timing.choose_departure, TrafficTravel)
def _choose_departure(travel: TrafficTravel, routes: DayRoutes, route: int, least: float) -> None:
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, low = data.vehicles[total.vehicle], total.earliest
    best = low
    if data.is_flexible and vehicle.counts_duration:
        visits[total.size + 1].closes = np.inf
        latest = total.latest
        if data.gamma > 0 or not vehicle.is_estimated:
            latest = latest_departure(routes, route) - SLACK
        if latest == -np.inf:
            return
        best = _shortest_day(routes, route, larger(smaller(latest, data.last_change), low))
    steps = SAMPLED_STEPS if routes.is_sampled and best > low else 0
    for step in range(steps + 1 if best < np.inf else 0):
        try_departure(routes, route, best - (best - low) * step / SAMPLED_STEPS)
        if total.plan_cost < np.inf and total.penalty == 0:
            break


@routine
def _shortest_day(routes: DayRoutes, route: int, latest: float) -> float:
    """The first departure up to `latest` with the shortest day that keeps the limits; else infinity."""
    total = routes.totals[route]
    vehicle, departure = routes.data.vehicles[total.vehicle], total.earliest
    least, best = vehicle.max_duration + SLACK, np.inf
    if vehicle.duration_cost:  # other places of the breaks may have done better already
        least = smaller(least, total.plan_cost / vehicle.duration_cost)
    for _ in range(max(SWEPT_LEGS // (total.size + 1), 2)):
        end, waits = _drive(routes, route, departure)
        if end == np.inf:
            return best
        bend = _next_departure(routes, route, end, waits) if departure < latest else latest
        least, best = _shorter(routes, route, departure, end, least, best)
        if departure >= latest:
            return best
        # No later departure ends sooner, so none before `end - least` gives a shorter day.
        departure = smaller(larger(larger(bend, end - least), departure + SLACK), latest)
    step, end = (latest - departure) / PROBES, -np.inf
    for probe in range(PROBES + 1 if step else 1):
        tried = latest - (PROBES - probe) * step
        if end - tried <= least:
            end = _drive(routes, route, tried)[0]
            least, best = _shorter(routes, route, tried, end, least, best)
    for _ in range(HALVINGS if step and departure <= best + SLACK < np.inf else 0):
        step /= 2
        for tried in (larger(best - step, departure), smaller(best + step, latest)):
            least, best = _shorter(routes, route, tried, _drive(routes, route, tried)[0], least, best)
    return best


@routine
def _shorter(
    routes: DayRoutes, route: int, departure: float, end: float, least: float, best: float
) -> tuple[float, float]:
    """The duration and the departure of this day, if it is allowed and better than the `best`."""
    data, duration = routes.data, end - departure
    vehicle, is_tied = data.vehicles[routes.totals[route].vehicle], duration <= least + SLACK / 10
    if not (duration < least - SLACK / 10 or (is_tied and departure < best)):
        return least, best
    limits_work = smaller(vehicle.max_drive, vehicle.longest) < np.inf
    if limits_work and _time_in_traffic(data.travel, routes, route, departure) == np.inf:
        return least, best
    end_by = departure + vehicle.max_duration + SLACK
    if data.gamma > 0 and end_by < np.inf and route_end(routes, route, departure, data.gamma, False) > end_by:
        return least, best
    return duration, departure


@routine
def _drive(routes: DayRoutes, route: int, departure: float) -> tuple[float, bool]:
    """The end at mean times, and whether the vehicle waits. `ranked` gets when it leaves each position."""
    data, visits, total, leaves = (
        routes.data,
        routes.visits[route],
        routes.totals[route],
        routes.ranked[route],
    )
    vehicle, start, waits = data.vehicles[total.vehicle], departure, False
    leaves[0] = departure
    for position in range(1, total.size + 2):
        leg, leave = leg_to(data, vehicle, visits, position), leaves[position - 1]
        start = start_time(leg, leave, leg.drive)
        if start > leg.deadline:
            return np.inf, False
        if _may_wait(leg, start):
            entry = leave + pause_on(leg)
            waits |= start > entry + driving_time(leg.travel, leg.tail, leg.head, entry, leg.drive) + SLACK
        leaves[position] = leave_time(leg, start)
    return start, waits


@inline
def _may_wait(leg: Any, start: float) -> bool:
    return bool(start <= leg.ready or leg.gaps or leg.first_break < leg.last_break)


@routine
def _next_departure(routes: DayRoutes, route: int, end: float, waits: bool) -> float:
    """After `_drive`, the next departure at which the end bends or jumps."""
    data, visits, total, leaves = (
        routes.data,
        routes.visits[route],
        routes.totals[route],
        routes.ranked[route],
    )
    vehicle, leave_by = data.vehicles[total.vehicle], np.inf
    for position in range(total.size + 1, 0, -1):
        leg: Any = leg_to(data, vehicle, visits, position)
        start, leave = leaves[position] - leg.service, leaves[position - 1]
        if waits:  # the end stands still until the waiting is used up
            start_by = end if position > total.size else latest_start(leg, leave_by + SLACK / 100)
            leave_by = latest_leave(leg, larger(start_by, start) + SLACK / 100, leg.drive)
            continue
        start_by = smaller(leave_by - leg.service, window_end(leg, start - SLACK / 100) - SLACK)
        pause, rested = pause_on(leg), 0.0
        leave_by = smaller(
            latest_leave(leg, larger(start_by, start) + SLACK / 100, leg.drive),
            next_bend(leg.travel, leg.tail, leg.head, leave + pause + SLACK) - pause,
        )
        for number in range(leg.first_break, leg.last_break):
            for gap in range(data.breaks[number].gaps):
                closes = data.gaps[len(data.stops) + number, gap, 0] - rested
                leave_by = smaller(leave_by, closes - SLACK) if closes >= leave else leave_by
            rested += data.breaks[number].length
    return leave_by


@implements(timing.time_in_traffic, TrafficTravel)
@routine
def _time_in_traffic(travel: Any, routes: DayRoutes, route: int, departure: float) -> float:
    data, visits, total, delays = (
        routes.data,
        routes.visits[route],
        routes.totals[route],
        routes.ranked[route],
    )
    vehicle, clock, drive, worst = data.vehicles[total.vehicle], departure, 0.0, 0.0
    if not vehicle.counts_duration:
        return 0.0
    has_delays = data.gamma > 0 and vehicle.max_drive < np.inf
    for position in range(1, total.size + 2):
        leg = leg_to(data, vehicle, visits, position)
        entry = clock + pause_on(leg)
        time = driving_time(leg.travel, leg.tail, leg.head, entry, leg.drive)
        if has_delays:
            slow = driving_time(leg.travel, leg.tail, leg.head, entry, leg.drive + leg.delay)
            delays[position - 1] = slow - time
        clock, drive = leave_time(leg, start_time(leg, clock, leg.drive)), drive + time
    if has_delays:
        worst = largest_sum(delays, total.size + 1, data.gamma)
    added = drive - total.drive
    return added if drive + worst <= vehicle.max_drive and total.work + added <= vehicle.longest else np.inf


@implements(insertion.price_insertion, TrafficTravel)
def _insertion_cost(
    travel: TrafficTravel, routes: DayRoutes, route: int, after: int, stop: int, limit: float
) -> float:
    vehicle = routes.data.vehicles[routes.totals[route].vehicle]
    if not vehicle.counts_duration:
        return _price_by_distance(travel, routes, route, after, stop, limit)
    cost = _estimate(routes, route, after, stop, limit)
    if cost >= limit and limit < np.inf:
        return np.inf
    if vehicle.is_estimated and routes.is_nominal and cost < np.inf:
        return cost
    return trial_cost(routes, route, after, stop, after, NO_STOP)


@routine
def _estimate(routes: DayRoutes, route: int, after: int, stop: int, limit: float) -> float:
    """The rise in cost at the best of three departures, without breaks, setups and a budget.

    They are the last one, the last with the earliest end, and the route's present one.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, before, behind = data.vehicles[total.vehicle], visits[after], visits[after + 1]
    travel = travel_for(data, vehicle)
    detour = (
        arc_distance(travel, before.stop, stop) + arc_distance(travel, stop, behind.stop) - before.distance
    )
    task, size = data.tasks[vehicle.profile, stop].service, total.size + 1
    if total.distance + detour > vehicle.max_distance and vehicle.roads == vehicle.travel:
        return np.inf
    rise = vehicle.distance_cost * detour + vehicle.task_cost * task
    added = arc_time(travel, before.stop, stop) + arc_time(travel, stop, behind.stop) - before.time
    if rise + time_rate(vehicle) * added + vehicle.duration_cost * task - max_saving(routes, route) >= limit:
        return np.inf  # a detour seldom costs less than at the best time of day
    rise -= total.time_cost + vehicle.drive_cost * total.drive
    end = _end_with(routes, route, after, stop, after, before.leave, True)[0]
    last = total.earliest
    if data.is_flexible:
        last = _departure_with(routes, route, after, stop, after + 2, behind.latest, True)
        last = larger(smaller(last - SLACK, data.last_change), total.earliest)
    if end - last > vehicle.max_duration + SLACK or rise + vehicle.duration_cost * (end - last) >= limit:
        return np.inf
    tasks, departure, least, cost = total.work - total.drive + task, last, np.inf, np.inf
    for candidate in range(3):
        if candidate == 1:
            departure = _departure_with(routes, route, after, stop, size + 1, end + SLACK / 100, False)
            departure = larger(smaller(departure, last), total.earliest)
        elif candidate == 2:
            if not departure < total.best_departure < last:
                break
            departure = total.best_departure
        ends, drive = _end_with(routes, route, after, stop, 0, departure, False)
        if ends - departure <= least + SLACK:
            least = ends - departure
            cost = time_cost(vehicle, least, tasks + drive) + vehicle.drive_cost * drive
        if ends <= end + SLACK and candidate == 0:
            break
    return float(rise + cost)


@inline
def _leg_with(routes: DayRoutes, vehicle: Vehicle, route: int, after: int, stop: int, position: int) -> Any:
    """The leg to a position of the route that has `stop` behind position `after`."""
    visits = routes.visits[route]
    tail = stop if position == after + 2 else visits[position - 1 - (position > after + 1)].stop
    head = stop if position == after + 1 else visits[position - (position > after)].stop
    return make_leg(routes.data, vehicle, tail, head, arc_time(travel_for(routes.data, vehicle), tail, head))


@routine
def _end_with(
    routes: DayRoutes, route: int, after: int, stop: int, first: int, clock: float, is_earliest: bool
) -> tuple[float, float]:
    """The end of that route and the time driven, if it leaves position `first` at `clock`."""
    visits, total = routes.visits[route], routes.totals[route]
    vehicle, start, drive = routes.data.vehicles[total.vehicle], clock, 0.0
    needs_drive = not is_earliest and vehicle.wait_cost + vehicle.drive_cost > 0
    for position in range(first + 1, total.size + 3):
        leg = _leg_with(routes, vehicle, route, after, stop, position)
        if needs_drive:
            drive += driving_time(leg.travel, leg.tail, leg.head, clock, leg.drive)
        start = start_time(leg, clock, leg.drive)
        clock = leave_time(leg, start)
        if is_earliest and position > after + 1 and clock == visits[position - 1].leave:
            return total.end, drive
    return start, drive


@routine
def _departure_with(
    routes: DayRoutes, route: int, after: int, stop: int, last: int, start_by: float, is_latest: bool
) -> float:
    """The latest departure of that route for a start at position `last` by then."""
    visits, total = routes.visits[route], routes.totals[route]
    vehicle = routes.data.vehicles[total.vehicle]
    out = _leg_with(routes, vehicle, route, after, stop, last)
    for position in range(last - 1, 0, -1):
        leg = _leg_with(routes, vehicle, route, after, stop, position)
        start_by, out = latest_start(leg, latest_leave(out, start_by, out.drive)), leg
        if is_latest and position <= after and start_by == visits[position].latest:
            return total.latest + SLACK  # type: ignore[no-any-return]
    return latest_leave(out, start_by, out.drive)
