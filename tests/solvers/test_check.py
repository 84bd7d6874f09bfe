import itertools
import re

import numpy as np
import pytest
from support.problems import random_problem, square

from metavrp import check, simulate
from metavrp.io.plans import read_plan
from metavrp.io.reading import read
from metavrp.judge.plans import judge
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan, Route
from metavrp.model.uncertainty import Uncertainty

ROUTES = [[1, 2], [3, 4]]
WIDE = Uncertainty(deviation=1.5)


def test_simulates_only_when_something_varies_and_days_are_asked_for():
    assert check(square(), ROUTES).simulation is None
    assert check(square(), ROUTES, WIDE, days=0).simulation is None
    result = check(square(), ROUTES, WIDE, days=500, seed=3)
    assert result.simulation == simulate(square(), ROUTES, WIDE, days=500, seed=3)
    assert result.simulation != simulate(square(), ROUTES, WIDE, days=500, seed=4)


def test_open_vehicle_types_are_chosen_as_well_as_by_enumeration():
    def merit(result):
        rules = sum(found.size if found.rule == "fleet" else 1 for found in result.violations)
        return rules, round(result.objective, 6)

    problems = [problem for problem in map(random_problem, range(100)) if len(problem.fleet) > 1]
    routes = [[1, 2], [3], [4], [5], [6]]
    assert len(problems) > 15
    for problem in problems:
        choices = itertools.product(range(2), repeat=len(routes))
        best = min(merit(judge(problem, list(map(Route.whole, routes, kinds)))) for kinds in choices)
        assert merit(check(problem.instance, routes, problem.uncertainty, days=0)) == best
        assert check(problem.instance, Plan(routes, vehicles=[1] * 5)).plan.vehicles == (1,) * 5


def test_a_plan_over_a_missing_arc_is_judged_but_cannot_be_simulated():
    instance = Instance.from_arrays(distance=[[0, 1, 1], [1, 0, np.inf], [1, 1, 0]])
    result = check(instance, [[1, 2]], WIDE)
    assert (result.status, result.simulation) == ("infeasible", None)
    with pytest.raises(InputError, match="from 1 to 2"):
        simulate(instance, [[1, 2]], WIDE)


@pytest.mark.parametrize("function", [check, simulate])
@pytest.mark.parametrize("option", [{"days": -1}, {"days": 1.5}, {"seed": -1}, {"seed": "1"}])
def test_refuses_bad_days_and_seeds(function, option):
    with pytest.raises(InputError, match=next(iter(option))):
        function(square(), ROUTES, WIDE, **option)


def test_an_empty_plan():
    assert len(check(square(), [], WIDE).violations) == 4
    with pytest.raises(InputError, match="no routes"):
        simulate(square(), [[]], WIDE)


def test_agrees_with_every_published_plan(data):
    solutions = sorted(data.glob("*/*.sol"))
    assert len(solutions) > 90
    for solution in solutions:
        (file,) = (file for file in solution.parent.glob(f"{solution.stem}.*") if file != solution)
        is_truncated = solution.parent.name in ("solomon", "homberger") or solution.stem == "RC208"
        rounding = "dimacs" if is_truncated else "exact" if solution.stem == "CMT6" else None
        instance = read(file, rounding=rounding)
        result = check(instance, read_plan(solution, instance))
        cost = float(re.search(r"cost:?\s+([\d.]+)", solution.read_text(), re.IGNORECASE)[1])
        assert result.violations == (), solution.name
        assert result.objective == pytest.approx(cost, abs=0.005), solution.name
