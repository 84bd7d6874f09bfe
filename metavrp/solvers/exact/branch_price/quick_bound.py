"""A bound in quadratic time and linear memory, for as long as pricing has given none."""

import math
from collections.abc import Callable

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.model.basics import Floats
from metavrp.model.features import BASIC, BUDGETS, Feature, problem_features
from metavrp.solvers.exact.branch_price.meter import OutOfTimeError
from metavrp.solvers.exact.branch_price.model import fewest_routes, load_shares
from metavrp.solvers.run import Run

TIME_SHARE = 0.3
# The bounds need one depot, one vehicle type, and one visit to each customer. They relax all else here.
SUPPORTS = BASIC | BUDGETS | {Feature.COST}


def prove_quickly(compiled: CompiledProblem, run: Run) -> None:
    """Prove the spanning forest bound and the radial bound, if they are valid for the problem."""
    if not problem_features(compiled.problem) <= SUPPORTS:
        return
    problem, leaving, entering = compiled.problem, compiled.data.distance, compiled.data.distance_in
    kind, stops = problem.fleet[0], len(leaving)
    most = problem.max_routes(kind)
    routes = np.arange(min(fewest_routes(problem), most), most + 1)
    ends = run.seconds + TIME_SHARE * run.seconds_left

    def prove(distance: Floats | float) -> None:
        run.prove(float((kind.distance_cost * distance + kind.fixed_cost * routes).min()) * (1 - 1e-12))

    def spread(row: Callable[[int], Floats], first: int, adds_up: bool) -> Floats:
        """Dijkstra's distances if they add up, else the edges of Prim's tree. Earlier stops are left out."""
        found, nearest, closed = np.zeros(stops), np.full(stops, math.inf), np.zeros(stops)
        stop, closed[:first] = first, math.inf
        for _ in range(first + 1, stops):
            if run.seconds > ends or run.cancelled:
                raise OutOfTimeError
            closed[stop] = nearest[stop] = math.inf
            np.minimum(nearest, row(stop) + closed + adds_up * found[stop], out=nearest)
            stop = int(nearest.argmin())
            found[stop] = nearest[stop]
        return found

    at_depot = (np.sort(leaving[0, 1:]) + np.sort(entering[0, 1:])).cumsum()[routes - 1]
    prove(at_depot)
    try:
        # Without the depot, k routes are a forest of k trees.
        edges = np.sort(spread(lambda stop: np.minimum(leaving[stop], entering[stop]), 1, False)[1:])
        forest = at_depot + edges.cumsum()[stops - 1 - routes]
        prove(forest)
        # A route is as long as the round trip to any of its customers, and so as their mean by load.
        outward = spread(leaving.__getitem__, 0, True)
        homeward = outward if entering is leaving else spread(entering.__getitem__, 0, True)
        prove(np.maximum(forest, ((outward + homeward) * load_shares(problem)).sum()))
    except OutOfTimeError:
        pass
