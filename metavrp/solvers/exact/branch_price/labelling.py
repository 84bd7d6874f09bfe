"""Bidirectional labelling, by buckets of the first resource (after Sadykov et al., 2021).

A label waits in the queue of each stop and bucket that it can reach. When that bucket's turn comes, the
labels are extended to candidates, and those that no other label dominates become a block.
"""

import numpy as np

from metavrp.jit import inline, kernel, larger, routine, smaller
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import holds, lowest, total_of
from metavrp.solvers.exact.branch_price.concatenation import completion_bound, concatenate
from metavrp.solvers.exact.branch_price.labels import NONE, ROOT, SCRATCH, SLICE, Side, bucket_of, extend

# Costs this close count as equal.
TIE = 1e-10
_MIXER = 0x2545F4914F6CDD1D


def begin(side: Side) -> None:
    """Forget all labels but the depot's."""
    store, graph = side.store, side.graph
    store.top[:], store.queue[:], side.hashed[:] = NONE, NONE, NONE
    store.cost[ROOT], store.bits[ROOT], store.links[ROOT] = 0.0, 0, (0.0, ROOT, NONE, DEPOT)
    store.use[ROOT] = graph.floor[DEPOT].repeat(graph.layout["states"])
    store.blocks[0], store.top[DEPOT] = (0.0, ROOT, ROOT + 1, NONE), 0
    store.state[0] = (ROOT + 1, 1, 0, NONE, 0, ROOT, ROOT, NONE, 0, 0, 0.0)
    _list_arcs(side)


@kernel
def _list_arcs(side: Side) -> None:
    store, graph = side.store, side.graph
    for tail in range(len(store.degree)):
        count = 0
        for head in range(len(store.degree)):
            if side.price[tail, head] < np.inf:
                arc = store.arcs[tail, count]
                arc.head, arc.price = head, side.price[tail, head]
                arc.usage, arc.floor = graph.usage[tail, head, 0], graph.floor[head, 0]
                arc.latest = smaller(side.max_key[tail, head], graph.ceiling[head, 0] - arc.usage)
                count += 1
        store.degree[tail] = count


@kernel
def grow(side: Side, other: Side, buckets: int, beam: int, limit: float) -> None:
    """Extend labels until so many buckets are done. A block takes `beam` labels at most.

    With a finite `limit`, a label is kept only if the other side completes it to a route that costs less.
    """
    store, state = side.store, side.store.state[0]
    while state.bucket < buckets and state.work < SLICE and not state.full:
        while state.queued < state.labels:
            _enqueue(side, other, state.queued, limit)
            state.queued += 1
        is_done = True
        for stop in range(1, len(store.degree)):
            if store.queue[state.bucket, stop] != NONE and state.work < SLICE:
                is_done = False
                _admit(side, stop, _extend_queue(side, other, stop, limit), beam)
        if is_done and state.work < SLICE:
            state.bucket += 1


@inline
def _enqueue(side: Side, other: Side, label: int, limit: float) -> None:
    store, state = side.store, side.store.state[0]
    tail, key = store.links[label].stop, store.use[label, 0]
    if state.waiting + store.degree[tail] > len(store.waiting):
        state.full = 1
        return
    state.work += 2 * store.degree[tail]
    for index in range(store.degree[tail]):
        arc = store.arcs[tail, index]
        if key > arc.latest or arc.head == DEPOT or holds(store.bits[label], arc.head):
            continue
        reached = larger(arc.floor, key + arc.usage)
        cost = store.cost[label] + arc.price
        if limit < np.inf and cost + completion_bound(other, arc.head, reached) >= limit:
            continue
        entry, bucket = state.free, bucket_of(side.graph, reached)
        if entry == NONE:
            entry = state.waiting
            state.waiting += 1
        else:
            state.free = store.waiting[entry].next
        store.waiting[entry].label, store.waiting[entry].next = label, store.queue[bucket, arc.head]
        store.queue[bucket, arc.head] = entry


@routine
def _extend_queue(side: Side, other: Side, stop: int, limit: float) -> int:
    """Extend the labels that wait for this stop. Return how many candidates are worth keeping so far."""
    store, state, prices = side.store, side.store.state[0], side.prices
    words, count, entry = prices.ng.shape[1], 0, store.queue[state.bucket, stop]
    while entry != NONE and count < SCRATCH and state.work < 8 * SLICE:
        waiting = store.waiting[entry]
        label, following = waiting.label + 0, waiting.next + 0  # widened, so callees compile once
        waiting.next, state.free, entry = state.free, entry, following
        tail = store.links[label].stop
        state.work += 10
        if not extend(side, label, tail, stop, count):
            continue
        if limit < np.inf and concatenate(side, other, label, stop, count, limit, False) >= limit:
            continue
        cost = store.cost[label] + side.price[tail, stop]
        for word in range(words):
            store.bits[count, word] = store.bits[label, word] & prices.ng[stop, word]
        store.bits[count, stop >> 6] |= 1 << (stop & 63)
        for word in range(prices.member.shape[1]):
            odd = store.bits[label, words + word] & prices.keep[tail, stop, word]
            cost += total_of(prices.cut_dual, word, odd & prices.member[stop, word])
            store.bits[count, words + word] = odd ^ prices.member[stop, word]
        store.cost[count] = cost
        if len(side.hashed) or not _is_dominated(side, store.top[stop, state.bucket], count, False):
            link = store.links[count]
            link.parent, link.primal = label, store.links[label].primal + side.primal[tail, stop]
            count += 1
    store.queue[state.bucket, stop] = entry
    return count


