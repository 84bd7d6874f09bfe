"""Targets for punctuality and for loads: what it takes to reach them, and to show that a plan does."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metavrp.core.packed import Packed, closes_route, route_numbers
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError, require_choice, require_number
from metavrp.model.features import Feature, Features
from metavrp.model.problem import Problem
from metavrp.model.result import Violation
from metavrp.model.simulation import LEVELS, Z_95, Simulation, wilson_interval
from metavrp.model.uncertainty import SAMPLED
from metavrp.simulation.driving import Tally
from metavrp.simulation.estimates import on_time_shares

MAX_SHARE = 0.9999
# So many late days are expected in the confirmation. Its interval is then 2% of the late share wide each way.
LATE_DAYS = 10_000
OBSERVED_LATE_DAYS = 500  # with observations, whose own error is far larger
MAX_DAYS = 2_000_000
MAX_DRAWS = 200_000_000

# A risk has these two parts.
TIME, LOAD = 0, 1


@dataclass(frozen=True)
class Target:
    """The shares of days to be on time and within capacity, and the number of `days` that confirm them.

    It is false if neither share is set. `per` then still names the level of service to report.
    """

    share: float | None = None
    per: str = "plan"
    within_capacity: float | None = None
    days: int = 0

    @classmethod
    def of(cls, problem: Problem, share: float | None, per: str, within_capacity: float | None) -> "Target":
        require_choice("on_time_per", per, LEVELS)
        if share is not None:
            require_number("on_time (a share: 0.95 means 95% of days)", share, most=MAX_SHARE, strict=True)
            if not (problem.varies and problem.has_deadlines):
                raise InputError("on_time needs due times, and times that vary: give a deviation, or samples")
            if problem.uncertainty.gamma:
                raise InputError("on_time chooses the protection itself: leave out gamma")
        if within_capacity is not None:
            name = "within_capacity (a share: 0.95 means 95% of days)"
            require_number(name, within_capacity, most=MAX_SHARE, strict=True)
            if not (
                problem.demands_vary
                and any(min(problem.instance.capacities(kind)) < math.inf for kind in problem.fleet)
            ):
                raise InputError(
                    "within_capacity needs a capacity, and demands that vary: give a demand deviation"
                )
        if not (highest := max(share or 0, within_capacity or 0)):
            return cls(per=per)
        if problem.objective.is_risk:
            raise InputError(
                f"the objective {problem.objective.kind} takes the place of a target: leave one out"
            )
        affordable = max(MAX_DRAWS / len(problem.instance.ids), 100 / (1 - highest))
        late_days = OBSERVED_LATE_DAYS if share and problem.distribution in SAMPLED else LATE_DAYS
        days = round(min(late_days / (1 - highest), MAX_DAYS, affordable))
        return cls(share and float(share), per, within_capacity and float(within_capacity), days)

    def __bool__(self) -> bool:
        return self.days > 0

    def holds_out(self, problem: Problem) -> bool:
        """Whether the search keeps a part of the observations for the confirmation."""
        return bool(self.share) and problem.distribution in SAMPLED

    @property
    def features(self) -> Features:
        shares = {Feature.ON_TIME: self.share, Feature.WITHIN_CAPACITY: self.within_capacity}
        return frozenset(feature for feature, share in shares.items() if share)

    @property
    def settings(self) -> dict[str, Any]:
        per = None if self.per == "plan" else self.per
        given = {"on_time": self.share, "on_time_per": per, "within_capacity": self.within_capacity}
        return {name: value for name, value in given.items() if value}

    @property
    def adds_up(self) -> np.ndarray[Any, Any]:
        """For each part of a risk, whether the routes share its allowance. Otherwise each has it whole."""
        return np.array([self.per in ("plan", "delivery"), self.per == "plan"])

    @property
    def allowed_risks(self) -> Floats:
        """The risks to aim for. They leave room for the interval, and for the noise of two estimates."""

        def allowed(share: float) -> float:
            return float(risk_of(1 - share - (Z_95 + 3.5) * math.sqrt(share * (1 - share) / self.days)))

        return np.array(
            [allowed(share) if share else math.inf for share in (self.share, self.within_capacity)]
        )

    def failed_days(self, tally: Tally, plan: Packed, customers: int) -> Floats:
        """For each route and part, the days that count against the target."""
        counts, closes, routes = tally.counts, closes_route(plan), route_numbers(plan)
        late = counts["route_late_days"][closes]
        if self.per == "stop":
            late = np.maximum.reduceat(counts["late_days"], np.flatnonzero(np.diff(routes, prepend=-1)))
        elif self.per == "delivery":
            late = np.bincount(routes, counts["late_days"] * ~closes) / customers
        return np.column_stack([late, counts["overloaded_days"][closes]]).astype(float)

    def plan_risks(self, tally: Tally, plan: Packed) -> Floats:
        """The two parts of a whole plan's risk."""
        overloaded = tally.overloaded_days if self.per == "plan" else tally.counts["overloaded_days"].max()
        return risk_of(np.array([1 - on_time_shares(tally, plan)[self.per].min(), overloaded / tally.days]))

    def judged(
        self, simulation: Simulation, finding: str, subject: str
    ) -> tuple[Simulation, list[Violation]]:
        """The simulation with `confirmed` set, and the targets that the plan misses.

        Under a stated distribution it misses one unless the whole interval reaches it. Observations may be
        too few for that: there it misses the target only if the whole interval lies below. Each message
        opens with `finding`, and calls the plan `subject`.
        """
        missed, (low, high) = [], simulation.service_interval
        if self.share and (low if simulation.observed_days is None else high) < self.share:
            end = f"starts at {low:.2%}" if simulation.observed_days is None else f"ends at {high:.2%}"
            message = (
                f"{finding} on time {LEVELS[self.per].format(f'{100 * self.share:g}%')}: "
                f"{subject} reaches {simulation.service_level:.2%}, and its interval {end}"
            )
            if self.per == "plan":
                message += (
                    f". It reaches {simulation.level('route'):.2%} with --on-time-per route, "
                    f"and {simulation.level('delivery'):.2%} with --on-time-per delivery"
                )
            missed.append(Violation("on-time", message, self.share - low))
        overload = (
            simulation.overload if self.per == "plan" else max(each.overload for each in simulation.routes)
        )
        fits = wilson_interval((1 - overload) * simulation.days, simulation.days).low
        if self.within_capacity and fits < self.within_capacity:
            days = LEVELS["plan" if self.per == "plan" else "route"].format(
                f"{100 * self.within_capacity:g}%"
            )
            message = (
                f"{finding} within capacity {days}: "
                f"{subject} reaches {1 - overload:.2%}, and its interval starts at {fits:.2%}"
            )
            missed.append(Violation("within-capacity", message, self.within_capacity - fits))
        return replace(simulation, confirmed=not missed and low >= (self.share or 0.0)), missed


def risk_of(late_share: float | np.ndarray) -> np.ndarray:
    """Minus the logarithm of the on-time share. The risks of independent routes add up."""
    return np.asarray(-np.log1p(-np.minimum(late_share, 1 - 1e-9)))


def seed_for(seed: int, *purpose: int) -> int:
    """The seed of days that are not those of `seed` itself, which are kept for the confirmation."""
    return int(np.random.SeedSequence([seed, len(purpose), *purpose]).generate_state(1, np.uint64)[0] >> 1)
