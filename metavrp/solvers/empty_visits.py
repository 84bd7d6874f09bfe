"""Empty visits. With rounded distances, the way through a customer can be shorter than the direct arc."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


def with_shortcuts(problem: Problem) -> Problem:
    """The problem in which each arc is as long as the shortest path through any customers."""
    return replace(problem, instance=replace(problem.instance, distance=_shortest_lengths(problem.instance)))


def take_shortcuts(problem: Problem, route: Route) -> Route:
    """Add the empty visits that shorten a route. It calls nowhere twice, so legs may compete for one."""
    instance, shares = problem.instance, dict(zip(route.stops, route.shares, strict=True))
    paths = [_shortened(instance, route.path(instance), order) for order in (1, -1)]
    stops = min(paths, key=lambda path: instance.distance[path[:-1], path[1:]].sum())[1:-1]
    return Route(tuple(stops), tuple(shares.get(stop, 0.0) for stop in stops), route.vehicle)


@lru_cache(maxsize=1)  # needed before the search, and for each route after it
def _shortest_lengths(instance: Instance) -> Floats:
    from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

    # The arcs into the depot lead to an extra node that none leaves, so that no path passes through it.
    size = len(instance.ids)
    arcs = np.pad(instance.distance, (0, 1), constant_values=np.inf)
    arcs[:, [DEPOT, size]] = arcs[:, [size, DEPOT]]
    lengths = floyd_warshall(csgraph_from_dense(arcs, null_value=np.inf))
    lengths[:, DEPOT] = lengths[:, size]
    return np.ascontiguousarray(lengths[:size, :size])


def _shortened(instance: Instance, path: list[int], order: int) -> list[int]:
    """The path with each leg shortened in turn, from the first (`order` 1) or from the last (-1)."""
    is_free = np.ones(len(instance.ids), bool)
    is_free[path] = False
    legs = []
    for start, end in list(pairwise(path))[::order]:
        between = _shortcut(instance, start, end, is_free)
        is_free[between] = False
        legs.append([*between, end])
    return [path[0], *(stop for leg in legs[::order] for stop in leg)]


def _shortcut(instance: Instance, start: int, end: int, is_free: Flags) -> list[int]:
    """The customers on the shortest path from `start` to `end` through those that are free."""
    from scipy.sparse.csgraph import dijkstra

    least = _shortest_lengths(instance)
    may_help = is_free & (least[start] + least[:, end] < instance.distance[start, end] - TOLERANCE)
    if not may_help.any():
        return []
    nodes = [start, *np.flatnonzero(may_help).tolist(), end]
    # The tolerance breaks ties towards fewer visits, and keeps SciPy from reading a length of 0 as no arc.
    arcs = instance.distance[np.ix_(nodes, nodes)] + TOLERANCE
    _, before = dijkstra(arcs, indices=0, return_predecessors=True)
    between, node = [], -1
    while (node := before[node]) > 0:
        between.append(nodes[node])
    return between[::-1]
