"""Initial solutions on a road network, where most stops are junctions that a route only passes through.

The tree changes a few junctions at a time, and so is slow to reorder the required stops. Here they are
ordered first, on the shortest paths between them. Shared junctions then get a rising penalty until the paths
are disjoint: negotiated congestion, as in McMurchie and Ebeling's PathFinder (1995).
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metavrp.core.packed import Packed, pack, unpack
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.deadline_bnb.graph import DENSE, arcs_of, density, sparse_matrix
from metavrp.solvers.exact.deadline_bnb.initial_solution import initial_solution
from metavrp.solvers.exact.legs import mean_durations
from metavrp.solvers.risk_incumbent import RiskIncumbent
from metavrp.solvers.run import Run

MIN_JUNCTIONS, MIN_REQUIRED, MAX_REQUIRED = 40, 4, 200
TIME_SHARE = 0.6
ATTEMPTS, ENOUGH_PLANS, ITERATIONS_PER_STOP, ROUNDS = 12, 3, 60, 25
CONFLICT_FACTOR = 1.5  # lengthens a leg whose path stayed in conflict
# In times of a usual arc: what sharing a junction costs at first, and its growth in each round.
FIRST_PENALTY, PENALTY_GROWTH = 0.2, 1.35


def is_road_network(problem: Problem) -> bool:
    instance, stops = problem.instance, _required(problem)
    required = len(stops) - 1
    return (
        max(MIN_REQUIRED, instance.least_served) <= required <= MAX_REQUIRED
        and instance.customers - required >= max(MIN_JUNCTIONS, required)
        and bool(np.isfinite(problem.deadlines[1][stops]).any())
        and density(problem) <= DENSE
    )


def road_plans(problem: Problem, run: Run) -> list[Packed]:
    """The feasible plans of a few attempts, which are also offered to the run."""
    roads, risk_incumbent, plans = _RoadPaths(problem), RiskIncumbent(problem, run), list[Packed]()
    inner = run.subrun(ITERATIONS_PER_STOP * len(roads.stops), TIME_SHARE)
    vehicles = min(problem.max_routes(problem.fleet[0]), roads.max_routes)
    for attempt in range(ATTEMPTS if vehicles else 0):
        if inner.over or risk_incumbent.risk == 0 or len(plans) == ENOUGH_PLANS:
            break
        # Fewer routes get in each other's way less.
        reduced = roads.reduced(vehicles - attempt // 4 % vehicles)
        part = inner.part(1.0, 0.5, run.stopping.seed + attempt)
        order = unpack(initial_solution(reduced, part, part.stopping)[0])
        if (routes := roads.expand(order, inner)) and risk_incumbent.offer(routes) < math.inf:
            plans.append(pack(routes))
    return plans


def _required(problem: Problem) -> Ints:
    """The depot and the required stops."""
    return np.append(DEPOT, 1 + np.flatnonzero(~problem.instance.optional[1:]))


class _RoadPaths:
    """Paths between required stops. Arcs into one end at a copy of it, so no path leads through it."""

    def __init__(self, problem: Problem) -> None:
        instance, exists = problem.instance, arcs_of(problem)
        tails, heads = np.nonzero(exists)
        self.stops, self._size = _required(problem), len(exists)
        leaving, entering = exists[DEPOT], exists[:, DEPOT]
        # A route needs two of the depot's neighbours to itself, unless it is very short.
        self.max_routes = int(min(max((leaving | entering).sum() // 2, 1), leaving.sum(), entering.sum()))
        entry = np.arange(self._size)
        entry[self.stops] = self._size + np.arange(len(self.stops))
        junctions = np.where(instance.optional[heads], heads, DEPOT)
        self._times = mean_durations(problem, tails, heads, served=junctions) * problem.fleet[0].speed
        self._tails, self._heads, self._nodes = tails, entry[heads], self._size + len(self.stops)
        self._between = self._search(self._times, self.stops)[0][:, self._size :].copy()
        np.fill_diagonal(self._between, 0.0)
        low, mean, high = (float(each.sum()) or 1.0 for each in problem.time_range(tails, heads))
        self._problem, self._range = problem, (min(low / mean, 1.0), max(high / mean, 1.0))

    def reduced(self, vehicles: int) -> Problem:
        """The problem of the required stops alone. All paths between them get the network's mean range."""
        problem, instance, stops = self._problem, self._problem.instance, self.stops
        reduced = Instance.from_arrays(
            travel_time=self._between.copy(),
            low=self._between * self._range[0],
            high=self._between * self._range[1],
            due=problem.deadlines[1][stops],
            ready=np.r_[instance.ready[DEPOT], np.zeros(len(stops) - 1)],
            demand=instance.demand[stops],
            service=instance.service[stops],
            fleet=[replace(problem.fleet[0], count=vehicles)],
        )
        return Problem(reduced, objective=Objective("lateness-index"))

    def expand(self, order: list[Route], run: Run) -> list[Route] | None:
        """Routes through the stops in this order, if paths are found that share no junction."""
        legs = [leg for route in order for leg in pairwise(route.path(self._problem.instance))]
        paths: dict[tuple[int, int], list[int]] = {leg: [] for leg in legs}
        users, history = np.zeros((2, self._nodes))
        penalty, waiting = FIRST_PENALTY * (float(self._times.mean()) or 1.0), legs
        for _ in range(ROUNDS):
            for leg in waiting:
                users[paths[leg]] -= 1
                path = self._path(self._times + (penalty * users + history)[self._heads], *leg)
                if path is None or run.over:
                    return None
                paths[leg] = path
                users[path] += 1
                run.report()
            waiting = [leg for leg in legs if (users[paths[leg]] > 1).any()]
            if not waiting:
                return [self._route(route, paths) for route in order]
            history += penalty / 2 * (users > 1)
            penalty *= PENALTY_GROWTH
        for leg in waiting:  # so that the next order does without some of them
            self._between[leg] *= CONFLICT_FACTOR
        return None

    def _route(self, order: Route, paths: dict[tuple[int, int], list[int]]) -> Route:
        legs = pairwise(order.path(self._problem.instance))
        stops = [stop for leg in legs for stop in (*paths[leg], int(self.stops[leg[1]]))]
        return Route.whole(stops[:-1])

    def _path(self, weights: Floats, start: int, end: int) -> list[int] | None:
        """The junctions between two of `stops`, which are given by their rank."""
        before, path = self._search(weights, self.stops[[start]])[1][0], [self._size + end]
        while path[-1] != self.stops[start]:
            if before[path[-1]] < 0:
                return None
            path.append(int(before[path[-1]]))
        return path[-2:0:-1]

    def _search(self, weights: Floats, starts: Ints) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import dijkstra

        graph = sparse_matrix(weights, self._tails, self._heads, self._nodes)
        distances, before = dijkstra(graph, indices=starts, return_predecessors=True)
        return distances, before
