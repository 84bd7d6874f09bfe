"""The statistics of a plan over simulated days."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from metavrp.model.basics import StopId

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DAYS = 10_000
RISK_LEVEL = 0.95
Z_95 = 1.959963984540054


class Interval(NamedTuple):
    low: float
    high: float


def wilson_interval(successes: int, trials: int) -> Interval:
    """The 95% score interval of a share (Wilson, 1927). Unlike the normal one, it holds near 0 and 1."""
    centre = (successes + Z_95**2 / 2) / (trials + Z_95**2)
    half = Z_95 * math.sqrt(successes * (trials - successes) / trials + Z_95**2 / 4) / (trials + Z_95**2)
    return Interval(centre - half if successes else 0.0, centre + half if successes < trials else 1.0)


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
    """

    days: int
    on_time: float
    interval: Interval
    overload: float
    expected_lateness: float
    lateness_if_late: float | None
    value_at_risk: float
    routes: tuple[RouteRisk, ...] = field(repr=False)
    stops: tuple[StopRisk, ...] = field(repr=False)

    def by_route(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(map(asdict, self.routes))

    def by_stop(self) -> pd.DataFrame:
        """One row per visit, and one per return to the depot."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.stops))
