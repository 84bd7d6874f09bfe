"""A problem made ready for kernels."""

from dataclasses import replace
from typing import NamedTuple

from metavrp.core.day import insertion, scenarios, traffic_timing  # noqa: F401  # they register versions
from metavrp.core.day.data import data_of
from metavrp.core.evaluators.budget import Budget
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.evaluators.penalty import Penalty
from metavrp.core.problem_data import ProblemData
from metavrp.core.rule import RuleCallback
from metavrp.model.problem import Problem


class CompiledProblem(NamedTuple):
    """A problem with its arrays, its evaluator and the user's rule."""

    problem: Problem
    data: ProblemData
    evaluator: RouteEvaluator
    rule: RuleCallback | None  # `data` holds its address

    @classmethod
    def of(cls, problem: Problem, rule: RuleCallback | None = None) -> "CompiledProblem":
        """Compile a problem, with a callback that is already in use or else a new one.

        Its evaluator is blind to a deadline risk: `RiskIndex` is dear to build, and exact methods need none.
        """
        data = data_of(problem)
        if problem.objective.rule is not None:
            rule = rule or RuleCallback(problem, data)
            data = replace(data, rule=rule.address)
        kind = Penalty if problem.objective.is_soft and not problem.objective.is_risk else Budget
        return cls(problem, data, kind.of(problem, data), rule)
