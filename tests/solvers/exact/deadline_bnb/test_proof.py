import math
from dataclasses import replace

import numpy as np
import pytest
from metavrp.instances.sparse_networks import sparse
from support.deadlines import five_nodes, least_risk, risk_problem

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty, VehicleType
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted
from metavrp.solvers import run
from metavrp.solvers.exact.deadline_bnb import dive, tree_search

KINDS = ("lateness-index", "late-probability")
INDEX = Objective("lateness-index")


def solved(problem, **options):
    options = {"method": "exact", "days": 0} | options
    return metavrp.solve(problem.instance, problem.uncertainty, problem.objective, **options)


def assert_agrees_with_enumeration(problem):
    result, least = solved(problem), least_risk(problem)
    if least == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-6, abs=1e-6))


def crowded():
    """Far too many plans for a proof within these tests' limits."""
    rng = np.random.default_rng(0)
    instance = Instance.from_arrays(
        100 * rng.random((17, 2)), due=rng.uniform(120, 260, 17) + 150 * (np.arange(17) == 0), vehicles=2
    )
    return Problem(instance, Uncertainty(deviation=0.9), INDEX)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_is_that_of_enumeration(seed, kind):
    assert_agrees_with_enumeration(risk_problem(seed, kind))


@pytest.mark.parametrize("seed", range(8))
def test_three_vehicles_with_a_longest_route(seed):
    problem = risk_problem(seed, KINDS[seed % 2], density=0.7)
    fleet = (replace(problem.fleet[0], count=3, longest_route=24.0),)
    assert_agrees_with_enumeration(replace(problem, instance=replace(problem.instance, fleet=fleet)))


@pytest.mark.parametrize("distribution", ["normal", "uniform"])
@pytest.mark.parametrize("seed", range(5))
def test_any_vehicle_late(seed, distribution):
    assert_agrees_with_enumeration(
        risk_problem(seed, KINDS[1], combine="any-vehicle", distribution=distribution)
    )


@pytest.mark.parametrize(("beta", "route", "index"), [(0.3, (4, 2, 3), 0.4480), (0.4, (4, 3, 2), 1.5506)])
def test_the_five_node_example(beta, route, index):
    result = metavrp.solve(five_nodes(beta), None, INDEX, method="exact", days=0)
    assert (result.status, result.formulation, result.plan.routes) == ("optimal", "tree", (route,))
    assert result.objective == pytest.approx(index, abs=1e-3)


@pytest.mark.parametrize("layout", ["random", "nearest"])
def test_forty_nodes_take_few_nodes_of_the_tree(layout):
    result = solved(Problem(sparse(40, layout=layout), objective=INDEX), iterations=5_000)
    assert result.status == "optimal"
    assert result.objective > 0


def test_a_tie_goes_to_the_cheaper_plan():
    points = np.random.default_rng(0).random((8, 2))
    instance = Instance.from_arrays(points, due=100, vehicles=1)
    result = solved(Problem(instance, Uncertainty(deviation=0.2), INDEX))
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.transport == pytest.approx(metavrp.solve(instance, iterations=500, days=0).objective)


def test_bounds_at_a_limit_are_valid():
    problem = Problem(sparse(60, layout="nearest"), objective=INDEX)
    least, early = (
        solved(problem).objective,
        [solved(problem, iterations=nodes) for nodes in (0, 1_900, 2_400)],
    )
    assert [result.iterations for result in early] == [0, 1_900, 2_400]
    assert [result.status for result in early] == ["unknown", "feasible", "feasible"]
    assert 0 < early[-1].bound <= least <= early[-1].objective


def test_the_start_is_kept_and_bettered():
    problem = Problem(five_nodes(0.3), objective=INDEX)
    assert solved(problem, start=[[2, 3, 4]], iterations=0).objective == pytest.approx(5.8438, abs=1e-3)
    assert solved(problem, start=[[2, 3, 4]]).plan.routes == ((4, 2, 3),)
    assert solved(problem, start=[[3, 2, 4]]).plan.routes == ((4, 2, 3),)  # an infinite index


def test_ctrl_c_keeps_the_best_plan(monkeypatch):
    def descend(tree, nodes):
        if tree.dive[0]["cutoff"] < math.inf:
            raise KeyboardInterrupt
        return dive.descend(tree, nodes)

    monkeypatch.setattr(tree_search, "descend", descend)
    with pytest.raises(Interrupted) as caught:
        solved(Problem(sparse(40), objective=INDEX))
    assert caught.value.result.status == "feasible"


def test_ctrl_c_keeps_the_initial_solution(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(Interrupted) as caught:
        solved(crowded(), progress=interrupt)
    assert caught.value.result.status == "feasible"


def test_what_is_refused():
    instance = five_nodes(0.3)
    mixed = replace(instance, fleet=(VehicleType(count=1), VehicleType(count=1, speed=2)))
    with pytest.raises(InputError, match="a mixed fleet"):
        solved(Problem(mixed, objective=INDEX))
    large = Instance.from_arrays(np.random.default_rng(0).random((50, 2)), due=5)
    with pytest.raises(InputError, match="too much memory: use at most 40,816"):
        solved(Problem(large, Uncertainty(deviation=0.2), Objective(KINDS[1], scenarios=100_000)))
