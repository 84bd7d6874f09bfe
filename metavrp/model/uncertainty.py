"""How much travel times and demands vary, and how much of that a plan must survive."""

import math
from dataclasses import dataclass, field
from typing import Any

from metavrp.model.arguments import make_fields_plain, plain_table
from metavrp.model.errors import require_choice, require_number

SAMPLED = ("samples", "joint-samples")
DISTRIBUTIONS = ("uniform", "triangular", "two-point", "beta", "normal", "lognormal", *SAMPLED)
MAX_DEVIATION = 10.0


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """Ranges, budgets (Bertsimas and Sim, 2004) and the distribution that simulation draws from.

    Attributes:
        deviation: Travel times vary by this share either way; 0.2 is ±20%.
        absolute_deviation: Travel times may be this much longer.
        gamma: On each route, this many arcs may take their highest time. It may be fractional.
        demand_deviation: Demands vary by this share either way.
        absolute_demand_deviation: Demands may be this much larger.
        demand_gamma: On each route, this many customers may order their highest amount.
        distribution: The shape of the simulated draws within their ranges.
        correlation: How strongly one common factor, such as the weather, ties a day's travel times.
        ambiguity: For the deadline objectives: bounds on the moments of travel times, and factors that
            arcs share. Its keys are `mean_deviation`, `max_cv`, `arcs` and `factors`: see the manual.
    """

    deviation: float = 0.0
    absolute_deviation: float = 0.0
    gamma: float = 0.0
    demand_deviation: float = 0.0
    absolute_demand_deviation: float = 0.0
    demand_gamma: float = 0.0
    distribution: str = "uniform"
    correlation: float = 0.0
    ambiguity: dict[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        make_fields_plain(self)
        for name in ("deviation", "demand_deviation"):
            require_number(f"{name} (a share: 0.2 means ±20%)", getattr(self, name), most=MAX_DEVIATION)
        for name in ("absolute_deviation", "absolute_demand_deviation"):
            require_number(name, getattr(self, name))
        for name in ("gamma", "demand_gamma"):
            require_number(name, getattr(self, name), most=math.inf)
        require_choice("distribution", self.distribution, DISTRIBUTIONS)
        require_number("correlation", self.correlation, most=1.0)
        if self.ambiguity is not None:
            object.__setattr__(self, "ambiguity", plain_table("ambiguity", self.ambiguity) or None)
