"""The destroy step of large neighbourhood search: free some stops of a plan for a dive to reinsert."""

from functools import cached_property
from typing import Any

import numpy as np

from metavrp.model.basics import DEPOT, Flags, Ints
from metavrp.solvers.exact.deadline_bnb.graph import ArcGraph, sparse_matrix
from metavrp.solvers.exact.deadline_bnb.state import Subtree

NEIGHBOURS = 10
MAX_STRINGS = 3


class SubtreeSampler:
    def __init__(self, graph: ArcGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng

    def around(self, plan: Ints, size: int) -> Subtree:
        """The plans that keep this one's arcs, except at `size` freed stops. Segments may move whole."""
        graph = self._graph
        tails, heads = graph.tail[plan], graph.head[plan]
        free = self._free_stops(heads[heads != DEPOT], size)
        is_cut = free[tails] | free[heads]
        routes = np.cumsum(tails == DEPOT)
        is_touched = np.bincount(routes, is_cut)[routes] > 0
        may_leave, may_enter = free, free.copy()
        may_leave[tails[is_cut]] = may_enter[heads[is_cut]] = may_leave[DEPOT] = may_enter[DEPOT] = True
        allowed = may_leave[graph.tail] & may_enter[graph.head]
        allowed[plan[is_touched]] = True
        return Subtree(plan[~is_touched], allowed, min(graph.vehicles, int(routes[-1]) + 1))

    def _free_stops(self, served: Ints, size: int) -> Flags:
        """A few strings of the plan, and then the stops nearest to them."""
        from scipy.sparse.csgraph import dijkstra

        strings = int(self._rng.integers(1, MAX_STRINGS + 1))
        length = 1 + int(self._rng.random() ** 2 * min(size, len(served)) / strings)
        firsts = self._rng.integers(0, len(served), strings) - length // 2
        seeds = np.unique(np.concatenate([served[max(first, 0) : first + length] for first in firsts]))
        distances = dijkstra(self._neighbours, indices=seeds, min_only=True)
        free = np.zeros(len(distances), bool)
        free[np.argsort(distances, kind="stable")[:size]] = True
        return np.asarray(free & (distances < np.inf))

    @cached_property
    def _neighbours(self) -> Any:
        """The arcs from each stop to its nearest customers, each at the time of its quicker direction."""
        graph, size = self._graph, len(self._graph.demand)
        tails, heads = np.r_[graph.tail, graph.head], np.r_[graph.head, graph.tail]
        times = np.tile(graph.duration, 2)
        arcs = np.lexsort((heads, times, tails))
        arcs = arcs[heads[arcs] != DEPOT]
        arcs = arcs[np.sort(np.unique((tails * size + heads)[arcs], return_index=True)[1])]
        arcs = arcs[np.arange(len(arcs)) - np.searchsorted(tails[arcs], tails[arcs]) < NEIGHBOURS]
        return sparse_matrix(times[arcs], tails[arcs], heads[arcs], size)
