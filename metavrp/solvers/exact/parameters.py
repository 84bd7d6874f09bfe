"""The exact method's parameters, and its choice of a formulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from metavrp.model.errors import InputError, require_choice
from metavrp.model.features import Feature, Features, problem_features, require_support
from metavrp.model.problem import Problem
from metavrp.solvers.exact.supports import FORMULATIONS
from metavrp.solvers.methods import Method

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem
    from metavrp.core.packed import Packed
    from metavrp.io.text import PathLike
    from metavrp.model.instance import Instance
    from metavrp.model.objective import Objective
    from metavrp.model.uncertainty import Uncertainty
    from metavrp.solvers.run import Run


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """Proves a plan optimal, or bounds what a better one could save. An iteration is one node of the tree.

    Attributes:
        formulation: `pricing` is branch-price-and-cut over routes. `compact` is a MIP over arcs, which
            supports more and is for small instances. `auto` takes the first that supports the problem.
            For the deadline objectives, `auto` takes `tree`, a compiled branch and bound. The papers'
            methods are `rbc` (branch and cut), `ro` (Benders), `big-m` (one MIP over all scenarios) and
            `km` (the same with arcs for each vehicle).
    """

    name: ClassVar[str] = "exact"
    SECONDS: ClassVar[float | None] = 60
    SUPPORTS = FORMULATIONS

    formulation: str = "auto"

    def __post_init__(self) -> None:
        require_choice("formulation", self.formulation, ("auto", *FORMULATIONS))

    @staticmethod
    def export(
        path: PathLike,
        instance: Instance,
        uncertainty: Uncertainty | None = None,
        objective: Objective | None = None,
    ) -> None:
        """Store the compact MIP of a problem as .lp or .mps, for any other solver."""
        from metavrp.solvers.exact.compact.export import export_model

        problem = Problem.of(instance, uncertainty, objective)
        require_support("the exported model", FORMULATIONS["compact"], problem_features(problem))
        export_model(problem, path)

    def _chosen(self, used: Features) -> str:
        """The formulation named, or under `auto` the first that supports these features."""
        if self.formulation != "auto":
            return self.formulation
        return next(name for name, supported in FORMULATIONS.items() if used <= supported)

    def _check(self, problem: Problem, used: Features) -> None:
        super()._check(problem, used)
        name = self._chosen(used)
        require_support(f"the formulation {name}", FORMULATIONS[name], used, FORMULATIONS)
        if name == "compact":
            from metavrp.solvers.exact.compact.layers import require_small

            require_small(problem)
        elif name == "tree":
            from metavrp.solvers.exact.deadline_bnb.solving import require_provable

            require_provable(problem)
        elif name == "pricing":
            if {Feature.FEWEST_VEHICLES, Feature.PRIZES} <= used:  # a prize may outweigh a route's premium
                raise InputError("the method exact does not support fewest_vehicles together with prizes")
        else:
            from metavrp.solvers.exact.branch_cut.solving import require_covered

            require_covered(problem, name)

    def _run(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        if run.stopping.patience is not None:
            raise InputError("the method exact takes no patience: limit its time or its iterations")
        run.formulation = name = self._chosen(problem_features(compiled.problem))
        if name == "pricing":
            from metavrp.solvers.exact.branch_price.tree import branch_and_price

            branch_and_price(compiled, run, start)
        elif name == "compact":
            from metavrp.solvers.exact.compact.proof import solve_compact

            solve_compact(compiled, run, start)
        elif name == "tree":
            from metavrp.solvers.exact.deadline_bnb.solving import branch_and_bound

            branch_and_bound(compiled, run, start)
        else:
            from metavrp.solvers.exact.branch_cut.solving import solve_by_cuts

            solve_by_cuts(compiled.problem, run, start, name)
