"""The result of one path query, and the path's simulated travel times."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, StopId
from metavrp.model.simulation import Interval


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A path's travel time on each of some days.

    Attributes:
        on_time: The estimated share of the days to come. With observations it allows for the path's having
            been chosen on them, and so may lie below the share of `times`.
        interval: The 95% confidence interval of that share.
        observed_days: The number of real observations behind the times; `None` if there are none.
    """

    times: Floats = field(repr=False)
    deadline: float
    on_time: float
    interval: Interval
    observed_days: int | None

    def figures(self) -> dict[str, Any]:
        days = len(self.times)
        lateness = self.times[self.times > self.deadline + TOLERANCE] - self.deadline
        p95, p99 = np.quantile(self.times, [0.95, 0.99], method="inverted_cdf").tolist()
        return {
            "days": days,
            "on_time": self.on_time,
            "interval": list(self.interval),
            "observed_days": self.observed_days,
            "mean": float(self.times.mean()),
            "sd": float(self.times.std()),
            "expected_lateness": float(lateness.sum() / days),
            "lateness_if_late": float(lateness.mean()) if len(lateness) else None,
            "p95": p95,
            "p99": p99,
        }


@dataclass(frozen=True, eq=False)
class PathResult:
    """The path that one criterion chose.

    Attributes:
        status: `optimal` and `infeasible` are proven. `feasible` is the best path when the search ended.
        path: The ids of the nodes, with both ends. `None` if no path meets the criterion.
        bound: What no path exceeds, if the search ended early.
        mean: With `high`, the sum of the arcs' times.
        borrowed_arcs: How many of its arcs have no observations, and vary as the observed ones do.
        simulation: On simulated days.
        joint: On the observed days, if all arcs were observed together.
    """

    criterion: str
    status: str
    path: list[StopId] | None = None
    value: float | None = None
    bound: float | None = None
    mean: float | None = None
    high: float | None = None
    simulation: Arrivals | None = None
    joint: Arrivals | None = None
    seconds: float = 0.0
    borrowed_arcs: int = 0
