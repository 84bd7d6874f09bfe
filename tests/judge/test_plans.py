import math

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, square

from metavrp.judge.plans import judge, violations_of
from metavrp.judge.routes import judge_route
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty

GOOD = [Route.whole([1, 2]), Route.whole([3, 4])]


def broken(problem, routes):
    result = judge(problem, routes)
    assert result.status == ("infeasible" if result.violations else "feasible")
    return [(found.rule, found.route, found.stop, found.size) for found in result.violations]


def test_cost_and_timetable_by_hand():
    problem = Problem(square(), Uncertainty(deviation=0.5, gamma=1), Objective(fixed_cost=7, wait_cost=0.5))
    result = judge(problem, [*GOOD, Route.whole([])])
    assert (result.status, result.distance, result.waiting, result.objective) == ("feasible", 32, 8, 50)
    first = result.timetable().query("route == 1")
    assert first.stop.tolist() == [1, 2, 0]
    assert first.arrival.tolist() == [5, 12, 26]
    assert first.departure.tolist() == [6, 21, 26]
    assert first.worst_arrival.tolist() == [7.5, 15, 28.5]  # the wait at 2 absorbs all earlier delay


def test_routes_agree_with_enumeration():
    allowed = 0
    for seed in range(400):
        problem, rng = random_problem(seed), np.random.default_rng(seed)
        stops = tuple(rng.permutation(6)[: rng.integers(1, 6)] + 1)
        route = Route(stops, tuple(rng.choice([1, 1, 0.4], len(stops))), len(problem.fleet) - 1)
        verdict = judge_route(problem, route)
        worst = [visit.worst_arrival for visit in verdict.visits]
        assert worst == pytest.approx(twins.worst_arrivals(problem, route))
        assert (math.inf if verdict.violations else verdict.cost) == pytest.approx(
            twins.route_cost(problem, route)
        )
        allowed += not verdict.violations
    assert 100 < allowed < 300


@pytest.mark.parametrize("gamma", [3, 300, 1e300, math.inf])
def test_a_budget_beyond_the_route_makes_every_arc_slow(gamma):
    result = judge(Problem(square(), Uncertainty(deviation=0.5, gamma=gamma)), GOOD)
    assert result.visits[-1].worst_arrival == 1.5 * 16 + 2


def test_arriving_exactly_when_due_is_on_time():
    instance = Instance.from_arrays(travel_time=[[0, 0.1, 9], [9, 0, 0.2], [1, 9, 0]], due=[9, 9, 0.3])
    assert broken(Problem(instance), [Route.whole([1, 2])]) == []


def test_late_stops_and_returns():
    problem, routes = Problem(square(due=[30, 10, 30, 10, 30])), [Route.whole([2, 1]), GOOD[1]]
    assert broken(problem, routes) == [("window", 1, 1, 17), ("return", 1, 0, 3)]
    assert judge(problem, routes).lateness == 20


def test_capacity_under_a_fractional_budget():
    problem = Problem(square(), Uncertainty(demand_deviation=0.5, demand_gamma=1.5))
    assert broken(problem, GOOD) == [("capacity", 1, None, 1), ("capacity", 2, None, 1)]


def test_longest_route_and_count_belong_to_the_type():
    fleet = [VehicleType(count=1), VehicleType(longest_route=9, speed=2)]
    problem = Problem(square(capacity=None, fleet=fleet))
    assert broken(problem, GOOD) == [("fleet", None, None, 1)]
    assert broken(problem, [GOOD[0], Route.whole([3, 4], 1)]) == [("longest-route", 2, None, 1)]


def test_a_missing_arc_is_the_only_complaint():
    instance = Instance.from_arrays(distance=[[0, 1, 1], [1, 0, np.inf], [1, 1, 0]], due=5)
    assert broken(Problem(instance), [Route.whole([1, 2])]) == [("missing-arc", 1, 2, None)]
    assert judge(Problem(instance), [Route.whole([1, 2])]).objective == math.inf


def test_every_customer_is_served_once_and_whole():
    routes = [Route((1, 2), (1, 0.5)), Route((1, 2), (1, 0.5)), Route((3,), (0.25,))]
    assert broken(Problem(square()), routes) == [
        ("repeated", 2, 1, 1),
        ("split", 2, 2, 1),
        ("unserved", 3, 3, 0.75),
        ("unserved", None, 4, 1),
    ]
    assert len(broken(Problem(square()), [])) == 4


def test_many_plans_are_judged_as_each_would_be_alone():
    rules = set()
    for seed in range(12):
        problem, rng = random_problem(seed, 4), np.random.default_rng(seed)
        plans = [[], [Route.whole([])]]
        for _ in range(20):
            stops = (1 + rng.permutation(4))[: rng.choice([3, 4, 4])]
            parts = np.array_split(stops, rng.integers(1, 5))
            plans.append([Route.whole(part, int(rng.integers(len(problem.fleet)))) for part in parts])
        found = list(violations_of(problem, plans))
        assert found == [judge(problem, routes).violations for routes in plans]
        rules |= {each[0].rule if each else None for each in found}
    assert rules >= {None, "window", "capacity", "fleet", "unserved"}


def test_a_route_that_many_plans_share_is_judged_once():
    asked = []
    problem = Problem(square(), objective=Objective(rule=lambda stops, _: asked.append(list(stops)) or 0))
    assert list(violations_of(problem, [GOOD, GOOD[::-1], GOOD])) == [(), (), ()]
    assert asked == [[1, 2], [3, 4]]


def test_a_rule_sees_the_schedule():
    seen = []
    objective = Objective(rule=lambda stops, vehicle, schedule: seen.append(schedule) or 0)
    problem = Problem(square(), Uncertainty(deviation=0.5, gamma=1), objective)
    judge_route(problem, GOOD[0])
    first, second = problem.instance.demand[1:3]
    assert [each.tolist() for each in seen[0]] == [[5, 20], [7.5, 20], [first + second, second]]
