"""The rows of the master problem beyond the customers', and what their duals make a route cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from metavrp.jit import Struct, kernel
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import lowest, total_of, words_of
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths, arcs_of, visits


class FlowRow(NamedTuple):
    """Limits on how many arcs of a plan lead from one of the `tails` to one of the `heads`.

    With a `vehicle`, only the routes of that type count.
    """

    tails: tuple[int, ...]
    heads: tuple[int, ...]
    lower: float = -math.inf
    upper: float = math.inf
    is_cut: bool = False
    vehicle: int | None = None


class SubsetRow(NamedTuple):
    """A subset-row cut: at most one route visits two of these three customers (Jepsen et al., 2008).

    A route forgets its first call on an arc outside the `memory`, which holds flat indices of arcs, each in
    both directions (Pecin et al., 2017). With `None` it forgets nothing.
    """

    members: tuple[int, ...]
    memory: Ints | None
    lower: float = -math.inf
    upper: float = 1.0
    is_cut: bool = True


Row: TypeAlias = FlowRow | SubsetRow


class DualPrices(Struct):
    """The parts of a route's reduced cost: its arcs, and a cut's dual for every second visit to it."""

    arc: Floats  # by vehicle type, tail and head; infinite where there is none
    ng: Ints  # for each stop, its ng-set
    member: Ints  # for each stop, the subset-row cuts with a nonzero dual that it is in
    keep: Ints  # for each arc, the subsets that are not forgotten on it
    cut_dual: Floats  # minus the dual of each subset-row cut


class RowTable:
    """Rows as arrays. Vectors over the rows begin with the customers."""

    def __init__(self, rows: Sequence[Row], model: PricingModel) -> None:
        self.stops = stops = model.stops
        self._prizes = model.prizes
        self.lower = np.array([1.0] * (stops - 1) + [row.lower for row in rows])
        self.upper = np.array([1.0] * (stops - 1) + [row.upper for row in rows])
        self.is_subset = is_subset = np.array([isinstance(row, SubsetRow) for row in rows], bool)
        self._flows, self._subsets = (np.flatnonzero(kind) + stops - 1 for kind in (~is_subset, is_subset))
        self._tails, self._heads = np.zeros((2, stops, len(self._flows)), bool)
        self._vehicles = np.zeros((len(model.subproblems), len(self._flows)), bool)
        for index, flow in enumerate(row for row in rows if isinstance(row, FlowRow)):
            self._vehicles[slice(None) if flow.vehicle is None else flow.vehicle, index] = True
            self._tails[flow.tails, index] = self._heads[flow.heads, index] = True
        subsets = [row for row in rows if isinstance(row, SubsetRow)]
        member = np.zeros((stops, len(subsets)), bool)
        keep = words_of(np.array([[row.memory is None for row in subsets]], bool)).repeat(stops**2, axis=0)
        for index, subset in enumerate(subsets):
            member[subset.members, index] = True
            if subset.memory is not None:
                keep[subset.memory, index // 64] |= np.int64(1) << np.int64(index % 64)
        self._member, self._keep = words_of(member), keep.reshape(stops, stops, keep.shape[1])

    def coefficients(self, paths: Paths) -> Floats:
        """The routes' columns of the master, one in each row of the result."""
        matrix = np.empty((len(paths), len(self.lower)))
        matrix[:, : self.stops - 1] = visits(paths, self.stops)[:, 1:]
        vehicles, tails, heads = arcs_of(paths)
        counts = self._vehicles[vehicles] & self._tails[tails] & self._heads[heads]
        matrix[:, self._flows] = counts.sum(1, np.int16)
        pairs = np.zeros((len(paths), len(self._subsets)))
        _count_pairs(paths, self._member, self._keep, pairs)
        matrix[:, self._subsets] = pairs
        return matrix

    def signed(self, duals: Floats) -> Floats:
        """The duals without the wrong signs that the LP's tolerance allows, so that they give a bound."""
        is_wrong = np.where(duals > 0, np.isinf(self.lower), np.isinf(self.upper))
        return np.where(is_wrong | (abs(duals) < 1e-11), 0.0, duals)

    def value(self, duals: Floats) -> float:
        """The dual objective: what any plan costs at least, beyond the reduced costs of its routes."""
        limits = np.where(duals > 0, self.lower, np.where(duals < 0, self.upper, 0.0))
        return float((duals * limits).sum() + np.minimum(self._prizes - duals[: self.stops - 1], 0.0).sum())

    def prices(self, cost: Floats, duals: Floats, ng: Ints) -> DualPrices:
        halves = np.r_[0.0, duals[: self.stops - 1]] / 2
        arc = cost - halves - halves[:, None]
        if len(active := np.flatnonzero(duals[self._flows])):
            tails, heads = self._tails.T[active], self._heads.T[active]
            for own, counts in zip(arc, self._vehicles[:, active] * duals[self._flows[active]], strict=True):
                own -= np.einsum("ri,rj->ij", tails * counts[:, None], heads.astype(float))
        cut_dual = -duals[self._subsets]
        return DualPrices(arc, ng, self._member & words_of(cut_dual[None] > 0), self._keep, cut_dual)


def reduced_costs(prices: DualPrices, paths: Paths) -> Floats:
    """Each route's reduced cost; infinite if it takes a missing arc or is no ng-route."""
    costs = np.empty(len(paths))
    _price_paths(prices, paths, costs)
    return costs


@kernel
def _price_paths(prices: DualPrices, paths: Paths, costs: Floats) -> None:
    for route in range(len(paths)):
        vehicle = paths[route, VEHICLE]
        end, cost = 1, prices.arc[vehicle, DEPOT, paths[route, 1]]
        while paths[route, end] != DEPOT:
            cost += prices.arc[vehicle, paths[route, end], paths[route, end + 1]]
            end += 1
        for word in range(prices.member.shape[1]):
            odd, stop = 0, DEPOT
            for place in range(1, end):
                tail, stop = stop, paths[route, place]
                odd &= prices.keep[tail, stop, word]
                cost += total_of(prices.cut_dual, word, odd & prices.member[stop, word])
                odd ^= prices.member[stop, word]
        for word in range(prices.ng.shape[1]):
            seen = 0
            for place in range(1, end):
                stop = paths[route, place]
                own = 1 << (stop & 63) if stop >> 6 == word else 0
                if seen & own:
                    cost = np.inf
                seen = seen & prices.ng[stop, word] | own
        costs[route] = cost


@kernel
def _count_pairs(paths: Paths, member: Ints, keep: Ints, pairs: Floats) -> None:
    for route in range(len(paths)):
        for word in range(member.shape[1]):
            odd, stop = 0, DEPOT
            for place in range(1, paths.shape[1]):
                tail, stop = stop, paths[route, place]
                if stop == DEPOT:
                    break
                odd &= keep[tail, stop, word]
                second = odd & member[stop, word]
                while second:
                    pairs[route, 64 * word + lowest(second)] += 1
                    second &= second - 1
                odd ^= member[stop, word]
