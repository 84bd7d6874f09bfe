import math

import numpy as np
import pytest
from support import twins
from support.kernels import compiled
from support.problems import random_problem

from metavrp.core.append import append, append_cost
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.route import clear
from metavrp.core.route_arrays import RouteArrays, max_customers
from metavrp.model.plan import Route


@compiled
def _grow(routes, vehicle, stops):
    """The predicted rise and the cost for the last of the stops."""
    clear(routes, 0, vehicle)
    predicted = cost = 0.0
    for stop in stops:
        predicted = append_cost(routes, 0, stop, 1.0)
        cost = append(routes, 0, stop, 1.0)
    return predicted, cost


def test_every_appended_stop_is_predicted_and_costed_as_the_twin_says():
    allowed = refused = recovered = longest = 0
    for seed in range(150):
        problem, rng = random_problem(seed, 8), np.random.default_rng(seed)
        compiled, vehicle = CompiledProblem.of(problem), seed % len(problem.fleet)
        routes = RouteArrays.of(compiled.data, compiled.evaluator, 1)
        stops, before = [], problem.fleet[vehicle].fixed_cost
        for stop in (1 + np.argsort(problem.instance.ready[1:] + rng.uniform(0, 30, 8))).tolist():
            expected = twins.route_cost(problem, Route.whole([*stops, stop], vehicle))
            predicted, cost = _grow(routes, vehicle, np.array([*stops, stop]))
            assert cost == pytest.approx(expected), seed
            if before < math.inf:
                assert before + predicted == pytest.approx(expected), seed
            allowed, refused = allowed + (expected < math.inf), refused + (expected == math.inf)
            recovered += expected < before == math.inf
            if (expected < math.inf or rng.random() < 0.3) and len(stops) < max_customers(routes):
                stops, before = [*stops, stop], expected
                longest = max(longest, len(stops) if expected < math.inf else 0)
    assert min(allowed, refused) > 250
    assert recovered
    assert longest >= 6
