"""Pricing, reduced-cost arc fixing and route enumeration, all by labelling."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.concatenation import CHEAPEST, EARLIEST, TO_DEPOT, join
from metavrp.solvers.exact.branch_price.labelling import TIE, begin, grow
from metavrp.solvers.exact.branch_price.labels import ROOT, SCRATCH, LabelStore, Side, make_graph, make_store
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths, trimmed
from metavrp.solvers.exact.branch_price.rows import DualPrices
from metavrp.solvers.exact.branch_price.work import WorkCounter

MIN_BUCKETS, MAX_BUCKETS = 24, 128
MAX_NEW_ROUTES = 60
NEGATIVE = -1e-9
MAX_POOL_LABELS = 1_500_000
MAX_POOL_STOPS = 3_000_000


class Heuristic(NamedTuple):
    """How many arcs of each stop, and how many labels of each block, a heuristic looks at."""

    arcs: int
    beam: int
    is_relaxed: bool = False


class PricedRoutes(NamedTuple):
    paths: Paths
    least: float  # after exact pricing, no route has a lower reduced cost


class LabelLimitError(Exception):
    """The labels need more work or memory than they were allowed."""


class Pricer:
    """Runs the labelling for one vehicle type.

    `max_key` holds, by side and arc, the largest key of a better plan's label.
    """

    def __init__(self, model: PricingModel, vehicle: int, counter: WorkCounter, max_labels: int) -> None:
        self._model, self._vehicle, self._counter, self._max_labels = model, vehicle, counter, max_labels
        self._subproblem = own = model.subproblems[vehicle]
        first = own.resources[0]
        stride = max(float(np.median(first.min_usage(np.isfinite(own.cost)))), first.span / MAX_BUCKETS)
        self._buckets = max(round(first.span / stride), MIN_BUCKETS)
        self._deadline = math.inf
        self._pairs = np.empty((model.stops, model.stops, 2), np.int64)
        self._sides: list[Side] = []
        self.set_resources(with_load=not own.relaxed_loads)

    def set_resources(self, with_load: bool) -> None:
        """Choose whether labels also carry the load that the model relaxes at first."""
        own, self.carries_load = self._subproblem, with_load
        resources = own.resources + own.relaxed_loads * with_load
        self._graphs = [make_graph(resources, self._buckets, backward) for backward in (False, True)]
        self._stores: list[LabelStore] = []

    def price(
        self, prices: DualPrices, max_key: Floats, heuristic: Heuristic | None, work: float = math.inf
    ) -> PricedRoutes:
        """Routes of negative reduced cost. Without a `heuristic`, the cheapest of all is among them."""
        self._deadline = self._counter.work + work
        arc = prices.arc[self._vehicle]
        if heuristic is not None:
            arc = _sparsified(arc, heuristic.arcs)
        forward, backward = self._begin(prices, arc, max_key, heuristic is not None and heuristic.is_relaxed)
        ahead, behind = forward.store.state[0], backward.store.state[0]
        beam = SCRATCH if heuristic is None else heuristic.beam
        while (left := self._buckets - int(ahead["bucket"] + behind["bucket"])) > 0:  # balances the labels
            side, other = (forward, backward) if ahead["labels"] <= behind["labels"] else (backward, forward)
            self._grow(side, other, int(side.store.state[0]["bucket"]) + 1 + left // 5, beam, math.inf)
        costs = self._join(forward, backward, CHEAPEST, NEGATIVE).ravel()
        arcs = np.flatnonzero(costs < math.inf)
        arcs = arcs[np.argsort(costs[arcs], kind="stable")[:MAX_NEW_ROUTES]]
        labels, partners = self._pairs.reshape(-1, 2)[arcs].T
        paths = _joined(self._vehicle, _traced(forward.store, labels), _traced(backward.store, partners))
        return PricedRoutes(
            paths, min(float(ahead["least"]), NEGATIVE) - TIE * self._subproblem.max_customers
        )

    def fix_arcs(self, gap: float, work: float) -> Floats:
        """The `max_key` of the routes with reduced cost below `gap`. Follows an exact `price`."""
        self._deadline = self._counter.work + work
        forward, backward = self._sides
        self._grow(forward, backward, self._buckets, SCRATCH, gap)
        self._grow(backward, forward, self._buckets, SCRATCH, gap)
        max_key = -np.stack(
            [self._join(backward, forward, EARLIEST, gap).T, self._join(forward, backward, EARLIEST, gap).T]
        )
        is_open = np.isfinite(max_key[0]) & np.isfinite(max_key[1]).T
        margin = 1e-9 + 1e-12 * float(self._subproblem.resources[0].ceiling[DEPOT])
        return np.where([is_open, is_open.T], max_key + margin, -math.inf)

    def enumerate_routes(self, gap: float, max_key: Floats, primal: Floats, work: float) -> Paths:
        """The elementary routes with reduced cost below `gap`: for each set, the least by `primal`.

        It goes on from `fix_arcs`, whose backward labels bound the rest of each path (Baldacci et al., 2008).
        """
        self._deadline = self._counter.work + work
        forward, backward = self._sides
        prices = replace(forward.prices, ng=np.full_like(forward.prices.ng, -1))
        hashed = np.empty(1 << min(self._model.stops + 3, 19), np.int64)
        side = replace(forward, prices=prices, max_key=max_key[0], primal=primal, hashed=hashed)
        begin(side)
        self._grow(side, backward, self._buckets, SCRATCH, gap)
        self._join(side, backward, TO_DEPOT, gap)
        store = side.store
        labels = ROOT + np.flatnonzero(store.links["chain"][ROOT : store.state[0]["labels"]])
        if len(labels) * self._subproblem.max_customers > 4 * MAX_POOL_STOPS:
            raise LabelLimitError
        links = store.links[labels]
        sets = store.bits[labels, : prices.ng.shape[1]]
        labels = labels[_cheapest_of_each(sets, links["primal"] + primal[links["stop"], DEPOT])]
        self._counter.add(100 * len(links))
        paths = _joined(self._vehicle, _traced(store, labels), np.zeros((len(labels), 1), np.int16))
        if paths.size > MAX_POOL_STOPS:
            raise LabelLimitError
        return paths if self.carries_load else paths[self._model.fits(paths)]

    def _begin(self, prices: DualPrices, arc: Floats, max_key: Floats, is_relaxed: bool) -> list[Side]:
        words = prices.ng.shape[1] + prices.member.shape[1]
        if not self._stores or self._stores[0].bits.shape[1] != words:
            self._sides = []
            share = 1 / len(self._model.subproblems)
            self._stores = [make_store(graph, words, self._max_labels, share) for graph in self._graphs]
        both = arc, np.ascontiguousarray(arc.T)
        self._sides = [
            Side(graph, store, prices, price, keys, self._subproblem.cost, np.empty(0, np.int64), is_relaxed)
            for graph, store, price, keys in zip(self._graphs, self._stores, both, max_key, strict=True)
        ]
        for side in self._sides:
            begin(side)
        self._counter.add(10 * self._model.stops**2)
        return self._sides

    def _grow(self, side: Side, other: Side, buckets: int, beam: int, limit: float) -> None:
        state = side.store.state[0]
        while state["bucket"] < buckets:
            grow(side, other, buckets, beam, limit)
            self._account(side)

    def _join(self, side: Side, other: Side, mode: int, limit: float) -> Floats:
        state, values = side.store.state[0], np.full(self._subproblem.cost.shape, math.inf)
        state["joined"] = ROOT
        while state["joined"] < state["labels"]:
            join(side, other, mode, limit, values, self._pairs)
            self._account(side)
        return values

    def _account(self, side: Side) -> None:
        state = side.store.state[0]
        work, state["work"] = int(state["work"]), 0
        self._counter.add(work)
        is_long = len(side.hashed) and state["labels"] > MAX_POOL_LABELS
        if state["full"] or is_long or self._counter.work > self._deadline:
            raise LabelLimitError


def _sparsified(arc: Floats, count: int) -> Floats:
    """The prices with only the depot's arcs, and the cheapest into and out of each customer."""
    if count >= len(arc) - 1:
        return arc
    leaving, entering = (np.partition(arc, count, axis=axis).take([count], axis=axis) for axis in (1, 0))
    is_kept = (arc <= leaving) | (arc <= entering)
    is_kept[DEPOT] = is_kept[:, DEPOT] = True
    return np.where(is_kept, arc, math.inf)


