import math
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.problems import random_problem

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import unpack
from metavrp.judge.plans import judge
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.sisr import engine, fleet, savings
from metavrp.solvers.sisr.search_data import SearchData


@pytest.fixture(autouse=True)
def every_instance_is_large(monkeypatch):
    for module in engine, fleet, savings:
        monkeypatch.setattr(module, "MIN_CUSTOMERS", 2)


def savings_routes(problem):
    compiled = CompiledProblem.of(problem)
    return unpack(savings.savings_plan(compiled, SearchData.of(compiled.data)))


def clarke_wright(problem):
    """Join the routes at the ends of each arc, by falling saving, where that is feasible and cheaper."""
    distance, customers = problem.instance.distance, range(1, problem.instance.customers + 1)
    vehicle = int(np.argmax([kind.capacity for kind in problem.fleet]))
    routes = [[stop] for stop in customers]

    def cost(stops):
        return twins.route_cost(problem, Route.whole(stops, vehicle))

    arcs = [(tail, head) for tail in customers for head in customers if tail != head]
    for tail, head in sorted(arcs, key=lambda arc: distance[arc] - distance[arc[0], 0] - distance[0, arc[1]]):
        one, other = (next(route for route in routes if stop in route) for stop in (tail, head))
        if one is not other and tail in (one[0], one[-1]) and head in (other[0], other[-1]):
            joined = one[:: 1 if one[-1] == tail else -1] + other[:: 1 if other[0] == head else -1]
            if cost(joined) < cost(one) + cost(other):
                routes = [route for route in routes if route not in (one, other)] + [joined]
    return sorted(map(tuple, routes))


def test_the_plan_is_that_of_clarke_and_wright():
    joins = 0
    for seed in range(20):
        problem = random_problem(seed, 9)
        lengths = problem.instance.distance + np.random.default_rng(seed).uniform(0, 1, (10, 10))  # no ties
        np.fill_diagonal(lengths, 0)
        problem = replace(problem, instance=replace(problem.instance, distance=lengths))
        routes = sorted(route.stops for route in savings_routes(problem))
        assert routes == clarke_wright(problem), seed
        joins += 9 - len(routes)
    assert joins > 80


def test_customers_at_one_place_are_each_served_once():
    points = np.random.default_rng(0).integers(0, 3, (151, 2))
    problem = Problem(metavrp.Instance.from_arrays(points, demand=np.r_[0, np.ones(150)], capacity=7))
    assert judge(problem, savings_routes(problem)).feasible


@pytest.mark.parametrize("fewest", [False, True])
def test_a_search_from_savings_keeps_to_the_fleet(fewest):
    for seed in range(15):
        problem = random_problem(seed, 5)
        objective = metavrp.Objective(fewest_vehicles=fewest)
        result = metavrp.solve(problem.instance, problem.uncertainty, objective, iterations=300, days=0)
        assert result.feasible == (twins.optimum(problem) < math.inf), seed
