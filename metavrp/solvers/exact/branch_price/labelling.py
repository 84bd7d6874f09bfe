"""Growing the labels of one side, step by step of the first resource (after Sadykov et al., 2021).

A label waits in the queue of each stop and step that it can reach. When that turn comes, the extensions are
drafted, and those that no other label dominates become a block.
"""

import numpy as np

from metavrp.jit.decorators import inline, kernel, routine
from metavrp.jit.intrinsics import larger, smaller
from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_price.bits import holds, lowest, total_of
from metavrp.solvers.exact.branch_price.joining import complete, least_rest
from metavrp.solvers.exact.branch_price.labels import DRAFTS, NONE, ROOT, SLICE, Side, cross, step_of

# Costs this close count as equal.
TIE = 1e-10
_MIXER = 0x2545F4914F6CDD1D


def begin(side: Side) -> None:
    """Forget all labels but the depot's."""
    store, graph = side.store, side.graph
    store.top[:], store.queue[:], side.hashed[:] = NONE, NONE, NONE
    store.cost[ROOT], store.bits[ROOT], store.links[ROOT] = 0.0, 0, (0.0, ROOT, NONE, 0)
    store.use[ROOT] = graph.floor[0].repeat(graph.layout["states"])
    store.blocks[0], store.top[0] = (0.0, ROOT, ROOT + 1, NONE), 0
    store.state[0] = (ROOT + 1, 1, 0, NONE, 0, ROOT, ROOT, NONE, 0, 0, 0.0)
    _list_arcs(side)


@kernel
def _list_arcs(side: Side) -> None:
    store, graph = side.store, side.graph
    for tail in range(len(store.degree)):
        count = 0
        for head in range(len(store.degree)):
            if side.prices.arc[tail, head] < np.inf:
                arc = store.arcs[tail, count]
                arc.head, arc.price = head, side.prices.arc[tail, head]
                arc.work, arc.floor = graph.work[tail, head, 0], graph.floor[head, 0]
                arc.latest = smaller(side.until[tail, head], graph.ceiling[head, 0] - arc.work)
                count += 1
        store.degree[tail] = count


@kernel
def grow(side: Side, other: Side, steps: int, beam: int, limit: float) -> None:
    """Go on until so many steps are done. A block takes `beam` labels at most.

    With a finite `limit`, a label is kept only if the other side completes it to a route that costs less.
    """
    store, state = side.store, side.store.state[0]
    while state.step < steps and state.work < SLICE and not state.full:
        while state.queued < state.labels:
            _enqueue(side, other, state.queued, limit)
            state.queued += 1
        is_done = True
        for stop in range(1, len(store.degree)):
            if store.queue[state.step, stop] != NONE and state.work < SLICE:
                is_done = False
                _admit(side, stop, _draft(side, other, stop, limit), beam)
        if is_done and state.work < SLICE:
            state.step += 1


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
        if key > arc.latest or arc.head == 0 or holds(store.bits[label], arc.head):
            continue
        reached = larger(arc.floor, key + arc.work)
        if limit < np.inf and store.cost[label] + arc.price + least_rest(other, arc.head, reached) >= limit:
            continue
        entry, step = state.free, step_of(side.graph, reached)
        if entry == NONE:
            entry = state.waiting
            state.waiting += 1
        else:
            state.free = store.waiting[entry].next
        store.waiting[entry].label, store.waiting[entry].next = label, store.queue[step, arc.head]
        store.queue[step, arc.head] = entry


@routine
def _draft(side: Side, other: Side, stop: int, limit: float) -> int:
    """Extend the labels that wait for this stop. Return how many drafts are worth keeping so far."""
    store, state, prices = side.store, side.store.state[0], side.prices
    words, count, entry = prices.near.shape[1], 0, store.queue[state.step, stop]
    while entry != NONE and count < DRAFTS and state.work < 8 * SLICE:
        waiting = store.waiting[entry]
        label, following = waiting.label + 0, waiting.next + 0  # widened, so callees compile once
        waiting.next, state.free, entry = state.free, entry, following
        tail = store.links[label].stop
        state.work += 10
        if not cross(side, label, tail, stop, count):
            continue
        if limit < np.inf and complete(side, other, label, stop, count, limit, False) >= limit:
            continue
        cost = store.cost[label] + prices.arc[tail, stop]
        for word in range(words):
            store.bits[count, word] = store.bits[label, word] & prices.near[stop, word]
        store.bits[count, stop >> 6] |= 1 << (stop & 63)
        for word in range(prices.member.shape[1]):
            odd = store.bits[label, words + word] & prices.keep[tail, stop, word]
            cost += total_of(prices.toll, word, odd & prices.member[stop, word])
            store.bits[count, words + word] = odd ^ prices.member[stop, word]
        store.cost[count] = cost
        if len(side.hashed) or not _is_dominated(side, store.top[stop, state.step], count, False):
            link = store.links[count]
            link.parent, link.fare = label, store.links[label].fare + side.fare[tail, stop]
            count += 1
    store.queue[state.step, stop] = entry
    return count


