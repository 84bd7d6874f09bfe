import math

import numpy as np
import pytest
from support import twins
from support.kernels import CompiledRoute
from support.problems import random_problem, soft_problem, square, with_random_service

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty


@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_a_rebuilt_route_costs_what_its_twin_says(make):
    feasible = 0
    for seed in range(80):
        problem, rng = make(seed, 8), np.random.default_rng(seed)
        route = CompiledRoute(CompiledProblem.of(problem))
        for _ in range(10):
            stops = 1 + rng.permutation(8)[: rng.integers(1, min(route.max_customers, 5) + 1)]
            tour = Route.whole(stops, int(rng.integers(len(problem.fleet))))
            expected = twins.route_cost(problem, tour)
            assert route.set(tour) == pytest.approx(expected), (seed, tour)
            feasible += expected < math.inf
    assert 160 < feasible < 780


@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_every_insertion_is_predicted_and_applied_exactly(make):
    longest = 0
    for seed in range(80):
        problem, rng = make(seed, 8), np.random.default_rng(seed)
        route, vehicle = CompiledRoute(CompiledProblem.of(problem)), seed % len(problem.fleet)
        stops, cost = [], math.inf
        for stop in (1 + rng.permutation(8)).tolist():
            if cost == math.inf:
                stops = [stop]
                cost = route.set(Route.whole(stops, vehicle))
                continue
            options = [[*stops[:after], stop, *stops[after:]] for after in range(len(stops) + 1)]
            costs = [twins.route_cost(problem, Route.whole(option, vehicle)) for option in options]
            assert [cost + route.predict(after, stop) for after in range(len(costs))] == pytest.approx(costs)
            if min(costs) < math.inf:
                after = int(np.argmin(costs))
                stops, cost = options[after], route.insert(after, stop)
                assert cost == pytest.approx(costs[after])
        longest = max(longest, len(stops))
    assert longest >= 6


@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_a_route_stays_exact_through_insertions_and_removals(make):
    """Infeasible routes are kept too, so that the passes that end early must also clear old lateness."""
    recovered = 0
    for seed in range(60):
        problem, rng = make(seed, 8), np.random.default_rng(seed)
        problem = with_random_service(problem, seed) if seed % 3 == 0 and make is random_problem else problem
        route, fresh = (CompiledRoute(CompiledProblem.of(problem)) for _ in range(2))
        stops, cost = [1], route.set(Route.whole([1]))
        for _ in range(25):
            stop, was_infeasible = (
                int(rng.choice([s for s in range(1, 9) if s not in stops])),
                cost == math.inf,
            )
            if cost < math.inf:
                fresh.set(Route.whole(stops))
                places = range(len(stops) + 1)
                expected = [fresh.predict(after, stop) for after in places]
                assert [route.predict(after, stop) for after in places] == pytest.approx(expected), seed
            if len(stops) == 1 or (len(stops) < min(route.max_customers, 5) and rng.random() < 0.6):
                stops.insert(after := int(rng.integers(len(stops) + 1)), stop)
                cost = route.insert(after, stop)
            else:
                count = int(rng.integers(1, min(len(stops), 3)))
                first = int(rng.integers(len(stops) - count + 1))
                del stops[first : first + count]
                cost = route.remove(first + 1, count)
            assert cost == pytest.approx(twins.route_cost(problem, Route.whole(stops))), (seed, stops)
            recovered += was_infeasible and cost < math.inf
    assert recovered > 50


def test_waiting_absorbs_delay():
    # Adding the two largest deviations would reach customer 2 at 17.5 and the depot at 31.5.
    problem = Problem(square(due=[29, 10, 20, 10, 29]), Uncertainty(deviation=0.5, gamma=2))
    assert CompiledRoute(CompiledProblem.of(problem)).set(Route.whole([1, 2])) == 16


@pytest.mark.parametrize("objective", [Objective(), Objective(late_cost=1)])
@pytest.mark.parametrize("gamma", [5, 300.5, math.inf])
def test_a_budget_that_covers_every_route_needs_one_state(gamma, objective):
    problem = Problem(square(), Uncertainty(deviation=0.1, gamma=gamma), objective)
    assert (
        len(CompiledProblem.of(problem).evaluator.blank_row()) == 2
    )  # and a backward state, or the lateness
