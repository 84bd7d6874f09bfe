"""The compact MIP against enumeration. It gets no start, and must find each optimum itself."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support import twins
from support.problems import random_problem, small_split_problem, soft_problem

from metavrp import Instance, Objective, Uncertainty, VehicleType
from metavrp.core.packed import pack
from metavrp.judge.plans import judge
from metavrp.judge.routes import judge_route
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.conclusion import conclude
from metavrp.solvers.exact.compact.proof import prove
from metavrp.solvers.run import Run


def proven(problem, start=None, iterations=None):
    run = Run(StoppingCriteria(iterations=iterations), None, problem.cost_unit)
    prove(problem, run, start and pack(start))
    return conclude(problem, run)


def count_infeasible(make, optimum, seeds):
    infeasible = 0
    for seed in seeds:
        problem = make(seed)
        best, result = optimum(problem), proven(problem)
        assert result.status == ("optimal" if best < math.inf else "infeasible"), seed
        if result.feasible:
            assert result.bound == result.objective == pytest.approx(best * problem.cost_unit, abs=1e-5), seed
        infeasible += best == math.inf
    return infeasible


def changed(problem, objective=None, **changes):
    return Problem(replace(problem.instance, **changes), problem.uncertainty, objective or problem.objective)


def scarce(seed, customers=4):
    """Few small vehicles and narrow windows."""
    problem = random_problem(seed, customers)
    instance = problem.instance
    fleet = tuple(replace(kind, count=1 + seed % 2, capacity=kind.capacity * 0.8) for kind in instance.fleet)
    return changed(problem, fleet=fleet, due=instance.ready + 0.8 * (instance.due - instance.ready))


def sparse(seed, customers=4):
    """Missing arcs, and loops that take no time and no load."""
    problem, rng = random_problem(seed, customers), np.random.default_rng([seed, 3])
    instance, chance = problem.instance, rng.random(problem.instance.distance.shape)
    chance[0, 1], chance[np.diag_indices_from(chance)] = 0.5, 0.5
    distance, time = (
        np.select([chance < 0.25, chance > 0.6], [np.inf, 0.0], matrix)
        for matrix in (instance.distance, instance.travel_time)
    )
    demand = np.where(np.arange(customers + 1) < 3, instance.demand, 0.0)
    return changed(problem, distance=distance, travel_time=time, demand=demand, service=0 * demand)


def rescaled(seed, customers=4):
    """Times far from 0, and times and prices in very small or large units."""
    problem, (time, price) = random_problem(seed, customers), [(3600, 1e4), (0.01, 1), (1, 1e7)][seed % 3]
    instance = problem.instance
    fleet = tuple(
        replace(
            kind,
            speed=kind.speed / time,
            longest_route=kind.longest_route * time,
            wait_cost=0.3 * price / time,
            distance_cost=price,
        )
        for kind in instance.fleet
    )
    ready, due = (1e6 * time + row * time for row in (instance.ready, instance.due))
    return changed(problem, fleet=fleet, ready=ready, due=due, service=instance.service * time)


def weighted(seed):
    return changed(soft_problem(seed, 4), Objective("penalty", late_cost=0.2, penalty_weight=0.8))


def whole_split(seed):
    """Three customers."""
    problem = small_split_problem(seed)
    instance = problem.instance
    parts = {name: getattr(instance, name)[:4] for name in ("ids", "demand", "ready", "due", "service")}
    arcs = {name: getattr(instance, name)[:4, :4] for name in ("distance", "travel_time")}
    fleet = tuple(replace(kind, count=kind.count and 1 + seed % 3) for kind in instance.fleet)
    objective = Objective(split=True, late_cost=0.5 if seed % 4 == 0 and instance.due[0] < math.inf else None)
    return changed(problem, objective, fleet=fleet, coordinates=None, **parts, **arcs)


def fractional_split(seed):
    problem = whole_split(seed)
    fleet = (replace(problem.fleet[0], count=2, capacity=problem.fleet[0].capacity + 0.371),)
    budget = replace(problem.uncertainty, demand_gamma=[0.5, 1, 1.5, 300][seed % 4])
    return Problem(replace(problem.instance, fleet=fleet), budget, problem.objective)


def fractional_optimum(problem):
    """For two vehicles. A share may vanish, so this is the infimum."""
    stops = range(1, problem.instance.customers + 1)
    groups = [group for size in range(len(stops) + 1) for group in itertools.combinations(stops, size)]
    cost = {
        group: min(
            twins.route_cost(problem, Route(order, (0,) * len(order)))
            for order in itertools.permutations(group)
        )
        for group in groups
    }
    _, nominal, high = problem.demand_range
    parts = np.array(twins.scenarios(len(stops), problem.uncertainty.demand_gamma))
    loads = nominal[1:] + parts * (high - nominal)[1:]
    pairs = itertools.combinations_with_replacement(groups, 2)
    for first, second in sorted(pairs, key=lambda pair: cost[pair[0]] + cost[pair[1]]):
        if {*first, *second} == {*stops}:
            bounds = [(stop not in second, stop in first) for stop in stops]  # of the first route's shares
            room = problem.fleet[0].capacity - np.r_[0 * loads.sum(axis=1), loads.sum(axis=1)]
            if linprog(np.zeros(len(stops)), np.r_[loads, -loads], room, bounds=bounds).success:
                return cost[first] + cost[second]
    return math.inf


def fixed_fleet(seed):
    problem = soft_problem(seed, 4)
    fleet = (replace(problem.fleet[0], count=2),)
    return changed(problem, Objective("penalty", late_cost=0.2), fleet=fleet)


def least_lateness_then_cost(problem):
    """For two vehicles."""
    found = [(math.inf, math.inf)]
    for order in itertools.permutations(range(1, problem.instance.customers + 1)):
        for cut in range(len(order) // 2 + 1):
            result = judge(problem, [Route.whole(order[:cut]), Route.whole(order[cut:])])
            found += [(round(result.lateness, 7), result.transport)] * result.feasible
    return min(found)


def test_hard_windows_budgets_waiting_and_mixed_fleets():
    assert count_infeasible(lambda seed: random_problem(seed, 4 + seed % 2), twins.optimum, range(40)) < 10


def test_fleets_that_are_barely_large_enough_or_too_small():
    assert 10 < count_infeasible(scarce, twins.optimum, range(60)) < 50


def test_missing_arcs_and_loops_that_use_nothing_up():
    assert 0 < count_infeasible(sparse, twins.optimum, range(40)) < 20


def test_units_do_not_matter():
    for seed in range(15):
        result = proven(problem := rescaled(seed))
        assert result.status != "feasible", seed
        assert (result.objective or math.inf) == pytest.approx(twins.optimum(problem), rel=1e-8), seed


def test_soft_windows():
    assert count_infeasible(lambda seed: soft_problem(seed, 4), twins.optimum, range(20)) < 5
    assert count_infeasible(weighted, twins.optimum, range(20, 28)) < 5


def test_whole_split_orders():
    assert 0 < count_infeasible(whole_split, twins.split_optimum, range(24)) < 15


def test_fractional_split_orders_under_a_demand_budget():
    assert 0 < count_infeasible(fractional_split, fractional_optimum, range(16)) < 12


def test_lateness_comes_first_and_cost_second():
    late = 0
    for seed in range(10):
        result, best = proven(problem := fixed_fleet(seed)), least_lateness_then_cost(problem)
        assert result.status == ("optimal" if best[0] < math.inf else "infeasible"), seed
        assert not result.feasible or (result.lateness, result.transport) == pytest.approx(best), seed
        late += bool(result.lateness)
    assert late >= 5


def test_a_tiny_gain_in_lateness_is_worth_any_detour():
    distance = [[0, 1, 1], [1, 0, 1], [1, 500, 0]]
    time = [[0, 1, 1], [1, 0, 1.0001], [1, 1, 0]]
    instance = Instance.from_arrays(distance=distance, travel_time=time, due=[9, 1, 1], vehicles=1)
    result = proven(Problem(instance, objective=Objective("penalty")), [Route.whole([1, 2])])
    assert (result.status, result.plan.routes) == ("optimal", ((2, 1),))


def test_a_start_is_beaten_by_the_least_step_or_proven():
    for seed in range(15):
        problem = changed(random_problem(seed, 4), Objective(wait_cost=0, fixed_cost=1))
        fleet = (replace(problem.fleet[0], count=None, distance_cost=1),)
        problem = changed(problem, fleet=fleet, distance=(problem.instance.distance / 15).round())
        alone = [Route.whole([stop]) for stop in range(1, 5)]
        if (best := twins.optimum(problem)) < math.inf:
            result = proven(problem, alone)
            again = proven(problem, result.plan.to_routes(problem.instance))
            assert (result.status, again.status, result.objective) == ("optimal", "optimal", best), seed


@pytest.mark.parametrize(("excess", "routes"), [(0, 1), (5e-7, 1), (3e-6, 2), (1e-5, 2)])
@pytest.mark.parametrize("limit", ["due", "capacity", "split", "longest_route"])
def test_the_judge_draws_the_line_and_not_the_solver(limit, excess, routes):
    """The only good route is 1, 2, 3, 4, and it exceeds one limit by a hair."""
    distance = np.where(np.eye(5, k=1), 100, 150.0)
    distance[1:, 0] = 100
    limits = {"capacity": 402 - excess} if limit in ("capacity", "split") else {}
    limits |= {"longest_route": 500 - excess} if limit == "longest_route" else {}
    due = [500 - excess if limit == "due" else 900, 900, 900, 900, 900]
    instance = Instance.from_arrays(distance=distance, demand=100.5, due=due, fleet=[VehicleType(**limits)])
    result = proven(Problem(instance, objective=Objective(split=limit == "split")))
    assert (result.status, len(result.plan.routes)) == ("optimal", routes)


def shortcut(demand, capacity, **objective):
    """The way to customers 2 and 3 through customer 1 is far shorter than the direct arcs."""
    distance = [[0, 1, 20, 20], [1, 0, 1, 1], [1, 50, 0, 50], [1, 50, 50, 0]]
    instance = Instance.from_arrays(distance=distance, demand=[0, *demand], capacity=capacity)
    return Problem(instance, objective=Objective(split=True, **objective))


@pytest.mark.parametrize(
    ("demand", "capacity", "cost"),
    [
        ((2, 1, 1), 9, 6),  # an order is split only for the detour
        ((1, 1, 1), 9, 24),  # a unit cannot be
        ((0.5, 1, 1), 9, 6),  # but a share can
        ((0.5, 9, 1), 9, 6 + 3),  # a full vehicle takes no share, so the large order needs two
        ((0, 1, 1), 9, 6),
    ],
)
def test_no_visit_is_empty(demand, capacity, cost):
    result = proven(shortcut(demand, capacity))
    assert (result.status, result.objective) == ("optimal", cost)
    assert all(visit.share > 0 for visit in result.visits if visit.stop)


def test_empty_visits_on_request():
    assert proven(shortcut((1, 1, 1), 9, empty_visits=True)).bound == 6


def test_a_bound_from_the_first_node_is_valid():
    gaps = 0
    for seed in range(8):
        problem = soft_problem(seed, 4)
        result, best = proven(problem, iterations=1), twins.optimum(problem)
        assert result.iterations <= 1
        assert 0 < result.bound <= best + 1e-6, seed
        gaps += result.bound < best - 0.01
    assert gaps


def test_waiting_cannot_be_put_off_or_hidden_in_slow_arcs():
    instance = Instance.from_arrays([(0, 0), (10, 0), (20, 0)], ready=[0, 0, 100], due=500, vehicles=1)
    problem = Problem(instance, Uncertainty(deviation=1, gamma=300), Objective(wait_cost=2))
    result = proven(problem)
    assert result.status == "optimal"
    assert result.bound == judge_route(problem, Route.whole([1, 2])).cost == 40 + 2 * 80
