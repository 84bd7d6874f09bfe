"""The statistics of a plan over simulated days."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # `--help` reads this module, and loads no NumPy
    import pandas as pd

    from metavrp.model.basics import StopId

DEFAULT_DAYS = 10_000
RISK_LEVEL = 0.95
HELD_OUT_SHARE = 0.4  # of the observations, under an on-time target
Z_95 = 1.959963984540054
# The levels of service, each with the words for a share at that level.
LEVELS = {
    "plan": "on {} of days",
    "route": "on {} of days on each route",
    "stop": "on {} of days at each stop",
    "delivery": "for {} of deliveries",
}


class Interval(NamedTuple):
    low: float
    high: float


def wilson_interval(successes: float, trials: int) -> Interval:
    """The 95% score interval of a share (Wilson, 1927). Unlike the normal one, it holds near 0 and 1."""
    centre = (successes + Z_95**2 / 2) / (trials + Z_95**2)
    half = Z_95 * math.sqrt(successes * (trials - successes) / trials + Z_95**2 / 4) / (trials + Z_95**2)
    return Interval(centre - half if successes else 0.0, centre + half if successes < trials else 1.0)


def share_interval(
    low: float, high: float, days: int, observations: int | None, comparisons: int = 1
) -> Interval:
    """The 95% interval of a share that so many simulated days put between `low` and `high`.

    Days that are drawn from observations know no more than those, and get the exact interval of so many
    (Clopper and Pearson, 1934). Its upper end also holds for the lowest of so many `comparisons`.
    """
    if observations is None:
        return Interval(wilson_interval(low * days, days).low, wilson_interval(high * days, days).high)
    from scipy.special import betaincinv

    trials = min(observations, days)
    fewest, most = low * trials, high * trials
    return Interval(
        float(betaincinv(fewest, trials - fewest + 1, 0.025)) if fewest > 0 else 0.0,
        float(betaincinv(most + 1, trials - most, 1 - 0.025 / comparisons)) if most < trials else 1.0,
    )


def days_to_confirm(share: float) -> int:
    """How many observed days without a miss it takes for the interval to reach a share."""
    return math.ceil(math.log(0.025) / math.log(share))


@dataclass(frozen=True)
class RouteRisk:
    route: int
    on_time: float
    interval: Interval
    expected_lateness: float
    overload: float


@dataclass(frozen=True)
class StopRisk:
    route: int
    stop: StopId
    on_time: float
    interval: Interval
    expected_lateness: float
    arrival_low: float  # on 5% of days the vehicle arrives sooner
    arrival_median: float
    arrival_high: float  # on 5% of days it arrives later


@dataclass(frozen=True)
class Simulation:
    """The statistics of a plan over simulated days.

    A day's lateness is the sum over all visits and returns. Routes are numbered from 1.

    Attributes:
        on_time: The share of days on which no stop and no return is late.
        interval: The 95% confidence interval of that share.
        overload: The share of days on which some vehicle is asked for more than it carries.
        expected_lateness: The mean lateness of a day.
        lateness_if_late: The mean lateness of a late day; `None` if no day was late.
        value_at_risk: The lateness that 95% of days do not exceed, rounded up by at most 0.4%.
        service_level: The share that `on_time_per` names; for routes and stops, the lowest.
        service_interval: The 95% confidence interval of that share.
        observed_days: The number of real observations behind the figures; `None` if there are none.
        held_out_days: How many of them were kept from the search, and alone make the figures.
        borrowed_arcs: How many of the plan's arcs have no observations, and vary as the observed ones do.
        confirmed: Under a target, whether the lower end of the interval reaches it.
    """

    days: int
    on_time: float
    interval: Interval
    overload: float
    expected_lateness: float
    lateness_if_late: float | None
    value_at_risk: float
    service_level: float
    service_interval: Interval
    observed_days: int | None
    held_out_days: int | None
    borrowed_arcs: int
    routes: tuple[RouteRisk, ...] = field(repr=False)
    stops: tuple[StopRisk, ...] = field(repr=False)
    confirmed: bool | None = None

    def level(self, per: str) -> float:
        """The on-time share at any level of service."""
        deliveries = [stop.on_time for stop, behind in pairwise(self.stops) if stop.route == behind.route]
        return {
            "plan": self.on_time,
            "route": min(route.on_time for route in self.routes),
            "stop": min(stop.on_time for stop in self.stops),
            "delivery": math.fsum(deliveries) / len(deliveries) if deliveries else 1.0,
        }[per]

    def notes(self, target: float | None = None, *, is_sampled: bool = True) -> list[str]:
        """What a reader must know of the observations behind the figures, with a target for `on_time`.

        `is_sampled` says whether the days were drawn from the observations, and not only within their ranges.
        """
        notes, days, held_out = [], self.observed_days, self.held_out_days
        if self.borrowed_arcs:
            notes.append(
                f"{self.borrowed_arcs:,} of the plan's {len(self.stops):,} arcs have no observations. "
                "They borrow the observed arcs' ratios to their nominal times."
            )
        if target and days and self.confirmed is False and self.service_interval.high >= target:
            needed = days_to_confirm(target)
            basis = f"{days:,} observed days"
            remedy = f"at least {needed:,} days without a miss"
            if not is_sampled:
                remedy = (
                    f"--distribution samples or joint-samples, which tests the plan on them, and {remedy}"
                )
                remedy += " that the search has not seen"
            elif held_out is not None:
                basis = f"{held_out:,} of the {basis} that were kept from the search"
                remedy += f" that the search has not seen, so {math.ceil(needed / HELD_OUT_SHARE):,} in all"
            notes.append(f"The {basis} neither confirm nor refute {100 * target:g}%. That takes {remedy}.")
        return notes

    def by_route(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(map(asdict, self.routes))

    def by_stop(self) -> pd.DataFrame:
        """One row per visit, and one per return to the depot."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.stops))
