"""Whole routes from a label of one side, an arc, and a label of the other side."""

import numpy as np

from metavrp.jit.decorators import inline, kernel, routine
from metavrp.jit.intrinsics import larger, smaller
from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_price.bits import holds, total_of
from metavrp.solvers.exact.branch_price.labels import NONE, SLICE, Side, cross, step_of

CHEAPEST, EARLIEST, HOMEWARD = range(3)
# Routes that gain less than this share of what the best one gains are not looked for.
WORTHWHILE = 0.2


@inline
def least_rest(other: Side, stop: int, key: float) -> float:
    """No way to finish a route from this stop and key costs less."""
    block = other.store.top[stop, step_of(other.graph, -key)]
    return np.inf if block == NONE else float(other.store.blocks[block].least)


@routine
def complete(side: Side, other: Side, label: int, head: int, draft: int, limit: float, best: bool) -> float:
    """The cost of some route, or of the best, that goes on from the label to `head`; `limit` if none is less.

    The draft holds the label's resources at `head`. The other side's label is left in the state's `mate`.
    """
    own, theirs, prices = side.store, other.store, side.prices
    tail, words = own.links[label].stop, prices.near.shape[1]
    base, work = own.cost[label] + prices.arc[tail, head], 4
    index = theirs.top[head, step_of(other.graph, -own.use[draft, 0])]
    while index != NONE and base + theirs.blocks[index].least < limit:
        block = theirs.blocks[index]
        index = block.previous
        for mate in range(block.start, block.end):
            cost = base + theirs.cost[mate]
            work += 1
            if cost >= limit:
                break
            if not _match(side, other, label, draft, mate):
                continue
            for word in range(prices.member.shape[1]):
                both = own.bits[label, words + word] & theirs.bits[mate, words + word]
                cost += total_of(prices.toll, word, both & prices.keep[tail, head, word])
            work += 2
            if cost < limit:
                limit, own.state[0].mate = cost, mate
                if not best:
                    index = NONE
                    break
    own.state[0].work += work
    return limit


@inline
def _match(side: Side, other: Side, label: int, draft: int, mate: int) -> bool:
    own, theirs, mirror = side.store, other.store, side.graph.mirror
    clash = 0
    for word in range(side.prices.near.shape[1]):
        clash |= own.bits[label, word] & theirs.bits[mate, word]
    if clash:
        return False
    excess = -np.inf
    for level in range(len(mirror)):
        excess = larger(excess, own.use[draft, level] + theirs.use[mate, mirror[level]])
    return excess <= 0


@kernel
def join(side: Side, other: Side, aim: int, limit: float, values: Floats, pairs: Ints) -> None:
    """Go on through the labels from the state's `joined`, and look at their routes cheaper than `limit`.

    `CHEAPEST` notes the cost and labels of the best route over each arc between the two sides' steps.
    `EARLIEST` notes the least key at the head of each arc. `HOMEWARD` marks, in `twin`, who may end at once.
    """
    store, state = side.store, side.store.state[0]
    while state.joined < state.labels and state.work < SLICE:
        label = state.joined
        state.joined += 1
        tail, key = store.links[label].stop, store.use[label, 0]
        store.links[label].twin = 0
        count = min(store.degree[tail], 1) if aim == HOMEWARD else store.degree[tail]
        state.work += 2 * count
        for index in range(count):
            arc = store.arcs[tail, index]
            head, reached, most = arc.head, larger(arc.floor, key + arc.work), limit
            if key > arc.latest or holds(store.bits[label], head):
                continue
            if aim == CHEAPEST:
                if head and step_of(side.graph, reached) < state.step:
                    continue
                most = smaller(smaller(limit, values[tail, head]), WORTHWHILE * state.least)
            elif reached >= values[tail, head] or (aim == HOMEWARD and head):
                continue
            if store.cost[label] + arc.price + least_rest(other, head, reached) >= most:
                continue
            if not cross(side, label, tail, head, 0):
                continue
            cost = complete(side, other, label, head, 0, most, aim == CHEAPEST)
            if cost >= most:
                continue
            if aim == CHEAPEST:
                values[tail, head], state.least = cost, smaller(cost, state.least)
                pairs[tail, head, 0], pairs[tail, head, 1] = label, state.mate
            elif aim == EARLIEST:
                values[tail, head] = reached
            else:
                store.links[label].twin = 1
