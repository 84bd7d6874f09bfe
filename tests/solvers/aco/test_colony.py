import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, square

import metavrp
from metavrp import Ants, InputError, Instance, Objective, Uncertainty, VehicleType
from metavrp.solvers.plugins import operator_names

BUDGET = Uncertainty(deviation=0.2, gamma=2, demand_deviation=0.1, demand_gamma=1.5)
PRICES = Objective(fixed_cost=2, wait_cost=0.1)
QUICK, PLAIN, PAPER = Ants(improvement_effort=2), Ants(improve=False), Ants.preset("paper")
CLASSIC = Ants.preset("classic")


@pytest.fixture(scope="module")
def town():
    return metavrp.instances.generate("random", 40, seed=1)


def solve(instance, *options, **more):
    return metavrp.solve(instance, *options, **{"method": PLAIN, "days": 0} | more)


def test_the_optimum_of_tiny_problems_is_found_and_never_a_plan_where_there_is_none():
    unbiased = Ants(improve=False, ants=40, visibility_exponent=0, impatience=0)
    found_unaided = solvable = 0
    for seed in range(60):
        problem = random_problem(seed, 5)
        best, options = twins.optimum(problem), (problem.instance, problem.uncertainty)
        result = solve(*options, method=Ants(recombine=False), iterations=20)
        assert (result.objective or math.inf) == pytest.approx(best), seed
        unaided = solve(*options, method=unbiased, iterations=100)
        if unaided.feasible:
            assert unaided.history[-1].objective == pytest.approx(unaided.objective)
            found_unaided += unaided.objective == pytest.approx(best)
        solvable += result.feasible
    assert found_unaided >= 0.95 * solvable > 25


@pytest.mark.parametrize(("gamma", "optimum"), [(0, 428.1786), (1, 428.2281), (2, 448.0284), (3, 468.4173)])
def test_known_optima_of_the_bundled_example(gamma, optimum):
    budget = Uncertainty(deviation=0.5, gamma=gamma)
    result = solve(metavrp.read("r101_20"), budget, PRICES, method="ants", iterations=60)
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize(("preset", "share"), [("plain", 0.95), ("classic", 0.995)])
def test_pheromone_helps(preset, share):
    town = metavrp.instances.generate("random", 80, seed=1)
    whole, blind = (
        solve(town, method=Ants.preset(preset, pheromone_exponent=exponent), iterations=400)
        for exponent in (1, 0)
    )
    assert whole.objective < share * blind.objective


def test_a_large_instance_ends_with_annealing_part_by_part():
    city, method = (
        metavrp.instances.generate("mixed", 170, seed=2),
        Ants(improvement_effort=3, recombine=False),
    )
    first, second = (solve(city, BUDGET, method=method, iterations=9, threads=2) for _ in range(2))
    assert first.plan == second.plan
    assert first.objective == pytest.approx(first.log[-1]["best"])
    assert first.history[-1].iterations > 6


@pytest.mark.parametrize(
    ("visibility", "deposit", "improve"),
    list(itertools.product(operator_names("visibility"), operator_names("deposit"), [False, True])),
)
def test_every_combination_of_rules_gives_a_robust_plan(town, visibility, deposit, improve):
    method = Ants(visibility=visibility, deposit=deposit, improve=improve, improvement_effort=2)
    result = solve(town, BUDGET, PRICES, method=method, iterations=10)
    assert result.feasible
    assert result.history[-1].objective == pytest.approx(result.objective)
    assert [(count.name, count.calls) for count in result.operators] == [(visibility, 1), (deposit, 10)]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("method", [QUICK, CLASSIC, PAPER, Ants(improve=False, ants=60)])
def test_a_seed_repeats_also_twice_at_once(town, method, threads):
    def plan(seed):
        return solve(town, BUDGET, method=method, iterations=12, seed=seed, threads=threads).plan

    state, alone = random.getstate(), plan(3)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(plan, [3, 3])) == [alone, alone]
    assert method.improve or plan(4) != alone
    assert random.getstate() == state


@pytest.mark.parametrize("method", [QUICK, PLAIN])
@pytest.mark.parametrize("iterations", [0, 5])
def test_the_answer_is_no_worse_than_a_feasible_start(town, method, iterations):
    good = solve(town, BUDGET, method="search", iterations=5000)
    result = solve(town, BUDGET, method=method, iterations=iterations, start=good.plan)
    assert result.objective <= good.objective + 1e-9


def test_a_start_that_is_late_repeats_and_lacks_customers_is_mended(town):
    assert solve(town, BUDGET, iterations=2, start=[range(1, 30), [3, 3, 2]]).feasible


