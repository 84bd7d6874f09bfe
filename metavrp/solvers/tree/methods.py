"""The tree as the exact method, and as the search's engine."""

import math

from metavrp.evaluate.packed import Packed, unpack
from metavrp.evaluate.setup import Setup
from metavrp.model.errors import InputError
from metavrp.model.plan import Tour
from metavrp.model.problem import Problem
from metavrp.solvers.run import Run
from metavrp.solvers.tree.explorer import Explorer, Policy
from metavrp.solvers.tree.graph import arcs_of

PROVING = Policy(proving=8, mending=2, nodes_per_iteration=1, tie_nodes=500)
MOST_ARCS = 250_000
MOST_TIMES = 100_000_000


def require_provable(problem: Problem) -> None:
    if len(problem.fleet) > 1:
        raise InputError("the formulation tree takes only one type of vehicle")
    arcs = int(arcs_of(problem).sum())
    if arcs > MOST_ARCS:
        raise InputError(
            f"{arcs:,} arcs are more than the tree's limit of {MOST_ARCS:,}: use the method search"
        )
    _require_memory(problem, arcs)


def branch_and_bound(setup: Setup, run: Run, start: Packed | None) -> None:
    _explore(Explorer(setup.problem, arcs_of(setup.problem), True, run, PROVING), setup.problem, start)


def _require_memory(problem: Problem, arcs: int) -> None:
    if not problem.objective.is_index and arcs * problem.scenarios > MOST_TIMES:
        raise InputError(
            f"{problem.scenarios:,} scenarios of {arcs:,} arcs need too much memory: "
            f"use at most {MOST_TIMES // arcs:,}"
        )


def _explore(explorer: Explorer, problem: Problem, start: Packed | None) -> None:
    instance = problem.instance
    if instance.destination and not instance.least_visits and instance.distance[0, 0] < math.inf:
        explorer.consider([Tour.whole([])])
    if start is not None:
        explorer.consider(unpack(start))
    explorer.explore()
