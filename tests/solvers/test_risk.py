"""The heuristics under the deadline objectives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.deadlines import least_risk, risk_problem

import metavrp
from metavrp.model.objective import DEADLINE_KINDS


def solved(problem, **options):
    return metavrp.solve(problem.instance, problem.uncertainty, problem.objective, days=0, **options)


def small(seed, kind, **options):
    return risk_problem(seed, kind, 6, density=1, optional=False, **options)


def town(kind, customers=30, **options):
    """Three vehicles cannot be sure to meet these deadlines."""
    rng = np.random.default_rng(0)
    points, due = rng.uniform(0, 50, (customers + 1, 2)), np.r_[400, rng.uniform(55, 150, customers)]
    instance = metavrp.Instance.from_arrays(points, due=due, service=2, vehicles=3)
    return instance, metavrp.Uncertainty(deviation=0.8), metavrp.Objective(kind, **options)


@pytest.mark.parametrize("kind", DEADLINE_KINDS)
@pytest.mark.parametrize(
    ("method", "iterations", "seeds"), [("search", 3000, 8), ("ga", 12, 2), ("ants", 12, 2)]
)
def test_the_least_risk_of_small_problems_is_found(kind, method, iterations, seeds):
    for seed in range(seeds):
        problem = small(seed, kind)
        result = solved(problem, method=method, iterations=iterations)
        found = result.objective if result.feasible else math.inf
        assert found == pytest.approx(least_risk(problem), abs=1e-6), seed


@pytest.mark.parametrize("kind", DEADLINE_KINDS)
def test_a_run_repeats_and_never_loses_its_start(kind):
    first, again = (metavrp.solve(*town(kind), iterations=2000, threads=2, days=0) for _ in range(2))
    assert first.plan == again.plan
    assert first.iterations <= 2000
    assert first.objective > 0
    assert metavrp.solve(*town(kind), iterations=50, start=first.plan, days=0).objective <= first.objective


def test_the_largest_risk_is_lower_than_in_the_plan_of_least_sum():
    by_sum = metavrp.solve(*town("lateness-index"), iterations=4000, days=0)
    by_max = metavrp.solve(*town("lateness-index", combine="max"), iterations=4000, start=by_sum.plan, days=0)
    assert by_max.objective < max(risk.value for risk in by_sum.risks)


def test_a_plan_with_an_infinite_index_is_no_answer():
    instance, *rest = town("lateness-index")
    instance = replace(instance, due=np.r_[400, np.full(30, 62.0)])
    result = metavrp.solve(instance, *rest, iterations=200)
    assert not result.feasible
    assert result.unserved


@pytest.mark.parametrize("method", ["ga", "ants"])
def test_optional_stops_are_refused(method):
    instance, *rest = town("lateness-index")
    with pytest.raises(metavrp.InputError, match="does not support optional stops: use search or exact"):
        metavrp.solve(replace(instance, required=np.arange(31) > 5), *rest, method=method)


@pytest.mark.parametrize("method", ["search", "ga", "ants"])
def test_the_price_of_an_infinite_index_stays_out_of_the_history(method):
    """The start is late on average, and so are the first plans that are made from it."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 50, (15, 2))
    along = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
    instance = metavrp.Instance.from_arrays(points, due=np.r_[math.inf, along + 5], vehicles=1)
    traffic, aim = metavrp.Uncertainty(deviation=0.5), metavrp.Objective("lateness-index")
    start, iterations = [list(range(14, 0, -1))], 2000 if method == "search" else 5
    result = metavrp.solve(instance, traffic, aim, method=method, iterations=iterations, start=start, days=0)
    assert result.history
    assert max(step.objective for step in result.history) < 1e4