@routine
def _admit(side: Side, stop: int, candidates: int, beam: int) -> None:
    """Make a block of the candidates that no cheaper one dominates."""
    store, state = side.store, side.store.state[0]
    if state.labels + candidates >= len(store.cost):
        state.full = 1
    if state.full or not candidates:
        return
    _sort(store.order, store.cost, candidates)
    state.work += 10 * candidates
    block = store.blocks[state.blocks]
    block.start = block.end = state.labels
    block.least, block.previous = store.cost[store.order[0]], store.top[stop, state.bucket]
    for rank in range(candidates):
        candidate, label = store.order[rank], state.labels
        if label - block.start >= beam:
            break
        if len(side.hashed):
            if not _is_new(side, stop, candidate, label):
                continue
        elif _is_dominated(side, state.blocks, candidate, True):
            continue
        link, source = store.links[label], store.links[candidate]
        store.cost[label], link.stop = store.cost[candidate], stop
        link.parent, link.primal = source.parent, source.primal
        for level in range(store.use.shape[1]):
            store.use[label, level] = store.use[candidate, level]
        for word in range(store.bits.shape[1]):
            store.bits[label, word] = store.bits[candidate, word]
        block.end = state.labels = label + 1
    if block.end > block.start:
        if block.previous != NONE:
            block.least = smaller(block.least, store.blocks[block.previous].least)
        for bucket in range(state.bucket, side.graph.buckets):
            store.top[stop, bucket] = state.blocks
        state.blocks += 1


@routine
def _is_dominated(side: Side, index: int, candidate: int, alone: bool) -> bool:
    """Whether a label of this block or, unless `alone`, of an earlier one dominates the candidate."""
    store = side.store
    cost, work = store.cost[candidate] + TIE, 0
    while index != NONE and store.blocks[index].least <= cost:
        block = store.blocks[index]
        for label in range(block.start, block.end):
            work += 1
            if store.cost[label] > cost:
                break
            if _dominates(side, label, candidate, cost - store.cost[label]):
                store.state[0].work += work
                return True
        index = NONE if alone else block.previous
    store.state[0].work += work
    return False


@inline
def _dominates(side: Side, label: int, candidate: int, lead: float) -> bool:
    """Whether the label dominates. Its `lead` in cost must cover the cut duals that only it may pay."""
    if side.is_relaxed:
        return bool(side.store.use[label, 0] <= side.store.use[candidate, 0])
    bits, words, extra = side.store.bits, side.prices.ng.shape[1], 0
    for word in range(words):
        extra |= bits[label, word] & ~bits[candidate, word]
    if extra or not _uses_no_more(side, label, candidate):
        return False
    for word in range(words, bits.shape[1]):
        odd = bits[label, word] & ~bits[candidate, word]
        while odd:
            lead -= side.prices.cut_dual[64 * (word - words) + lowest(odd)]
            if lead < 0:
                return False
            odd &= odd - 1
    return True


@inline
def _uses_no_more(side: Side, label: int, candidate: int) -> bool:
    use, level = side.store.use, 0
    while level < use.shape[1] and use[label, level] <= use[candidate, level]:
        level += 1
    return bool(level == use.shape[1])


@inline
def _is_new(side: Side, stop: int, candidate: int, label: int) -> bool:
    """Whether no path through the same customers dominates. If so, hash the candidate as `label`."""
    store, words, code = side.store, side.prices.ng.shape[1], stop
    for word in range(words):
        code = (code * _MIXER ^ store.bits[candidate, word]) * _MIXER
        code ^= code >> 32
    slot = (code * _MIXER >> 32) & (len(side.hashed) - 1)
    chain = side.hashed[slot]
    while chain != NONE:
        link, differs = store.links[chain], 0
        for word in range(words):
            differs |= store.bits[chain, word] ^ store.bits[candidate, word]
        store.state[0].work += 10
        is_rival = link.stop == stop and not differs and link.primal <= store.links[candidate].primal + TIE
        if is_rival and _uses_no_more(side, chain, candidate):
            return False
        chain = link.chain
    store.links[label].chain, side.hashed[slot] = side.hashed[slot], label
    return True


@inline
def _sort(order: Ints, values: Floats, count: int) -> None:
    """Put the first `count` indices in order of value, by Shell's sort: NumPy's would allocate."""
    gap = 1
    for index in range(count):
        order[index] = index
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            moved, place = order[index], index
            while place >= gap and values[order[place - gap]] > values[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
        gap //= 3
