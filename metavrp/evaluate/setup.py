"""A problem made ready for kernels."""

from typing import NamedTuple

from metavrp.evaluate.budget import Budget
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.network import Network, build_network
from metavrp.model.problem import Problem


class Setup(NamedTuple):
    problem: Problem
    network: Network
    evaluator: Evaluator

    @classmethod
    def of(cls, problem: Problem) -> "Setup":
        network = build_network(problem)
        return cls(problem, network, Budget.of(problem, network))
