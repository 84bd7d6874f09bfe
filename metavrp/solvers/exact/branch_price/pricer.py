"""Pricing, reduced-cost arc fixing and route enumeration, all by labelling."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.concatenation import CHEAPEST, EARLIEST, TO_DEPOT, join, trace
from metavrp.solvers.exact.branch_price.labelling import TIE, begin, grow
from metavrp.solvers.exact.branch_price.labels import ROOT, SCRATCH, LabelStore, Side, make_graph, make_store
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths, varied
from metavrp.solvers.exact.branch_price.rows import DualPrices
from metavrp.solvers.exact.branch_price.work import WorkCounter

MIN_BUCKETS, MAX_BUCKETS = 24, 128
# Of the best routes found, those are taken that have a customer who is on fewer than `COVER` better ones.
MAX_CANDIDATES, MAX_NEW_ROUTES, COVER = 500, 150, 10
NEGATIVE = -1e-9
MAX_POOL_LABELS = 1_500_000
MAX_POOL_STOPS = 8_000_000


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
        self._deadline, self._middle = math.inf, self._buckets / 2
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
        self, prices: DualPrices, max_key: Floats, beam: int | None, work: float = math.inf
    ) -> PricedRoutes:
        """Routes of negative reduced cost. Without a `beam`, the cheapest of all is among them."""
        self._deadline = self._counter.work + work
        forward, backward = self._begin(prices, max_key)
        ahead, behind = forward.store.state[0], backward.store.state[0]
        middle = round(self._middle)
        self._grow(
            [(forward, backward, middle), (backward, forward, self._buckets - middle)],
            beam or SCRATCH,
            math.inf,
        )
        ratio = (behind["labels"] - ROOT) / (ahead["labels"] - ROOT)  # the next run has them better balanced
        self._middle = min(max(self._middle + self._buckets / 40 * math.log(ratio), 1.0), self._buckets - 1.0)
        costs = self._join(forward, backward, CHEAPEST, NEGATIVE).ravel()
        arcs = np.flatnonzero(costs < math.inf)
        arcs = arcs[np.argsort(costs[arcs], kind="stable")[:MAX_CANDIDATES]]
        paths = self._traced(self._pairs.reshape(-1, 2)[arcs])
        paths = varied(paths, self._model.stops, COVER)[:MAX_NEW_ROUTES]
        return PricedRoutes(
            paths, min(float(ahead["least"]), NEGATIVE) - TIE * self._subproblem.max_customers
        )

    def fix_arcs(self, gap: float, work: float) -> Floats:
        """The `max_key` of the routes with reduced cost below `gap`. Follows an exact `price`."""
        self._deadline = self._counter.work + work
        forward, backward = self._sides
        self._grow([(forward, backward, self._buckets)], SCRATCH, gap)
        self._grow([(backward, forward, self._buckets)], SCRATCH, gap)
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
        self._grow([(side, backward, self._buckets)], SCRATCH, gap)
        self._join(side, backward, TO_DEPOT, gap)
        store = side.store
        labels = ROOT + np.flatnonzero(store.links["chain"][ROOT : store.state[0]["labels"]])
        links = store.links[labels]
        sets = store.bits[labels, : prices.ng.shape[1]]
        labels = labels[_cheapest_of_each(sets, links["primal"] + primal[links["stop"], DEPOT])]
        self._counter.add(100 * len(links))
        paths = self._traced(np.c_[labels, np.full(len(labels), ROOT)])
        return paths if self.carries_load else paths[self._model.fits(paths)]

    def _begin(self, prices: DualPrices, max_key: Floats) -> list[Side]:
        words = prices.ng.shape[1] + prices.member.shape[1]
        if not self._stores or self._stores[0].bits.shape[1] != words:
            self._sides = []
            share = 1 / len(self._model.subproblems)
            self._stores = [make_store(graph, words, self._max_labels, share) for graph in self._graphs]
        arc = prices.arc[self._vehicle]
        both = arc, np.ascontiguousarray(arc.T)
        self._sides = [
            Side(graph, store, prices, price, keys, self._subproblem.cost, np.empty(0, np.int64))
            for graph, store, price, keys in zip(self._graphs, self._stores, both, max_key, strict=True)
        ]
        for side in self._sides:
            begin(side)
        self._counter.add(10 * self._model.stops**2)
        return self._sides

    def _grow(self, jobs: list[tuple[Side, Side, int]], beam: int, limit: float) -> None:
        """For each side, with the other one, extend labels until so many buckets are done."""
        for side, _, _ in jobs:
            side.store.state[0]["queued"] = ROOT  # they were queued only for the buckets asked for then
        while jobs := [job for job in jobs if job[0].store.state[0]["bucket"] < job[2]]:
            self._counter.workers.deal(lambda _, job: grow(job[0], job[1], job[2], beam, limit), jobs)
            for side, _, _ in jobs:
                self._account(side)

    def _join(self, side: Side, other: Side, mode: int, limit: float) -> Floats:
        state, values = side.store.state[0], np.full(self._subproblem.cost.shape, math.inf)
        state["joined"] = ROOT
        while state["joined"] < state["labels"]:
            join(side, other, mode, limit, values, self._pairs)
            self._account(side)
        return values

    def _traced(self, pairs: Ints) -> Paths:
        """The routes of pairs of a forward and a backward label."""
        forward, backward = self._stores
        width = 2 + trace(forward, backward, pairs, np.zeros((0, 0), np.int16))
        if len(pairs) * width > MAX_POOL_STOPS / len(self._model.subproblems) and len(pairs) > MAX_CANDIDATES:
            raise LabelLimitError
        paths = np.zeros((len(pairs), width), np.int16)
        paths[:, VEHICLE] = self._vehicle
        trace(forward, backward, pairs, paths)
        return paths

    def _account(self, side: Side) -> None:
        state = side.store.state[0]
        work, state["work"] = int(state["work"]), 0
        self._counter.add(work)
        is_long = len(side.hashed) and state["labels"] > MAX_POOL_LABELS
        if state["full"] or is_long or self._counter.work > self._deadline:
            raise LabelLimitError


def _cheapest_of_each(sets: Ints, costs: Floats) -> Ints:
    order = np.lexsort((costs, *sets.T))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (sets[order[1:]] != sets[order[:-1]]).any(axis=1)
    return order[is_first]
