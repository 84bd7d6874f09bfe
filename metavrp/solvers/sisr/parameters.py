"""The search's parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import InputError, require_flag, require_number
from metavrp.model.features import Features, Support
from metavrp.solvers.exact.supports import FORMULATIONS
from metavrp.solvers.methods import CORE_FEATURES, Method

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem
    from metavrp.core.packed import Packed
    from metavrp.model.problem import Problem
    from metavrp.solvers.run import Run


@dataclass(frozen=True, kw_only=True)
class Search(Method):
    """Ruin and recreate under simulated annealing. An iteration is one ruin and one repair.

    Under a deadline objective, a tree search takes over where stops are optional or many arcs are missing.
    It has no parameters, and its iteration is 20 nodes.

    Attributes:
        removals: How many customers a ruin takes out, on average.
        longest_string: The most that it takes out of one route.
        split_rate: The share of strings that leave some customers in their middle.
        blink_rate: The share of places that a repair overlooks on purpose.
        tail_swap_rate: The share of ruins after which two routes try to swap their ends.
        start_temperature: In units of the mean cost of driving to one of the ten nearest customers.
        end_temperature: In the same units.
        recombine: Whether to look for the best plan among all routes seen, by set partitioning.
    """

    name: ClassVar[str] = "search"
    SUPPORTS: ClassVar[Support] = {"sisr": CORE_FEATURES, "tree": FORMULATIONS["tree"]}

    removals: float = 10.0
    longest_string: float = 10.0
    split_rate: float = 0.5
    blink_rate: float = 0.01
    tail_swap_rate: float = 0.2
    start_temperature: float = 4.5
    end_temperature: float = 0.06
    recombine: bool = True

    def __post_init__(self) -> None:
        make_fields_plain(self)
        for name in ("removals", "longest_string"):
            require_number(name, getattr(self, name), least=1, most=1000)
        for name in ("split_rate", "tail_swap_rate"):
            require_number(name, getattr(self, name), most=1)
        require_number("blink_rate", self.blink_rate, most=0.5)
        require_number("start_temperature", self.start_temperature, strict=True)
        require_number("end_temperature", self.end_temperature, most=self.start_temperature, strict=True)
        require_flag("recombine", self.recombine)

    def _check(self, problem: Problem, used: Features) -> None:
        from metavrp.solvers.exact.deadline_bnb import needs_tree, require_searchable

        super()._check(problem, used)
        if needs_tree(problem):
            require_searchable(problem)
            if self != Search():
                raise InputError(
                    "with optional stops or many missing arcs, the search for a risk takes no parameters"
                )

    def _run(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        from metavrp.solvers.exact.deadline_bnb import first_plan, needs_tree, search_tree
        from metavrp.solvers.sisr.schedule import search

        if needs_tree(compiled.problem):
            search_tree(compiled.problem, run, start)
        else:
            search(compiled, self, run, first_plan(compiled.problem, run) if start is None else start)
