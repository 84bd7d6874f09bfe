"""Bidirectional labelling, by buckets of the first resource (after Sadykov et al., 2021).

A label waits in the queue of each stop and bucket that it can reach. When that bucket's turn comes, the
labels are extended to candidates, and those that no other label dominates join the stop's blocks.
"""

import numpy as np

from metavrp.jit import inline, kernel, larger, routine, smaller
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.bits import holds, lowest, total_of
from metavrp.solvers.exact.branch_price.concatenation import completion_bound, concatenate
from metavrp.solvers.exact.branch_price.labels import (
    CHUNK,
    COST,
    FIRST_LEVEL,
    FULL_COST,
    NONE,
    ROOT,
    SCRATCH,
    Side,
    bucket_of,
    extend,
)
from metavrp.solvers.exact.branch_price.lanes import LANES, at_most, disjoint
from metavrp.solvers.exact.branch_price.work import SLICE

# Costs this close count as equal.
TIE = 1e-10
MAX_SHIFT = 32
_MIXER = 0x2545F4914F6CDD1D


@kernel
def begin(side: Side) -> None:
    """Forget all labels but the depot's."""
    store, graph, state = side.store, side.graph, side.store.state[0]
    for stop in range(len(store.degree)):
        store.rivals[stop].cost = store.rivals[stop].use = np.inf
        for bucket in range(graph.buckets):
            store.top[stop, bucket], store.least[stop, bucket] = NONE, np.inf
    for bucket in range(graph.buckets):
        for stop in range(len(store.degree)):
            store.queue[bucket, stop] = NONE
    for slot in range(len(side.hashed)):
        side.hashed[slot] = NONE
    state.labels, state.queued, state.free = ROOT + 1, ROOT, NONE
    state.blocks = state.waiting = state.bucket = state.work = state.full = 0
    link = store.links[ROOT]
    link.parent, link.chain, link.stop = ROOT, NONE, DEPOT
    store.cost[ROOT] = link.primal = state.least = 0.0
    for word in range(store.bits.shape[1]):
        store.bits[ROOT, word] = 0
    for resource in range(len(graph.layout)):
        place = graph.layout[resource]
        for level in range(place.offset, place.offset + place.states):
            store.use[ROOT, level] = graph.floor[DEPOT, resource]
    _file(side, DEPOT, ROOT)
    _spread(side, DEPOT)
    _list_arcs(side)


@routine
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
    """Extend labels until so many buckets are done. A stop takes `beam` labels at a time.

    With a finite `limit`, a label is kept only if the other side completes it to a route that costs less.
    """
    store, state = side.store, side.store.state[0]
    while state.bucket < buckets and state.work < SLICE and not state.full:
        while state.queued < state.labels:
            _enqueue(side, other, state.queued, buckets, limit)
            state.queued += 1
        is_done = True
        for stop in range(1, len(store.degree)):
            if store.queue[state.bucket, stop] != NONE and state.work < SLICE:
                is_done = False
                _admit(side, stop, _extend_queue(side, other, stop, limit), beam)
        if is_done and state.work < SLICE:
            state.bucket += 1


@inline
def _enqueue(side: Side, other: Side, label: int, buckets: int, limit: float) -> None:
    store, state = side.store, side.store.state[0]
    tail, key = store.links[label].stop, store.use[label, 0]
    if state.waiting + CHUNK * store.degree[tail] > len(store.waiting):
        state.full = 1
        return
    state.work += 2 * store.degree[tail]
    for index in range(store.degree[tail]):
        arc = store.arcs[tail, index]
        reached, cost = larger(arc.floor, key + arc.usage), store.cost[label] + arc.price
        rival = store.rivals[arc.head]
        bucket = bucket_of(side.graph, reached)
        is_open = (key <= arc.latest) & (arc.head != DEPOT) & (state.bucket <= bucket) & (bucket < buckets)
        is_open &= (cost < rival.cost) | (reached < rival.use)
        if not is_open & (not holds(store.bits[label], arc.head)):
            continue
        if limit < np.inf and cost + completion_bound(other, arc.head, reached) >= limit:
            continue
        place = store.queue[bucket, arc.head]
        if (place + 1) & (CHUNK - 1) == 0:
            chunk = state.free
            if chunk == NONE:
                chunk = state.waiting
                state.waiting += CHUNK
            else:
                state.free = store.waiting[chunk]
            store.waiting[chunk], place = place, chunk
        store.waiting[place + 1], store.queue[bucket, arc.head] = label, place + 1


@routine
def _extend_queue(side: Side, other: Side, stop: int, limit: float) -> int:
    """Extend the labels that wait for this stop. Return how many candidates are worth keeping so far."""
    store, state, prices = side.store, side.store.state[0], side.prices
    words, count, entry = prices.ng.shape[1], 0, store.queue[state.bucket, stop]
    while entry != NONE and count < SCRATCH and state.work < 8 * SLICE:
        label = store.waiting[entry] + 0  # widened, so callees compile once
        entry -= 1
        if entry & (CHUNK - 1) == 0:
            below = store.waiting[entry] + 0
            store.waiting[entry], state.free, entry = state.free, entry, below
        tail = store.links[label].stop
        state.work += 10
        if not extend(side, label, tail, stop, count):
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
        if not len(side.hashed) and _is_dominated(side, store.top[stop, state.bucket], 0, count):
            continue
        if limit < np.inf and concatenate(side, other, label, stop, count, limit, False) >= limit:
            continue
        link = store.links[count]
        link.parent, link.primal = label, store.links[label].primal + side.primal[tail, stop]
        count += 1
    store.queue[state.bucket, stop] = entry
    return count


