import math
from dataclasses import replace

import numpy as np
import pytest
from metavrp.instances.sparse_networks import sparse
from support.deadlines import five_nodes, least_risk, risk_problem

import metavrp
from metavrp import Exact, InputError, Instance, Objective, Uncertainty
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.incumbent import CutIncumbent

INDEX, CHANCE = Objective("lateness-index"), Objective("late-probability", scenarios=40)
METHODS = [("rbc", INDEX), ("ro", INDEX), ("rbc", CHANCE), ("big-m", CHANCE)]
each_method = pytest.mark.parametrize(
    ("formulation", "objective"), METHODS, ids=[f"{name}-{objective.kind}" for name, objective in METHODS]
)


def solve(instance, objective, formulation, uncertainty=None, **options):
    return metavrp.solve(
        instance, uncertainty, objective, method=Exact(formulation=formulation), days=0, **options
    )


def assert_proves(problem, formulation):
    result = solve(problem.instance, problem.objective, formulation, problem.uncertainty)
    if (least := least_risk(problem)) == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.formulation) == ("optimal", formulation)
        assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(14))
def test_the_least_index_is_that_of_enumeration(seed):
    problem = risk_problem(seed, nodes=6)
    assert_proves(problem, "rbc")
    assert_proves(problem, "ro")


@pytest.mark.parametrize("seed", range(14))
def test_the_least_probability_is_that_of_enumeration(seed):
    problem = risk_problem(seed, "late-probability", nodes=6)
    assert_proves(problem, "rbc")
    if problem.scenarios:
        assert_proves(problem, "big-m")
        assert_proves(problem, "km")


@pytest.mark.parametrize("formulation", ["rbc", "ro"])
@pytest.mark.parametrize(("beta", "route", "index"), [(0.3, (4, 2, 3), 0.4480), (0.4, (4, 3, 2), 1.5506)])
def test_the_five_nodes(formulation, beta, route, index):
    result = solve(five_nodes(beta), INDEX, formulation)
    assert (result.status, result.plan.routes) == ("optimal", (route,))
    assert result.objective == pytest.approx(index, abs=1e-4)


@pytest.mark.parametrize("formulation", ["rbc", "ro"])
def test_a_mean_exactly_on_time_is_fine_only_if_the_arrival_is_certain(formulation):
    mean = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]], float)
    swing = np.array([[0, 0.5, 0], [0, 0, 0], [0, 0, 0]])

    def result(swing):
        times = {"travel_time": mean, "low": mean - swing, "high": mean + swing}
        return solve(Instance.from_arrays(**times, due=[3, 9, 9], vehicles=1), INDEX, formulation)

    assert (result(swing).plan.routes, result(swing).objective) == (((2, 1),), 0)
    assert result(swing + swing.T).status == "infeasible"


@each_method
def test_the_longest_route_holds(formulation, objective):
    instance = five_nodes(0.4)
    distance = instance.distance.copy()
    distance[0, 0] = 30  # the direct trip
    instance = replace(
        instance,
        **dict.fromkeys(["distance", "travel_time"], distance),
        low=0.5 * distance,
        high=1.5 * distance,
        due=np.array([14.5, 5, 14.5, 9]),
        fleet=(VehicleType(count=2, longest_route=8),),
    )
    assert_proves(Problem.of(instance, None, objective), formulation)


@pytest.mark.parametrize("scale", [1e-3, 1e5])
def test_the_unit_of_time_does_not_matter(scale):
    instance = sparse(16, seed=2)
    scaled = replace(
        instance,
        **{name: scale * getattr(instance, name) for name in ("travel_time", "low", "high", "ready", "due")},
    )
    result = solve(scaled, INDEX, "rbc")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(scale * solve(instance, INDEX, "rbc").objective, rel=1e-5)


@each_method
def test_a_limit_leaves_a_valid_bound_and_repeats(formulation, objective, capfd):
    instance = sparse(12, seed=1, layout="nearest")
    best = solve(instance, objective, formulation)
    first, again = (solve(instance, objective, formulation, iterations=2, seed=5) for _ in range(2))
    assert first.iterations == 2 < best.iterations
    assert first.bound <= best.objective
    assert (first.plan, first.bound) == (again.plan, again.bound)
    started = solve(instance, objective, formulation, start=best.plan)
    assert (started.status, started.objective) == ("optimal", best.objective)
    assert solve(instance, objective, formulation, start=best.plan, time=1e-9).objective == best.objective
    assert capfd.readouterr() == ("", "")


@each_method
def test_an_error_in_a_callback_is_not_lost(formulation, objective, monkeypatch, capfd):
    def fail(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(CutIncumbent, "examine", fail)
    with pytest.raises(ZeroDivisionError):
        solve(five_nodes(0.3), objective, formulation)
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_keeps_the_plan(capfd):
    def interrupt(_, milestone):
        if milestone.objective < math.inf:
            raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as end:
        solve(sparse(50, seed=1, slack=0.05), CHANCE, "rbc", progress=interrupt)
    assert end.value.result.status == "feasible"
    assert end.value.result.bound < end.value.result.objective
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("formulation", "objective", "changes", "message"),
    [
        ("ro", CHANCE, {}, "does not support the objective late-probability"),
        ("big-m", INDEX, {}, "does not support the objective lateness-index"),
        ("big-m", Objective("late-probability"), {"normal": True}, "add --scenarios"),
        ("rbc", INDEX, {"fleet": (VehicleType(), VehicleType(speed=2))}, "a mixed fleet"),
        ("big-m", Objective("late-probability", scenarios=100_000), {}, "coefficients"),
    ],
)
def test_what_is_not_covered_is_refused(formulation, objective, changes, message):
    with pytest.raises(InputError, match=message):
        solve(replace(sparse(20), **changes), objective, formulation)


def test_a_dense_network_has_a_plan_after_one_node():
    points = np.random.default_rng(0).random((9, 2))
    instance = Instance.from_arrays(points, due=[3.0] + [1.5] * 8, vehicles=1)
    assert solve(instance, CHANCE, "rbc", Uncertainty(deviation=0.5), iterations=1).feasible


def test_a_huge_model_is_refused():
    instance = Instance.from_arrays(np.random.default_rng(0).random((101, 2)), due=50)
    with pytest.raises(InputError, match="variables, and the limit is 200,000"):
        solve(instance, INDEX, "rbc", Uncertainty(deviation=0.2))
