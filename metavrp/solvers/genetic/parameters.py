"""The genetic algorithm's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import InputError, require_choice, require_flag, require_number, require_whole
from metavrp.model.functions import load_function
from metavrp.solvers.methods import LOCAL_SEARCHES, ROUTE_FEATURES, Method
from metavrp.solvers.plugins import Spec, find_operator


@dataclass(frozen=True, kw_only=True)
class Genetic(Method):
    """A genetic algorithm over giant tours, which are split optimally. An iteration is one generation.

    An operator is a function, or text such as `tournament(size=3)`, `deap:cxOrdered` or `file.py:function`.

    Attributes:
        population: How many individuals there are. By default 12, or 100 without `improve`. Above 150
            customers and with only a time limit, up to 40.
        selection: Chooses the parents: `tournament` or `roulette`.
        crossover: `srex`, `ox`, `pmx`, `cx`, `erx` or `least_penalty`.
        mutation: `swap`, `inversion` or `worst_route`.
        crossover_rate: The share of pairs of parents that are crossed.
        mutation_rate: The share of children that are mutated.
        insertion_share: The share of the first population that is built by insertion. The rest is random.
        improve: Whether a local search improves each child.
        local_search: `sisr`, or `descent` for relocate, swap and 2-opt*.
        improvement_effort: How long SISR runs, in its own iterations per customer.
        improvement_temperature: Where it starts to cool, in the units of `Search`.
        diversity: Whether parents and children compete for survival, and near copies lose. Otherwise the
            children replace their parents, and only the best individual so far survives.
        restart_after: With `diversity`, so many generations without a better plan renew the population.
        configure: A function, or `file.py:function`, that gets the run's DEAP toolbox and may change it.
    """

    name: ClassVar[str] = "ga"
    ENGINE = "metavrp.solvers.genetic.evolution"
    SUPPORTS = ROUTE_FEATURES
    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "classic": {"local_search": "descent", "population": 25, "restart_after": 500},
        "plain": {"crossover": "ox", "crossover_rate": 0.6, "improve": False, "diversity": False},
        "paper": {
            "population": 100,
            "selection": "roulette",
            "crossover": "least_penalty",
            "mutation": "worst_route",
            "crossover_rate": 0.6,
            "mutation_rate": 0.05,
            "insertion_share": 0.0,
            "improve": False,
            "diversity": False,
        },
    }
    NEEDS: ClassVar[Mapping[str, str]] = {
        "local_search": "improve",
        "improvement_effort": "improve",
        "improvement_temperature": "improve",
        "restart_after": "diversity",
    }

    population: int | None = None
    selection: Spec = "tournament"
    crossover: Spec = "srex"
    mutation: Spec = "swap"
    crossover_rate: float = 0.95
    mutation_rate: float = 0.05
    insertion_share: float = 1.0
    improve: bool = True
    local_search: str = "sisr"
    improvement_effort: float = 20.0
    improvement_temperature: float = 2.0
    diversity: bool = True
    restart_after: int = 50
    configure: Spec | None = None

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if self.population is not None:
            require_whole("population", self.population, least=2, most=100_000)
        for name in ("crossover_rate", "mutation_rate", "insertion_share"):
            require_number(name, getattr(self, name), most=1)
        for name in ("improve", "diversity"):
            require_flag(name, getattr(self, name))
        for name in ("improvement_effort", "improvement_temperature"):
            require_number(name, getattr(self, name), most=1e6, strict=True)
        require_whole("restart_after", self.restart_after, least=1)
        require_choice("local_search", self.local_search, LOCAL_SEARCHES)
        for kind in ("selection", "crossover", "mutation"):
            find_operator(kind, getattr(self, kind))
        if isinstance(self.configure, str):
            load_function(self.configure)
        elif not (self.configure is None or callable(self.configure)):
            raise InputError(f"configure must be a function or file.py:function, not {self.configure!r:.60}")

    @property
    def _size(self) -> int:
        return self.population or (12 if self.improve else 100)

    @property
    def _anneals(self) -> bool:
        return self.improve and self.local_search == "sisr"
