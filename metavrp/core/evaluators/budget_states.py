"""The worst-case recursion over budget states (Agra et al., 2013), extended to fractional budgets.

A state is how much of the budget has been used: so many drives or services in full, and the fraction spent or
not. A row holds one time per state. Going forward that is when the vehicle leaves a stop in the worst case.
Going backward it is the latest start of service that keeps the rest of the route on time.
"""

from typing import NamedTuple

import numpy as np

from metavrp.core.duration import Leg, latest_leave, latest_start, leave_time, start_time
from metavrp.core.problem_data import ProblemData
from metavrp.jit import inline, larger, routine, smaller
from metavrp.model.basics import Floats


class Levels(NamedTuple):
    """The states of a budget on a route."""

    whole: int  # states with the fraction not spent
    states: int
    fraction: float
    always: float  # 1 if the budget covers every arc, so that one state with high times is enough


@inline
def levels_for(gamma: float, arcs: int) -> Levels:
    if gamma >= arcs:
        return Levels(1, 1, 0.0, 1.0)
    whole = int(gamma) + 1
    fraction = gamma - int(gamma)
    return Levels(whole, 2 * whole if fraction > 0 else whole, fraction, 0.0)


@inline
def uncertain_steps(data: ProblemData, customers: int) -> int:
    """How many drives and services of a route with so many customers can be slow."""
    return customers + 1 + customers * data.services_vary


@inline
def worst_start(row: Floats, state: int, levels: Levels, leg: Leg) -> float:
    """The worst start of service at a leg's head in a state, from the forward row of its tail."""
    start = start_time(leg, row[state], leg.drive + levels.always * leg.delay)
    if state != 0 and state != levels.whole:
        start = larger(start, start_time(leg, row[state - 1], leg.drive + leg.delay))
    if state >= levels.whole:
        start = larger(
            start, start_time(leg, row[state - levels.whole], leg.drive + levels.fraction * leg.delay)
        )
    return start


@inline
def safe_leave(row: Floats, state: int, levels: Levels, leg: Leg) -> float:
    """The latest time to leave a leg's tail that absorbs a state, from the backward row of its head."""
    leave = latest_leave(leg, row[state], leg.drive + levels.always * leg.delay)
    if state != 0 and state != levels.whole:
        leave = smaller(leave, latest_leave(leg, row[state - 1], leg.drive + leg.delay))
    if state >= levels.whole:
        leave = smaller(
            leave, latest_leave(leg, row[state - levels.whole], leg.drive + levels.fraction * leg.delay)
        )
    return leave


@inline
def safe_start(row: Floats, state: int, levels: Levels, leg: Leg, out: Leg) -> float:
    """The latest start at the stop between `leg` and `out` that absorbs a state, its own service included."""
    leave, delay = safe_leave(row, state, levels, out), leg.service_delay
    if delay > 0:
        leave -= levels.always * delay
        if state != 0 and state != levels.whole:
            leave = smaller(leave, safe_leave(row, state - 1, levels, out) - delay)
        if state >= levels.whole:
            leave = smaller(
                leave, safe_leave(row, state - levels.whole, levels, out) - levels.fraction * delay
            )
    return latest_start(leg, leave)


@inline
def advance(source: Floats, target: Floats, levels: Levels, leg: Leg) -> float:
    """Fill the forward row of a leg's head. Return the worst start of service under the whole budget."""
    start = slowed = -np.inf
    for state in range(levels.whole):  # `worst_start` without its branches: most budgets end here
        leave = source[state]
        start = larger(start_time(leg, leave, leg.drive + levels.always * leg.delay), slowed)
        target[state], slowed = leave_time(leg, start), start_time(leg, leave, leg.drive + leg.delay)
    for state in range(levels.whole, levels.states):
        start = worst_start(source, state, levels, leg)
        target[state] = leave_time(leg, start)
    if leg.service_delay > 0:
        _slow_service(target, levels, leg.service_delay)
    return start


@routine
def _slow_service(row: Floats, levels: Levels, delay: float) -> None:
    """Spend the budget on a service, in a forward row. Downward, so that each state reads unchanged ones."""
    for state in range(levels.states - 1, -1, -1):
        leave = row[state] + levels.always * delay
        if state != 0 and state != levels.whole:
            leave = larger(leave, row[state - 1] + delay)
        if state >= levels.whole:
            leave = larger(leave, row[state - levels.whole] + levels.fraction * delay)
        row[state] = leave


@inline
def retreat(source: Floats, target: Floats, levels: Levels, leg: Leg, out: Leg) -> None:
    """Fill the backward row of the stop between `leg` and `out`."""
    slowed, plain = np.inf, 0 if leg.service_delay > 0 else levels.whole
    for state in range(plain):  # `safe_start` without its branches
        start = source[state]
        leave = smaller(latest_leave(out, start, out.drive + levels.always * out.delay), slowed)
        target[state], slowed = latest_start(leg, leave), latest_leave(out, start, out.drive + out.delay)
    for state in range(plain, levels.states):
        target[state] = safe_start(source, state, levels, leg, out)
