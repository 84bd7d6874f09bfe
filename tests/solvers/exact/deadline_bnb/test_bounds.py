"""The parts of the bound, each against a slow twin."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.deadlines import all_plans, risk_problem

from metavrp import Instance, Objective
from metavrp.core.packed import pack
from metavrp.jit import kernel, make_rng
from metavrp.judge.risks import assess
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.dive import descend
from metavrp.solvers.exact.deadline_bnb.graph import arcs_of, build_graph, plan_of
from metavrp.solvers.exact.deadline_bnb.risks import build_risks, level_for
from metavrp.solvers.exact.deadline_bnb.state import ChildOrder, TreeState
from metavrp.solvers.run import Run

compiled_level_for = kernel(level_for)


def tree_of(problem, memory=64):
    graph = build_graph(problem, arcs_of(problem))
    return TreeState.of(graph, build_risks(problem, graph, Run(StoppingCriteria())), make_rng(0), memory)


@pytest.mark.parametrize("kind", ["lateness-index", "late-probability"])
@pytest.mark.parametrize("seed", range(8))
def test_a_route_that_weighs_too_much_has_at_least_the_risk_of_the_level(seed, kind):
    problem = risk_problem(seed, kind)
    tree = tree_of(problem)
    graph, risks = tree.graph, tree.risks
    levels = [compiled_level_for(graph, risks, risk * risks.min_importance) for risk in risks.levels[::3]]
    assert (np.diff(risks.weights[levels], axis=0) <= 1e-9).all()
    assert (risks.weights[levels] >= 0).all()
    for route in {route for plan in all_plans(problem) for route in plan if route.stops}:
        arcs = plan_of(graph, pack([route]))
        limits = risks.latest[graph.head[arcs]]
        is_late = risks.weights[levels][:, arcs].cumsum(axis=1) > limits + 1e-6
        bounds = np.where(is_late, risks.levels[levels, None], 0).max(axis=0)[limits < math.inf]
        judged = [risk.value for risk in assess(problem, [route]).risks if risk.kind == "late"]
        assert (bounds <= np.array(judged) + 1e-9).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_root_falls_exactly_at_the_least_assignment(seed):
    times = np.random.default_rng(seed).uniform(1, 9, (9, 9))
    np.fill_diagonal(times, math.inf)
    relaxed = times.copy()
    relaxed[0, 0] = 0  # the bound lets a vehicle stay unused
    least = relaxed[linear_sum_assignment(relaxed)].sum()
    tree = tree_of(
        Problem(
            Instance.from_arrays(travel_time=times, due=999, vehicles=1),
            objective=Objective("lateness-index"),
        )
    )
    tree.begin(ChildOrder(), math.inf, least - 1e-6)
    assert (descend(tree, 100), tree.is_exhausted()) == (1, True)
    tree.begin(ChildOrder(), math.inf, least + 100, salt=1)
    descend(tree, 1)
    assert tree.graph.cost[tree.reduced <= -1e-11].sum() == pytest.approx(least)  # the assigned arcs


def test_nogoods_save_nodes_and_change_no_optimum():
    nodes = {1: 0, 2**14: 0}
    for seed in range(40):
        problem, risks = risk_problem(seed, ("lateness-index", "late-probability")[seed % 2], 11), []
        for memory in nodes:
            tree = tree_of(problem, memory)
            tree.begin(ChildOrder(), math.inf)
            nodes[memory] += descend(tree, 10**9)
            risks.append(found.risk if (found := tree.take_found()) else math.inf)
        assert risks[0] == pytest.approx(risks[1], rel=1e-6, abs=1e-6)
    assert nodes[2**14] < nodes[1]
