"""ng-routes (Baldacci et al., 2011): a route may return only to a customer that it has forgotten."""

import numpy as np

from metavrp.model.basics import DEPOT, Floats
from metavrp.solvers.exact.branch_price.bits import words_of
from metavrp.solvers.exact.branch_price.paths import Paths, customers_of


class NgSets:
    """The ng-sets: at each stop, a route forgets all customers but those in that stop's set."""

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
