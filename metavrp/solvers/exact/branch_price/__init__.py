"""Branch, price and cut over whole routes. Importing this loads no compiled code."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem
    from metavrp.core.packed import Packed
    from metavrp.model.problem import Problem
    from metavrp.solvers.run import Run


def uncovered(problem: Problem) -> str | None:
    """What the problem has that this formulation cannot express, if anything."""
    objective, instance = problem.objective, problem.instance
    can_wait = instance.ready.max() > instance.ready[0]
    features = {
        "a rule of your own": objective.rule is not None,
        "split deliveries": objective.split,
        "soft windows": objective.is_soft,
        "a mixed fleet": len(problem.fleet) > 1,
        "a waiting cost": can_wait and any(kind.wait_cost for kind in problem.fleet),
    }
    return next((name for name, is_present in features.items() if is_present), None)


def branch_and_price(compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    """Offer plans to the run and prove bounds, until they meet or the run is over."""
    from metavrp.solvers.exact.branch_price.tree import explore

    explore(compiled, run, start)
