import numpy as np
import pytest
from support import twins
from support.kernels import CompiledRoute
from support.problems import split_problem

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.model.plan import Route


def test_the_largest_share_fills_the_vehicle_in_the_worst_case():
    filled = 0
    for seed in range(200):
        problem, rng = split_problem(seed), np.random.default_rng(seed)
        size = int(rng.integers(4))
        stops, shares = tuple(range(1, size + 1)), tuple(rng.uniform(0, 0.4, size))
        capacity, route = problem.fleet[0].capacity, CompiledRoute(CompiledProblem.of(problem))
        if problem.whole_units or twins.worst_load(problem, Route(stops, shares)) > capacity:
            continue
        route.set(Route(stops, shares))
        share = route.largest_share(6)
        load = twins.worst_load(problem, Route((*stops, 6), (*shares, share)))
        assert load == pytest.approx(capacity) if share < 1 else load <= capacity, seed
        filled += share < 1
    assert filled > 30
