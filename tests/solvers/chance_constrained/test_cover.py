import itertools
import math

import numpy as np
import pytest

from metavrp import Instance
from metavrp.core.packed import pack
from metavrp.core.problem_data import ProblemData
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.chance_constrained.cover import cheapest_cover, relax
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.route_pool import Columns


def test_the_cheapest_cover_within_the_allowance_is_found():
    data = ProblemData.of(Problem(Instance.from_arrays(np.zeros((7, 2)), vehicles=3)))
    run, found = Run(StoppingCriteria(iterations=1)), 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        tours = [Route.whole(1 + rng.permutation(6)[: rng.integers(1, 5)]) for _ in range(30)]
        costs, risks = rng.uniform(1, 9, 30), rng.uniform(0, 0.03, 30)
        best = min(
            (
                costs[list(plan)].sum()
                for size in (2, 3)
                for plan in itertools.combinations(range(30), size)
                if sorted(stop for route in plan for stop in tours[route].stops) == [1, 2, 3, 4, 5, 6]
                and risks[list(plan)].sum() <= 0.012
            ),
            default=math.inf,
        )
        starts = np.cumsum([0] + [len(tour.stops) + 1 for tour in tours[:-1]])
        columns = Columns(pack(tours), starts, costs)
        relaxed = relax(data, columns, risks, 0.012, run)
        chosen = (
            []
            if relaxed.bound == math.inf
            else cheapest_cover(data, columns, risks, 0.012, relaxed, math.inf, run, 60)
        )
        assert (costs[chosen].sum() or math.inf) == pytest.approx(best), seed
        found += best < math.inf
    assert 5 < found < 40
