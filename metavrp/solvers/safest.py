"""The best plan of a run that minimises a deadline risk, for methods that do not work in costs."""

import math
from collections.abc import Sequence

from metavrp.core.packed import pack
from metavrp.judge.plans import judge
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.run import Candidate, Run

# The transport cost breaks ties with so small a weight that it never outweighs a risk that counts.
_TIE_WEIGHT = 1e-4


class Safest:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self.risk = math.inf
        self.tours: Sequence[Route] | None = None

    def offer(self, tours: Sequence[Route]) -> float:
        """Keep the plan if it is the best. Returns its judged risk, which is infinite if it breaks a rule."""
        result = judge(self._problem, tours)
        if not result.feasible or result.objective is None or result.transport is None:
            return math.inf
        cost = self._problem.late_rate * result.objective + _TIE_WEIGHT * result.transport
        self._run.offer(candidate := Candidate(0, cost, pack(tours)))
        if self._run.best is candidate:
            self.risk, self.tours = result.objective, tours
        return result.objective

    def prove(self, risk: float) -> None:
        """No plan has a lower risk. Infinity says that there is no plan."""
        self._run.prove(risk * self._problem.late_rate)
