from dataclasses import replace

import pytest
from support import twins
from support.problems import random_problem, square

import metavrp
from metavrp.model.problem import Problem
from metavrp.model.rearranging import ending_at


def test_routes_end_at_the_destination():
    instance = square(demand=[0, 4, 4, 4, 0], destination=4, vehicles=1, capacity=12, due=None, ready=None)
    result = metavrp.solve(instance, iterations=200)
    assert (result.plan.routes, result.objective, result.visits[-1].stop) == (((1, 2, 3),), 25, 4)


@pytest.mark.parametrize("method", ["search", "ga", "ants", "exact"])
def test_every_method_finds_the_optimum(method):
    solved = 0
    for seed in range(8):
        problem = random_problem(seed)
        demand, due = problem.instance.demand.copy(), problem.instance.due.copy()
        demand[2], due[2] = 0, due[0] + 60
        instance = ending_at(replace(problem.instance, demand=demand, due=due), 2)
        optimum = twins.optimum(Problem(instance, problem.uncertainty))
        iterations = {"search": 2000, "exact": None}.get(method, 15)
        result = metavrp.solve(instance, problem.uncertainty, method=method, iterations=iterations, days=0)
        assert (result.objective or float("inf")) == pytest.approx(optimum)
        solved += result.feasible
    assert solved >= 5


def test_a_least_number_of_stops_needs_a_deadline_objective():
    with pytest.raises(metavrp.InputError, match="least_served needs"):
        metavrp.solve(square(required=[1, 1, 0, 1, 1], least_served=4))
