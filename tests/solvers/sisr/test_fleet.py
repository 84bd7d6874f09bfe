"""The number of vehicles, where it comes first or is dear."""

import json
import math
from dataclasses import replace
from functools import cache

import pytest
from support import twins
from support.problems import random_problem, soft_problem, split_problem

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty

FEWEST = Objective(fewest_vehicles=True)
PRICE = 100_000  # above the cost of any small plan
METHODS = {
    "search": {"method": "search", "iterations": 2000},
    "ga": {"method": metavrp.Genetic(population=6), "iterations": 4},
    "ants": {"method": metavrp.Ants(recombine=False), "iterations": 10},
}


def solve(problem, objective, **options):
    return metavrp.solve(problem.instance, problem.uncertainty, objective, days=0, **options)


def dearer(problem, price):
    fleet = tuple(replace(kind, fixed_cost=kind.fixed_cost + price) for kind in problem.fleet)
    return replace(problem, instance=replace(problem.instance, fleet=fleet))


@cache
def optimum(make, seed, price):
    return twins.optimum(dearer(make(seed, 5), price))


def two_sides(due=(200, 12, 40, 70)):
    """Two vehicles drive 44. A single one must cross to B and back for the windows, and drives 64."""
    points, ids = [(0, 0), (10, 0), (-11, 0), (11, 0)], ["depot", "A", "B", "C"]
    return Instance.from_arrays(points, ids=ids, ready=[0, 0, 31, 53], due=due)


@pytest.mark.parametrize("method", METHODS)
def test_the_fewest_vehicles_meet_enumeration(method):
    for seed in range(25):
        result, best = (
            solve(random_problem(seed, 5), FEWEST, **METHODS[method]),
            optimum(random_problem, seed, PRICE),
        )
        found = PRICE * len(result.plan.routes) + result.objective if result.feasible else math.inf
        assert found == pytest.approx(best, abs=1e-6), seed


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_dear_vehicles_meet_enumeration(method, make):
    for seed in range(15):
        problem = dearer(make(seed, 5), 40)
        result = solve(problem, problem.objective, **METHODS[method])
        assert (result.objective or math.inf) == pytest.approx(optimum(make, seed, 40)), seed


def test_every_figure_is_the_plain_cost(tmp_path):
    instance = two_sides()
    assert metavrp.solve(instance, iterations=200).objective == 44
    result = metavrp.solve(instance, objective=FEWEST, iterations=200)
    assert (result.plan.routes, result.objective) == ((("A", "B", "C"),), 64)
    assert {step.objective for step in result.history} <= {44, 64}
    assert metavrp.check(instance, result.plan, objective=FEWEST).objective == 64
    metavrp.write(result, path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["objective"] == 64


@pytest.mark.parametrize("method", ["ga", "ants"])
def test_the_log_shows_the_plain_cost(method):
    assert metavrp.solve(two_sides(), objective=FEWEST, **METHODS[method]).log[-1]["best"] == 64


def test_progress_shows_the_plain_cost_and_may_end_the_run(monkeypatch):
    def watch(share, milestone):
        seen.append(milestone.objective)
        if len(seen) == 20:
            raise KeyboardInterrupt

    seen = []
    monkeypatch.setattr("metavrp.solvers.run.SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(metavrp.Interrupted) as stopped:
        metavrp.solve(metavrp.read("r101_20"), objective=FEWEST, iterations=10**6, progress=watch)
    assert stopped.value.result.feasible
    assert 400 < seen[-1] < 1000


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_no_worse_than_the_start_in_vehicles_and_then_in_cost(method):
    instance = metavrp.instances.generate("random", 40, seed=1)
    start = metavrp.solve(instance, objective=FEWEST, iterations=4000)
    options = METHODS[method] | {"iterations": 1}
    result = metavrp.solve(instance, objective=FEWEST, start=start.plan, **options)
    assert (len(result.plan.routes), result.objective) <= (len(start.plan.routes), start.objective + 1e-9)
    assert (
        len(
            metavrp.solve(two_sides(), None, FEWEST, start=[["A", "C"], ["B"]], **METHODS[method]).plan.routes
        )
        == 1
    )


@pytest.mark.parametrize(
    "limits", [{"iterations": 1}, {"iterations": 600, "threads": 2}, {"patience": 100}], ids=str
)
def test_any_limit_gives_a_plan_that_repeats(limits):
    instance = metavrp.instances.generate("random", 60, seed=2)
    first, second = (metavrp.solve(instance, objective=FEWEST, **limits) for _ in range(2))
    assert first.feasible
    assert first.plan == second.plan


def test_split_orders_take_no_more_vehicles_than_at_least_cost():
    saved = 0
    for seed in range(10):
        problem = split_problem(seed)
        cheap = solve(problem, problem.objective, iterations=500)
        few = solve(problem, replace(problem.objective, fewest_vehicles=True), iterations=500)
        assert few.feasible >= cheap.feasible
        if cheap.feasible:
            assert len(few.plan.routes) <= len(cheap.plan.routes)
            saved += len(cheap.plan.routes) - len(few.plan.routes)
    assert saved


def test_an_on_time_target_takes_the_fewest_vehicles_that_reach_it():
    for deviation, vehicles, cost in (0.1, 1, 64), (0.9, 2, 44):
        instance = two_sides(due=(200, 25, 35, 90))
        result = metavrp.solve(
            instance, Uncertainty(deviation=deviation), FEWEST, on_time=0.9, iterations=500
        )
        assert (result.status, len(result.plan.routes), result.objective) == ("feasible", vehicles, cost)
        assert max(step.objective for step in result.history) < 100


def test_what_cannot_put_the_vehicles_first_says_so():
    with pytest.raises(InputError, match=r"compact.*fewest_vehicles"):
        metavrp.solve(two_sides(), objective=FEWEST, method=metavrp.Exact(formulation="compact"))
    with pytest.raises(InputError, match="fewest_vehicles"):
        metavrp.Evaluator(two_sides(), None, FEWEST)
    for other in {"late_cost": 1}, {"kind": "penalty"}, {"kind": "lateness-index"}:
        with pytest.raises(InputError, match="fewest_vehicles"):
            metavrp.solve(two_sides(), Uncertainty(deviation=0.1), replace(FEWEST, **other))
