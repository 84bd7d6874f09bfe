import math
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp
from support.deadlines import all_plans, five_nodes, risk_problem

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty
from metavrp.judge.plans import judge
from metavrp.simulation.estimates import simulate_routes

INDEX, PROBABILITY = Objective("lateness-index"), Objective("late-probability")


def slow_index(problem, terms, limit, side, common=0.0):
    """`terms` holds (low, mean, high, samples), and `common` the sd that normal terms share."""

    def equivalent(low, mean, high, samples, alpha):
        if problem.is_normal:
            return side * mean + ((high - low) / 6) ** 2 / (2 * alpha)
        if samples is not None:
            return alpha * logsumexp(side * samples / alpha, b=1 / len(samples))
        if low == high:
            return side * mean
        return alpha * logsumexp(
            side * np.array([low, high]) / alpha, b=np.array([high - mean, mean - low]) / (high - low)
        )

    def excess(alpha):
        return sum(equivalent(*term, alpha) for term in terms) + common**2 / (2 * alpha) - side * limit

    if excess(1e-9) <= 1e-7:
        return 0.0
    return math.inf if excess(1e6) > 0 else brentq(excess, 1e-9, 1e6)


def slow_value(problem, routes):
    instance, objective, kind = problem.instance, problem.objective, problem.fleet[0]
    ready = [instance.destination.ready if instance.destination else 0, *instance.ready[1:]]
    correlation, values = problem.uncertainty.correlation, []
    for route in routes:
        terms, common = [], 0.0
        for start, end in pairwise(route.path(problem.instance)):
            low, mean, high = (
                m[start, end] / kind.speed for m in (instance.low, instance.travel_time, instance.high)
            )
            if problem.borrows(start, end):
                low, high = (mean * ratio for ratio in instance.samples.ratio_range)
                mean *= 1 if problem.is_normal else max(instance.samples.mean_ratio, 1)
            days = instance.samples and instance.samples.times.get((start, end))
            common += math.sqrt(correlation) * (high - low) / 6
            terms += [
                (
                    low,
                    mean,
                    low + (high - low) * math.sqrt(1 - correlation),
                    None if days is None else days / kind.speed,
                ),
                (instance.service_low[start], instance.service[start], instance.service_high[start], None),
            ]
            late = slow_index(problem, terms, instance.due[end], 1, common)
            early = (
                slow_index(problem, terms, ready[end], -1, common)
                if objective.earliness and ready[end]
                else 0
            )
            if weight := instance.weights[end]:
                values.append(weight * (max(early, late) if objective.shared_index else early + late))
        orders = [(*(bound[stop] for bound in problem.demand_range), None) for stop in route.stops]
        values.append(slow_index(problem, orders, kind.capacity, 1))
    return max(values) if objective.combine == "max" else sum(values)


@pytest.mark.parametrize("seed", range(25))
def test_the_index_agrees_with_its_definition(seed):
    problem = risk_problem(seed)
    finite = (plan for plan in all_plans(problem) if judge(problem, plan).feasible)
    for plan in *islice(all_plans(problem), 2), *islice(finite, 1):
        result = judge(problem, plan)
        assert result.objective == pytest.approx(slow_value(problem, plan), rel=1e-5, abs=1e-6)
        assert result.feasible == (result.objective < math.inf)


@pytest.mark.parametrize("seed", range(12))
def test_the_probability_agrees_with_the_simulator(seed):
    distribution = ("uniform", "normal", "joint-samples")[seed % 3]
    many = {} if distribution == "normal" else {"scenarios": 20_000}
    problem = risk_problem(
        seed, "late-probability", distribution=distribution, earliness=False, combine="sum", **many
    )
    for plan in islice(all_plans(problem), 3):
        shares = {
            (stop.route, stop.stop): 1 - stop.on_time
            for stop in simulate_routes(problem, plan, 20_000, 0).stops
        }
        risks = judge(problem, plan).risks
        assert [risk.value for risk in risks] == pytest.approx(
            [shares[r.route, r.stop] for r in risks], abs=0.025
        )


