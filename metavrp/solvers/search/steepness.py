"""How much hotter than distances the lateness of a plan must be annealed."""

import numpy as np

from metavrp.evaluate.costing import price_routes
from metavrp.evaluate.judge import judge
from metavrp.evaluate.packed import Packed, unpack
from metavrp.evaluate.routes import make_routes
from metavrp.evaluate.setup import Setup
from metavrp.model.basics import Floats
from metavrp.solvers.search.guide import Guide, cost_scale, lateness_scale

# Lateness gets a cooling of its own if a short drive's worth of it costs this many times the drive.
STEEP = 10.0
# What a short drive is to distances, this share of a risky route's mean risk is to risks.
RISK_SCALE = 0.2


class Steepness:
    """A factor on the temperatures; 0 where those for distances will do. Any thread may ask.

    Lateness has the scale of the travel times. A risk has none: it may be 100 or a millionth, so it is
    measured by what the plan still has.
    """

    def __init__(self, setup: Setup, guide: Guide) -> None:
        self._setup, self._scale = setup, cost_scale(setup.network, guide)
        self._is_risk = setup.problem.objective.is_risk
        self.of_lateness = 0.0 if self._is_risk else _if_steep(lateness_scale(setup, guide) / self._scale)

    def of_plan(self, plan: Packed) -> float:
        problem, network, evaluator, _ = self._setup
        if not self._is_risk:
            return self.of_lateness if self.of_lateness and judge(problem, unpack(plan)).lateness else 0.0
        costs, penalties = np.zeros(len(plan)), np.zeros(len(plan))
        price_routes(network, evaluator, make_routes(network, evaluator, 1), plan, costs, penalties)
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
