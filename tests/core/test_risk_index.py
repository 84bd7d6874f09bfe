import math
from dataclasses import replace

import numpy as np
import pytest
from support.deadlines import risk_problem
from support.kernels import CompiledRoute

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators import risk_tables as tables
from metavrp.core.evaluators.risk_index import RiskIndex
from metavrp.judge.risks import assess
from metavrp.judge.routes import judge_route
from metavrp.model.objective import DEADLINE_KINDS
from metavrp.model.plan import Route


def prepared(problem, **changes):
    compiled = CompiledProblem.of(problem)
    evaluator = replace(RiskIndex.of(problem, compiled.data), **changes)
    return CompiledRoute(compiled._replace(evaluator=evaluator)), evaluator


def seeded(seed, kind, **options):
    """With a second, faster type of vehicle, and stops that combine by their sum."""
    problem = risk_problem(seed, kind, 9, optional=False, **({"density": 1, "combine": "sum"} | options))
    first = problem.instance.fleet[0]
    return replace(problem, instance=replace(problem.instance, fleet=(first, replace(first, speed=1.6))))


def risk_in(cost, problem, tour):
    return (cost - judge_route(problem, tour).cost) / problem.late_rate


def insertions(problem, route, seed):
    """Grow a tour by its cheapest insertions. Yields each option with its predicted cost and its true one."""
    rng, stops, cost = np.random.default_rng(seed), [], 0.0
    for stop in (1 + rng.permutation(problem.instance.customers)).tolist():
        options = [Route.whole([*stops[:at], stop, *stops[at:]], seed % 2) for at in range(len(stops) + 1)]
        costs = [route.set(option) for option in options]
        cost = route.set(Route.whole(stops, seed % 2))
        for after, option in enumerate(options):
            if costs[after] < math.inf:
                yield option, cost + route.predict(after, stop), costs[after]
        if min(costs) < math.inf:
            after = int(np.argmin(costs))
            assert route.insert(after, stop) == pytest.approx(costs[after], rel=1e-12)
            stops = list(options[after].stops)


@pytest.mark.parametrize("kind", DEADLINE_KINDS)
def test_routes_and_insertions_cost_what_the_judge_says(kind):
    risky = broken = 0
    for seed in range(25):
        problem = seeded(seed, kind)
        route, evaluator = prepared(problem)
        for tour, predicted, cost in insertions(problem, route, seed):
            assert predicted == pytest.approx(cost, rel=1e-5, abs=1e-13 * evaluator.fault * evaluator.rate)
            truth, risk = assess(problem, [tour]).value, risk_in(cost, problem, tour)
            if truth == math.inf:
                assert risk >= 0.999 * evaluator.fault
            else:
                assert risk == pytest.approx(truth, rel=5e-3 if evaluator.is_index else 1e-9, abs=1e-9), seed
            risky, broken = risky + (0 < truth < math.inf), broken + (truth == math.inf)
    assert risky > 90
    assert broken > 30 or kind == "late-probability"


def test_any_vehicle_adds_up_as_the_logarithm_of_the_on_time_share():
    risky = 0
    for seed in range(10):
        problem = seeded(seed, "late-probability", combine="any-vehicle")
        for tour, _, cost in insertions(problem, prepared(problem)[0], seed):
            truth = assess(problem, [tour]).value
            assert 1 - math.exp(-risk_in(cost, problem, tour)) == pytest.approx(truth, abs=2e-6)
            risky += 0 < truth < 1
    assert risky > 20


@pytest.mark.parametrize("kind", DEADLINE_KINDS)
def test_a_threshold_is_passed_only_if_the_largest_risk_passes_it(kind):
    seen = set()
    for seed in range(10):
        problem = seeded(seed, kind, combine="max")
        for tour, _, cost in insertions(problem, prepared(problem, threshold=0.312)[0], seed):
            passes = assess(problem, [tour]).value > 0.312
            assert (risk_in(cost, problem, tour) > 1e-9) == passes
            seen.add(passes)
    assert seen == {True, False}


@pytest.mark.parametrize("kind", DEADLINE_KINDS)
def test_the_short_cuts_of_a_hasty_price_do_not_change_it(kind):
    for seed in range(15):
        problem = seeded(seed, kind, earliness=False)
        route, evaluator = prepared(problem, prunes=True)
        for _, predicted, cost in insertions(problem, route, seed):
            assert predicted == pytest.approx(cost, rel=1e-5, abs=1e-13 * evaluator.fault * evaluator.rate)


def test_a_missing_arc_costs_more_than_any_risk():
    problem = seeded(0, "late-probability", density=0.5)
    start, end = 1 + np.argwhere(np.isinf(problem.instance.distance[1:, 1:]))[0]
    route, evaluator = prepared(problem)
    assert route.set(Route.whole([start, end])) > evaluator.rate * 100 * problem.instance.weights.sum()


def test_a_large_problem_keeps_fewer_days_and_lends_rows_to_long_arcs(monkeypatch):
    monkeypatch.setattr(tables, "MAX_ARCS", 300)
    monkeypatch.setattr(tables, "MAX_VALUES", 100_000)
    problem = risk_problem(1, "late-probability", 40, density=1, distribution="uniform", scenarios=20_000)
    found = tables.RiskTables.of(problem)
    assert len(found.terms) < 600
    assert 50_000 < found.lanes.size <= 100_000
    low, _, high = problem.time_range()
    terms = found.terms[found.first_arc[0] + found.rows]
    widths = (terms["above"] + terms["below"]) * problem.fleet[0].speed
    assert np.median(abs(widths - (high - low))[1:]) < 0.02 * np.median(high - low)
