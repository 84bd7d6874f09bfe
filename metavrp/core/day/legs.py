"""The rules of time of a planner's day: shifts, several windows, setups, breaks and release times."""

from typing import Any, NamedTuple

import numpy as np

from metavrp.core import duration, route_arrays
from metavrp.core.day.data import DayData
from metavrp.core.problem_data import Vehicle, travel_for
from metavrp.core.travel import Travel, arc_delay, arrival, departure, has_traffic
from metavrp.jit import default_of, implements, inline, larger, routine, smaller
from metavrp.model.basics import Records


class DayLeg(NamedTuple):
    """A `Leg` on which the breaks from `first_break` to before `last_break` are taken."""

    travel: Travel
    tail: int
    head: int
    drive: Any
    delay: Any
    ready: Any
    due: Any
    deadline: Any
    service: Any
    service_delay: Any
    data: DayData
    gaps: int
    first_break: int
    last_break: int


@implements(duration.make_leg, DayData)
def _make_leg(data: DayData, vehicle: Vehicle, tail: int, head: int, time: float) -> DayLeg:
    """The leg without what depends on the rest of the route. That can only make it later."""
    stop, task, travel = data.stops[head], data.tasks[vehicle.profile, head], travel_for(data, vehicle)
    is_driven = (tail != data.open_end) & (head != data.open_end)
    delay = arc_delay(travel, tail, head, time) * vehicle.pace * is_driven
    deadline = smaller(stop.deadline, vehicle.closes) if head == vehicle.end else stop.deadline
    times = time * vehicle.pace, delay, stop.ready, smaller(stop.due, deadline), deadline
    return DayLeg(
        travel,
        tail,
        head,
        times[0],
        times[1],
        times[2],
        times[3],
        times[4],
        task.service,
        task.service_delay,
        data,
        stop.gaps,
        0,
        0,
    )


@inline
def completed(leg: DayLeg, vehicle: Vehicle, opens: float, closes: float, taken: int, breaks: int) -> DayLeg:
    """The leg with its setup, a narrower window, and the vehicle's breaks from `taken` to before `breaks`."""
    data, first = leg.data, vehicle.first_break
    service = leg.service + setup_time(data, vehicle, leg.tail, leg.head)
    ready, due, deadline = larger(leg.ready, opens), smaller(leg.due, closes), smaller(leg.deadline, closes)
    return DayLeg(
        leg.travel,
        leg.tail,
        leg.head,
        leg.drive,
        leg.delay,
        ready,
        due,
        deadline,
        service,
        leg.service_delay,
        data,
        leg.gaps,
        first + taken,
        first + breaks,
    )


@implements(duration.as_planned, DayLeg)
def _as_planned(leg: DayLeg, vehicle: Vehicle, visits: Records, position: int) -> DayLeg:
    visit = visits[position]
    return completed(leg, vehicle, visit.opens, visit.closes, visits[position - 1].breaks, visit.breaks)


bare_leg = default_of(route_arrays.leg_to)


@implements(route_arrays.leg_to, DayData)
def _leg_to(data: DayData, vehicle: Vehicle, visits: Records, position: int) -> Any:
    return duration.as_planned(bare_leg(data, vehicle, visits, position), vehicle, visits, position)


@inline
def setup_time(data: DayData, vehicle: Vehicle, tail: int, head: int) -> float:
    """The setup at `head` that is not part of its service."""
    if data.has_setups and data.stops[tail].place != data.stops[head].place:
        return data.tasks[vehicle.profile, head].setup  # type: ignore[no-any-return]
    return 0.0


@implements(duration.in_single_precision, DayLeg)
def _in_single_precision(leg: DayLeg) -> DayLeg:
    due, drive = duration.single_precision_due(leg.due), np.float32(leg.drive)
    ready, service = np.float32(leg.ready), np.float32(leg.service)
    return DayLeg(
        leg.travel,
        leg.tail,
        leg.head,
        drive,
        leg.delay,
        ready,
        due,
        due,
        service,
        leg.service_delay,
        leg.data,
        leg.gaps,
        leg.first_break,
        leg.last_break,
    )


@implements(duration.first_leave, DayData)
def _first_leave(data: DayData, vehicle: Vehicle) -> float:
    return vehicle.opens  # type: ignore[no-any-return]


