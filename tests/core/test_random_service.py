"""Under Γ, a random service time is one more thing that may be slow."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.kernels import CompiledRoute
from support.problems import random_problem, soft_problem, with_random_service

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.judge.routes import judge_route
from metavrp.model.plan import Route


@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_kernels_and_judge_agree_with_the_enumeration_of_slow_drives_and_services(make):
    mattered = 0
    for seed in range(60):
        plain = make(seed, 5)
        plain = replace(
            plain, uncertainty=replace(plain.uncertainty, gamma=[0.5, 1, 2, 2.5, 4, 6, 300][seed % 7])
        )
        problem = with_random_service(plain, seed)
        route, stops = CompiledRoute(CompiledProblem.of(problem)), []
        cost = route.set(Route.whole([])) + problem.fleet[0].fixed_cost
        for stop in range(1, 6):
            options = [Route.whole([*stops[:after], stop, *stops[after:]]) for after in range(len(stops) + 1)]
            costs = [twins.route_cost(problem, option) for option in options]
            assert [cost + route.predict(after, stop) for after in range(len(costs))] == pytest.approx(
                costs
            ), seed
            mattered += costs != pytest.approx([twins.route_cost(plain, option) for option in options])
            worst = [visit.worst_arrival for visit in judge_route(problem, options[0]).visits]
            assert worst == pytest.approx(twins.worst_arrivals(problem, options[0]))
            if min(costs) < math.inf:
                after = int(np.argmin(costs))
                stops, cost = list(options[after].stops), route.insert(after, stop)
                assert cost == pytest.approx(costs[after])
    assert mattered >= 10


def test_a_second_vehicle_guards_against_a_long_service():
    points, ranges = [(0, 0), (10, 0), (11, 0)], {"service_low": 0, "service": 10, "service_high": 20}
    instance = metavrp.Instance.from_arrays(points, due=[99, 25, 25], **ranges)
    assert len(metavrp.solve(instance, iterations=50).plan.routes) == 1
    for uncertainty, target in (metavrp.Uncertainty(gamma=math.inf), None), (None, 0.95):
        result = metavrp.solve(instance, uncertainty, on_time=target, iterations=500)
        assert (result.status, len(result.plan.routes), result.simulation.on_time) == ("feasible", 2, 1)
    with pytest.raises(metavrp.InputError, match="exact does not support random service times under gamma"):
        metavrp.solve(instance, metavrp.Uncertainty(gamma=1), method="exact")
