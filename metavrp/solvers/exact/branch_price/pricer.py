"""The uses of the labelling: finding cheap routes, ruling out arcs, and listing all routes that matter."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_price.joining import CHEAPEST, EARLIEST, HOMEWARD, join
from metavrp.solvers.exact.branch_price.labelling import TIE, begin, grow
from metavrp.solvers.exact.branch_price.labels import (
    DRAFTS,
    ROOT,
    Side,
    Store,
    make_graph,
    make_store,
    traced,
)
from metavrp.solvers.exact.branch_price.meter import Meter
from metavrp.solvers.exact.branch_price.model import Model
from metavrp.solvers.exact.branch_price.paths import Paths, trimmed
from metavrp.solvers.exact.branch_price.rows import Prices

FEWEST_STEPS, MAX_STEPS = 24, 128
MAX_NEW_ROUTES = 60
NEGATIVE = -1e-9
MAX_LISTED_LABELS = 1_500_000
MAX_LISTED_STOPS = 3_000_000


class Breadth(NamedTuple):
    """How many arcs of each stop, and how many labels of each block, a heuristic looks at."""

    arcs: int
    beam: int
    is_hasty: bool = False


class Found(NamedTuple):
    paths: Paths
    least: float  # after exact pricing, no route has a lower reduced cost


class TooHardError(Exception):
    """The labels need more work or memory than they were allowed."""


class Pricer:
    """`until` holds, for each side and arc, the largest key with which a better plan can take the arc."""

    def __init__(self, model: Model, meter: Meter, most_labels: int) -> None:
        self._model, self._meter, self._most_labels = model, meter, most_labels
        first = model.resources[0]
        stride = max(float(np.median(first.least_work(np.isfinite(model.cost)))), first.span / MAX_STEPS)
        self._steps = max(round(first.span / stride), FEWEST_STEPS)
        self._deadline = math.inf
        self._pairs = np.empty((model.stops, model.stops, 2), np.int64)
        self._stores: list[Store] = []
        self._sides: list[Side] = []
        self._graphs = [make_graph(model.resources, self._steps, backward) for backward in (False, True)]
        self.carries_load = model.spare_load is None

    def carry_load(self) -> None:
        assert self._model.spare_load is not None
        resources = [*self._model.resources, self._model.spare_load]
        self._graphs = [make_graph(resources, self._steps, backward) for backward in (False, True)]
        self._stores, self.carries_load = [], True

    def price(self, prices: Prices, until: Floats, breadth: Breadth | None, work: float = math.inf) -> Found:
        """Routes of negative reduced cost. Without a `breadth`, the cheapest of all is among them."""
        self._deadline = self._meter.work + work
        if breadth is not None:
            prices = _thinned(prices, breadth.arcs)
        forward, backward = self._begin(prices, until, breadth is not None and breadth.is_hasty)
        ahead, behind = forward.store.state[0], backward.store.state[0]
        beam = DRAFTS if breadth is None else breadth.beam
        while (left := self._steps - int(ahead["step"] + behind["step"])) > 0:  # they meet where it is even
            side, other = (forward, backward) if ahead["labels"] <= behind["labels"] else (backward, forward)
            self._grow(side, other, int(side.store.state[0]["step"]) + 1 + left // 5, beam, math.inf)
        costs = self._join(forward, backward, CHEAPEST, NEGATIVE).ravel()
        arcs = np.flatnonzero(costs < math.inf)
        arcs = arcs[np.argsort(costs[arcs], kind="stable")[:MAX_NEW_ROUTES]]
        labels, mates = self._pairs.reshape(-1, 2)[arcs].T
        paths = _joined(traced(forward.store, labels), traced(backward.store, mates))
        return Found(paths, min(float(ahead["least"]), NEGATIVE) - TIE * self._model.max_customers)

    def narrow(self, gap: float, work: float) -> Floats:
        """The `until` of the routes whose reduced cost is below `gap`. It goes on from an exact `price`."""
        self._deadline = self._meter.work + work
        forward, backward = self._sides
        self._grow(forward, backward, self._steps, DRAFTS, gap)
        self._grow(backward, forward, self._steps, DRAFTS, gap)
        until = -np.stack(
            [self._join(backward, forward, EARLIEST, gap).T, self._join(forward, backward, EARLIEST, gap).T]
        )
        is_open = np.isfinite(until[0]) & np.isfinite(until[1]).T
        margin = 1e-9 + 1e-12 * float(self._model.resources[0].ceiling[0])
        return np.where([is_open, is_open.T], until + margin, -math.inf)

    def list_routes(self, gap: float, until: Floats, fare: Floats, work: float) -> Paths:
        """The same routes, if they repeat no customer: for each set of customers, the one of least `fare`.

        It goes on from `narrow`, whose backward labels bound the rest of each path (Baldacci et al., 2008).
        """
        self._deadline = self._meter.work + work
        forward, backward = self._sides
        prices = replace(forward.prices, near=np.full_like(forward.prices.near, -1))
        slots = 1 << min(self._model.stops + 3, 19)
        side = Side(forward.graph, forward.store, prices, until[0], fare, np.empty(slots, np.int64), False)
        begin(side)
        self._grow(side, backward, self._steps, DRAFTS, gap)
        self._join(side, backward, HOMEWARD, gap)
        store = side.store
        labels = ROOT + np.flatnonzero(store.links["twin"][ROOT : store.state[0]["labels"]])
        if len(labels) * self._model.max_customers > 4 * MAX_LISTED_STOPS:
            raise TooHardError
        links = store.links[labels]
        sets = store.bits[labels, : prices.near.shape[1]]
        labels = labels[_cheapest_of_each(sets, links["fare"] + fare[links["stop"], 0])]
        self._meter.spend(100 * len(links))
        paths = _joined(traced(store, labels), np.zeros((len(labels), 1), np.int16))
        if paths.size > MAX_LISTED_STOPS:
            raise TooHardError
        return paths if self.carries_load else paths[self._model.fits(paths)]

    def _begin(self, prices: Prices, until: Floats, is_hasty: bool) -> list[Side]:
        words = prices.near.shape[1] + prices.member.shape[1]
        if not self._stores or self._stores[0].bits.shape[1] != words:
            self._sides = []
            self._stores = [make_store(graph, words, self._most_labels) for graph in self._graphs]
        both = prices, replace(prices, arc=np.ascontiguousarray(prices.arc.T))
        self._sides = [
            Side(*parts, self._model.cost, np.empty(0, np.int64), is_hasty)
            for parts in zip(self._graphs, self._stores, both, until, strict=True)
        ]
        for side in self._sides:
            begin(side)
        self._meter.spend(10 * self._model.stops**2)
        return self._sides

    def _grow(self, side: Side, other: Side, steps: int, beam: int, limit: float) -> None:
        state = side.store.state[0]
        while state["step"] < steps:
            grow(side, other, steps, beam, limit)
            self._account(side)

    def _join(self, side: Side, other: Side, aim: int, limit: float) -> Floats:
        state, values = side.store.state[0], np.full(self._model.cost.shape, math.inf)
        state["joined"] = ROOT
        while state["joined"] < state["labels"]:
            join(side, other, aim, limit, values, self._pairs)
            self._account(side)
        return values

    def _account(self, side: Side) -> None:
        state = side.store.state[0]
        work, state["work"] = int(state["work"]), 0
        self._meter.spend(work)
        is_long = len(side.hashed) and state["labels"] > MAX_LISTED_LABELS
        if state["full"] or is_long or self._meter.work > self._deadline:
            raise TooHardError


def _thinned(prices: Prices, count: int) -> Prices:
    """Only the depot's arcs, and the cheapest into and out of each customer."""
    arc = prices.arc
    if count >= len(arc) - 1:
        return prices
    leaving, entering = (np.partition(arc, count, axis=axis).take([count], axis=axis) for axis in (1, 0))
    is_kept = (arc <= leaving) | (arc <= entering)
    is_kept[0] = is_kept[:, 0] = True
    return replace(prices, arc=np.where(is_kept, arc, math.inf))


def _joined(firsts: Paths, seconds: Paths) -> Paths:
    """Both halves begin at the arc between them."""
    sizes, rows = np.count_nonzero(firsts, axis=1), np.arange(len(firsts))
    paths = np.zeros((len(firsts), firsts.shape[1] + seconds.shape[1] + 1), np.int16)
    for place in range(firsts.shape[1]):
        paths[rows, np.maximum(sizes - place, 0)] = firsts[:, place]
    paths[rows[:, None], sizes[:, None] + 1 + np.arange(seconds.shape[1])] = seconds
    return trimmed(paths)


def _cheapest_of_each(sets: Ints, costs: Floats) -> Ints:
    order = np.lexsort((costs, *sets.T))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (sets[order[1:]] != sets[order[:-1]]).any(axis=1)
    return order[is_first]
