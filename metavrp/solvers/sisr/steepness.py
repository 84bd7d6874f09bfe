"""How much hotter than distances the lateness of a plan must be annealed."""

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.core.route import make_routes, price_routes
from metavrp.judge.plans import judge
from metavrp.model.basics import Floats
from metavrp.solvers.sisr.search_data import SearchData, cost_scale, short_drive

# Lateness gets a cooling of its own if a short drive's worth of it costs this many times the drive.
STEEP = 10.0
# What a short drive is to distances, this share of a risky route's mean risk is to risks.
RISK_SCALE = 0.2


class Steepness:
    """A factor on the temperatures; 0 where those for distances will do. Any thread may ask.

    Lateness has the scale of the travel times. A risk has none: it may be 100 or a millionth, so it is
    measured by what the plan still has.
    """

    def __init__(self, compiled: CompiledProblem, search_data: SearchData) -> None:
        self._compiled, self._scale = compiled, cost_scale(compiled.data, search_data)
        self._is_risk = compiled.problem.objective.is_risk
        self.of_lateness = (
            0.0
            if self._is_risk
            else _if_steep(
                compiled.evaluator.temperature_scale(np.ones(1), short_drive(compiled.data, search_data))
                / self._scale
            )
        )

    def of_plan(self, plan: Packed) -> float:
        problem, data, evaluator, _ = self._compiled
        if not self._is_risk:
            return self.of_lateness if self.of_lateness and judge(problem, unpack(plan)).lateness else 0.0
        costs, penalties = np.zeros(len(plan)), np.zeros(len(plan))
        price_routes(data, evaluator, make_routes(data, evaluator, 1), plan, costs, penalties)
        return self.of_penalties(penalties)

    def of_penalties(self, penalties: Floats) -> float:
        """From what each route of a plan pays."""
        if not penalties.any():
            return 0.0
        if not self._is_risk:
            return self.of_lateness
        return _if_steep(RISK_SCALE * float(penalties[penalties > 0].mean()) / self._scale)


def _if_steep(factor: float) -> float:
    return factor if factor >= STEEP else 0.0
