"""A bound in quadratic time and linear memory, for as long as pricing has given none."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.travel import MatrixTravel
from metavrp.model.basics import DEPOT, Floats
from metavrp.model.features import BASIC, BUDGETS, Feature, problem_features
from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.exact.branch_price.model import load_shares, max_routes, min_routes
from metavrp.solvers.run import Run

TIME_SHARE = 0.3
# The bounds need one depot, and one visit to each customer. They relax all else here.
SUPPORTS = BASIC | BUDGETS | {Feature.COST, Feature.MIXED_FLEET, Feature.DIMENSIONS, Feature.SKILLS}


def prove_quickly(compiled: CompiledProblem, run: Run) -> None:
    """Prove the spanning forest bound and the radial bound, if they are valid for the problem. Else 0."""
    if not problem_features(compiled.problem) <= SUPPORTS:
        run.prove(0.0)
        return
    problem, travel = compiled.problem, compiled.data.travel
    travel = travel if isinstance(travel, MatrixTravel) else MatrixTravel.of(problem)
    leaving, entering = travel.distance, travel.distance_in
    stops, most = len(leaving), max_routes(problem)
    routes = np.arange(min(min_routes(problem), most), most + 1)
    rate, fixed_cost = np.min([(kind.distance_cost, kind.fixed_cost) for kind in problem.fleet], axis=0)
    ends = run.seconds + TIME_SHARE * run.seconds_left

    def prove(distance: Floats | float) -> None:
        run.prove(float((rate * distance + fixed_cost * routes).min()) * (1 - 1e-12))

    def grow_tree(row: Callable[[int], Floats], first: int, adds_up: bool) -> Floats:
        """Dijkstra's distances if they add up, else the edges of Prim's tree. Earlier stops are left out.

        SciPy's versions would copy the matrix, and cannot stop at the time limit.
        """
        found, nearest, closed = np.zeros(stops), np.full(stops, math.inf), np.zeros(stops)
        stop, closed[:first] = first, math.inf
        for _ in range(first + 1, stops):
            if run.seconds > ends or run.cancelled:
                raise RunEndedError
            closed[stop] = nearest[stop] = math.inf
            np.minimum(nearest, row(stop) + closed + adds_up * found[stop], out=nearest)
            stop = int(nearest.argmin())
            found[stop] = nearest[stop]
        return found

    at_depot = (np.sort(leaving[DEPOT, 1:]) + np.sort(entering[DEPOT, 1:])).cumsum()[routes - 1]
    prove(at_depot)
    with suppress(RunEndedError):
        # Without the depot, k routes are a forest of k trees.
        edges = np.sort(grow_tree(lambda stop: np.minimum(leaving[stop], entering[stop]), 1, False)[1:])
        forest = at_depot + edges.cumsum()[stops - 1 - routes]
        prove(forest)
        # The radial bound: a route is no shorter than its customers' round trips, averaged by load.
        outward = grow_tree(leaving.__getitem__, DEPOT, True)
        homeward = outward if entering is leaving else grow_tree(entering.__getitem__, DEPOT, True)
        prove(np.maximum(forest, ((outward + homeward) * load_shares(problem)).sum()))
