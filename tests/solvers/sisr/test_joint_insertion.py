"""Each heuristic finds a plan on tiny problems whose plans no series of cheapest insertions reaches."""

import math
from functools import cache

import numpy as np
import pytest
from support import twins

import metavrp
from metavrp import Instance, Objective, Uncertainty
from metavrp.model.plan import Route
from metavrp.model.problem import Problem

EFFORT = {"search": 600, "ga": 1, "ants": 6}
METHODS = {"search": "search", "ga": metavrp.Genetic(population=6), "ants": metavrp.Ants(recombine=False)}


def solve(problem, method):
    arguments = problem.instance, problem.uncertainty, problem.objective
    return metavrp.solve(*arguments, method=METHODS[method], iterations=EFFORT[method], days=0)


@cache
def with_long_arcs(seed):
    """A problem in which most arcs are too slow or missing, and its optimum."""
    rng = np.random.default_rng(seed)
    stops = int(rng.integers(3, 7))
    times = rng.uniform(1, 4, (stops, stops))
    times[rng.random(times.shape) < 0.55] = math.inf if seed % 3 == 0 else 40
    np.fill_diagonal(times, 0)
    instance = Instance.from_arrays(
        distance=times,
        demand=np.r_[0, rng.integers(1, 4, stops - 1)],
        due=np.r_[rng.choice([25, 99]), rng.uniform(6, 20, stops - 1)],
        capacity=int(rng.integers(6, 14)),
        vehicles=int(rng.integers(1, 4)),
    )
    problem = Problem(instance, Uncertainty(deviation=0.3, gamma=seed % 2), Objective())
    return problem, twins.optimum(problem)


@cache
def with_tight_budget(seed):
    """A split problem whose fleet holds the worst load of all orders, with 6% to spare at most.

    It has a plan: every vehicle takes an equal share of every order.
    """
    rng = np.random.default_rng(seed)
    customers, vehicles = rng.integers(2, 6, 2).tolist()
    points, demand = rng.uniform(0, 20, (customers + 1, 2)), np.r_[0, rng.integers(3, 10, customers)]
    budget = Uncertainty(demand_deviation=rng.uniform(0.1, 0.5), demand_gamma=rng.choice([0.5, 1, 1.5, 2]))
    unlimited = Problem(Instance.from_arrays(points, demand=demand), budget, Objective())
    load = twins.worst_load(unlimited, Route.whole(range(1, customers + 1))) / vehicles
    instance = Instance.from_arrays(
        points, demand=demand, capacity=load * rng.uniform(1, 1.06), vehicles=vehicles
    )
    return Problem(instance, budget, Objective(split=True))


@pytest.mark.parametrize("method", EFFORT)
def test_customers_that_can_only_be_served_together(method):
    cases = [case for case in map(with_long_arcs, range(900)) if case[1] < math.inf]
    assert len(cases) > 200
    gaps = np.array([(solve(problem, method).objective or math.inf) - best for problem, best in cases])
    assert np.isfinite(gaps).all()
    assert gaps.min() > -1e-6
    assert (gaps < 1e-6).mean() > 0.98


@pytest.mark.parametrize("method", EFFORT)
def test_split_orders_that_only_just_fit_under_a_demand_budget(method):
    assert [seed for seed in range(150) if not solve(with_tight_budget(seed), method).feasible] == []
