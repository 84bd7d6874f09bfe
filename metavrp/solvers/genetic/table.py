"""The table of a shortest path over the positions of a tour, which may count the vehicles on the way."""

import math

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate.jit import inline
from metavrp.evaluate.network import Network
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Ints, Records

NO_VEHICLE = -1
MOST_MIXED_STATES = 512
MOST_CELLS = 2_000_000

# The best way to a position in a state, and its last arc.
CELL = np.dtype(
    [("unserved", "i4"), ("start", "i4"), ("vehicle", "i8"), ("cost", "f8"), ("route_cost", "f8")]
)


class Table(Struct):
    """A row for each position and a column for each state. A vehicle moves on by its type's stride."""

    cells: Records
    used: NDArray[np.int32]  # for each cell, the vehicles of each type on the way to it
    strides: Ints
    limits: Ints
    counts: bool  # if not, it has one state and may exceed the limits


def free_table(network: Network) -> Table:
    """A table that ignores the size of the fleet."""
    return _table(network, np.zeros(len(network.vehicles), np.int64), False)


def fleet_table(network: Network) -> Table:
    """A table with a state for each combination of counts of the scarce vehicle types.

    Where those are too many, combinations of equal sum share a state, or all share one. The split then still
    keeps to the fleet, but may miss the optimum.
    """
    customers, counts = len(network.stops) - 1, network.vehicles["count"]
    scarce = counts < customers
    sizes, most_states = np.where(scarce, counts + 1, 1), MOST_CELLS // (customers + 1)
    if math.prod(sizes.tolist()) <= min(MOST_MIXED_STATES, most_states):
        return _table(network, scarce * sizes.cumprod() // sizes, True)
    return _table(network, scarce * int(counts[scarce].sum() < most_states), True)


def _table(network: Network, strides: Ints, counts: bool) -> Table:
    limits = network.vehicles["count"].copy()
    shape = len(network.stops), int(strides @ limits) + 1
    return Table(np.zeros(shape, CELL), np.zeros((*shape, len(limits)), np.int32), strides, limits, counts)


@inline
def reset(table: Table) -> None:
    cells = table.cells
    for position in range(len(cells)):
        for state in range(cells.shape[1]):
            cells[position, state].unserved = len(cells)  # not reached
    cells[0, 0].unserved = 0


@inline
def relax(table: Table, start: int, end: int, vehicle: int, route_cost: float) -> None:
    """Offer an arc to every state. Without a vehicle it leaves one customer unserved."""
    skips, sources, targets = vehicle == NO_VEHICLE, table.cells[start], table.cells[end]
    if not table.counts:
        if _beats(sources[0].unserved + skips, sources[0].cost + route_cost, targets[0]):
            _link(sources[0], targets[0], start, vehicle, route_cost)
        return
    stride = 0 if skips else table.strides[vehicle]
    for state in range(len(sources) - stride):
        source, target = sources[state], targets[state + stride]
        if source.unserved <= start and _beats(source.unserved + skips, source.cost + route_cost, target):
            before, after = table.used[start, state], table.used[end, state + stride]
            if skips or before[vehicle] < table.limits[vehicle]:
                _link(source, target, start, vehicle, route_cost)
                for kind in range(len(before)):
                    after[kind] = before[kind] + (kind == vehicle)


@inline
def best_state(table: Table) -> int:
    """At the end of the tour."""
    cells, best = table.cells[len(table.cells) - 1], 0
    for state in range(len(cells)):
        if _beats(cells[state].unserved, cells[state].cost, cells[best]):
            best = state
    return best


@inline
def exceeds_limits(table: Table) -> bool:
    """Whether the path of a table that does not count has too many vehicles of some type."""
    for vehicle in range(len(table.limits)):
        end, used = len(table.cells) - 1, 0
        while end:
            used += table.cells[end, 0].vehicle == vehicle
            end = table.cells[end, 0].start
        if used > table.limits[vehicle]:
            return True
    return False


@inline
def _link(source: Records, target: Records, start: int, vehicle: int, route_cost: float) -> None:
    target["unserved"] = source["unserved"] + (vehicle == NO_VEHICLE)
    target["cost"] = source["cost"] + route_cost
    target["start"], target["vehicle"], target["route_cost"] = start, vehicle, route_cost


@inline
def _beats(unserved: int, cost: float, cell: Records) -> bool:
    return bool((unserved < cell["unserved"]) | ((unserved == cell["unserved"]) & (cost < cell["cost"])))
