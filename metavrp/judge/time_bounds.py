"""Lower bounds on times over all routes. They need no triangle inequality, and allow for missing arcs.

SciPy's Dijkstra knows neither waiting nor budget levels. Even for plain times it needs a sparse copy of the
whole matrix, 4.8 GB at 20,000 stops, where the search here reads one row at a time.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from metavrp.model.basics import DEPOT, MAX_MATRIX_STOPS, TOLERANCE, Floats
from metavrp.model.geometry import PointArcs
from metavrp.model.problem import Problem

# Each level of the budget costs one shortest-path search. A large instance gets fewer levels than its
# budget asks for, which still gives a bound.
MAX_STOPS_SETTLED = 8_000


class TimeBounds:
    """Lower bounds on the times of a vehicle of this speed, for each stop.

    Rows are budget levels, from 0 to Γ. Levels that are equally far from the two ends add up to Γ.
    No path passes through the depot.
    """

    def __init__(self, problem: Problem, speed: float) -> None:
        self.problem, self.speed = problem, speed
        gamma, stops = problem.uncertainty.gamma, len(problem.instance.ids)
        self.covers_all = gamma >= stops
        self.gamma = 0.0 if self.covers_all else min(gamma, max(MAX_STOPS_SETTLED // stops, 1))

    @cached_property
    def outward(self) -> Floats:
        """Mean travel and service time from the depot to each stop, leaving out the service at both."""
        return self._search(False, [], 0.0, False) - float(self.problem.instance.service[DEPOT])

    @cached_property
    def homeward(self) -> Floats:
        """Mean travel and service time from the start of each stop's service to the depot."""
        return self._search(True, [], 0.0, False)

    @cached_property
    def arrivals(self) -> Floats:
        """The worst-case arrival at each stop, by way of stops that are all on time."""
        return self._levels(backward=False)

    @cached_property
    def returns(self) -> Floats:
        """The worst-case return to the depot of a route through each stop."""
        starts = np.maximum(self.arrivals, self.problem.instance.ready)
        return np.asarray((starts + self._levels(backward=True)[::-1]).max(axis=0))

    def work(self, stop: int, backward: bool = False, others: Any = slice(None)) -> Floats:
        """For the arcs from a stop to others, or back: service at the start plus mean time."""
        instance, arcs = self.problem.instance, (others, stop) if backward else (stop, others)
        return np.asarray(instance.times[arcs] / self.speed + instance.service[arcs[0]])

    def legs(self, stop: int, backward: bool = False, others: Any = slice(None)) -> tuple[Floats, Floats]:
        """The `work` of those arcs, and their delay."""
        work = self.work(stop, backward, others)
        if not self.problem.uncertainty.gamma:
            return work, np.zeros_like(work)
        _, mean, high = self.problem.time_range(*((others, stop) if backward else (stop, others)))
        return work, (high - mean) / self.speed

    def _levels(self, backward: bool) -> Floats:
        """The worst-case recursion, with the best predecessor chosen anew at each level.

        A real route has the same predecessors at all levels, so it can only be slower.
        """
        fraction, timed = self.gamma % 1, not backward
        whole: list[Floats] = []
        partial: list[Floats] = []
        for _ in range(int(self.gamma) + 1):
            whole.append(self._search(backward, [(row, 1.0) for row in whole[-1:]], self.covers_all, timed))
            if fraction:
                sources = [(whole[-1], fraction), *((row, 1.0) for row in partial[-1:])]
                partial.append(self._search(backward, sources, 0.0, timed))
        return np.array(whole + partial)

    def _search(
        self, backward: bool, sources: list[tuple[Floats, float]], always: float, timed: bool
    ) -> Floats:
        """Dijkstra's method from the depot. `sources` are lower levels, each with its part of a delay."""
        instance = self.problem.instance
        size = len(instance.ids)
        ready, due = (instance.ready, instance.due) if timed else (np.zeros(size), np.full(size, math.inf))
        best, unsettled = np.full(size, math.inf), np.ones(size, bool)
        best[DEPOT], stop = ready[DEPOT], DEPOT
        labels = best
        while labels[stop] < math.inf:
            unsettled[stop] = False
            if best[stop] <= due[stop] + TOLERANCE:
                work, delay = self.legs(stop, backward)
                leave = max(best[stop], ready[stop]) + always * delay
                for level, part in sources:
                    np.maximum(leave, max(level[stop], ready[stop]) + part * delay, out=leave)
                np.minimum(best, leave + work, out=best, where=unsettled)
            if isinstance(instance.times, PointArcs) and size > MAX_MATRIX_STOPS:
                detours = ready[DEPOT] + self._least_detours(instance.times, backward)
                return np.where(unsettled, np.minimum(best, detours), best)
            labels = np.where(unsettled, best, math.inf)
            stop = int(labels.argmin())
        return best

    def _least_detours(self, times: PointArcs, backward: bool) -> Floats:
        """A bound on the mean times from or to the depot by way of other customers, in linear time."""
        added = self.problem.instance.service[1:].min() - times.shortcut / self.speed
        direct = self.work(DEPOT, backward)
        return np.asarray(direct + added) if added >= 0 else np.zeros_like(direct)
