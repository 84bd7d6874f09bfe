"""Many routes as one array. A row is the depot, the customers, and then the depot up to the array's width."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import words_of

Paths: TypeAlias = NDArray[np.int16]


def paths_of(routes: Sequence[Sequence[int]]) -> Paths:
    paths = np.full((len(routes), max(map(len, routes), default=0) + 2), DEPOT, np.int16)
    for path, stops in zip(paths, routes, strict=True):
        path[1 : len(stops) + 1] = stops
    return paths


def customers_of(paths: Paths) -> list[list[int]]:
    return [path[1 : path.index(DEPOT, 1)] for path in paths.tolist()]


def stacked(first: Paths, second: Paths) -> Paths:
    paths = np.zeros((len(first) + len(second), max(first.shape[1], second.shape[1])), np.int16)
    paths[: len(first), : first.shape[1]] = first
    paths[len(first) :, : second.shape[1]] = second
    return paths


def trimmed(paths: Paths) -> Paths:
    return np.ascontiguousarray(paths[:, : int(paths.any(axis=0).sum()) + 2])


def lengths(paths: Paths, matrix: Floats) -> Floats:
    """The sum of the matrix over each route's arcs."""
    tails, heads = paths[:, :-1], paths[:, 1:]
    return np.asarray(np.where(tails != heads, matrix[tails, heads], 0.0).sum(axis=1))


def visits(paths: Paths, stops: int) -> Ints:
    """How often each route calls at each customer. The depot's column is zero."""
    cells = paths + stops * np.arange(len(paths))[:, None]
    counts = np.bincount(cells.ravel(), minlength=len(paths) * stops).reshape(len(paths), stops)
    counts[:, DEPOT] = 0
    return counts


def flows(paths: Paths, weights: Floats, stops: int) -> Floats:
    """The weight of the routes on each arc."""
    arcs = paths[:, :-1].astype(np.int64) * stops + paths[:, 1:]
    flow = np.bincount(arcs.ravel(), weights.repeat(arcs.shape[1]), stops * stops).astype(float)
    flow[0] = 0.0
    return flow.reshape(stops, stops)


class NgSets:
    """For ng-routes (Baldacci et al., 2011): at each stop, a route forgets all customers outside its set."""

    def __init__(self, cost: Floats, size: int, max_size: int) -> None:
        round_trip = cost + cost.T
        round_trip[:, DEPOT] = np.inf
        nearest = np.argsort(round_trip, axis=1, kind="stable")[:, :size]
        self._ng = np.zeros(cost.shape, bool)
        np.put_along_axis(self._ng, nearest, True, axis=1)
        self._ng &= np.isfinite(round_trip)
        self._max_size = max_size
        self.words = words_of(self._ng)

    def forbid_cycles(self, paths: Paths) -> bool:
        """Grow the ng-sets against these routes' cycles, where there is room. Return whether any grew."""
        cycles = []
        for route in customers_of(paths):
            last: dict[int, int] = {}
            for place, stop in enumerate(route):
                if stop in last:
                    cycles.append((stop, route[last[stop] + 1 : place]))
                last[stop] = place
        before = self._ng.sum()
        for stop, between in sorted(cycles, key=lambda cycle: len(cycle[1])):
            if ((self._ng[between].sum(axis=1) < self._max_size) | self._ng[between, stop]).all():
                self._ng[between, stop] = True
        self.words = words_of(self._ng)
        return bool(self._ng.sum() > before)
