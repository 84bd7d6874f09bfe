"""A first plan on a road map, where most stops are junctions that a route only passes through.

The tree changes a few junctions at a time, and so is slow to reorder the required stops. Here they are
ordered first, on the quickest ways between them. Those ways then bid for junctions until none is shared.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metavrp.core.packed import Packed, pack, unpack
from metavrp.model.basics import Floats, Ints
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.deadline_bnb.graph import DENSE, arcs_of, density
from metavrp.solvers.exact.deadline_bnb.initial_solution import sketch_plan
from metavrp.solvers.run import Run
from metavrp.solvers.safest import Safest

MIN_JUNCTIONS, MIN_REQUIRED, MAX_REQUIRED = 40, 4, 200
TIME_SHARE = 0.6
ATTEMPTS, ENOUGH_PLANS, ITERATIONS_PER_STOP, BIDS = 12, 3, 60, 25
SHUNNING = 1.5  # lengthens a way that found no junctions of its own
# In times of a usual arc: what sharing a junction costs at first, and how that grows with each round of bids.
FIRST_TOLL, TOLL_GROWTH = 0.2, 1.35


def is_street_map(problem: Problem) -> bool:
    instance, stops = problem.instance, _required(problem)
    required = len(stops) - 1
    return (
        max(MIN_REQUIRED, instance.least_served) <= required <= MAX_REQUIRED
        and instance.customers - required >= max(MIN_JUNCTIONS, required)
        and bool(np.isfinite(problem.deadlines[1][stops]).any())
        and density(problem) <= DENSE
    )


def street_plans(problem: Problem, run: Run) -> list[Packed]:
    """The plans of a few attempts that break no rule. The run is offered them."""
    streets, safest, plans = _Streets(problem), Safest(problem, run), list[Packed]()
    errand = run.errand(ITERATIONS_PER_STOP * len(streets.stops), TIME_SHARE)
    vehicles = min(problem.max_routes(problem.fleet[0]), streets.max_routes)
    for attempt in range(ATTEMPTS if vehicles else 0):
        if errand.over or safest.risk == 0 or len(plans) == ENOUGH_PLANS:
            break
        # Fewer routes get in each other's way less.
        among = streets.reduced(vehicles - attempt // 4 % vehicles)
        part = errand.part(1.0, 0.5, run.stopping.seed + attempt)
        order = unpack(sketch_plan(among, part, part.stopping)[0])
        if (tours := streets.drive(order, errand)) and safest.offer(tours) < math.inf:
            plans.append(pack(tours))
    return plans


def _required(problem: Problem) -> Ints:
    """With the depot first."""
    return np.append(0, 1 + np.flatnonzero(~problem.instance.optional[1:]))


class _Streets:
    """Arcs into a required stop end at a copy of it, so that no way leads through one."""

    def __init__(self, problem: Problem) -> None:
        instance, exists = problem.instance, arcs_of(problem)
        tails, heads = np.nonzero(exists)
        self.stops, self._size = _required(problem), len(exists)
        leaving, entering = exists[0], exists[:, 0]
        # A route needs two of the depot's neighbours to itself, unless it is very short.
        self.max_routes = int(min(max((leaving | entering).sum() // 2, 1), leaving.sum(), entering.sum()))
        entry = np.arange(self._size)
        entry[self.stops] = self._size + np.arange(len(self.stops))
        passing = instance.service * instance.optional * problem.fleet[0].speed
        self._times = instance.travel_time[tails, heads] + passing[heads]
        first = np.searchsorted(tails, np.arange(self._size + len(self.stops) + 1))
        # Older versions of SciPy search only graphs with 32-bit indices.
        self._heads, self._first = entry[heads].astype(np.int32), first.astype(np.int32)
        self._between = self._search(self._times, self.stops)[0][:, self._size :].copy()
        np.fill_diagonal(self._between, 0.0)
        low, mean, high = (float(each.sum()) or 1.0 for each in problem.time_range(tails, heads))
        self._problem, self._range = problem, (min(low / mean, 1.0), max(high / mean, 1.0))

    def reduced(self, vehicles: int) -> Problem:
        """Only the required stops. All ways between them get the network's mean range."""
        problem, instance, stops = self._problem, self._problem.instance, self.stops
        reduced = Instance.from_arrays(
            travel_time=self._between.copy(),
            low=self._between * self._range[0],
            high=self._between * self._range[1],
            due=problem.deadlines[1][stops],
            ready=np.r_[instance.ready[0], np.zeros(len(stops) - 1)],
            demand=instance.demand[stops],
            service=instance.service[stops],
            fleet=[replace(problem.fleet[0], count=vehicles)],
        )
        return Problem(reduced, objective=Objective("lateness-index"))

    def drive(self, order: list[Route], run: Run) -> list[Route] | None:
        """Routes through the stops in this order, if ways are found that share no junction."""
        legs = [leg for tour in order for leg in pairwise(tour.path(self._problem.instance))]
        ways: dict[tuple[int, int], list[int]] = {leg: [] for leg in legs}
        users, quarrels = np.zeros((2, len(self._first) - 1))
        toll, waiting = FIRST_TOLL * (float(self._times.mean()) or 1.0), legs
        for _ in range(BIDS):
            for leg in waiting:
                users[ways[leg]] -= 1
                way = self._way(self._times + (toll * users + quarrels)[self._heads], *leg)
                if way is None or run.over:
                    return None
                ways[leg] = way
                users[way] += 1
                run.report()
            waiting = [leg for leg in legs if (users[ways[leg]] > 1).any()]
            if not waiting:
                return [self._tour(tour, ways) for tour in order]
            quarrels += toll / 2 * (users > 1)
            toll *= TOLL_GROWTH
        for leg in waiting:  # so that the next order does without some of them
            self._between[leg] *= SHUNNING
        return None

    def _tour(self, order: Route, ways: dict[tuple[int, int], list[int]]) -> Route:
        stops = [
            stop
            for leg in pairwise(order.path(self._problem.instance))
            for stop in (*ways[leg], int(self.stops[leg[1]]))
        ]
        return Route.whole(stops[:-1])

    def _way(self, weights: Floats, start: int, end: int) -> list[int] | None:
        """The junctions between two of `stops`, which are given by their rank."""
        before, way = self._search(weights, self.stops[[start]])[1][0], [self._size + end]
        while way[-1] != self.stops[start]:
            if before[way[-1]] < 0:
                return None
            way.append(int(before[way[-1]]))
        return way[-2:0:-1]

    def _search(self, weights: Floats, starts: Ints) -> tuple[Floats, Ints]:
        from scipy.sparse import csgraph, csr_array

        nodes = len(self._first) - 1
        graph = csr_array((weights, self._heads, self._first), shape=(nodes, nodes))
        distances, before = csgraph.dijkstra(graph, indices=starts, return_predecessors=True)
        return distances, before
