"""The rows of the master problem beyond the customers', and what their duals make a route cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.jit import Struct, inline, kernel
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import lowest, total_of, words_of
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths


class FlowRow(NamedTuple):
    """Limits on how many arcs of a plan lead from one of the `tails` to one of the `heads`.

    With `vehicles`, only the routes of those types count.
    """

    tails: tuple[int, ...]
    heads: tuple[int, ...]
    lower: float = -math.inf
    upper: float = math.inf
    is_cut: bool = False
    vehicles: tuple[int, ...] = ()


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


class _RowSets(Struct):
    """Where the flow rows and the subset-row cuts are among all rows, and sets of them as bits."""

    flows: Ints
    subsets: Ints
    vehicles: Ints  # for each vehicle type, the flow rows that count it
    tails: Ints
    heads: Ints
    member: Ints
    keep: Ints


class RowTable:
    """Rows as arrays. Vectors over the rows begin with the customers."""

    def __init__(self, rows: Sequence[Row], model: PricingModel) -> None:
        self.stops = stops = model.stops
        self._prizes = model.prizes
        self.lower = np.array([1.0] * (stops - 1) + [row.lower for row in rows])
        self.upper = np.array([1.0] * (stops - 1) + [row.upper for row in rows])
        self.is_subset = is_subset = np.array([isinstance(row, SubsetRow) for row in rows], bool)
        self._flows, self._subsets = (np.flatnonzero(kind) + stops - 1 for kind in (~is_subset, is_subset))
        tails, heads = np.zeros((2, stops, len(self._flows)), bool)
        vehicles = np.zeros((len(model.subproblems), len(self._flows)), bool)
        for index, flow in enumerate(row for row in rows if isinstance(row, FlowRow)):
            vehicles[flow.vehicles or slice(None), index] = True
            tails[flow.tails, index] = heads[flow.heads, index] = True
        subsets = [row for row in rows if isinstance(row, SubsetRow)]
        member = np.zeros((stops, len(subsets)), bool)
        keep = words_of(np.array([[row.memory is None for row in subsets]], bool)).repeat(stops**2, axis=0)
        for index, subset in enumerate(subsets):
            member[subset.members, index] = True
            if subset.memory is not None:
                keep[subset.memory, index // 64] |= np.int64(1) << np.int64(index % 64)
        keep = keep.reshape(stops, stops, keep.shape[1])
        self._sets = _RowSets(
            self._flows,
            self._subsets,
            words_of(vehicles),
            words_of(tails),
            words_of(heads),
            words_of(member),
            keep,
        )

    def coefficients(self, paths: Paths) -> NDArray[np.int16]:
        """The routes' columns of the master, one in each row of the result."""
        matrix = np.zeros((len(paths), len(self.lower)), np.int16)
        _count_coefficients(self._sets, paths, matrix)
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
        arc, cut_dual, sets = cost.copy(), -duals[self._subsets], self._sets
        _subtract_duals(sets, duals, duals[self._flows], words_of(duals[None, self._flows] != 0)[0], arc)
        return DualPrices(arc, ng, sets.member & words_of(cut_dual[None] > 0), sets.keep, cut_dual)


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
def _subtract_duals(sets: _RowSets, duals: Floats, flow_duals: Floats, active: Ints, arc: Floats) -> None:
    """A customer's dual goes half to the arc into it, and half to the arc out of it."""
    for vehicle in range(len(arc)):
        for tail in range(arc.shape[1]):
            line, half = arc[vehicle, tail], duals[tail - 1] / 2 if tail else 0.0
            line[DEPOT] -= half
            for head in range(1, len(line)):
                line[head] -= half + duals[head - 1] / 2
            for word in range(len(active)):
                rows = active[word] & sets.vehicles[vehicle, word] & sets.tails[tail, word]
                for head in range(len(line) if rows else 0):
                    line[head] -= total_of(flow_duals, word, rows & sets.heads[head, word])


@kernel
def _count_coefficients(sets: _RowSets, paths: Paths, matrix: NDArray[np.int16]) -> None:
    for route in range(len(paths)):
        path, counts, end = paths[route], matrix[route], 1
        while path[end] != DEPOT:
            counts[path[end] - 1] += 1
            end += 1
        for word in range(sets.tails.shape[1]):
            stop = DEPOT
            for place in range(1, end + 1):
                tail, stop = stop, path[place]
                rows = sets.vehicles[path[VEHICLE], word] & sets.tails[tail, word] & sets.heads[stop, word]
                _count(counts, sets.flows, word, rows)
        for word in range(sets.member.shape[1]):
            odd, stop = 0, DEPOT
            for place in range(1, end):
                tail, stop = stop, path[place]
                odd &= sets.keep[tail, stop, word]
                _count(counts, sets.subsets, word, odd & sets.member[stop, word])
                odd ^= sets.member[stop, word]


@inline
def _count(counts: NDArray[np.int16], places: Ints, word: int, rows: int) -> None:
    while rows:
        counts[places[64 * word + lowest(rows)]] += 1
        rows &= rows - 1