@pytest.mark.parametrize("method", [Ants(), PLAIN])
@pytest.mark.parametrize("seconds", [0, 0.1])
def test_a_time_limit_ends_a_run_with_a_plan(town, method, seconds):
    assert solve(town, method=method, time=seconds).feasible


def test_patience_ends_a_run_and_stagnation_restarts_it(town):
    ages = []
    method = Ants(improve=False, restart_after=10, deposit=lambda costs, age: ages.append(age) or [1])
    result = solve(town, method=method, patience=100)
    assert result.iterations == result.history[-1].iterations + 100
    assert ages == [age for record in result.log for age in range(1, record["age"] + 1)]
    assert len(result.log) > 3
    assert min(record["best"] for record in result.log) == pytest.approx(result.objective)
    assert 0 < result.operators[1].improvements < len(result.history)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", [Ants(improvement_effort=1e6), PLAIN])
def test_an_interrupt_keeps_the_best_plan(town, method, threads, monkeypatch):
    monkeypatch.setattr("metavrp.solvers.run.SECONDS_BETWEEN_REPORTS", 0.005)
    reports = itertools.count()

    def interrupt(share, best):
        if next(reports) == 10:  # the first may come before any gain, if the machine is busy
            raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        solve(town, BUDGET, method=method, time=600, threads=threads, progress=interrupt)
    result = caught.value.result
    assert result.feasible
    assert result.objective < result.history[0].objective


def test_ants_that_run_out_of_vehicles_leave_customers_unserved():
    instance = Instance.from_arrays([(stop, 0) for stop in range(6)], demand=4, capacity=10, vehicles=2)
    result = solve(instance, iterations=20)
    assert (result.status, len(result.unserved)) == ("unknown", 1)


@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN, PAPER])
def test_missing_arcs_are_avoided(method):
    ring = np.full((6, 6), np.inf)
    ring[np.arange(6), np.roll(np.arange(6), -1)] = 1
    assert solve(Instance.from_arrays(distance=ring), method=method, iterations=3).objective == 6


def test_a_customer_that_is_in_time_only_by_way_of_another():
    instance = Instance.from_arrays(distance=[[0, 1, 50], [1, 0, 1], [1, 1, 0]], due=[100, 100, 5])
    assert solve(instance, iterations=5).plan.routes == ((1, 2),)


def test_a_large_vehicle_is_taken_when_it_pays():
    fleet = [VehicleType(capacity=4, fixed_cost=10), VehicleType(count=1, capacity=16, fixed_cost=45)]
    result = solve(square(capacity=None, ready=None, due=None, fleet=fleet), iterations=50)
    assert (result.plan.vehicles, result.objective) == ((1,), 75)


@pytest.mark.parametrize("method", [QUICK, CLASSIC, PAPER])
def test_one_customer_at_the_depot(method):
    assert (
        solve(Instance.from_arrays([(0, 0), (0, 0)]), method=method, iterations=5, threads=2).objective == 0
    )


def test_a_route_rule_binds_the_ants(town):
    result = solve(town, None, Objective(rule=lambda stops, vehicle: len(stops) <= 3), iterations=3)
    assert max(map(len, result.plan.routes)) == 3


def test_ants_go_where_a_users_visibility_sends_them():
    def in_order(instance):
        return np.eye(len(instance.ids), k=1)

    instance = square(capacity=None, ready=None, due=None)
    assert solve(instance, method=Ants(improve=False, visibility=in_order), iterations=1).plan.routes == (
        (1, 2, 3, 4),
    )


@pytest.mark.parametrize(
    ("kind", "answer", "message"),
    [
        ("visibility", None, r"matrix of numbers of shape \(5, 5\), not None"),
        ("visibility", np.ones((4, 4)), r"not one of shape \(4, 4\)"),
        ("visibility", [[1], [1, 2]], "matrix of numbers"),
        ("visibility", -np.ones((5, 5)), "not -1 for the arc from 0 to 1"),
        ("visibility", np.full((5, 5), np.nan), "not nan for the arc"),
        *(
            ("deposit", answer, "up to 11 finite weights")
            for answer in (None, 1.0, ["1"], [-1], [math.nan], [math.inf], [[1]], [1] * 12)
        ),
    ],
)
def test_a_bad_answer_names_the_rule(kind, answer, message):
    def mine(*arguments):
        return answer

    with pytest.raises(InputError, match=f"the {kind} 'mine' must return .*{message}"):
        solve(square(), method=Ants(improve=False, **{kind: mine}), iterations=1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"ants": 0}, "ants must be at least 1"),
        ({"persistence": 1}, "persistence must be at most"),
        ({"improve": "no"}, "improve must be true or false"),
        ({"visibility": "saving"}, "Did you mean 'savings'"),
        ({"deposit": "alternating(every=0)"}, "every must be at least 1"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        solve(square(), method=Ants(**parameters), iterations=1)
