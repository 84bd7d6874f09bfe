import math

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, square

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty, VehicleType

BUDGET = Uncertainty(deviation=0.2, gamma=2)


@pytest.fixture(scope="module")
def town():
    return metavrp.instances.generate("random", 60, seed=1)


def test_the_search_finds_the_optimum_of_tiny_problems_and_never_a_plan_where_there_is_none():
    solvable = 0
    for seed in range(80, 150):
        problem = random_problem(seed)
        best = twins.optimum(problem)
        result = metavrp.solve(problem.instance, problem.uncertainty, iterations=4000, days=0)
        assert result.feasible == (best < math.inf), seed
        if result.feasible:
            assert result.objective == pytest.approx(best), seed
            assert result.history[-1].objective == pytest.approx(best), seed
        solvable += result.feasible
    assert 50 < solvable < 70


@pytest.mark.parametrize(("gamma", "optimum"), [(0, 428.1786), (1, 428.2281), (2, 448.0284), (3, 468.4173)])
def test_known_optima_of_the_bundled_example(gamma, optimum):
    budget, prices = Uncertainty(deviation=0.5, gamma=gamma), Objective(fixed_cost=2, wait_cost=0.1)
    result = metavrp.solve(metavrp.read("r101_20"), budget, prices, iterations=30_000)
    assert result.status == "feasible"
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(("customers", "iterations"), [(20, 40_001), (150, 5_001)])
def test_a_seed_and_an_iteration_limit_repeat(threads, customers, iterations):
    instance = metavrp.instances.generate("mixed", customers, seed=2)
    first, second = (
        metavrp.solve(instance, BUDGET, iterations=iterations, seed=3, threads=threads) for _ in range(2)
    )
    assert first.feasible
    assert first.plan == second.plan
    assert first.iterations == iterations
    assert first.history[-1].objective == pytest.approx(first.objective)


def test_seeds_differ(town):
    assert len({metavrp.solve(town, iterations=50, seed=seed).plan for seed in range(3)}) == 3


@pytest.mark.parametrize("iterations", [0, 1, 200])
def test_the_answer_is_no_worse_than_a_feasible_start(town, iterations):
    good = metavrp.solve(town, BUDGET, iterations=20_000)
    result = metavrp.solve(town, BUDGET, iterations=iterations, start=good.plan.routes, seed=9)
    assert result.objective <= good.objective + 1e-9


def test_a_start_that_is_late_repeats_and_lacks_customers_is_mended(town):
    assert metavrp.solve(town, BUDGET, iterations=100, start=[range(1, 40), [3, 3, 2]]).feasible


def test_patience_ends_a_run_without_other_limits(town):
    result = metavrp.solve(town, patience=1000)
    assert 1000 <= result.iterations - result.history[-1].iterations <= 2000


def test_a_time_limit_ends_a_run_and_progress_is_reported(town, monkeypatch):
    monkeypatch.setattr("metavrp.solvers.run.SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    result = metavrp.solve(town, time=0.2, progress=lambda share, best: reports.append(share))
    assert result.feasible
    assert reports == sorted(reports)
    assert 0 < reports[-1] <= 1


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_keeps_the_best_plan(town, threads):
    def interrupt(share, best):
        raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.solve(town, BUDGET, time=600, threads=threads, progress=interrupt)
    result = caught.value.result
    assert metavrp.check(town, result.plan, BUDGET).feasible
    assert result.objective == pytest.approx(result.history[-1].objective)


def test_a_fleet_with_no_room_to_spare_is_packed():
    rng = np.random.default_rng(0)
    loads = [np.diff([0, *sorted(rng.choice(np.arange(1, 100), 4, replace=False)), 100]) for _ in range(6)]
    demand = np.r_[0, rng.permutation(np.concatenate(loads))]
    instance = Instance.from_arrays(rng.uniform(0, 100, (31, 2)), demand=demand, capacity=100, vehicles=6)
    assert metavrp.solve(instance, iterations=20_000).feasible


def test_a_failed_search_names_the_unserved_and_claims_no_proof():
    # Any two orders fit a vehicle and the total fits the fleet, but no three share a vehicle.
    instance = Instance.from_arrays([(stop, 0) for stop in range(6)], demand=4, capacity=10, vehicles=2)
    result = metavrp.solve(instance, iterations=500)
    assert (result.status, len(result.unserved), result.objective) == ("unknown", 1, None)


def test_a_proof_names_the_customer_and_the_size():
    result = metavrp.solve(square(due=[100, 6, 30, 10, 30]), Uncertainty(deviation=0.5, gamma=1))
    assert result.status == "infeasible"
    assert [(reason.stop, reason.size) for reason in result.violations] == [(1, pytest.approx(1.5))]


def test_missing_arcs_are_avoided():
    ring = np.full((6, 6), np.inf)
    ring[np.arange(6), np.roll(np.arange(6), -1)] = 1
    assert metavrp.solve(Instance.from_arrays(distance=ring), iterations=2000).plan.routes == (
        (1, 2, 3, 4, 5),
    )


def test_a_customer_that_is_in_time_only_by_way_of_another():
    times = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    result = metavrp.solve(Instance.from_arrays(distance=times, due=[100, 100, 5]), iterations=100)
    assert result.plan.routes == ((1, 2),)


def test_a_large_vehicle_is_taken_when_it_pays():
    fleet = [VehicleType(capacity=4, fixed_cost=10), VehicleType(count=1, capacity=16, fixed_cost=45)]
    result = metavrp.solve(square(capacity=None, ready=None, due=None, fleet=fleet), iterations=2000)
    assert (result.plan.vehicles, result.objective) == ((1,), 75)


def test_one_customer_at_the_depot():
    assert metavrp.solve(Instance.from_arrays([(0, 0), (0, 0)]), iterations=50, threads=2).objective == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "serch"}, "Did you mean 'search'"),
        ({"time": -1}, "time must be at least 0"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"start": [[99]]}, "99, which is not a stop"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        metavrp.solve(square(), **options)
