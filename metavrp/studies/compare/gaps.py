"""What each run is measured against, and how far it is from that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

from metavrp.model.basics import TOLERANCE
from metavrp.model.problem import Problem
from metavrp.model.result import Result

KINDS = ("optimum", "best known", "bound", "best found")


class Reference(NamedTuple):
    """`kind` is one of `KINDS`. Without a value it is `infeasible`, or `None` if nothing is known."""

    kind: str | None
    value: float = math.nan

    def gap(self, objective: float | None) -> float:
        """A share of the reference. Not a number without a plan, and infinite above a reference of 0."""
        if objective is None or math.isnan(self.value):
            return math.nan
        if math.isclose(objective, self.value, rel_tol=1e-10, abs_tol=TOLERANCE):
            return 0.0
        return (objective - self.value) / self.value if self.value > TOLERANCE else math.inf

    def time_to(self, target: float, result: Result) -> float:
        """When the run first had a gap of at most `target`; infinite if never."""
        times = (step.seconds for step in result.history if self.gap(step.objective) <= target)
        return min(times, default=math.inf)


def reference_of(results: Sequence[Result]) -> Reference:
    """The first of `KINDS` that there is, from all runs on one problem."""
    costs = [result.objective for result in results if result.objective is not None]
    bound = max((result.bound or 0.0 for result in results), default=0.0)
    for result in results:
        if result.status == "optimal" and result.objective is not None:
            return Reference("optimum", result.objective)
    if not costs and any(result.status == "infeasible" for result in results):
        return Reference("infeasible")
    if published := _published(results[0].problem):
        return Reference("best known", published)
    if bound > TOLERANCE:
        return Reference("bound", bound)
    return Reference("best found", min(costs)) if costs else Reference(None)


def _published(problem: Problem) -> float | None:
    objective = problem.objective
    # The published split plans may pass through customers without delivering.
    if not problem.is_nominal or objective.split != objective.empty_visits:
        return None
    catalogue = import_module("metavrp.instances")  # beside the package until installed
    value: float | None = catalogue.best_known(problem.instance, objective.split)
    return value
