import math
from functools import cache

import numpy as np
import pytest
from support import twins
from support.problems import small_split_problem, split_problem, square

import metavrp
from metavrp import InputError, Instance, Objective, Plan, Uncertainty

SPLIT = Objective(split=True)
EFFORT = {"search": 3000, "ga": 2, "ants": 10}


def solve(problem, method, **options):
    options = {"iterations": EFFORT[method], "days": 0} | options
    return metavrp.solve(problem.instance, problem.uncertainty, problem.objective, method=method, **options)


@cache
def solved(seed):
    problem = small_split_problem(seed)
    return problem, twins.split_optimum(problem)


def no_detour_pays(problem):
    arcs = np.array([problem.instance.distance, problem.instance.travel_time])
    is_metric = (arcs[..., None] + arcs[:, None] >= arcs[:, :, None] - 1e-9).all()
    return is_metric and not any(kind.wait_cost for kind in problem.fleet)


@pytest.mark.parametrize("method", EFFORT)
def test_the_optimum_of_tiny_problems_is_found(method):
    splits = 0
    for seed in range(45):
        problem, best = solved(seed)
        result = solve(problem, method)
        assert (result.objective or math.inf) >= best - 1e-9
        if no_detour_pays(problem):
            assert (result.objective or math.inf) == pytest.approx(best), seed
        assert all(visit.quantity == pytest.approx(round(visit.quantity)) for visit in result.visits)
        splits += result.plan.shares is not None
    assert splits > 10


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("method", EFFORT)
def test_plans_hold_under_both_budgets(method, soft):
    found = 0
    for seed in range(40):
        problem = split_problem(seed, 9, soft)
        result = solve(problem, method, iterations=1 + EFFORT[method] // 5, threads=1 + seed % 2)
        if result.feasible:
            tours = result.plan.to_routes(problem.instance)
            assert sum(twins.route_cost(problem, tour) for tour in tours) == pytest.approx(result.objective)
            served = np.bincount(*(np.concatenate(column) for column in list(zip(*tours, strict=True))[:2]))
            assert served[1:] == pytest.approx(1)
            assert all(min(tour.shares) > 0 and len(set(tour.stops)) == len(tour.stops) for tour in tours)
        found += result.feasible
    assert found > 25


@pytest.mark.parametrize("method", EFFORT)
@pytest.mark.parametrize(("gamma", "routes"), [(0, 3), (1, 4)])
def test_an_order_of_two_and_a_half_vehicles(method, gamma, routes):
    instance = Instance.from_arrays([(0, 0), (3, 4)], demand=25, capacity=10)
    budget = Uncertainty(demand_deviation=0.4, demand_gamma=gamma)
    assert metavrp.solve(instance, budget, SPLIT, method=method, iterations=10).objective == 10 * routes
    assert "--split" in metavrp.solve(instance, budget, method=method).violations[0].message


def test_an_order_is_shared_by_as_many_passing_routes_as_it_takes():
    # Eight orders of 7 along a road fill seven vehicles of 8, if the nearest is served by all.
    instance = Instance.from_arrays([(x, 0) for x in range(9)], demand=7, capacity=8)
    assert metavrp.solve(instance, objective=SPLIT, iterations=500).objective == 2 * sum(range(2, 9))


def test_a_start_with_finer_shares_than_the_search_makes_is_not_lost():
    instance = Instance.from_arrays([(0, 0), (9, 0), (9, 1), (9, 2)], demand=1, capacity=1.5)
    start = Plan([[1, 2], [2, 3]], [[1, 0.5], [0.5, 1]])
    assert metavrp.solve(instance, objective=SPLIT, start=start, iterations=50).plan.shares == start.shares


def test_empty_visits_are_made_only_on_request():
    # Rounded, the way to the far customer by way of the near one is 1 + 1, and the direct arc 3.
    points = [(0, 0), (1.4, 0), (2.8, 0)]
    instance = Instance.from_arrays(points, demand=10, capacity=10, rounding="round")
    plain, asked = (
        metavrp.solve(instance, objective=Objective(split=True, empty_visits=flag), iterations=200)
        for flag in (False, True)
    )
    assert all(visit.share > 0 for visit in plain.visits if visit.stop)
    assert (asked.objective, asked.history[-1].objective) == (7, 7)
    assert [visit.stop for visit in asked.visits if visit.stop and not visit.share] == [1]
    with pytest.raises(InputError, match="without windows"):
        metavrp.solve(square(), objective=Objective(split=True, empty_visits=True))


@pytest.mark.parametrize(
    ("routes", "shares", "rules"),
    [
        ([[1, 2], [3, 4, 2]], [[1, 0.5], [1, 1, 0.5]], []),
        ([[1, 2], [3, 4, 2]], [[1, 0.25], [1, 1, 0.75]], ["capacity"]),
        ([[1, 2], [3, 4, 2]], [[1, 0.25], [1, 1, 0.5]], ["unserved"]),
        ([[2, 1, 2], [3, 4]], [[0.5, 1, 0.5], [1, 1]], ["repeated"]),
    ],
)
def test_check_understands_shares(routes, shares, rules):
    result = metavrp.check(square(due=None), Plan(routes, shares), objective=SPLIT)
    assert [violation.rule for violation in result.violations] == rules
