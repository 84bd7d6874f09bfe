"""A problem made ready for kernels."""

from typing import NamedTuple

from metavrp.evaluate.budget import Budget
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.network import Network, build_network
from metavrp.evaluate.penalty import Penalty
from metavrp.evaluate.rule import Rule
from metavrp.model.problem import Problem


class Setup(NamedTuple):
    problem: Problem
    network: Network
    evaluator: Evaluator  # blind to a deadline risk: `Deadlines` is dear, so the heuristics make their own
    rule: Rule | None  # the network holds its address

    @classmethod
    def of(cls, problem: Problem) -> "Setup":
        rule = None if problem.objective.rule is None else Rule(problem)
        network = build_network(problem, rule.address if rule else 0)
        kind = Penalty if problem.objective.is_soft and not problem.objective.is_risk else Budget
        return cls(problem, network, kind.of(problem, network), rule)