def two_ways(**changes):
    """From A to Z, by B or by C, or straight."""
    mean = np.full((4, 4), math.inf)
    mean[0, 1:], mean[1:3, 3] = (4, 4, 9), 4
    options = {"ids": "ABCZ", "destination": "Z", "due": [math.inf] * 3 + [9]}
    return Instance.from_arrays(travel_time=mean, **(options | changes))


@pytest.mark.parametrize("distribution", ["two-point", "normal"])
def test_any_vehicle_late_is_less_than_the_sum(distribution):
    arguments = two_ways(), [["B"], ["C"]], Uncertainty(deviation=0.5, distribution=distribution)
    each = metavrp.check(*arguments, PROBABILITY).objective / 2
    either = metavrp.check(*arguments, replace(PROBABILITY, combine="any-vehicle"))
    assert each == pytest.approx(0.25 if distribution == "two-point" else 0.1444, abs=0.02)
    assert either.objective == pytest.approx(1 - (1 - each) ** 2, abs=0.02)
    assert either.objective == pytest.approx(1 - either.simulation.on_time, abs=0.03)


def test_nobody_waits_and_earliness_counts_only_when_asked():
    instance = two_ways(ready=[0, 5, 0, 0])
    result = metavrp.check(instance, [["B"], ["C"]], None, PROBABILITY)
    assert (result.objective, result.waiting, result.visits[1].arrival) == (0, 0, 8)
    assert metavrp.check(instance, result.plan, None, replace(PROBABILITY, earliness=True)).objective == 1
    assert metavrp.check(instance, result.plan).visits[1].arrival == 9


def test_optional_stops_and_the_direct_trip():
    result = metavrp.check(two_ways(required=False), [[]], None, INDEX)
    assert (result.status, result.plan.routes, result.distance, result.visits[0].stop) == (
        "feasible",
        ((),),
        9,
        "Z",
    )
    short = metavrp.check(two_ways(required=False, least_served=2), [["B"]], None, INDEX)
    assert [(broken.rule, broken.size) for broken in short.violations] == [("least-served", 1)]
    assert {broken.stop for broken in metavrp.check(two_ways(), [[]], None, INDEX).violations} == {"B", "C"}


def test_the_five_nodes_through_check():
    assert metavrp.check(five_nodes(0.4), [[4, 3, 2]], None, INDEX).objective == pytest.approx(
        1.5506, abs=1e-4
    )
    late = metavrp.check(five_nodes(0.4), [[3, 2, 4]], None, INDEX)
    assert (late.status, late.objective) == ("infeasible", math.inf)
    assert "reaches stop 5 at 18 on average" in late.violations[0].message


@pytest.mark.parametrize(
    ("uncertainty", "objective", "changes", "cause"),
    [
        ({"deviation": 0.2, "gamma": 1}, {}, {}, "takes the place of a budget"),
        ({"deviation": 0.2, "correlation": 0.3}, {}, {}, "only with the distribution normal"),
        ({"absolute_deviation": 1}, {}, {}, "only upward"),
        ({}, {"wait_cost": 1}, {}, "nobody waits"),
        ({}, {"split": True}, {}, "split needs"),
        ({}, {"scenarios": 5}, {}, "scenarios needs"),
        ({}, {"earliness": True}, {}, "nothing can be early"),
        ({}, {}, {"due": None}, "nothing can be late"),
        ({}, {}, {"destination": None, "required": False}, "stay at home"),
        ({}, {}, {"destination": "Y"}, "not the id of a stop"),
        ({}, {}, {"demand": 1}, "is the destination"),
        ({}, {}, {"least_served": 3}, "least_served"),
        ({}, {}, {"service": 1, "service_low": 2}, "above the mean"),
    ],
)
def test_what_cannot_be_honoured_is_refused(uncertainty, objective, changes, cause):
    with pytest.raises(InputError, match=cause):
        metavrp.check(two_ways(**changes), [["B"]], Uncertainty(**uncertainty), replace(INDEX, **objective))
