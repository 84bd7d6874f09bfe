"""A problem made ready for kernels."""

from typing import NamedTuple

from metavrp.core.evaluators.budget import Budget
from metavrp.core.evaluators.interface import Evaluator
from metavrp.core.evaluators.penalty import Penalty
from metavrp.core.problem_data import ProblemData, build_problem_data
from metavrp.core.rule import Rule
from metavrp.model.problem import Problem


class CompiledProblem(NamedTuple):
    problem: Problem
    data: ProblemData
    evaluator: Evaluator  # blind to a deadline risk: `RiskIndex` is dear, so the heuristics make their own
    rule: Rule | None  # the network holds its address

    @classmethod
    def of(cls, problem: Problem) -> "CompiledProblem":
        rule = None if problem.objective.rule is None else Rule(problem)
        data = build_problem_data(problem, rule.address if rule else 0)
        kind = Penalty if problem.objective.is_soft and not problem.objective.is_risk else Budget
        return cls(problem, data, kind.of(problem, data), rule)
