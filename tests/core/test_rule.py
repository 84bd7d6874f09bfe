import itertools
import math
import signal

import numba
import numpy as np
import pytest
from support import twins
from support.problems import random_problem, square

import metavrp
from metavrp import InputError, Objective

EFFORT = {"search": 1000, "ga": 1, "ants": 4}


def toll(stops, vehicle):
    """At most three stops, and 7 for each step down in number."""
    if len(stops) > 3:
        return math.inf
    return 7.0 * (stops[1:] < stops[:-1]).sum()


@pytest.mark.parametrize("method", EFFORT)
def test_each_method_finds_the_optimum_under_a_rule(method, monkeypatch):
    plain = twins._driving_cost

    def with_toll(problem, tour):
        steps = sum(second < first for first, second in itertools.pairwise(tour.stops))
        return plain(problem, tour) + 7 * steps if len(tour.stops) <= 3 else math.inf

    monkeypatch.setattr(twins, "_driving_cost", with_toll)
    for seed in range(5):
        problem = random_problem(seed, customers=5)
        options = {"method": method, "iterations": EFFORT[method], "days": 0}
        result = metavrp.solve(problem.instance, problem.uncertainty, Objective(rule=toll), **options)
        assert (result.objective or math.inf) == pytest.approx(twins.optimum(problem)), seed


@pytest.mark.parametrize("rule", [toll, lambda stops, vehicle: len(stops) < 3])
def test_a_compiled_rule_gives_the_plan_of_the_plain_one(rule):
    instance = metavrp.read("r101_20")
    plain, compiled = (
        metavrp.solve(instance, objective=Objective(rule=each), iterations=200)
        for each in (rule, numba.njit(rule))
    )
    assert plain.feasible
    assert plain.plan == compiled.plan


def test_check_names_the_route_that_the_rule_forbids():
    def light(stops, vehicle, instance):
        return instance.demand[stops].sum() < 5

    result = metavrp.check(square(), [[1], [2], [3, 4]], objective=Objective(rule=light))
    assert [each.message for each in result.violations] == ["route 3 is not allowed by the rule 'light'"]
    assert result.settings["rule"] == "<light>"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda stops, vehicle: stops[1] * 0, r"failed at test_rule.py, line \d+: IndexError"),
        (lambda stops: 0, "TypeError"),
        (lambda stops, vehicle: -1, "a cost of at least 0, not -1"),
        (lambda stops, vehicle: None, "a cost of at least 0, not None"),
        (lambda stops, vehicle: math.nan, "a cost of at least 0, not nan"),
    ],
)
def test_a_faulty_rule_ends_the_run_with_a_message(rule, message):
    with pytest.raises(InputError, match=message):
        metavrp.solve(square(), objective=Objective(rule=rule), time=600)


@pytest.fixture
def terminal():
    """A background job ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_inside_a_rule_keeps_the_best_plan(terminal):
    calls = itertools.count()

    def impatient(stops, vehicle):
        if next(calls) == 2000:
            signal.raise_signal(signal.SIGINT)
        return 0

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.solve(square(), objective=Objective(rule=impatient), time=600)
    assert caught.value.result.feasible
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def weighed(stops, vehicle, schedule, instance):
    """A cost that every field of the schedule moves."""
    slack = (schedule.worst_start - schedule.start).sum()
    return (slack + schedule.start.sum() + (schedule.load * instance.service[stops]).sum()) / 10


def test_kernels_and_judge_give_a_rule_the_same_schedule():
    compiled = numba.njit(weighed)
    for seed in range(30):
        problem = random_problem(seed)
        rule = compiled if seed in (2, 3) else weighed
        evaluator = metavrp.Evaluator(problem.instance, problem.uncertainty, Objective(rule=rule))
        plan = evaluator.decode(range(6))
        assert plan.routes
        for stops, vehicle in zip(plan.routes, plan.vehicles, strict=True):
            cost = metavrp.kernels.route_cost(evaluator.data, np.array(stops), vehicle)
            assert cost == pytest.approx(evaluator.route(stops, vehicle).cost), seed


def test_a_compiled_rule_that_cannot_compile_gets_a_message():
    rule = numba.njit(lambda stops, vehicle, instance: len(instance.name))
    with pytest.raises(InputError, match=r"(?s)the rule '<lambda>' failed.*name"):
        metavrp.solve(square(), objective=Objective(rule=rule), iterations=1)