@routine
def _admit(side: Side, stop: int, drafts: int, beam: int) -> None:
    """Make a block of the drafts that no cheaper one dominates."""
    store, state = side.store, side.store.state[0]
    if state.labels + drafts >= len(store.cost):
        state.full = 1
    if state.full or not drafts:
        return
    _sort(store.order, store.cost, drafts)
    state.work += 10 * drafts
    block = store.blocks[state.blocks]
    block.start = block.end = state.labels
    block.least, block.previous = store.cost[store.order[0]], store.top[stop, state.step]
    for rank in range(drafts):
        draft, label = store.order[rank], state.labels
        if label - block.start >= beam:
            break
        if len(side.hashed):
            if not _is_new(side, stop, draft, label):
                continue
        elif _is_dominated(side, state.blocks, draft, True):
            continue
        link, drafted = store.links[label], store.links[draft]
        store.cost[label], link.stop = store.cost[draft], stop
        link.parent, link.fare = drafted.parent, drafted.fare
        for level in range(store.use.shape[1]):
            store.use[label, level] = store.use[draft, level]
        for word in range(store.bits.shape[1]):
            store.bits[label, word] = store.bits[draft, word]
        block.end = state.labels = label + 1
    if block.end > block.start:
        if block.previous != NONE:
            block.least = smaller(block.least, store.blocks[block.previous].least)
        for step in range(state.step, side.graph.steps):
            store.top[stop, step] = state.blocks
        state.blocks += 1


@routine
def _is_dominated(side: Side, index: int, draft: int, alone: bool) -> bool:
    """Whether a label of this block or, unless it is taken alone, of one before makes the draft needless."""
    store = side.store
    cost, work = store.cost[draft] + TIE, 0
    while index != NONE and store.blocks[index].least <= cost:
        block = store.blocks[index]
        for label in range(block.start, block.end):
            work += 1
            if store.cost[label] > cost:
                break
            if _dominates(side, label, draft, cost - store.cost[label]):
                store.state[0].work += work
                return True
        index = NONE if alone else block.previous
    store.state[0].work += work
    return False


@inline
def _dominates(side: Side, label: int, draft: int, lead: float) -> bool:
    """The label is cheaper by `lead`, which must cover the tolls that only it may soon pay."""
    if side.is_hasty:
        return bool(side.store.use[label, 0] <= side.store.use[draft, 0])
    bits, words, extra = side.store.bits, side.prices.near.shape[1], 0
    for word in range(words):
        extra |= bits[label, word] & ~bits[draft, word]
    if extra or not _uses_no_more(side, label, draft):
        return False
    for word in range(words, bits.shape[1]):
        odd = bits[label, word] & ~bits[draft, word]
        while odd:
            lead -= side.prices.toll[64 * (word - words) + lowest(odd)]
            if lead < 0:
                return False
            odd &= odd - 1
    return True


@inline
def _uses_no_more(side: Side, label: int, draft: int) -> bool:
    use, level = side.store.use, 0
    while level < use.shape[1] and use[label, level] <= use[draft, level]:
        level += 1
    return bool(level == use.shape[1])


@inline
def _is_new(side: Side, stop: int, draft: int, label: int) -> bool:
    """In a listing, only a path through the same customers dominates. A new one is hashed as `label`."""
    store, words, code = side.store, side.prices.near.shape[1], stop
    for word in range(words):
        code = (code * _MIXER ^ store.bits[draft, word]) * _MIXER
        code ^= code >> 32
    slot = (code * _MIXER >> 32) & (len(side.hashed) - 1)
    twin = side.hashed[slot]
    while twin != NONE:
        link, differs = store.links[twin], 0
        for word in range(words):
            differs |= store.bits[twin, word] ^ store.bits[draft, word]
        store.state[0].work += 10
        is_alike = link.stop == stop and not differs
        if is_alike and link.fare <= store.links[draft].fare + TIE and _uses_no_more(side, twin, draft):
            return False
        twin = link.twin
    store.links[label].twin, side.hashed[slot] = side.hashed[slot], label
    return True


@inline
def _sort(order: Ints, values: Floats, count: int) -> None:
    """Shell's sort: NumPy's would allocate."""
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