@implements(duration.start_time, DayLeg)
def _start_time(leg: DayLeg, leave: Any, drive: Any) -> Any:
    """The start of service in the first window that has not closed; infinite if a break is missed."""
    time = arrival(leg.travel, leg.tail, leg.head, leave, drive)
    if leg.first_break < leg.last_break:
        pause = pause_on(leg)
        paused = arrival(leg.travel, leg.tail, leg.head, leave + pause, drive) - pause if pause else time
        delayed, missed = after_breaks(leg.data, leg.first_break, leg.last_break, leave, paused)
        time = type(time)(np.inf if missed > 0 else delayed)
    return start_on_arrival(leg, time)


@inline
def start_on_arrival(leg: DayLeg, time: Any) -> Any:
    time = larger(time, leg.ready)
    return type(time)(_next_open(leg.data, leg.head, leg.gaps, time)) if leg.gaps else time


@implements(duration.latest_start, DayLeg)
def _latest_start(leg: DayLeg, leave_by: Any) -> Any:
    time = smaller(leave_by - leg.service, leg.deadline)
    return type(time)(_last_open(leg.data, leg.head, leg.gaps, time)) if leg.gaps else time


@implements(duration.latest_leave, DayLeg)
def _latest_leave(leg: DayLeg, start_by: Any, drive: Any) -> Any:
    if leg.first_break == leg.last_break:
        return departure(leg.travel, leg.tail, leg.head, start_by, drive)
    leave, arrive_by = _before_breaks(leg.data, leg.first_break, leg.last_break, start_by)
    pause = pause_on(leg)
    latest = smaller(leave, departure(leg.travel, leg.tail, leg.head, arrive_by + pause, drive) - pause)
    return type(start_by)(latest)


@inline
def pause_on(leg: Any) -> float:
    """How much later a leg meets its traffic, for the breaks on it. 0 without traffic."""
    pause = 0.0
    for number in range(leg.first_break, leg.last_break if has_traffic(leg.travel) else leg.first_break):
        pause += leg.data.breaks[number].length
    return pause


@inline
def after_breaks(data: DayData, first: int, last: int, leave: float, arrive: float) -> tuple[float, float]:
    """The arrival with some breaks on the way, and by how much their windows are missed.

    Each begins as early as it can. While it waits for its window, the vehicle drives on.
    """
    clock, delayed, missed = float(leave) + 0.0, float(arrive) + 0.0, 0.0
    for number in range(first, last):
        rest = data.breaks[number]
        start = _next_open(data, len(data.stops) + number, rest.gaps, larger(clock, rest.ready))
        missed += larger(start - rest.deadline, 0.0)
        clock, delayed = start + rest.length, larger(delayed, start) + rest.length
    return delayed, missed


@routine
def _before_breaks(data: DayData, first: int, last: int, arrive: float) -> tuple[float, float]:
    """The inverse of `after_breaks`: the latest leave for the breaks, and the latest arrival without them."""
    clock = arrive_by = float(arrive) + 0.0
    for number in range(last - 1, first - 1, -1):
        rest = data.breaks[number]
        start = smaller(clock - rest.length, rest.deadline)
        clock = (
            _last_open(data, len(data.stops) + number, rest.gaps, start) if start >= rest.ready else -np.inf
        )
        arrive_by -= rest.length
    return clock, arrive_by


@inline
def _next_open(data: DayData, row: int, gaps: int, time: float) -> float:
    """The first time from `time` on that lies in none of a row's gaps."""
    start = float(time) + 0.0
    for index in range(gaps):
        start = larger(start, data.gaps[row, index, 1]) if start > data.gaps[row, index, 0] else start
    return start


@inline
def _last_open(data: DayData, row: int, gaps: int, time: float) -> float:
    """The last time up to `time` that lies in none of a row's gaps."""
    start = float(time) + 0.0
    for index in range(gaps - 1, -1, -1):
        start = smaller(start, data.gaps[row, index, 0]) if start < data.gaps[row, index, 1] else start
    return start


@inline
def window_end(leg: DayLeg, start: float) -> float:
    """When the window of a start closes; infinite for the last one."""
    for index in range(leg.gaps):
        if start <= leg.data.gaps[leg.head, index, 0]:
            return leg.data.gaps[leg.head, index, 0]  # type: ignore[no-any-return]
    return np.inf
