"""The ants' plans of one iteration, and the best-so-far plan since the last restart."""

import numpy as np

from metavrp.core.packed import ENTRY, MIN_GAIN, Packed
from metavrp.core.problem_data import ProblemData, max_calls, max_visits
from metavrp.jit import Struct, inline, kernel, move
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.run import Candidate

SCORE = np.dtype([("unserved", "i8"), ("cost", "f8"), ("length", "i8")])
NO_PLAN = (np.iinfo(np.int64).max, np.inf, 0)
BEST_SO_FAR = 0


class Swarm(Struct):
    """A table of plans. Row `BEST_SO_FAR` holds the best-so-far plan, and each further row an ant's."""

    plans: Packed
    scores: Records
    ranking: Ints  # the best-so-far plan, then the ants from best to worst
    costs: Floats  # in that order; infinite for a plan that leaves customers out

    @classmethod
    def of(cls, ants: int, data: ProblemData) -> "Swarm":
        rows, fleet = ants + 1, int(data.vehicles["count"].sum())
        visits = min(data.customers * max_calls(data), fleet * max_visits(data))
        scores = np.array([NO_PLAN] * rows, SCORE)
        return cls(
            np.zeros((rows, visits + min(fleet, visits)), ENTRY), scores, np.arange(rows), np.zeros(rows)
        )

    def get(self, row: int) -> Candidate:
        unserved, cost, length = self.scores[row].item()
        return Candidate(unserved, cost, self.plans[row, :length].copy())

    def put(self, row: int, candidate: Candidate) -> None:
        self.plans[row, : len(candidate.plan)] = candidate.plan
        self.scores[row] = candidate.unserved, candidate.cost, len(candidate.plan)

    def best_of(self, rows: range) -> int:
        return min(rows, key=lambda row: self.scores[row].item())


@kernel
def rank(swarm: Swarm) -> bool:
    """Rank the ants. Return whether the best beats the best-so-far plan, which it then replaces."""
    ranking, scores = swarm.ranking, swarm.scores
    for row in range(1, len(ranking)):
        place = row
        while place > 1 and _beats(swarm, row, ranking[place - 1]):
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = row
    best = ranking[1]
    improved = _beats(swarm, best, BEST_SO_FAR)
    if improved:
        move(swarm.plans[BEST_SO_FAR], swarm.plans[best], scores[best].length)
        move(scores[BEST_SO_FAR:], scores[best:], 1)
    for place in range(len(ranking)):
        score = scores[ranking[place]]
        swarm.costs[place] = np.inf if score.unserved else score.cost
    return improved


@inline
def _beats(swarm: Swarm, row: int, other: int) -> bool:
    first, second = swarm.scores[row], swarm.scores[other]
    if first.unserved != second.unserved:
        return bool(first.unserved < second.unserved)
    return bool(first.cost + MIN_GAIN < second.cost)
