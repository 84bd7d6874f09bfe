"""Every row against enumeration: none may cut off a plan at its true risk."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from support.deadlines import all_plans, five_nodes, risk_problem

from metavrp import Objective
from metavrp.judge.plans import judge
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.model import CutModel
from metavrp.solvers.exact.branch_cut.separation import MIN_VIOLATION, capacity_cuts, subtour_cuts

WITHOUT_A_PLAN = {"lateness-index": (0, 2, 3, 6, 9, 16), "late-probability": (3, 6, 9, 16)}
CASES = [(seed, kind) for kind, empty in WITHOUT_A_PLAN.items() for seed in range(24) if seed not in empty]


def route_arcs(model, routes):
    arcs = {
        arc: number for number, arc in enumerate(zip(model.routing.tails, model.routing.heads, strict=True))
    }
    return [np.array([arcs[arc] for arc in pairwise((0, *route.stops, 0))]) for route in routes]


def point_of(model, routes):
    routing, arcs, point = model.routing, route_arcs(model, routes), np.zeros(len(model.columns.upper))
    point[routing.visits[[stop for route in routes for stop in (0, *route.stops)]]] = 1
    point[routing.drives[np.concatenate(arcs)]] = 1
    paths = routing.arrivals(arcs)
    for flow in [*routing.to_stops.values(), *routing.ends]:
        point[flow.columns] = np.isin(flow.arcs, paths.get(flow.reached, []))
    for measure, risk in (risks := model.risks(paths)).items():
        point[measure.column] = max(point[measure.column], risk / measure.unit)
    point[model.total] = model.total_bound(risks) / model.unit
    return point


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_no_row_cuts_off_a_plan_under_the_cutoff(seed, kind):
    problem, rng = risk_problem(seed, kind, nodes=6), np.random.default_rng(seed)
    model, plans = CutModel(problem, "ro" if seed % 2 else "rbc"), list(all_plans(problem))
    plans = [plans[number] for number in rng.permutation(len(plans))[:30]]
    results = [judge(problem, plan) for plan in plans]
    values = np.array([result.objective for result in results if result.feasible])
    points = np.array(
        [point_of(model, plan) for plan, result in zip(plans, results, strict=True) if result.feasible]
    )
    assert len(values)
    totals = points[:, model.total] * model.unit
    if problem.objective.combine == "any-vehicle":
        assert (totals <= values + 1e-9).all()
    else:
        assert totals == pytest.approx(values, rel=1e-8, abs=1e-12)

    for cutoff in (math.inf, np.median(values) + 1e-6, values.min() + 1e-6):
        rows = list(model.rows()) if cutoff == math.inf else []
        for plan in plans[:10]:
            paths = model.routing.arrivals(route_arcs(model, plan))
            rows += [
                *model.cutoff_rows(paths, cutoff),
                *model.risk_cuts(paths, model.risks(paths), cutoff),
            ]
        for _ in range(4):
            mixed = rng.dirichlet(np.full(len(points), 0.2)) @ points
            mixed[[each.column for each in model.measures]] *= rng.random() ** 2
            rows += model.fractional_cuts(mixed, cutoff)
        for _ in range(4):
            noise = rng.random(len(model.columns.upper)) ** 4
            noise[model.routing.visits] = 1
            rows += [*subtour_cuts(model.routing, noise), *capacity_cuts(model.routing, noise)]
        for row in rows:
            sums = points[values <= cutoff][:, row.columns] @ row.values
            assert (sums <= row.upper + 1e-8 * row.scale).all()
            assert (sums >= row.lower - 1e-8 * row.scale).all()


@pytest.mark.parametrize(
    ("beta", "bounds"), [(0.3, {(4, 3, 2): -1.024}), (0.4, {(4, 3, 2): -5.650})], ids=["0.3", "0.4"]
)
def test_without_a_cutoff_the_cut_is_that_of_the_paper(beta, bounds):
    """Table 5 of Jaillet et al.: what the cut of the path 1 4 2 3 5 says of the next path."""
    model = CutModel(Problem.of(five_nodes(beta), None, Objective("lateness-index")), "ro")
    first = [Route.whole([3, 1, 2])]
    paths = model.routing.arrivals(route_arcs(model, first))
    rows = list(model.risk_cuts(paths, model.risks(paths), math.inf))
    assert max(abs(row.excess(point_of(model, first))) for row in rows) < 1e-6
    for stops, bound in bounds.items():
        point, said = point_of(model, [Route.whole(np.array(stops) - 1)]), 0.0
        for row in rows:  # the last value is that of the index
            said += row.values[:-1] @ point[row.columns[:-1]] / -row.values[-1] * model.measures[0].unit
        assert said == pytest.approx(bound, abs=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_subtour_cut_is_found_if_there_is_one(seed):
    model, rng = CutModel(risk_problem(seed, density=0.8), "rbc"), np.random.default_rng(seed)
    routing, point = model.routing, np.zeros(len(model.columns.upper))
    point[routing.drives] = rng.random(len(routing.drives)) ** 3
    point[routing.visits] = rng.random(len(routing.visits))
    stops = range(1, len(routing.visits))
    worst = max(
        point[routing.visits[list(inside)]].max()
        - point[routing.drives[np.isin(routing.heads, inside) & ~np.isin(routing.tails, inside)]].sum()
        for size in stops
        for inside in combinations(stops, size)
    )
    excesses = [row.excess(point) for row in subtour_cuts(routing, point)]
    assert bool(excesses) == (worst > MIN_VIOLATION)
    assert all(excess > MIN_VIOLATION for excess in excesses)
