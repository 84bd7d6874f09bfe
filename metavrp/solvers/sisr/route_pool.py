"""The route pool: the distinct routes of good plans, as columns for set partitioning.

Routes that share split orders form one column, so that each column serves its customers in full.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metavrp.core.packed import ENTRY, Packed
from metavrp.core.route_arrays import RouteArrays, write_route
from metavrp.jit import GOLDEN, Struct, routine, scramble
from metavrp.model.basics import Floats, Ints, Records

# `plan_cost` is the cost of the best plan that the route was part of.
SLOT = np.dtype([("key", "u8"), ("start", "i8"), ("size", "i8"), ("cost", "f8"), ("plan_cost", "f8")])


class RoutePool(Struct):
    """A hash table keyed by a route's vehicle and set of customers. It keeps the cheapest order of each."""

    slots: Records
    entries: Packed
    filled: Ints  # slots and entries in use


def make_route_pool(slots: int) -> RoutePool:
    """An empty pool. `slots` must be a power of two."""
    return RoutePool(np.zeros(slots, SLOT), np.zeros(16 * slots, ENTRY), np.zeros(16, np.int64))


class Columns(NamedTuple):
    """Packed routes, with the start and the cost of each."""

    entries: Packed
    starts: Ints
    cost: Floats

    def take(self, chosen: Ints) -> "Columns":
        lengths = np.diff(self.starts, append=len(self.entries))[chosen]
        starts = lengths.cumsum() - lengths
        index = np.repeat(self.starts[chosen] - starts, lengths) + np.arange(lengths.sum())
        return Columns(self.entries[index], starts, self.cost[chosen])


def gather(pools: Sequence[RoutePool]) -> Columns:
    """The distinct routes of all pools. Those that were seen in the best plans come first."""
    used = [pool.slots[pool.slots["size"] > 0] for pool in pools]
    slots = np.concatenate([own[own["start"].argsort()] for own in used])
    entries = np.concatenate([pool.entries[: pool.filled[1]] for pool in pools])
    by_cost = np.argsort(slots["cost"], kind="stable")
    distinct = by_cost[np.unique(slots["key"][by_cost], return_index=True)[1]]
    ranked = distinct[np.argsort(slots["plan_cost"][distinct], kind="stable")]
    return Columns(entries, (slots["size"] + 1).cumsum() - slots["size"] - 1, slots["cost"]).take(ranked)


@routine
def add_to_pool(pool: RoutePool, routes: RouteArrays, group: Ints, count: int, plan_cost: float) -> None:
    """Store the first `count` routes of `group` as one column. A full pool takes no new set of customers."""
    key, size, cost = np.uint64(0), count - 1, 0.0
    for member in range(count):
        route = group[member]
        total = routes.totals[route]
        key, size, cost = key + np.uint64(total.vehicle + 1), size + total.size, cost + total.cost
        for position in range(1, total.size + 1):
            key += scramble(np.uint64(routes.visits[route, position].stop) * GOLDEN)
    mask = np.uint64(len(pool.slots) - 1)
    index = key & mask
    while pool.slots[index].size and pool.slots[index].key != key:
        index = (index + np.uint64(1)) & mask
    slot = pool.slots[index]
    if slot.size == 0:
        if 2 * pool.filled[0] >= len(pool.slots) or pool.filled[1] + size >= len(pool.entries):
            return
        slot.key, slot.start, slot.size = key, pool.filled[1], size
        slot.cost = slot.plan_cost = np.inf
        pool.filled[0] += 1
        pool.filled[1] += size + 1
    if cost < slot.cost and size == slot.size:
        slot.cost, end = cost, slot.start
        for member in range(count):
            end = write_route(pool.entries, end, routes, group[member])
    slot.plan_cost = min(slot.plan_cost, plan_cost)
