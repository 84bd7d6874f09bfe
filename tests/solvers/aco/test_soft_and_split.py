import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.problems import soft_problem, split_problem

import metavrp
from metavrp import Ants, Instance, Objective, Uncertainty
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import unpack
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run

PLAIN, PAPER = Ants(improve=False), Ants.preset("paper")
SPLIT = Objective(split=True)


def plans_seen(problem, method, iterations, threads=1):
    run, seen = Run(StoppingCriteria(iterations=iterations, threads=threads)), []
    run.on_solution = seen.append
    method._run(CompiledProblem.of(problem), run, None)
    return seen


@pytest.mark.parametrize(("split", "soft"), [(False, True), (True, False), (True, True)])
def test_every_ant_keeps_the_rules_and_knows_its_cost(split, soft):
    complete = short = 0
    for seed in range(60):
        problem = split_problem(seed, 8, soft) if split else soft_problem(seed, 8)
        for ant in plans_seen(problem, Ants(improve=False, ants=3, urgency=0.3, candidates=4), 2):
            routes, served = unpack(ant.plan), np.zeros(9)
            assert sum(twins.route_cost(problem, route) for route in routes) == pytest.approx(ant.cost), seed
            assert ant.cost < math.inf
            for route in routes:
                assert min(route.shares) > 0
                assert len(set(route.stops)) == len(route.stops)
                served[list(route.stops)] += route.shares
            assert served.max() < 1 + 1e-9
            assert (served[1:] < 1 - 1e-9).sum() == ant.unserved
            for vehicle, used in Counter(route.vehicle for route in routes).items():
                assert used <= problem.fleet[vehicle].available
            if problem.whole_units:
                quantities = ant.plan["share"] * problem.instance.demand[ant.plan["stop"]]
                assert quantities == pytest.approx(quantities.round())
            complete, short = complete + (not ant.unserved), short + bool(ant.unserved)
    assert complete > 200
    assert short or soft


@pytest.mark.parametrize(("late_cost", "routes"), [(0.5, 1), (5, 2)])
def test_a_route_ends_when_going_on_is_dearer_than_a_free_vehicle(late_cost, routes):
    # Whoever comes second is 10 late, and a second route is 20 long.
    instance = Instance.from_arrays([(0, 0), (10, 0), (10, 0)], due=[99, 10, 10], service=[0, 10, 10])
    first = plans_seen(Problem(instance, objective=Objective(late_cost=late_cost)), PAPER, 1)
    assert {len(unpack(ant.plan)) for ant in first} == {routes}


def test_a_penalty_makes_a_step_less_likely():
    # All arcs are 10 long, and only customer 3 can be late: by 10 if it comes second.
    instance = Instance.from_arrays(distance=10 - 10 * np.eye(4), due=[999, 999, 999, 10])
    method = Ants.preset("paper", ants=1000, urgency=0)
    ants = plans_seen(Problem(instance, objective=Objective(late_cost=0.5)), method, 1)
    seconds = [ant.plan["stop"][1] for ant in ants if ant.plan["stop"][0] != 3]
    factor = (1 + 5 / 10) ** -2  # before there is a best plan, penalties are measured against a short arc
    assert seconds.count(3) / len(seconds) == pytest.approx(factor / (1 + factor), abs=0.04)


def test_a_closed_window_is_as_urgent_as_one_that_can_just_be_met():
    instance = Instance.from_arrays(distance=10 - 10 * np.eye(4), due=[999, 0, 10, 20])
    method = Ants.preset("paper", ants=1000, urgency=1)
    ants = plans_seen(Problem(instance, objective=Objective(late_cost=1)), method, 1)
    firsts = np.bincount([ant.plan["stop"][0] for ant in ants])[1:]
    assert firsts / len(ants) == pytest.approx(np.array([4, 4, 1]) / 9, abs=0.05)


@pytest.mark.parametrize("method", [PLAIN, PAPER])
def test_a_short_fleet_shares_the_work(method):
    instance = Instance.from_arrays(
        [(0, 0)] + [(1, 0)] * 12, due=[999] + [1] * 12, service=[0] + [5] * 12, vehicles=3
    )
    result = metavrp.solve(instance, objective=Objective("penalty"), method=method, iterations=0, days=0)
    assert [len(route) for route in result.plan.routes] == [4, 4, 4]


@pytest.mark.parametrize("method", [PLAIN, PAPER])
@pytest.mark.parametrize(("gamma", "routes"), [(0, 3), (1, 4)])
def test_unaided_ants_deliver_two_and_a_half_vehicles(method, gamma, routes):
    instance = Instance.from_arrays([(0, 0), (3, 4)], demand=25, capacity=10)
    budget = Uncertainty(demand_deviation=0.4, demand_gamma=gamma)
    assert metavrp.solve(instance, budget, SPLIT, method=method, iterations=1).objective == 10 * routes


def test_a_fleet_without_a_spare_unit_is_filled():
    points = np.random.default_rng(0).uniform(0, 50, (11, 2))
    instance = Instance.from_arrays(points, demand=7, capacity=10, vehicles=7)
    assert not any(ant.unserved for ant in plans_seen(Problem(instance, objective=SPLIT), PLAIN, 3))


@pytest.mark.parametrize("threads", [1, 2])
def test_on_solution_sees_each_ant_and_each_improved_plan_in_a_fixed_order(threads):
    problem = Problem(metavrp.read("r101_20"))
    method = Ants(ants=4, improvement_effort=5, recombine=False)
    seen, again = (plans_seen(problem, method, 3, threads) for _ in range(2))
    assert len(seen) == 1 + 3 * (4 + threads)
    assert [ant.plan.tolist() for ant in seen] == [ant.plan.tolist() for ant in again]
    *built, improved = seen[1 : 2 + 4 // threads]
    assert improved.cost < min(ant.cost for ant in built)
    assert len(plans_seen(problem, replace(method, improve=False), 3, threads)) == 1 + 3 * 4
