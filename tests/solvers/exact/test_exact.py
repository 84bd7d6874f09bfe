import json
import math
from dataclasses import replace

import highspy
import pytest
from support import twins
from support.problems import random_problem, soft_problem, square

import metavrp
from metavrp import Exact, InputError, Instance, Objective, Uncertainty
from metavrp.cli.app import main
from metavrp.core.packed import pack
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.conclusion import conclude
from metavrp.solvers.run import Candidate, Run

COMPACT = Exact(formulation="compact")
PRICES = Objective(fixed_cost=2, wait_cost=0.1)


@pytest.mark.parametrize(("gamma", "optimum"), [(0, 428.1786), (1, 428.2281), (2, 448.0284), (3, 468.4173)])
def test_the_optima_of_the_bundled_example_are_proven(gamma, optimum):
    budget = Uncertainty(deviation=0.5, gamma=gamma)
    result = metavrp.solve(metavrp.read("r101_20"), budget, PRICES, method="exact", iterations=10**5, days=0)
    assert (result.status, result.formulation) == ("optimal", "compact")
    assert result.bound == result.objective == pytest.approx(optimum, abs=1e-4)


def test_auto_prices_where_it_can():
    assert metavrp.solve(square(), method="exact").formulation == "pricing"
    assert metavrp.solve(square(ready=0), None, PRICES, method="exact").formulation == "pricing"
    assert metavrp.solve(square(), method=COMPACT).formulation == "compact"


def test_an_iteration_limit_repeats_and_leaves_a_bound():
    first, second = (
        metavrp.solve(metavrp.read("r101_20", customers=15), None, PRICES, method="exact", iterations=0)
        for _ in range(2)
    )
    assert first.status == "feasible"
    assert (first.plan, first.bound) == (second.plan, second.bound)
    assert first.bound < first.objective


def test_ctrl_c_keeps_the_plan_and_the_bound(monkeypatch):
    prove = Run.prove

    def interrupt(run, bound):
        prove(run, bound)
        if bound > 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(Run, "prove", interrupt)
    with pytest.raises(metavrp.Interrupted) as end:
        metavrp.solve(metavrp.read("r101_20"), None, PRICES, method="exact")
    assert end.value.result.status == "feasible"
    assert 0 < end.value.result.bound < 428.1786 < end.value.result.objective + 1e-4


def test_a_plan_over_a_missing_arc_does_not_stand_in_the_way():
    """It is on time, so the search prefers it to the only real plan."""
    distance = [[0, 1, 1], [1, 0, 1], [1, math.inf, 0]]
    instance = Instance.from_arrays(distance=distance, due=[9, 9, 1], vehicles=1)
    result = metavrp.solve(instance, None, Objective("penalty"), method="exact")
    assert (result.status, result.plan.routes, result.objective) == ("optimal", ((1, 2),), 1)


def test_a_proof_that_no_plan_exists():
    """Any two orders fit together, and all fit the fleet, but no three fit one vehicle."""
    instance = Instance.from_arrays([(x, x * x) for x in range(6)], demand=4, capacity=11, vehicles=2)
    result = metavrp.solve(instance, method=COMPACT)
    assert (result.status, result.bound) == ("infeasible", None)
    assert "ruled out" in result.violations[0].message


def test_empty_visits():
    instance = Instance.from_arrays(distance=[[0, 1, 9], [1, 0, 1], [1, 9, 0]], demand=5, capacity=5)
    result = metavrp.solve(instance, None, Objective(split=True, empty_visits=True), method="exact")
    assert (result.status, result.objective) == ("optimal", 5)


@pytest.mark.parametrize(
    ("objective", "options", "cause"),
    [
        (
            Objective(rule=lambda stops, vehicle: True),
            {},
            "the method exact does not support a rule of your own: use search",
        ),
        (None, {"patience": 5}, "no patience"),
        (None, {"method": Exact(formulation="tree")}, "the objective cost: use pricing or compact$"),
    ],
)
def test_refusals(objective, options, cause):
    with pytest.raises(InputError, match=cause):
        metavrp.solve(square(), None, objective, **{"method": "exact"} | options)


