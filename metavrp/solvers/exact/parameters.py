"""The exact method's parameters, and its choice of a formulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from metavrp.model.errors import InputError, require_choice
from metavrp.model.problem import Problem
from metavrp.solvers.methods import Method

if TYPE_CHECKING:
    from metavrp.evaluate.packed import Packed
    from metavrp.evaluate.setup import Setup
    from metavrp.formats.text import PathLike
    from metavrp.model.instance import Instance
    from metavrp.model.objective import Objective
    from metavrp.model.uncertainty import Uncertainty
    from metavrp.solvers.run import Run

FORMULATIONS = ("auto", "pricing", "compact")


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """Proves a plan optimal, or bounds what a better one could save. An iteration is one node of the tree.

    Attributes:
        formulation: `pricing` is branch-price-and-cut over routes. `compact` is a MIP over arcs, which
            covers more and is for small instances. `auto` takes the first of them that covers the problem.
    """

    name: ClassVar[str] = "exact"
    SECONDS: ClassVar[float | None] = 60

    formulation: str = "auto"

    def __post_init__(self) -> None:
        require_choice("formulation", self.formulation, FORMULATIONS)

    @staticmethod
    def export(
        path: PathLike,
        instance: Instance,
        uncertainty: Uncertainty | None = None,
        objective: Objective | None = None,
    ) -> None:
        """Store the compact MIP of a problem as .lp or .mps, for any other solver."""
        from metavrp.solvers.exact.compact import export_model

        problem = Problem.of(instance, uncertainty, objective)
        _refuse_rule(problem)
        export_model(problem, path)

    def _check(self, problem: Problem) -> None:
        _refuse_rule(problem)
        if not self._prices(problem):
            from metavrp.solvers.exact.compact import require_small

            require_small(problem)

    def _run(self, setup: Setup, run: Run, start: Packed | None) -> None:
        if run.effort.patience is not None:
            raise InputError("the method exact takes no patience: limit its time or its iterations")
        if self._prices(setup.problem):
            from metavrp.solvers.exact.pricing import branch_and_price

            run.formulation = "pricing"
            branch_and_price(setup, run, start)
        else:
            from metavrp.solvers.exact.compact import solve_compact

            run.formulation = "compact"
            solve_compact(setup, run, start)

    def _prices(self, problem: Problem) -> bool:
        if self.formulation == "compact":
            return False
        from metavrp.solvers.exact.pricing import uncovered

        feature = uncovered(problem)
        if feature and self.formulation == "pricing":
            raise InputError(f"the formulation pricing does not cover {feature}: use compact or auto")
        return not feature


def _refuse_rule(problem: Problem) -> None:
    if problem.objective.rule is not None:
        raise InputError("no exact model can hold your own rule: leave it out, or use the method search")
