"""The worst-case recursion over budget states (Agra et al., 2013), extended to fractional budgets.

A state is how much of the budget has been used: so many arcs in full, and the fraction spent or not. A row
holds one time per state. Going forward that is when the vehicle leaves a stop in the worst case. Going
backward it is the latest start of service that keeps the rest of the route on time.
"""

from typing import NamedTuple

import numpy as np

from metavrp.core.duration import Leg, latest_leave, latest_start, leave_time, start_time
from metavrp.jit import inline, larger, smaller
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
    return start


@inline
def retreat(source: Floats, target: Floats, levels: Levels, leg: Leg, out: Leg) -> None:
    """Fill the backward row of the stop between `leg` and `out`."""
    slowed = np.inf
    for state in range(levels.whole):  # `safe_leave` without its branches
        start = source[state]
        leave = smaller(latest_leave(out, start, out.drive + levels.always * out.delay), slowed)
        target[state], slowed = latest_start(leg, leave), latest_leave(out, start, out.drive + out.delay)
    for state in range(levels.whole, levels.states):
        target[state] = latest_start(leg, safe_leave(source, state, levels, out))