@pytest.mark.parametrize(
    ("changes", "objective", "feature"),
    [
        ({}, Objective(wait_cost=1), "a waiting cost"),
        ({}, Objective(late_cost=1), "soft windows"),
        ({}, Objective(split=True), "split deliveries"),
    ],
)
def test_pricing_names_the_feature_that_it_lacks(changes, objective, feature):
    with pytest.raises(InputError, match=f"pricing does not support {feature}: use compact$"):
        metavrp.solve(square(**changes), None, objective, method=Exact(formulation="pricing"))


@pytest.mark.parametrize(
    ("objective", "feature"),
    [
        (Objective(rule=lambda stops, vehicle: True), "a rule of your own"),
        (Objective("lateness-index"), "the objective lateness-index"),
    ],
)
def test_an_export_names_the_feature_that_it_lacks(tmp_path, objective, feature):
    with pytest.raises(InputError, match=f"the exported model does not support {feature}"):
        Exact.export(tmp_path / "model.lp", square(), Uncertainty(deviation=0.2), objective)


def test_a_model_that_is_too_large_is_refused():
    with pytest.raises(InputError, match="variables, and the limit"):
        metavrp.solve(metavrp.instances.generate("random", 400), method=COMPACT)


@pytest.mark.parametrize(
    ("objective", "gap", "status", "bound"),
    [
        (Objective(late_cost=2), 0, "optimal", 62),
        (Objective(late_cost=2), 1e-4, "feasible", 62 - 1e-4),
        (Objective("penalty", penalty_weight=0.5), 2, "feasible", 23.5),
        (Objective("penalty"), 0, "optimal", 13),
        (Objective("penalty"), 1e-4, "feasible", 13),
        (Objective("penalty"), 36 + 1e6, "feasible", 12),
    ],
)
def test_how_a_bound_is_reported(objective, gap, status, bound):
    """The plan is 36 long and 13 late."""
    instance = Instance.from_arrays([(0, 0), (18, 0)], due=[99, 5], vehicles=1)
    problem, run = Problem(instance, objective=objective), Run(StoppingCriteria())
    run.offer(Candidate(0, 36 + 13 * problem.late_rate, pack([Route.whole([1])])))
    run.prove(run.best.cost - gap)
    result = conclude(problem, run)
    assert (result.status, result.bound) == (status, pytest.approx(bound, abs=1e-8))


def optimum_of_file(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else math.inf


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, ending):
    path, soft = tmp_path / f"model.{ending}", soft_problem(1, 3)
    split = Problem(square(demand=[0, 2, 2, 1, 1], capacity=3, vehicles=2), objective=Objective(split=True))
    mixed = replace(soft, objective=Objective("penalty", penalty_weight=0.8))
    unreachable = Problem(square(due=[100, 1, 30, 10, 30]))
    for problem in (*(random_problem(seed, 4) for seed in range(4)), soft, mixed, split, unreachable):
        Exact.export(path, problem.instance, problem.uncertainty, problem.objective)
        best = twins.split_optimum(problem) if problem is split else twins.optimum(problem)
        assert optimum_of_file(path) == pytest.approx(best * problem.cost_unit, abs=1e-3)
    assert list(tmp_path.iterdir()) == [path]


def test_an_export_that_is_cut_short_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.lp"
    path.write_text("old")
    monkeypatch.setattr(highspy.Highs, "writeModel", lambda _, name: type(path)(name).write_text("min"))
    with pytest.raises(InputError, match="cut short"):
        Exact.export(path, square())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match=r"must end in \.lp or \.mps"):
        Exact.export(tmp_path / "model.txt", square())


def test_the_command_exports_and_solves(tmp_path, capsys):
    path = tmp_path / "model.lp"
    line = "solve r101_20 --customers 6 --wait-cost 0.1 --method exact --json --export"
    with pytest.raises(SystemExit) as end:
        main([*line.split(), str(path)])
    assert not end.value.code
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["formulation"]) == ("optimal", "compact")
    assert optimum_of_file(path) == pytest.approx(answer["objective"], abs=1e-3)


def test_the_fewest_vehicles_are_refused_with_prizes():
    instance = square(required=[1, 0, 1, 1, 1], prize=[0, 5, 0, 0, 0])
    with pytest.raises(InputError, match="fewest_vehicles together with prizes"):
        metavrp.solve(instance, None, Objective(fewest_vehicles=True), method="exact")
