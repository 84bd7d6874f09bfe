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


class RiskIncumbent:
    """Judges plans, and keeps the one of least risk in a run."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self.risk = math.inf
        self.routes: Sequence[Route] | None = None

    def offer(self, routes: Sequence[Route]) -> float:
        """Keep the plan if it is the best. Returns its judged risk, which is infinite if it breaks a rule."""
        result = judge(self._problem, routes)
        if not result.feasible or result.objective is None or result.transport is None:
            return math.inf
        cost = self._problem.late_rate * result.objective + _TIE_WEIGHT * result.transport
        self._run.offer(candidate := Candidate(0, cost, pack(routes)))
        if self._run.best is candidate:
            self.risk, self.routes = result.objective, routes
        return result.objective

    def prove(self, risk: float) -> None:
        """Record a lower bound on the risk. Infinity says that there is no plan."""
        self._run.prove(risk * self._problem.late_rate)
