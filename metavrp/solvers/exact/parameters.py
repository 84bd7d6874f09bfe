"""The exact method's parameters, and its choice of a formulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from metavrp.model.errors import InputError, require_choice
from metavrp.model.features import Features
from metavrp.model.problem import Problem
from metavrp.solvers.exact import supports
from metavrp.solvers.methods import Method

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem
    from metavrp.core.packed import Packed
    from metavrp.io.text import PathLike
    from metavrp.model.instance import Instance
    from metavrp.model.objective import Objective
    from metavrp.model.uncertainty import Uncertainty
    from metavrp.solvers.run import Run

COST_FORMULATIONS = ("pricing", "compact")
RISK_FORMULATIONS = ("tree", "rbc", "ro", "big-m")
FORMULATIONS = ("auto", *COST_FORMULATIONS, *RISK_FORMULATIONS)


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """Proves a plan optimal, or bounds what a better one could save. An iteration is one node of the tree.

    Attributes:
        formulation: `pricing` is branch-price-and-cut over routes. `compact` is a MIP over arcs, which
            covers more and is for small instances. `auto` takes the first of them that covers the problem.
            For the deadline objectives, `auto` takes `tree`, a compiled branch and bound. The papers'
            methods are `rbc` (branch and cut), `ro` (Benders) and `big-m` (one MIP over all scenarios).
    """

    name: ClassVar[str] = "exact"
    SECONDS: ClassVar[float | None] = 60
    SUPPORTS = supports.FORMULATIONS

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
        if problem.objective.is_risk or problem.instance.optional.any():
            raise InputError("the exported model can hold neither a deadline objective nor optional stops")
        export_model(problem, path)

    def _check(self, problem: Problem, used: Features) -> None:
        super()._check(problem, used)
        _refuse_rule(problem)
        fitting = RISK_FORMULATIONS if problem.objective.is_risk else COST_FORMULATIONS
        if self.formulation not in ("auto", *fitting):
            raise InputError(
                f"the formulation {self.formulation} is not for the objective {problem.objective.kind}: "
                f"use auto, {', '.join(fitting)}"
            )
        if problem.objective.is_risk:
            self._check_risk(problem)
        elif not self._prices(problem):
            from metavrp.solvers.exact.compact import require_small

            require_small(problem)

    def _run(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        if run.stopping.patience is not None:
            raise InputError("the method exact takes no patience: limit its time or its iterations")
        if compiled.problem.objective.is_risk:
            self._minimise_risk(compiled, run, start)
        elif self._prices(compiled.problem):
            from metavrp.solvers.exact.branch_price import branch_and_price

            run.formulation = "pricing"
            branch_and_price(compiled, run, start)
        else:
            from metavrp.solvers.exact.compact import solve_compact

            run.formulation = "compact"
            solve_compact(compiled, run, start)

    def _check_risk(self, problem: Problem) -> None:
        if self.formulation in ("auto", "tree"):
            from metavrp.solvers.exact.deadline_bnb import require_provable

            require_provable(problem)
        else:
            from metavrp.solvers.exact.branch_cut import require_covered

            require_covered(problem, self.formulation)

    def _minimise_risk(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        if self.formulation in ("auto", "tree"):
            from metavrp.solvers.exact.deadline_bnb import branch_and_bound

            run.formulation = "tree"
            branch_and_bound(compiled, run, start)
        else:
            from metavrp.solvers.exact.branch_cut import solve_by_cuts

            run.formulation = self.formulation
            solve_by_cuts(compiled.problem, run, start, self.formulation)

    def _prices(self, problem: Problem) -> bool:
        if self.formulation == "compact":
            return False
        from metavrp.solvers.exact.branch_price import uncovered

        feature = uncovered(problem)
        if feature and self.formulation == "pricing":
            raise InputError(f"the formulation pricing does not cover {feature}: use compact or auto")
        return not feature


def _refuse_rule(problem: Problem) -> None:
    if problem.objective.rule is not None:
        raise InputError("no exact model can hold your own rule: leave it out, or use the method search")
