"""Empty visits. With rounded distances, the way through a customer can be shorter than the direct arc."""

from dataclasses import replace

import numpy as np

from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


def with_shortcuts(problem: Problem) -> Problem:
    """The problem in which each arc is as long as the shortest way through any customers."""
    distance = problem.instance.distance.copy()
    for via in range(1, len(distance)):  # Floyd and Warshall
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return replace(problem, instance=replace(problem.instance, distance=distance))


def take_shortcuts(problem: Problem, tour: Route) -> Route:
    """Add the empty visits that shorten a tour. It calls nowhere twice, so legs may compete for one."""
    options = [_shortened(problem, tour, order) for order in (1, -1)]
    return min(
        options,
        key=lambda each: problem.instance.distance[
            each.path(problem.instance)[:-1], each.path(problem.instance)[1:]
        ].sum(),
    )


def _shortened(problem: Problem, tour: Route, order: int) -> Route:
    path, is_free = tour.path(problem.instance), np.ones(len(problem.instance.ids), bool)
    is_free[path] = False
    ways = {}
    for leg in range(len(path) - 1)[::order]:
        ways[leg] = _shortest_way(problem, path[leg], path[leg + 1], is_free)
        is_free[ways[leg]] = False
    stops = tuple(stop for leg in sorted(ways) for stop in (*ways[leg], path[leg + 1]))[:-1]
    shares = dict(zip(tour.stops, tour.shares, strict=True))
    return Route(stops, tuple(shares.get(stop, 0.0) for stop in stops), tour.vehicle)


def _shortest_way(problem: Problem, start: int, end: int, is_free: np.typing.NDArray[np.bool_]) -> list[int]:
    """The free customers on it, by Dijkstra's method."""
    distance, is_open = problem.instance.distance, is_free.copy()
    reached, before = distance[start].copy(), np.full(len(distance), start)
    while (lengths := np.where(is_open, reached, np.inf)).min() < reached[end]:
        via = int(lengths.argmin())
        is_open[via] = False
        is_shorter = reached[via] + distance[via] < reached - TOLERANCE
        reached[is_shorter], before[is_shorter] = (reached[via] + distance[via])[is_shorter], via
    way = [int(before[end])]
    while way[-1] != start:
        way.append(int(before[way[-1]]))
    return way[-2::-1]
