import math
from dataclasses import replace
from functools import cache

import pytest
from support import twins
from support.problems import soft_problem, square

import metavrp
from metavrp import InputError, Objective, Uncertainty

EFFORT = {"search": 3000, "ga": 2, "ants": 5}
OBJECTIVES = [
    Objective(late_cost=0.7),
    Objective("penalty", late_cost=0.2),
    Objective("penalty", late_cost=0.2, penalty_weight=0.8),
]


@cache
def solved(seed, objective):
    problem = soft_problem(seed, 5)
    instance = replace(problem.instance, fleet=tuple(replace(kind, count=2) for kind in problem.fleet))
    problem = replace(problem, instance=instance, objective=objective)
    return problem, twins.optimum(problem)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("method", EFFORT)
def test_the_optimum_of_tiny_problems_is_found(method, objective):
    late = 0
    for seed in range(20):
        problem, best = solved(seed, objective)
        options = {"method": method, "iterations": EFFORT[method], "days": 0}
        result = metavrp.solve(problem.instance, problem.uncertainty, objective, **options)
        found = result.transport + problem.late_rate * result.lateness if result.feasible else math.inf
        assert found == pytest.approx(best, rel=1e-12, abs=1e-6), seed
        late += bool(result.lateness)
    assert late > 10


def test_the_objectives_of_one_plan():
    # Customer 3 is reached at 5 + 1 + 10, which is 6 late; with one slow arc it is 11.
    plan, budget = [[1, 3], [2, 4]], Uncertainty(deviation=0.5, gamma=1)
    instance = square(due=[100, 10, 30, 10, 50], vehicles=2)
    results = [metavrp.check(instance, plan, budget, objective) for objective in OBJECTIVES]
    assert {(result.status, result.transport, result.lateness) for result in results} == {
        ("feasible", 40, 11)
    }
    assert [result.objective for result in results] == pytest.approx([47.7, 2.2, 0.8 * 2.2 + 0.2 * 40])


@pytest.mark.parametrize("method", EFFORT)
def test_a_very_high_late_cost_gives_the_hard_optimum(method):
    budget, prices = (
        Uncertainty(deviation=0.5, gamma=2),
        Objective(fixed_cost=2, wait_cost=0.1, late_cost=1e6),
    )
    result = metavrp.solve(
        metavrp.read("r101_20"), budget, prices, method=method, iterations=8 * EFFORT[method]
    )
    assert (result.objective, result.lateness) == (pytest.approx(448.0284, abs=1e-4), 0)


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (square(), {"kind": "penalty"}, "needs a fixed fleet"),
        (square(due=None), {"late_cost": 1}, "nothing can be late"),
        (square(), {"penalty_weight": 0.5}, "needs the objective penalty"),
        (square(), {"kind": "penalties"}, "Did you mean 'penalty'"),
    ],
)
def test_options_that_cannot_be_honoured(instance, options, message):
    with pytest.raises(InputError, match=message):
        metavrp.solve(instance, objective=Objective(**options))
