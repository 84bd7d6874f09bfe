"""The ant system's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import require_choice, require_flag, require_number, require_whole
from metavrp.solvers.methods import LOCAL_SEARCHES, ROUTE_FEATURES, Method
from metavrp.solvers.plugins import Spec, find_operator

# Defaults with `improve`, and without. An improved plan is worth following closely, while unaided ants must
# learn slowly and see well.
_DEFAULTS = {
    "ants": (5, 10),
    "persistence": (0.1, 0.95),
    "visibility_exponent": (0.5, 3.0),
    "impatience": (0.0, 5.0),
    "repeat_chance": (0.9, 0.3),
    "restart_after": (15, 500),
}
_BY_IMPROVE: Any = None


@dataclass(frozen=True, kw_only=True)
class Ants(Method):
    """A MAX-MIN ant system (Stützle and Hoos, 2000).

    In an iteration each ant builds a plan, and then the pheromone is updated.

    The presets are `classic`, with a plain local search, `plain`, with none, and `paper`. Several defaults
    depend on `improve`: `print(Ants())` and `print(Ants(improve=False))` show them.

    Attributes:
        ants: How many plans an iteration builds.
        persistence: The share of the pheromone that outlasts an iteration.
        pheromone_exponent: The weight of pheromone in an ant's choice.
        visibility_exponent: The weight of visibility.
        urgency: The share of choices that go by the time windows alone.
        impatience: How much an ant shuns a customer that it would have to wait for.
        visibility: The rule for how good an arc looks: a name, or a function.
        deposit: The rule for which plans lay pheromone: a name, or a function.
        candidates: How many customers an ant looks at first; 0 for all.
        repeat_chance: Sets the least pheromone: roughly the chance of following a settled trail to its end.
        restart_after: Iterations without a better plan after which the pheromone is reset; 0 for never.
        early_return: Whether an ant may end a route that could take another customer.
        improve: Whether a local search improves the best ant of each iteration and thread.
        local_search: `sisr`, or `descent` for relocate, swap and 2-opt*.
        improvement_effort: How long SISR runs, in its own iterations per customer.
        improvement_temperature: Where it starts to cool, in the units of `Search`.
        recombine: With SISR, whether to look for the best plan among all routes seen.
    """

    name: ClassVar[str] = "ants"
    ENGINE = "metavrp.solvers.aco.colony"
    SUPPORTS = ROUTE_FEATURES
    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "classic": {
            "local_search": "descent",
            "ants": 1,
            "persistence": 0.5,
            "visibility_exponent": 1.0,
            "impatience": 5.0,
            "deposit": "best_so_far",
            "repeat_chance": 0.3,
            "restart_after": 1000,
        },
        "plain": {"improve": False},
        "paper": {
            "ants": 20,
            "persistence": 0.2,
            "pheromone_exponent": 1.0,
            "visibility_exponent": 5.0,
            "urgency": 0.4,
            "impatience": 0.0,
            "visibility": "distance",
            "deposit": "best_so_far",
            "candidates": 0,
            "repeat_chance": 0.05,
            "restart_after": 250,
            "early_return": False,
            "improve": False,
        },
    }
    NEEDS: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("local_search", "improvement_effort", "improvement_temperature", "recombine"), "improve"
    )

    ants: int = _BY_IMPROVE
    persistence: float = _BY_IMPROVE
    pheromone_exponent: float = 1.0
    visibility_exponent: float = _BY_IMPROVE
    urgency: float = 0.0
    impatience: float = _BY_IMPROVE
    visibility: Spec = "distance"
    deposit: Spec = "alternating"
    candidates: int = 20
    repeat_chance: float = _BY_IMPROVE
    restart_after: int = _BY_IMPROVE
    early_return: bool = True
    improve: bool = True
    local_search: str = "sisr"
    improvement_effort: float = 30.0
    improvement_temperature: float = 1.5
    recombine: bool = True

    def __post_init__(self) -> None:
        make_fields_plain(self)
        require_flag("improve", self.improve)
        for name, (aided, unaided) in _DEFAULTS.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, aided if self.improve else unaided)
        require_whole("ants", self.ants, least=1, most=1000)
        require_number("persistence", self.persistence, most=0.9999)
        require_number("pheromone_exponent", self.pheromone_exponent, most=10)
        require_number("visibility_exponent", self.visibility_exponent, most=20)
        require_number("impatience", self.impatience, most=1000)
        require_number("urgency", self.urgency, most=1)
        require_number("repeat_chance", self.repeat_chance, most=0.9999, strict=True)
        for name in ("improvement_effort", "improvement_temperature"):
            require_number(name, getattr(self, name), most=1e6, strict=True)
        for name in ("candidates", "restart_after"):
            require_whole(name, getattr(self, name))
        for name in ("early_return", "recombine"):
            require_flag(name, getattr(self, name))
        require_choice("local_search", self.local_search, LOCAL_SEARCHES)
        for kind in ("visibility", "deposit"):
            find_operator(kind, getattr(self, kind))

    @property
    def _anneals(self) -> bool:
        return self.improve and self.local_search == "sisr"