def _traced(store: LabelStore, labels: Ints) -> Paths:
    """For each label its stops, from the last one back to the depot."""
    stop, parent = store.links["stop"], store.links["parent"]
    columns = [stop[labels].astype(np.int16)]
    while columns[-1].any():
        labels = parent[labels]
        columns.append(stop[labels].astype(np.int16))
    return np.stack(columns, axis=1)


def _joined(vehicle: int, firsts: Paths, seconds: Paths) -> Paths:
    """Routes from forward and backward halves, which both begin at the arc between them."""
    sizes, rows = np.count_nonzero(firsts, axis=1), np.arange(len(firsts))
    paths = np.zeros((len(firsts), firsts.shape[1] + seconds.shape[1] + 1), np.int16)
    for place in range(firsts.shape[1]):
        paths[rows, np.maximum(sizes - place, 0)] = firsts[:, place]
    paths[rows[:, None], sizes[:, None] + 1 + np.arange(seconds.shape[1])] = seconds
    paths[:, VEHICLE] = vehicle
    return trimmed(paths)


def _cheapest_of_each(sets: Ints, costs: Floats) -> Ints:
    order = np.lexsort((costs, *sets.T))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (sets[order[1:]] != sets[order[:-1]]).any(axis=1)
    return order[is_first]
