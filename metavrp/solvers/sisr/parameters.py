"""The parameters of SISR, the method `search`."""

from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import require_flag, require_number
from metavrp.model.features import Features, Support
from metavrp.model.problem import Problem
from metavrp.solvers.exact.supports import FORMULATIONS
from metavrp.solvers.methods import DAY_FEATURES, LARGE_FEATURES, ROUTE_FEATURES, Method


@dataclass(frozen=True, kw_only=True)
class Search(Method):
    """SISR: ruin and recreate under simulated annealing (Christiaens and Vanden Berghe, 2020).

    An iteration is one ruin and one repair.

    Under a deadline objective, a tree search takes over for optional stops, ambiguity or many missing arcs.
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
    ENGINE = "metavrp.solvers.sisr.engine"
    SUPPORTS: ClassVar[Support] = ROUTE_FEATURES | {
        "day": DAY_FEATURES,
        "tree": FORMULATIONS["tree"],
        "large": LARGE_FEATURES,
    }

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
        super()._check(problem, used)
        import_module(self.ENGINE).require_solvable(self, problem)
