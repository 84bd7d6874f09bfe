"""The kernels of a planner's day against the judge, on tiny days with random mixes of rules."""

import math

import numpy as np
import pytest
from support.days import RULES, random_day, random_route
from support.kernels import CompiledRoute

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.choices import price_as_chosen, routes_as_chosen, with_choices
from metavrp.core.day.data import DayData
from metavrp.core.packed import pack
from metavrp.core.route_arrays import RouteArrays
from metavrp.judge.routes import judge_route
from metavrp.model.plan import Route

# Whole departures are the judge's matter, and the search keeps no plan with a skipped stop in a route.
KERNEL_RULES = RULES - {"seconds", "soft"}


def days(always, count):
    for seed in range(count):
        problem = random_day(seed, KERNEL_RULES, always, chance=0.1 + 0.3 * (seed % 2))
        if isinstance((compiled := CompiledProblem.of(problem)).data, DayData):
            yield problem, compiled, np.random.default_rng(seed)


def judged_cost(problem, route):
    judged = judge_route(problem, route)
    return math.inf if judged.violations else judged.cost + problem.objective.penalty(judged.lateness)


def may_miss_a_departure(problem):
    """Whether a window may change between the departures that the kernels try."""
    kinds = problem.fleet
    counts = any(kind.duration_cost or kind.wait_cost or kind.max_duration < math.inf for kind in kinds)
    has_gaps = any(len(rest.windows) > 1 for kind in kinds for rest in kind.breaks)
    is_slow = problem.uncertainty.gamma or problem.objective.is_soft
    return counts and (has_gaps or (problem.instance.gaps is not None and is_slow))


@pytest.mark.parametrize("always", [(), ("soft",)])
def test_a_route_costs_what_the_judge_says_and_its_choices_hold(always):
    feasible = infeasible = 0
    for problem, compiled, rng in days(always, 300):
        scratch, kernels = RouteArrays.of(compiled.data, compiled.evaluator, 1), CompiledRoute(compiled)
        for route in (random_route(problem, rng) for _ in range(8)):
            expected = judged_cost(problem, route)
            cost = kernels.set(route) if len(route.stops) <= kernels.max_customers else math.inf
            if not (may_miss_a_departure(problem) or always):
                assert cost == pytest.approx(expected, abs=1e-4), (problem.instance.name, route)
            if cost < math.inf:
                plan = with_choices(scratch, pack([route]))
                (chosen,) = routes_as_chosen(compiled.data, plan)
                assert judged_cost(problem, chosen) == pytest.approx(cost, abs=1e-4), (
                    problem.instance.name,
                    chosen,
                )
                assert price_as_chosen(scratch, plan) == pytest.approx([cost], abs=1e-4)
            feasible, infeasible = feasible + (cost < math.inf), infeasible + (cost == math.inf)
    assert min(feasible, infeasible) > 400


def test_an_insertion_costs_what_was_predicted():
    found = refused = 0
    for problem, compiled, rng in days((), 300):
        kernels, instance = CompiledRoute(compiled), problem.instance
        is_metric = all(
            (times[:, :, None] + times >= times[:, None]).all()
            for times in (problem.seen_by(kind).instance.travel_time for kind in range(len(problem.fleet)))
        )
        for route in (random_route(problem, rng, 3) for _ in range(6)):
            if len(route.stops) >= kernels.max_customers or (before := kernels.set(route)) == math.inf:
                continue
            others = [stop for stop in range(1, 6) if stop not in route.stops and instance.partners[stop] < 0]
            for stop in others:
                for after in range(len(route.stops) + 1):
                    kernels.set(route)
                    predicted = kernels.predict(after, stop)
                    longer = Route.whole([*route.stops[:after], stop, *route.stops[after:]], route.vehicle)
                    real = kernels.insert(after, stop) - before
                    assert kernels.set(longer) - before == pytest.approx(real, abs=1e-5), instance.name
                    assert predicted >= real - 1e-4, (instance.name, route, after, stop)
                    if is_metric and instance.setup is None:
                        assert predicted == pytest.approx(real, abs=1e-4), (instance.name, route, after, stop)
                    found, refused = found + (predicted < math.inf), refused + (predicted == math.inf)
    assert min(found, refused) > 500
