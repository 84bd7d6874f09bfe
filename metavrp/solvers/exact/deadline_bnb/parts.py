"""Free some stops of a plan, so that the tree can serve them in a new way."""

import heapq
from functools import cache

import numpy as np

from metavrp.model.basics import Flags, Ints
from metavrp.solvers.exact.deadline_bnb.dive import Part
from metavrp.solvers.exact.deadline_bnb.graph import Graph

NEIGHBOURS = 10
MAX_STRINGS = 3


class Parts:
    def __init__(self, graph: Graph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng
        self._neighbours = cache(self._find_neighbours)

    def around(self, plan: Ints, size: int) -> Part:
        """Arcs of the plan stay unless they touch one of `size` free stops. Stretches may move whole."""
        graph = self._graph
        tails, heads = graph.tail[plan], graph.head[plan]
        free = self._free_stops(heads[heads > 0], size)
        is_cut = free[tails] | free[heads]
        routes = np.cumsum(tails == 0)
        is_touched = np.bincount(routes, is_cut)[routes] > 0
        may_leave, may_enter = free, free.copy()
        may_leave[tails[is_cut]] = may_enter[heads[is_cut]] = may_leave[0] = may_enter[0] = True
        allowed = may_leave[graph.tail] & may_enter[graph.head]
        allowed[plan[is_touched]] = True
        return Part(plan[~is_touched], allowed, min(graph.vehicles, int(routes[-1]) + 1))

    def _free_stops(self, served: Ints, size: int) -> Flags:
        """A few strings of the plan, and then the stops nearest to them."""
        strings = int(self._rng.integers(1, MAX_STRINGS + 1))
        length = 1 + int(self._rng.random() ** 2 * min(size, len(served)) / strings)
        firsts = self._rng.integers(0, len(served), strings) - length // 2
        queue = sorted(
            (0.0, stop) for first in firsts for stop in served[max(first, 0) : first + length].tolist()
        )
        taken: set[int] = set()
        while queue and len(taken) < size:
            distance, stop = heapq.heappop(queue)
            if stop not in taken:
                taken.add(stop)
                for further, other in self._neighbours(stop):
                    if other not in taken:
                        heapq.heappush(queue, (distance + further, other))
        free = np.zeros(len(self._graph.demand), bool)
        free[list(taken)] = True
        return free

    def _find_neighbours(self, stop: int) -> list[tuple[float, int]]:
        graph = self._graph
        arcs = np.flatnonzero((graph.tail == stop) | (graph.head == stop))
        arcs = arcs[np.argsort(-graph.duration[arcs], kind="stable")]
        others = graph.tail[arcs] + graph.head[arcs] - stop
        times = dict(zip(others.tolist(), graph.duration[arcs].tolist(), strict=True))  # the quicker way wins
        return sorted((time, other) for other, time in times.items() if other)[:NEIGHBOURS]
