"""The worst-case recursion over budget levels (Agra et al., 2013), extended to fractional budgets.

A state is how much of the budget has been used: so many arcs in full, and the fraction spent or not. A row
holds one time per state. Going forward that is the latest start of service. Going backward it is minus the
latest start that keeps the rest of the route on time, and then the same step serves both directions.
"""

from typing import NamedTuple

import numpy as np

from metavrp.jit.decorators import inline
from metavrp.jit.intrinsics import larger
from metavrp.model.basics import Floats


class Levels(NamedTuple):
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


def max_states(gamma: float, max_arcs: int) -> int:
    """Room for a route of any length up to `max_arcs`. A shorter one has as many states, or only one."""
    return levels_for(gamma, max_arcs).states


@inline
def slowest(row: Floats, state: int, levels: Levels, delay: float) -> float:
    """The worst way to arrive in a state over one arc, without the arc's mean time."""
    time = row[state] + levels.always * delay
    if state != 0 and state != levels.whole:
        time = larger(time, row[state - 1] + delay)
    if state >= levels.whole:
        time = larger(time, row[state - levels.whole] + levels.fraction * delay)
    return float(time)


@inline
def advance(source: Floats, target: Floats, levels: Levels, work: float, delay: float, floor: float) -> None:
    """Cross one arc. `work` is the service at its start plus its mean time; waiting ends at `floor`."""
    slowed, surely = -np.inf, work + levels.always * delay
    for state in range(levels.whole):  # as `slowest`, without its branches: most budgets end here
        time = source[state]
        target[state] = larger(floor, larger(time, slowed) + surely)
        slowed = time + delay
    for state in range(levels.whole, levels.states):
        target[state] = larger(floor, slowest(source, state, levels, delay) + work)


def worst_arrivals(ready: Floats, work: Floats, delay: Floats, gamma: float) -> Floats:
    """The latest arrival at the end of each arc of a path. `ready` has one more entry than it has arcs."""
    levels = levels_for(gamma, len(work))
    row, arrivals = np.full(levels.states, ready[0]), np.empty(len(work))
    for arc in range(len(work)):
        arrivals[arc] = slowest(row, levels.states - 1, levels, delay[arc]) + work[arc]
        advance(row.copy(), row, levels, work[arc], delay[arc], ready[arc + 1])
    return arrivals
