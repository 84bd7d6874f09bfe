"""The rules of time: leave, drive, wait, serve.

Forward, `start_time` and `leave_time` lead from leaving one stop to leaving the next. Backward,
`latest_start` and `latest_leave` are their inverses. None of the four may ever decrease in its time: leaving
later never gets a vehicle anywhere sooner. That is all that the schedule at mean times, the worst case under
a budget, the sampled days and the simulator assume, so a rule that is written here holds in each of them.
"""

from typing import Any, NamedTuple

import numpy as np

from metavrp.core.problem_data import ProblemData, Vehicle
from metavrp.core.travel import Travel, arc_delay, arrival, departure
from metavrp.jit import inline, larger, smaller
from metavrp.model.basics import TOLERANCE, Records


class Leg(NamedTuple):
    """One vehicle's drive from `tail` to `head`, and its service there.

    It holds all that the rules read, so that a loop over days or budget states finds it in registers.
    """

    travel: Travel
    tail: int
    head: int
    drive: Any  # the mean time. The rules take a time of their own, which may be a slow or a sampled one
    delay: Any  # how much longer a slow drive takes
    ready: Any
    due: Any  # a later start is late, in the penalty, on sampled days and in the simulator
    deadline: Any  # a later start is infeasible. A hard limit goes here, and `due` follows
    service: Any
    service_delay: Any  # how much later a slow service lets the vehicle leave


@inline
def make_leg(data: ProblemData, vehicle: Vehicle, tail: int, head: int, time: float) -> Leg:
    """The leg over an arc whose mean time at speed 1 is `time`."""
    stop, delay = data.stops[head], arc_delay(data.travel, tail, head, time) * vehicle.pace
    drive, deadline, service, longer = time * vehicle.pace, stop.deadline, stop.service, stop.service_delay
    due = smaller(stop.due, deadline)
    return Leg(data.travel, tail, head, drive, delay, stop.ready, due, deadline, service, longer)


@inline
def in_single_precision(leg: Leg) -> Leg:
    """The leg for SIMD lanes. Its due time is hard, with room for their rounding errors."""
    due = single_precision_due(leg.due)
    drive, ready, service = np.float32(leg.drive), np.float32(leg.ready), np.float32(leg.service)
    return Leg(leg.travel, leg.tail, leg.head, drive, leg.delay, ready, due, due, service, leg.service_delay)


@inline
def single_precision_due(due: float) -> Any:
    return np.float32(due * (1 + 1e-6) + TOLERANCE)


@inline
def as_planned(leg: Leg, vehicle: Vehicle, visits: Records, position: int) -> Leg:
    """The leg to a position, with what the rest of its route adds to it."""
    return leg


@inline
def first_leave(data: ProblemData, vehicle: Vehicle) -> float:
    """The earliest time at which the vehicle may leave its start."""
    start = data.stops[vehicle.start]
    return start.ready + start.service  # type: ignore[no-any-return]


@inline
def start_time(leg: Leg, leave: float, drive: float) -> float:
    """The start of service at the leg's head. It is late if that is beyond `leg.deadline`."""
    return larger(arrival(leg.travel, leg.tail, leg.head, leave, drive), leg.ready)


@inline
def leave_time(leg: Leg, start: float) -> float:
    """When the vehicle leaves the leg's head."""
    return start + leg.service  # type: ignore[no-any-return]


@inline
def latest_start(leg: Leg, leave_by: float) -> float:
    """The latest start of service that is on time, and lets the vehicle leave the leg's head by then."""
    return smaller(leave_by - leg.service, leg.deadline)


@inline
def latest_leave(leg: Leg, start_by: float, drive: float) -> float:
    """The latest time to leave the leg's tail, for a start by then. `start_by` is not before `leg.ready`."""
    return departure(leg.travel, leg.tail, leg.head, start_by, drive)


@inline
def lateness(leg: Leg, start: float) -> float:
    """By how much a start of service misses the due time."""
    return start - leg.due if start - leg.due > TOLERANCE else 0.0
