"""The best plan that the judge accepts, and the search that looks for better ones."""

import math

import numpy as np

from metavrp.evaluate.judge import judge
from metavrp.evaluate.packed import Packed, pack, unpack
from metavrp.evaluate.setup import Setup
from metavrp.model.plan import Tour
from metavrp.solvers.exact.pricing.master import Solution
from metavrp.solvers.exact.pricing.paths import customers_of
from metavrp.solvers.exact.start import search_first
from metavrp.solvers.run import Candidate, Run

FIRST_ITERATIONS = 4  # times the square of the number of customers
FIRST_SHARE = 0.25
# Later searches get about a sixth of the work, and each is twice as long as the one before.
WORK_PER_ITERATION = 6_000


class Incumbent:
    def __init__(self, setup: Setup, run: Run) -> None:
        self._setup, self._run = setup, run
        self._best: Candidate | None = None
        self._iterations = 0
        self._searches = 0

    @property
    def cost(self) -> float:
        return math.inf if self._best is None else self._best.cost

    @property
    def routes(self) -> list[tuple[int, ...]]:
        return [] if self._best is None else [tour.stops for tour in unpack(self._best.plan)]

    def offer(self, tours: list[Tour]) -> bool:
        """Return whether the plan is allowed."""
        result = judge(self._setup.problem, tours)
        if result.feasible and result.transport is not None and result.transport < self.cost:
            self._best = Candidate(0, result.transport, pack([tour for tour in tours if tour.stops]))
            self._run.offer(self._best)
            self._run.best = self._best  # also where it is cheaper by less than a run takes notice of
        return result.feasible

    def round(self, solution: Solution) -> bool:
        """Offer the heaviest routes that do not overlap, if they are a plan. Return whether it is allowed."""
        order = np.argsort(-solution.weights, kind="stable")
        served: set[int] = set()
        tours = []
        for route in customers_of(solution.paths[order]):
            if served.isdisjoint(route) and len(set(route)) == len(route):
                served.update(route)
                tours.append(Tour.whole(route))
        return len(served) == self._setup.problem.instance.customers and self.offer(tours)

    def search_first(self, start: Packed | None) -> None:
        self._iterations = 500 + FIRST_ITERATIONS * self._setup.problem.instance.customers**2
        self._search(start, self._iterations, FIRST_SHARE)

    def search_again(self, work: float) -> None:
        """If the proof has taken enough work since the last time."""
        if self._iterations and work >= 4 * self._iterations * WORK_PER_ITERATION:
            self._iterations *= 2
            self._searches += 1
            goes_on = self._best is not None and self._searches % 2 == 0
            self._search(self._best.plan if self._best and goes_on else None, self._iterations, FIRST_SHARE)

    def search_to_the_end(self) -> None:
        """For when no better bound can be had."""
        run = self._run
        if run.seconds_left > 0 and not run.cancelled and run.effort.time is not None:
            iterations = 10**15 if run.effort.iterations is None else self._iterations
            self._search(None if self._best is None else self._best.plan, iterations, 1.0)

    def _search(self, start: Packed | None, iterations: int, share: float) -> None:
        run = self._run
        try:
            search_first(self._setup, run, start, iterations, share)
        finally:
            found = run.best
            if (
                found
                and found is not self._best
                and not found.unserved
                and not self.offer(unpack(found.plan))
            ):
                run.best = found._replace(unserved=1)  # it drives over a missing arc
            run.best = self._best or run.best