@routine
def _admit(side: Side, stop: int, candidates: int, beam: int) -> None:
    """Make labels of the candidates that no cheaper one dominates."""
    store, state = side.store, side.store.state[0]
    if state.labels + candidates >= len(store.cost):
        state.full = 1
    if state.full or not candidates:
        return
    _sort(store.order, store.bins, store.cost, candidates)
    state.work += 10 * candidates
    first, oldest = state.labels, max(store.top[stop, state.bucket], 0)
    for rank in range(candidates):
        candidate, label = store.order[rank], state.labels
        if label - first >= beam:
            break
        if len(side.hashed):
            if not _is_new(side, stop, candidate, label):
                continue
        elif rank and _is_dominated(side, store.top[stop, state.bucket], oldest, candidate):
            continue
        link, source = store.links[label], store.links[candidate]
        store.cost[label], link.stop = store.cost[candidate], stop
        link.parent, link.primal = source.parent, source.primal
        for level in range(store.use.shape[1]):
            store.use[label, level] = store.use[candidate, level]
        for word in range(store.bits.shape[1]):
            store.bits[label, word] = store.bits[candidate, word]
        state.labels = label + 1
        if not len(side.hashed):
            _file(side, stop, label)
    _spread(side, stop)


@routine
def _file(side: Side, stop: int, label: int) -> None:
    """Copy the label into the next lane of the stop's blocks."""
    store, state = side.store, side.store.state[0]
    index, least = store.top[stop, state.bucket], smaller(store.least[stop, state.bucket], store.cost[label])
    if index == NONE or store.blocks[index].size == LANES:
        store.blocks[state.blocks].size, store.blocks[state.blocks].previous = 0, index
        index = store.top[stop, state.bucket] = state.blocks
        state.blocks += 1
        for lane in range(LANES):
            store.numbers[index, COST, lane] = np.inf
    block, numbers, sets = store.blocks[index], store.numbers[index], store.sets[index]
    lane = block.size
    block.size += 1
    block.least = store.least[stop, state.bucket] = least
    numbers[COST, lane], numbers[FULL_COST, lane] = store.cost[label], _full_cost(side, label)
    for level in range(store.use.shape[1]):
        numbers[FIRST_LEVEL + level, lane] = store.use[label, level]
    for word in range(store.bits.shape[1]):
        sets[word, lane] = store.bits[label, word]
    sets[store.bits.shape[1], lane] = label
    rival, others = store.rivals[stop], 0
    for word in range(side.prices.ng.shape[1]):
        others |= store.bits[label, word] & ~(1 << (stop & 63) if word == stop >> 6 else 0)
    if not others and numbers[FULL_COST, lane] < rival.cost and len(side.graph.layout) == 1:
        rival.cost, rival.use = numbers[FULL_COST, lane], store.use[label, store.use.shape[1] - 1]


@inline
def _spread(side: Side, stop: int) -> None:
    """Let the later buckets of the stop begin with what this one holds."""
    store, now = side.store, side.store.state[0].bucket
    top, least = store.top[stop, now], store.least[stop, now]
    for bucket in range(now + 1, side.graph.buckets):
        store.top[stop, bucket], store.least[stop, bucket] = top, least


@inline
def _full_cost(side: Side, label: int) -> float:
    store, words, cost = side.store, side.prices.ng.shape[1], side.store.cost[label]
    for word in range(side.prices.member.shape[1]):
        cost += total_of(side.prices.cut_dual, word, store.bits[label, words + word])
    return float(cost)


@inline
def _is_dominated(side: Side, index: int, oldest: int, candidate: int) -> bool:
    """Whether a label of this block, or of an earlier one from `oldest` on, dominates the candidate.

    Its lead in cost must cover the cut duals that only it may pay. So its full cost is no higher either.
    """
    store, words, work = side.store, side.prices.ng.shape[1], 0
    use, bits, cost = store.use[candidate], store.bits[candidate], store.cost[candidate] + TIE
    full_cost, is_dominated = _full_cost(side, candidate) + TIE, False
    while not is_dominated and index >= oldest and store.blocks[index].least <= cost:
        numbers, sets = store.numbers[index], store.sets[index]
        index = store.blocks[index].previous
        work += 1
        rivals = at_most(numbers[COST], cost) & at_most(numbers[FIRST_LEVEL], use[0])
        rivals &= at_most(numbers[FULL_COST], full_cost)
        for word in range(words):
            rivals &= disjoint(sets[word], ~bits[word])
        for level in range(1, len(use)):
            rivals &= at_most(numbers[FIRST_LEVEL + level], use[level])
        while rivals and not is_dominated:
            lane = lowest(rivals)
            rivals &= rivals - 1
            lead = cost - numbers[COST, lane]
            for word in range(words, len(bits)):
                lead -= total_of(side.prices.cut_dual, word - words, sets[word, lane] & ~bits[word])
            is_dominated = lead >= 0
            work += 2
    store.state[0].work += work
    return is_dominated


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


@routine
def _sort(order: Ints, bins: Ints, values: Floats, count: int) -> None:
    """Put the first `count` indices nearly in order of value. A slip only keeps a needless label."""
    least = most = values[0]
    for index in range(count):
        least, most, bins[index + 1] = smaller(least, values[index]), larger(most, values[index]), 0
    bins[0], scale = 0, (count - 1) / (most - least + TIE)
    for index in range(count):
        bins[int((values[index] - least) * scale) + 1] += 1
    for index in range(count):
        bins[index + 1] += bins[index]
    for index in range(count):
        own = int((values[index] - least) * scale)
        order[bins[own]] = index
        bins[own] += 1
    for index in range(1, count):
        moved, place = order[index], index
        while place > max(index - MAX_SHIFT, 0) and values[order[place - 1]] > values[moved]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moved
