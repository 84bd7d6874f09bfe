"""The pheromone, in units of its upper bound, and the candidate lists that follow it."""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.jit.decorators import inline, kernel
from metavrp.jit.intrinsics import larger, smaller
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.swarm import ELITE, Swarm

# Products of a few numbers this small are still far from underflow.
FAINTEST = 1e-100


class Pheromone(Struct):
    """Evaporation shrinks `scale` and not every arc, so an update takes no longer than its deposits."""

    marks: Floats  # times `scale`: the pheromone, raised to its exponent. See `start_row` for the rows
    scale: Floats  # one number
    sight: Floats  # visibility, raised to its exponent; 0 for a missing arc
    lists: NDArray[np.uint32]  # the customers that an ant looks at first, from each stop
    ends: Ints  # where the routes of each vehicle type end
    customers: int
    floor: float  # the lower bound, raised to the exponent
    persistence: float
    exponent: float

    @classmethod
    def of(cls, data: ProblemData, sight: Floats, parameters: Ants) -> "Pheromone":
        stops, exponent = len(data.stops), float(parameters.pheromone_exponent)
        listed = min(parameters.candidates or stops, data.customers)
        return cls(
            marks=np.ones((stops + len(data.vehicles) - 1, stops)),
            scale=np.ones(1),
            sight=sight,
            lists=_candidate_lists(data, sight, listed),
            ends=data.vehicles["end"].copy(),
            customers=data.customers,
            floor=max(lower_bound(data.customers, listed, parameters.repeat_chance) ** exponent, FAINTEST),
            persistence=float(parameters.persistence),
            exponent=exponent,
        )

    def reset(self, pheromone: float) -> None:
        self.marks.fill(pheromone**self.exponent)
        self.scale[0] = 1.0


def lower_bound(choices: int, options: int, repeat_chance: float) -> float:
    """The ratio of the bounds by Stützle and Hoos's rule, which counts on half the options being open."""
    each = float(repeat_chance ** (1 / choices))
    return min((1 - each) / (max(options / 2 - 1, 1.0) * each), 1.0)


@inline
def start_row(trail: Pheromone, vehicle: int) -> int:
    """Each vehicle type has its own arcs out of the depot, so the ants learn which type suits a route."""
    return len(trail.sight) + vehicle - 1 if vehicle else 0


@inline
def strength(trail: Pheromone, row: int, stop: int) -> float:
    """An arc's pheromone, raised to its exponent."""
    return larger(trail.marks[row, stop] * trail.scale[0], trail.floor)


@kernel
def update(trail: Pheromone, swarm: Swarm, weights: Floats) -> bool:
    """Evaporate, and let the ranked plans deposit. Return False, and do nothing, if a weight is invalid."""
    for place in range(len(weights)):
        if not 0 <= weights[place] < np.inf:
            return False
    if trail.exponent == 0:
        return True
    _evaporate(trail)
    least = swarm.scores[ELITE].cost
    for place in range(len(weights)):
        if weights[place] > 0:
            row = swarm.ranking[place]
            cost = swarm.scores[row].cost
            quality = least / cost if cost > least else 1.0
            _lay(trail, swarm, row, (1 - trail.persistence) * weights[place] * quality)
    return True


@inline
def _evaporate(trail: Pheromone) -> None:
    scale = trail.scale[0] * larger(trail.persistence**trail.exponent, FAINTEST)
    if scale < FAINTEST:
        for row in range(len(trail.marks)):
            for stop in range(trail.marks.shape[1]):
                trail.marks[row, stop] = larger(trail.marks[row, stop] * scale, trail.floor)
        scale = 1.0
    trail.scale[0] = scale


@inline
def _lay(trail: Pheromone, swarm: Swarm, plan: int, amount: float) -> None:
    here = NO_STOP
    for index in range(swarm.scores[plan].length):
        entry = swarm.plans[plan, index]
        row = start_row(trail, entry.vehicle) if here == NO_STOP else here
        head = trail.ends[entry.vehicle] if entry.stop == NO_STOP else entry.stop
        pheromone = smaller(strength(trail, row, head) ** (1 / trail.exponent) + amount, 1.0)
        trail.marks[row, head] = pheromone**trail.exponent / trail.scale[0]
        if here != NO_STOP and entry.stop != NO_STOP and trail.lists.shape[1] < trail.customers:
            _enlist(trail, here, head)
        here = entry.stop


@inline
def _enlist(trail: Pheromone, here: int, stop: int) -> None:
    """A good arc takes the place of the least attractive one in its list. Else no ant would follow it."""
    listed, weakest, least = trail.lists[here], 0, np.inf
    for place in range(len(listed)):
        if listed[place] == stop:
            return
    for place in range(len(listed)):
        attraction = strength(trail, here, listed[place]) * trail.sight[here, listed[place]]
        if attraction < least:
            weakest, least = place, attraction
    listed[weakest] = stop


def _candidate_lists(data: ProblemData, sight: Floats, count: int) -> NDArray[np.uint32]:
    """The most visible customers among those that the windows allow to come next, and in time if possible."""
    stops, pace = data.stops, data.vehicles["pace"].min()
    lists = np.zeros((len(stops), count), np.uint32)
    if count < data.customers:  # else no ant reads them
        for here, leave in enumerate(stops["ready"] + stops["service"]):
            arrival = leave + data.travel.times(here, np.arange(len(stops))) * pace
            is_late = arrival > stops["due"] + SLACK
            appeal = np.where(arrival <= stops["deadline"], sight[here] - is_late, 0.0)[
                1 : data.customers + 1
            ]
            lists[here] = 1 + np.sort(np.argpartition(-appeal, count - 1)[:count])
    return lists
