"""What it takes to reach an on-time target, and to show that a plan does."""

import math
from dataclasses import dataclass

import numpy as np

from metavrp.model.errors import InputError, require_number
from metavrp.model.problem import Problem
from metavrp.model.result import Violation
from metavrp.model.simulation import Z_95, Simulation

MAX_SHARE = 0.9999
# So many late days are expected in the confirmation. Its interval is then 2% of the late share wide each way.
LATE_DAYS = 10_000
MAX_DAYS = 2_000_000
MAX_DRAWS = 200_000_000


@dataclass(frozen=True)
class Target:
    """A share of days to be on time, and the number of `days` that confirm it."""

    share: float
    days: int

    @classmethod
    def of(cls, problem: Problem, share: float) -> "Target":
        require_number("on_time (a share: 0.95 means 95% of days)", share, most=MAX_SHARE, strict=True)
        if not (problem.times_vary and np.isfinite(problem.instance.due).any()):
            raise InputError(
                "on_time needs due times, and travel times that vary: give a deviation or samples"
            )
        if problem.uncertainty.gamma:
            raise InputError("on_time chooses the protection itself: leave out gamma")
        if problem.objective.is_soft:
            raise InputError("on_time needs hard windows: leave out the late cost and the objective")
        affordable = max(MAX_DRAWS / len(problem.instance.ids), 100 / (1 - share))
        return cls(float(share), round(min(LATE_DAYS / (1 - share), MAX_DAYS, affordable)))

    @property
    def allowed_risk(self) -> float:
        """The risk to aim for. It leaves room for the interval, and for the noise of two estimates."""
        error = math.sqrt(self.share * (1 - self.share) / self.days)
        return float(risk_of(1 - self.share - (Z_95 + 3.5) * error))

    def is_reached_by(self, simulation: Simulation) -> bool:
        return simulation.interval.low >= self.share

    def violation(self, simulation: Simulation, finding: str, subject: str) -> Violation:
        """How far a plan falls short. The message opens with `finding`, and calls the plan `subject`."""
        low = simulation.interval.low
        message = (
            f"{finding} on {100 * self.share:g}% of days: "
            f"{subject} reaches {simulation.on_time:.2%}, and its interval starts at {low:.2%}"
        )
        return Violation("on-time", message, self.share - low)


def risk_of(late_share: float | np.ndarray) -> np.ndarray:
    """Minus the logarithm of the on-time share. The risks of independent routes add up."""
    return np.asarray(-np.log1p(-np.minimum(late_share, 1 - 1e-9)))


def seed_for(seed: int, *purpose: int) -> int:
    """The seed of days that are not those of `seed` itself, which are kept for the confirmation."""
    return int(np.random.SeedSequence([seed, len(purpose), *purpose]).generate_state(1, np.uint64)[0] >> 1)
