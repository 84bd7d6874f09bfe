"""The best plan that the judge accepts, and the runs of SISR that look for better ones."""

import math
from dataclasses import replace

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, pack, unpack
from metavrp.judge.plans import judge
from metavrp.model.basics import DEPOT
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_price.master import LpSolution
from metavrp.solvers.exact.branch_price.model import prizes_of
from metavrp.solvers.exact.branch_price.paths import VEHICLE, customers_of, flows
from metavrp.solvers.exact.start import search_first
from metavrp.solvers.run import Candidate, Run

FIRST_ITERATIONS = 4  # times the square of the number of customers
MAX_FIRST_PER_CUSTOMER = 600
FIRST_SHARE = 0.25
# Later searches get about a tenth of the time.
WORK_PER_ITERATION = 5_000
# By turns, what a later search adds to an arc that the master does not use, in units of a typical arc.
GUIDANCE = (0.0, 0.3, 1.0)


class PrimalBound:
    def __init__(self, compiled: CompiledProblem, run: Run) -> None:
        self._compiled, self._run = compiled, run
        self._required = set((1 + np.flatnonzero(np.isinf(prizes_of(compiled.problem)))).tolist())
        self._best: Candidate | None = None
        self._iterations, self._searches, self._searched_at = 0, 0, 0.0

    @property
    def cost(self) -> float:
        return math.inf if self._best is None else self._best.cost

    @property
    def routes(self) -> list[Route]:
        return [] if self._best is None else [route for route in unpack(self._best.plan) if route.stops]

    def offer(self, routes: list[Route]) -> bool:
        """Keep the plan if it is feasible and the best. Return whether it is feasible."""
        result = judge(self._compiled.problem, routes, explains=False)
        if result.feasible and result.transport is not None and result.transport < self.cost:
            driven = [route for route in routes if route.stops] or routes[: len(result.plan.routes)]
            self._best = Candidate(0, result.transport, pack(driven))
            self._run.offer(self._best)
            self._run.best = self._best  # also where it is cheaper by less than a run takes notice of
        return result.feasible

    def offer_empty_plans(self) -> None:
        """Offer the plans that serve nobody, which the tree leaves out. One may drive to a destination."""
        for vehicle in () if self._required else range(len(self._compiled.problem.fleet)):
            self.offer([Route.whole([], vehicle)])

    def round(self, solution: LpSolution) -> bool:
        """Offer the heaviest disjoint routes, if they are a plan. Return whether it is feasible."""
        routes = self._heaviest(solution)
        return self._required <= {stop for route in routes for stop in route.stops} and self.offer(routes)

    def search_first(self, start: Packed | None) -> None:
        customers = self._compiled.problem.instance.customers
        self._iterations = 500 + customers * min(FIRST_ITERATIONS * customers, MAX_FIRST_PER_CUSTOMER)
        self._search(start, self._iterations, FIRST_SHARE)

    def search_again(self, work: float, solution: LpSolution) -> None:
        """Run SISR if enough work has passed since its last run: guided by the solution, then as usual."""
        if not self._iterations or work < self._searched_at + self._iterations * WORK_PER_ITERATION:
            return
        self._searches, self._searched_at = self._searches + 1, work
        guided = _guided(self._compiled.problem, solution, GUIDANCE[self._searches % len(GUIDANCE)])
        inner = self._run.subrun(time_share=FIRST_SHARE)
        inner.stopping = replace(inner.stopping, seed=(inner.stopping.seed + self._searches) % 2**32)
        start = pack(self._heaviest(solution)) if self._searches % 2 else None
        search_first(CompiledProblem.of(guided), inner, start, self._iterations * 2 // 3, 1.0)
        self._search(inner.best.plan if inner.best else None, self._iterations // 3, FIRST_SHARE)
        self._iterations += self._iterations // 10

    def search_to_the_end(self) -> None:
        """Give SISR the time that is left, once the bound can rise no further."""
        run = self._run
        if run.seconds_left > 0 and not run.cancelled and run.stopping.time is not None:
            iterations = 10**15 if run.stopping.iterations is None else self._iterations
            self._search(pack(self.routes) if self.routes else None, iterations, 1.0)

    def _search(self, start: Packed | None, iterations: int, share: float) -> None:
        run = self._run
        try:
            search_first(self._compiled, run, start, iterations, share)
        finally:
            if (found := run.best) and found is not self._best and not found.unserved:
                self.offer(unpack(found.plan))
            run.best = self._best or run.best

    def _heaviest(self, solution: LpSolution) -> list[Route]:
        served: set[int] = set()
        instance = self._compiled.problem.instance
        routes, rows, left = [], instance.bases.rows, [kind.available for kind in instance.fleet]
        paths = solution.paths[np.argsort(-solution.weights, kind="stable")]
        for vehicle, stops in zip(paths[:, VEHICLE].tolist(), customers_of(paths), strict=True):
            if left[rows[vehicle]] and served.isdisjoint(stops) and len(set(stops)) == len(stops):
                served.update(stops)
                left[rows[vehicle]] -= 1
                routes.append(Route.whole(stops, vehicle))
        return routes


def _guided(problem: Problem, solution: LpSolution, strength: float) -> Problem:
    """The problem in which an arc is longer, the less the solution uses it. Times stay as they are."""
    instance, stops = problem.instance, np.arange(len(problem.instance.ids))
    stops[instance.customers + 1 :] = DEPOT
    flow = flows(solution.paths, solution.weights, instance.customers + 1)
    used = instance.distance[: len(flow), : len(flow)][flow > 0]
    typical = float(np.median(used[np.isfinite(used)])) if np.isfinite(used).any() else 0.0
    extra = strength * typical * (1 - np.sqrt(np.minimum(flow + flow.T, 1.0)))[np.ix_(stops, stops)]
    np.fill_diagonal(extra, 0.0)
    if instance.open_end is not None:
        extra[instance.open_end] = extra[:, instance.open_end] = 0.0
    return replace(
        problem,
        instance=replace(instance, distance=instance.distance + extra, travel_time=instance.travel_time),
    )
