"""Lower bounds on times over all routes. They need no triangle inequality, and allow for missing arcs.

SciPy's Dijkstra knows neither waiting nor budget levels. Even for plain times it needs a sparse copy of the
whole matrix, 4.8 GB at 20,000 stops, where the search here reads one row at a time.
"""

import math
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, MAX_MATRIX_STOPS, TOLERANCE, Floats
from metavrp.model.geometry import PointArcs
from metavrp.model.problem import Problem

# Each level of the budget costs one shortest-path search. A large instance gets fewer levels than its
# budget asks for, which still gives a bound.
MAX_STOPS_SETTLED = 8_000


class Way(NamedTuple):
    """Where and when a vehicle starts, where it ends, and the depots at which it may reload."""

    start: int = DEPOT
    end: int = DEPOT
    shift_start: float = 0.0
    through: tuple[int, ...] = ()


# What adds up along a route: travel and service time, travel time alone, or distance.
Measure = Literal["work", "drive", "distance"]


class TimeBounds:
    """Lower bounds on the times of a vehicle of this speed, for each stop.

    Rows are budget levels, from 0 to Γ. Levels that are equally far from the two ends add up to Γ.
    """

    def __init__(
        self, problem: Problem, speed: float, way: Way | None = None, measure: Measure = "work"
    ) -> None:
        self.problem, self.speed, self.way, instance = problem, speed, way or Way(), problem.instance
        self._arcs = instance.lengths if measure == "distance" else instance.times
        gamma, stops = problem.uncertainty.gamma * (measure != "distance"), len(instance.ids)
        self.covers_all = gamma >= stops and not self.way.through  # reloads add legs
        self.gamma = 0.0 if self.covers_all else min(gamma, max(MAX_STOPS_SETTLED // stops, 1))
        self.service = instance.service if measure == "work" else np.zeros(stops)
        if instance.setup is not None and measure == "work":
            _, place, sharing = np.unique(instance.places, return_inverse=True, return_counts=True)
            self.service = self.service + instance.setup * ((sharing[place] == 1) & instance.is_customer)
        self._loading = float(self.service[self.way.start])
        self.leaves = max(float(instance.ready[self.way.start]) + self._loading, self.way.shift_start)
        self.settled = 0  # how many stops all searches have settled

    @cached_property
    def outward(self) -> Floats:
        """Mean travel and service time from the start to each stop, leaving out the service at both."""
        return self._search(False, [], 0.0, False) - self._loading

    @cached_property
    def homeward(self) -> Floats:
        """Mean travel and service time from the start of each stop's service to the end."""
        return self._search(True, [], 0.0, False)

    @cached_property
    def arrivals(self) -> Floats:
        """The worst-case arrival at each stop, by way of stops that are all on time."""
        return self._levels(backward=False, timed=True)

    @cached_property
    def returns(self) -> Floats:
        """The worst-case end of a route through each stop."""
        return np.asarray((self.opened(self.arrivals) + self._remainders).max(axis=0))

    @cached_property
    def totals(self) -> Floats:
        """The worst-case time of a route through each stop, from its departure and without waiting."""
        outward = self._levels(backward=False, timed=False) - self._loading
        return np.asarray((outward + self._remainders).max(axis=0))

    @cached_property
    def _remainders(self) -> Floats:
        return self._levels(backward=True, timed=False)[::-1]

    def opened(self, arrivals: Floats) -> Floats:
        """The start of service at each stop, after these arrivals."""
        instance = self.problem.instance
        starts = np.maximum(arrivals, instance.ready)
        for closes, opens in () if instance.gaps is None else instance.gaps.transpose(1, 2, 0):
            starts = np.where(starts > closes + TOLERANCE, np.maximum(starts, opens), starts)
        return np.asarray(starts)

    def work(self, stop: int, backward: bool = False, others: Any = slice(None)) -> Floats:
        """For the arcs from a stop to others, or back: service at the start plus mean time."""
        arcs = (others, stop) if backward else (stop, others)
        return np.asarray(self._arcs[arcs] / self.speed + self.service[arcs[0]])

    def legs(self, stop: int, backward: bool = False, others: Any = slice(None)) -> tuple[Floats, Floats]:
        """The `work` of those arcs, and their delay."""
        work = self.work(stop, backward, others)
        if not (self.gamma or self.covers_all):
            return work, np.zeros_like(work)
        _, mean, high = self.problem.time_range(*((others, stop) if backward else (stop, others)))
        return work, (high - mean) / self.speed

    def _levels(self, backward: bool, timed: bool) -> Floats:
        """The worst-case recursion, with the best predecessor chosen anew at each level.

        A real route has the same predecessors at all levels, so it can only be slower.
        """
        fraction = self.gamma % 1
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
        """Dijkstra's method from one end. `sources` are lower levels, each with its part of a delay."""
        instance, way = self.problem.instance, self.way
        size, first = len(instance.ids), way.end if backward else way.start
        ready, due = (instance.ready, instance.due) if timed else (np.zeros(size), np.full(size, math.inf))
        best, unsettled = np.full(size, math.inf), instance.is_customer.copy()
        unsettled[list(way.through)] = True
        best[first], stop = self.leaves - self._loading if timed else 0.0, first
        labels = best
        while labels[stop] < math.inf:
            unsettled[stop] = False
            self.settled += 1
            if stop == first or best[stop] <= due[stop] + TOLERANCE:
                work, delay = self.legs(stop, backward)
                leave = max(best[stop], ready[stop]) + always * delay
                for level, part in sources:
                    np.maximum(leave, max(level[stop], ready[stop]) + part * delay, out=leave)
                np.minimum(best, leave + work, out=best, where=unsettled)
            if (detours := self._least_detours(first, backward)) is not None:
                return np.where(unsettled, np.minimum(best, best[first] + detours), best)
            labels = np.where(unsettled, best, math.inf)
            stop = int(labels.argmin())
        return best

    def _least_detours(self, first: int, backward: bool) -> Floats | float | None:
        """For a large instance, a bound in linear time on the paths by way of other stops."""
        if not (isinstance(self._arcs, PointArcs) and len(self._arcs) > MAX_MATRIX_STOPS):
            return None
        passed = np.r_[self.service[self.problem.instance.is_customer], self.service[list(self.way.through)]]
        added = passed.min() - self._arcs.shortcut / self.speed
        return np.asarray(self.work(first, backward) + added) if added >= 0 else 0.0


class DirectTimes(TimeBounds):
    """The same times on a route with only one stop. They bound nothing, but show who needs no search."""

    def _least_detours(self, first: int, backward: bool) -> float:
        return math.inf
