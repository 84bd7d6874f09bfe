"""ng-routes (Baldacci et al., 2011): a route may return only to a customer that it has forgotten."""

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.bits import words_of
from metavrp.solvers.exact.branch_price.paths import Paths, customers_of


class Neighbours:
    """At each stop, a route forgets all customers but that stop's neighbours."""

    def __init__(self, cost: Floats, first: int, most: int) -> None:
        there_and_back = cost + cost.T
        there_and_back[:, 0] = np.inf
        nearest = np.argsort(there_and_back, axis=1, kind="stable")[:, :first]
        self._near = np.zeros(cost.shape, bool)
        np.put_along_axis(self._near, nearest, True, axis=1)
        self._near &= np.isfinite(there_and_back)
        self._most = most
        self.words = words_of(self._near)

    def forbid_cycles(self, paths: Paths) -> bool:
        """Add neighbours against these routes' cycles, where there is room. Return whether there was."""
        cycles = []
        for route in customers_of(paths):
            last: dict[int, int] = {}
            for place, stop in enumerate(route):
                if stop in last:
                    cycles.append((stop, route[last[stop] + 1 : place]))
                last[stop] = place
        before = self._near.sum()
        for stop, between in sorted(cycles, key=lambda cycle: len(cycle[1])):
            if ((self._near[between].sum(axis=1) < self._most) | self._near[between, stop]).all():
                self._near[between, stop] = True
        self.words = words_of(self._near)
        return bool(self._near.sum() > before)
