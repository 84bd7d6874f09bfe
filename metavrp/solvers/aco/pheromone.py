"""The pheromone and candidate lists of the MAX-MIN ant system (Stützle and Hoos, 2000)."""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.jit import Struct, inline, kernel, larger, smaller
from metavrp.model.basics import Floats, Ints
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.swarm import BEST_SO_FAR, Swarm

# Products of a few numbers this small are still far from underflow.
MIN_WEIGHT = 1e-100


class Pheromone(Struct):
    """Each arc's pheromone, in units of its upper bound, and its visibility (heuristic information).

    Evaporation shrinks `scale` and not every arc, so an update takes no longer than its deposits.
    """

    levels: Floats  # times `scale`: the pheromone, raised to its exponent. See `start_row` for the rows
    scale: Floats  # one number
    visibility: Floats  # raised to its exponent; 0 for a missing arc
    candidates: NDArray[np.uint32]  # the customers that an ant looks at first, from each stop
    ends: Ints  # where the routes of each vehicle type end
    customers: int
    floor: float  # the lower bound, raised to the exponent
    persistence: float
    exponent: float

    @classmethod
    def of(cls, data: ProblemData, visibility: Floats, parameters: Ants) -> "Pheromone":
        stops, exponent = len(data.stops), float(parameters.pheromone_exponent)
        listed = min(parameters.candidates or stops, data.customers)
        return cls(
            levels=np.ones((stops + len(data.vehicles) - 1, stops)),
            scale=np.ones(1),
            visibility=visibility,
            candidates=_candidate_lists(data, visibility, listed),
            ends=data.vehicles["end"].copy(),
            customers=data.customers,
            floor=max(lower_bound(data.customers, listed, parameters.repeat_chance) ** exponent, MIN_WEIGHT),
            persistence=float(parameters.persistence),
            exponent=exponent,
        )

    def reset(self, level: float) -> None:
        self.levels.fill(level**self.exponent)
        self.scale[0] = 1.0


def lower_bound(choices: int, options: int, repeat_chance: float) -> float:
    """The lower pheromone bound over the upper, by Stützle and Hoos's rule with half the options open."""
    each = float(repeat_chance ** (1 / choices))
    return min((1 - each) / (max(options / 2 - 1, 1.0) * each), 1.0)


@inline
def start_row(pheromone: Pheromone, vehicle: int) -> int:
    """The row of a vehicle type's arcs out of the depot. Ants thus learn which type suits a route."""
    return len(pheromone.visibility) + vehicle - 1 if vehicle else 0


@inline
def pheromone_weight(pheromone: Pheromone, row: int, stop: int) -> float:
    """An arc's pheromone, raised to its exponent."""
    return larger(pheromone.levels[row, stop] * pheromone.scale[0], pheromone.floor)


@kernel
def update(pheromone: Pheromone, swarm: Swarm, weights: Floats) -> bool:
    """Evaporate, and let the ranked plans deposit. Return False, and do nothing, if a weight is invalid."""
    for place in range(len(weights)):
        if not 0 <= weights[place] < np.inf:
            return False
    if pheromone.exponent == 0:
        return True
    _evaporate(pheromone)
    least = swarm.scores[BEST_SO_FAR].cost
    for place in range(len(weights)):
        if weights[place] > 0:
            row = swarm.ranking[place]
            cost = swarm.scores[row].cost
            quality = least / cost if cost > least else 1.0
            _deposit(pheromone, swarm, row, (1 - pheromone.persistence) * weights[place] * quality)
    return True


@inline
def _evaporate(pheromone: Pheromone) -> None:
    scale = pheromone.scale[0] * larger(pheromone.persistence**pheromone.exponent, MIN_WEIGHT)
    if scale < MIN_WEIGHT:
        for row in range(len(pheromone.levels)):
            for stop in range(pheromone.levels.shape[1]):
                pheromone.levels[row, stop] = larger(pheromone.levels[row, stop] * scale, pheromone.floor)
        scale = 1.0
    pheromone.scale[0] = scale


@inline
def _deposit(pheromone: Pheromone, swarm: Swarm, plan: int, amount: float) -> None:
    here = NO_STOP
    for index in range(swarm.scores[plan].length):
        entry = swarm.plans[plan, index]
        row = start_row(pheromone, entry.vehicle) if here == NO_STOP else here
        head = pheromone.ends[entry.vehicle] if entry.stop == NO_STOP else entry.stop
        level = smaller(pheromone_weight(pheromone, row, head) ** (1 / pheromone.exponent) + amount, 1.0)
        pheromone.levels[row, head] = level**pheromone.exponent / pheromone.scale[0]
        if here != NO_STOP and entry.stop != NO_STOP and pheromone.candidates.shape[1] < pheromone.customers:
            _add_candidate(pheromone, here, head)
        here = entry.stop


@inline
def _add_candidate(pheromone: Pheromone, here: int, stop: int) -> None:
    """Put `stop` in a candidate list in place of the least attractive one, so that ants can choose it."""
    listed, weakest, least = pheromone.candidates[here], 0, np.inf
    for place in range(len(listed)):
        if listed[place] == stop:
            return
    for place in range(len(listed)):
        other = listed[place]
        attraction = pheromone_weight(pheromone, here, other) * pheromone.visibility[here, other]
        if attraction < least:
            weakest, least = place, attraction
    listed[weakest] = stop


def _candidate_lists(data: ProblemData, visibility: Floats, count: int) -> NDArray[np.uint32]:
    """The most visible customers among those that the windows allow to come next, and in time if possible."""
    stops, pace = data.stops, data.vehicles["pace"].min()
    candidates = np.zeros((len(stops), count), np.uint32)
    if count < data.customers:  # else no ant reads them
        for here, leave in enumerate(stops["ready"] + stops["service"]):
            arrival = leave + data.travel.times(here, np.arange(len(stops))) * pace
            is_late = arrival > stops["due"] + SLACK
            attraction = np.where(arrival <= stops["deadline"], visibility[here] - is_late, 0.0)[
                1 : data.customers + 1
            ]
            candidates[here] = 1 + np.sort(np.argpartition(-attraction, count - 1)[:count])
    return candidates
