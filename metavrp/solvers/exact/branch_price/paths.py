"""Many routes as one array. A row is the vehicle type, the customers, and then the depot to the end."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.jit import kernel
from metavrp.model.basics import DEPOT, Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.solvers.exact.branch_price.bits import words_of

Paths: TypeAlias = NDArray[np.int16]
VEHICLE = 0  # its column
RECENT_PER_STOP = 14


def paths_of(routes: Sequence[Route]) -> Paths:
    paths = np.full(
        (len(routes), max((len(route.stops) for route in routes), default=0) + 2), DEPOT, np.int16
    )
    for path, route in zip(paths, routes, strict=True):
        path[: len(route.stops) + 1] = route.vehicle, *route.stops
    return paths


def customers_of(paths: Paths) -> list[list[int]]:
    return [path[1 : path.index(DEPOT, 1)] for path in paths.tolist()]


def stacked(*parts: Paths) -> Paths:
    paths = np.zeros((sum(map(len, parts)), max(part.shape[1] for part in parts)), np.int16)
    start = 0
    for part in parts:
        paths[start : start + len(part), : part.shape[1]] = part
        start += len(part)
    return paths


def trimmed(paths: Paths) -> Paths:
    return np.ascontiguousarray(paths[:, : int(paths[:, 1:].any(axis=0).sum()) + 2])


def arcs_of(paths: Paths) -> tuple[Paths, Paths, Paths]:
    """An index of the routes' arcs in an array by vehicle type, tail and head. Depot loops pad it."""
    tails = paths[:, :-1].copy()
    tails[:, 0] = DEPOT
    return paths[:, VEHICLE, None], tails, paths[:, 1:]


def lengths(paths: Paths, cost: Floats) -> Floats:
    """The sum of the costs, by vehicle type and arc, over each route."""
    _, tails, heads = arcs = arcs_of(paths)
    return np.asarray(np.where(tails != heads, cost[arcs], 0.0).sum(axis=1))


def visits(paths: Paths, stops: int) -> Ints:
    """How often each route calls at each customer. The depot's column is zero."""
    cells = paths[:, 1:] + stops * np.arange(len(paths))[:, None]
    counts = np.bincount(cells.ravel(), minlength=len(paths) * stops).reshape(len(paths), stops)
    counts[:, DEPOT] = 0
    return counts


def flows(paths: Paths, weights: Floats, stops: int) -> Floats:
    """The weight of the routes on each arc."""
    _, tails, heads = arcs_of(paths)
    arcs = tails.astype(np.int64) * stops + heads
    flow = np.bincount(arcs.ravel(), weights.repeat(arcs.shape[1]), stops * stops).astype(float)
    flow[0] = 0.0
    return flow.reshape(stops, stops)


def varied(paths: Paths, stops: int, cover: int) -> Paths:
    """The routes that have a customer who is on fewer than `cover` of those chosen before them."""
    is_chosen = np.zeros(len(paths), bool)
    _choose_varied(paths, np.full(stops, cover), is_chosen)
    return paths[is_chosen]


@kernel
def _choose_varied(paths: Paths, wanted: Ints, is_chosen: Flags) -> None:
    wanted[DEPOT] = 0
    for route in range(len(paths)):
        most = 0
        for place in range(1, paths.shape[1]):
            most = max(most, wanted[paths[route, place]])
        if most > 0:
            is_chosen[route] = True
            for place in range(1, paths.shape[1]):
                wanted[paths[route, place]] -= 1


class RecentArcs:
    """The arcs of the routes found last. Most of the next routes keep to them."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._noted_at, self._notes = np.zeros(shape, np.int64), 0

    def note(self, paths: Paths) -> None:
        self._notes += 1
        self._noted_at[arcs_of(paths)] = self._notes

    def thinned(self, arc: Floats, count: int) -> Floats:
        """The prices of only the recent arcs, the depot's, and so many more into and out of each customer."""
        stops, count = arc.shape[1], min(count, arc.shape[1] - 1)
        noted = self._noted_at[self._noted_at > 0]
        place = len(noted) - RECENT_PER_STOP * stops * len(arc)
        is_kept = self._noted_at >= (np.partition(noted, place)[place] if place > 0 else 1)
        for axis in (1, 2):
            is_kept |= arc <= np.partition(arc, count, axis=axis).take([count], axis=axis)
        is_kept[:, DEPOT] = is_kept[:, :, DEPOT] = True
        return np.where(is_kept, arc, np.inf)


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
