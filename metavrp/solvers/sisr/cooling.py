"""Cooling schedules, and the hotter phase that comes first where lateness or risk is dear."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.core.route import price_routes
from metavrp.core.route_arrays import RouteArrays
from metavrp.jit import clock
from metavrp.model.basics import Floats
from metavrp.solvers.run import Candidate
from metavrp.solvers.sisr.search_data import SearchData

# Penalties get a phase of their own if their scale is at least this many times that of distances.
MIN_FACTOR = 10.0


class CoolingSchedule(NamedTuple):
    """One geometric cooling. It ends after `iterations` or `seconds`, of which one may be infinite."""

    hot: float
    cold: float
    iterations: float
    seconds: float
    margin: float = -math.inf  # plans within this of the best give their routes to the pool
    overloads: bool = False  # whether it passes through overloaded plans

    def part(self, share: float) -> "CoolingSchedule":
        """The same cooling on a share of the limits."""
        iterations = int(self.iterations * share) if self.iterations < math.inf else math.inf
        return self._replace(iterations=iterations, seconds=self.seconds * share)


class TemperatureScale:
    """The unit of temperature for distances, and the factor on it that penalties need."""

    def __init__(self, compiled: CompiledProblem, search_data: SearchData) -> None:
        self._evaluator, self._routes = (
            compiled.evaluator,
            RouteArrays.of(compiled.data, compiled.evaluator, 1),
        )
        self.unit, self._short_drive = search_data.cost_scale, search_data.short_drive
        self._has_scale = self._evaluator.temperature_scale(np.ones(1), self._short_drive) > 0

    def factor(self, penalties: Floats) -> float:
        """The factor for routes that pay these penalties; 0 if the temperatures for distances will do."""
        factor = self._evaluator.temperature_scale(penalties, self._short_drive) / self.unit
        return factor if factor >= MIN_FACTOR else 0.0

    def factor_of(self, plan: Packed) -> float:
        """The factor for a plan."""
        return self.factor(price_routes(self._routes, plan)[1]) if self._has_scale else 0.0

    def factor_until_complete(self, best: Candidate) -> float:
        """The factor for a plan, kept above 0 while its unserved customers may still bring penalties."""
        is_open = best.unserved and self._has_scale
        return self.factor_of(best.plan) or (max(self.factor(np.ones(1)), 1.0) if is_open else 0.0)


def cool_penalties(
    cool: Callable[[CoolingSchedule], None],
    schedule: CoolingSchedule,
    factor: Callable[[], float],
    share: float,
    stages: int = 1,
) -> bool:
    """Spend a share of a schedule at the scale of penalties. Return whether all stages were needed.

    At temperatures that suit distances, a dear penalty never rises, and the search is stuck. So each stage
    multiplies them by `factor()`. The phase ends as soon as that is 0.
    """
    ends, stage = clock() + schedule.seconds, schedule.part(share / stages)
    fall = schedule.cold / schedule.hot
    temperatures = (schedule.hot * fall ** (index / stages) for index in range(stages + 1))
    for index, (hot, cold) in enumerate(pairwise(temperatures)):
        if not (scale := factor()):
            return False
        seconds = (ends - clock()) / (stages / share - index)
        cool(stage._replace(hot=hot * scale, cold=cold * scale, seconds=seconds))
    return True
