import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.kernels import CompiledRoute
from support.problems import random_problem, with_random_service

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators import scenarios
from metavrp.core.evaluators.scenarios import DAYS, Scenarios
from metavrp.model.plan import Route
from metavrp.sampling.draws import Draws

PRICE, LOAD_PRICE = 50.0, 20.0


def sampled(seed):
    problem = with_random_service(random_problem(seed, 8), seed) if seed % 3 else random_problem(seed, 8)
    traffic = replace(problem.uncertainty, gamma=0, deviation=0.8, correlation=0.5 * (seed % 2))
    compiled = CompiledProblem.of(replace(problem, uncertainty=traffic))
    return compiled._replace(
        evaluator=Scenarios.of(compiled.problem, compiled.data, seed, [PRICE, LOAD_PRICE])
    )


def twin_cost(problem, tour, seed):
    starts, ends = np.array(list(itertools.pairwise(tour.path(problem.instance)))).T
    days = Draws.of_arcs(problem, starts, ends, seed).on_days(0, DAYS).T.tolist()
    instance, stops = problem.instance, ends[:-1]
    longer = Draws.of_services(problem, stops, seed).on_days(0, DAYS).T - instance.service[stops]
    late = sum(
        (twins.arrivals(problem, tour, *day) > instance.due[ends]).any()
        for day in zip(days, longer, strict=True)
    )
    loads = Draws.of_demands(problem, stops, seed).on_days(0, DAYS).sum(axis=0)
    overloaded = (loads > problem.fleet[0].capacity).sum()
    prices = -PRICE * math.log(1 - late / (DAYS + 1)) - LOAD_PRICE * math.log(1 - overloaded / (DAYS + 1))
    return twins.route_cost(problem, tour) + prices, late


def test_every_insertion_is_priced_by_its_late_days():
    risky = 0
    for seed in range(25):
        compiled = sampled(seed)
        route, stops, cost = CompiledRoute(compiled), [], math.inf
        for stop in range(1, 9):
            if cost == math.inf:
                stops, cost = [stop], route.set(Route.whole([stop]))
                continue
            options = [[*stops[:after], stop, *stops[after:]] for after in range(len(stops) + 1)]
            costs, late = zip(
                *(twin_cost(compiled.problem, Route.whole(each), seed) for each in options), strict=True
            )
            assert [cost + route.predict(after, stop) for after in range(len(costs))] == pytest.approx(costs)
            risky += sum(days > 0 and each < math.inf for each, days in zip(costs, late, strict=True))
            if min(costs) < math.inf:
                after = int(np.argmin(costs))
                stops, cost = options[after], route.insert(after, stop)
                assert cost == pytest.approx(costs[after])
    assert risky > 20


def test_a_large_instance_samples_only_the_likely_arcs_and_distrusts_the_rest(monkeypatch):
    monkeypatch.setattr(scenarios, "MAX_ARCS", 1)
    compiled = CompiledProblem.of(random_problem(1, 40))
    days = Scenarios.of(compiled.problem, compiled.data, 0, [PRICE, 0])
    assert days.rows[0].all()
    assert days.rows[:, 0].all()
    assert len(days.times) < 23 * 41
    assert days.unsampled == pytest.approx(1 + compiled.problem.uncertainty.deviation, rel=0.02)
