"""Concatenation: routes from a label of one side, an arc, and a label of the other side."""

from metavrp.jit import inline, kernel, larger, routine, smaller
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import holds, lowest, total_of
from metavrp.solvers.exact.branch_price.labels import (
    COST,
    FIRST_LEVEL,
    NONE,
    ROOT,
    LabelStore,
    Side,
    bucket_of,
    extend,
)
from metavrp.solvers.exact.branch_price.lanes import at_most, disjoint
from metavrp.solvers.exact.branch_price.paths import Paths
from metavrp.solvers.exact.branch_price.work import SLICE

CHEAPEST, EARLIEST, TO_DEPOT = range(3)
# Routes that gain less than this share of what the best one gains are not looked for.
WORTHWHILE = 0.2


@inline
def completion_bound(other: Side, stop: int, key: float) -> float:
    """A lower bound on the reduced cost of finishing a route from this stop and key."""
    return float(other.store.least[stop, bucket_of(other.graph, -key)])


@routine
def concatenate(side: Side, other: Side, label: int, head: int, slot: int, limit: float, best: bool) -> float:
    """The cost of some route, or of the best, that goes on from the label to `head`; `limit` if none is less.

    The label `slot` holds its resources at `head`. The other side's label is left in the state's `partner`.
    """
    own, theirs, prices = side.store, other.store, side.prices
    tail, words, bits, mirror = own.links[label].stop, prices.ng.shape[1], own.bits[label], side.graph.mirror
    base, work = own.cost[label] + side.price[tail, head], 4
    index = theirs.top[head, bucket_of(other.graph, -own.use[slot, 0])]
    while index != NONE and base + theirs.blocks[index].least < limit:
        numbers, sets = theirs.numbers[index], theirs.sets[index]
        index = theirs.blocks[index].previous
        work += 1
        partners = at_most(numbers[COST], limit - base)
        for word in range(words):
            partners &= disjoint(sets[word], bits[word])
        for level in range(len(mirror)):
            partners &= at_most(numbers[FIRST_LEVEL + mirror[level]], -own.use[slot, level])
        while partners:
            lane = lowest(partners)
            partners &= partners - 1
            cost = base + numbers[COST, lane]
            for word in range(prices.member.shape[1]):
                both = bits[words + word] & sets[words + word, lane]
                cost += total_of(prices.cut_dual, word, both & prices.keep[tail, head, word])
            work += 2
            if cost < limit:
                limit, own.state[0].partner = cost, sets[len(bits), lane]
                if not best:
                    index, partners = NONE, 0
    own.state[0].work += work
    return limit


@kernel
def join(side: Side, other: Side, mode: int, limit: float, values: Floats, pairs: Ints) -> None:
    """Scan the routes cheaper than `limit`, resuming at the label in the state's `joined`.

    `CHEAPEST` notes the cost and labels of the best route over each arc between the two sides' buckets.
    `EARLIEST` notes the least key at the head of each arc. `TO_DEPOT` marks, in `chain`, who may end at once.
    """
    store, state = side.store, side.store.state[0]
    while state.joined < state.labels and state.work < SLICE:
        label = state.joined
        state.joined += 1
        tail, key = store.links[label].stop, store.use[label, 0]
        store.links[label].chain = 0
        count = min(store.degree[tail], 1) if mode == TO_DEPOT else store.degree[tail]
        state.work += 2 * count
        for index in range(count):
            arc = store.arcs[tail, index]
            head, reached, cutoff = arc.head, larger(arc.floor, key + arc.usage), limit
            if key > arc.latest or holds(store.bits[label], head):
                continue
            if mode == CHEAPEST:
                if head != DEPOT and bucket_of(side.graph, reached) < state.bucket:
                    continue
                cutoff = smaller(smaller(limit, values[tail, head]), WORTHWHILE * state.least)
            elif reached >= values[tail, head] or (mode == TO_DEPOT and head != DEPOT):
                continue
            if store.cost[label] + arc.price + completion_bound(other, head, reached) >= cutoff:
                continue
            if not extend(side, label, tail, head, 0):
                continue
            cost = concatenate(side, other, label, head, 0, cutoff, mode == CHEAPEST)
            if cost >= cutoff:
                continue
            if mode == CHEAPEST:
                values[tail, head], state.least = cost, smaller(cost, state.least)
                pairs[tail, head, 0], pairs[tail, head, 1] = label, state.partner
            elif mode == EARLIEST:
                values[tail, head] = reached
            else:
                store.links[label].chain = 1


@kernel
def trace(forward: LabelStore, backward: LabelStore, pairs: Ints, paths: Paths) -> int:
    """Write the customers of each forward label, and then those of its backward one. Return the most.

    Routes for which the `paths` are too narrow are only counted.
    """
    most = 0
    for route in range(len(pairs)):
        count, label = 0, pairs[route, 0]
        while label != ROOT:
            count, label = count + 1, forward.links[label].parent
        label = pairs[route, 0]
        for place in range(count, 0, -1):
            if place < paths.shape[1]:
                paths[route, place] = forward.links[label].stop
            label = forward.links[label].parent
        label = pairs[route, 1]
        while label != ROOT:
            count += 1
            if count < paths.shape[1]:
                paths[route, count] = backward.links[label].stop
            label = backward.links[label].parent
        most = max(most, count)
    return most
