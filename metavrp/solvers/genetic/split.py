"""The optimal split of a giant tour into routes (Prins, 2004), for any evaluator and a limited fleet.

It is a shortest path over the positions of the tour. An arc is a route, or leaves one customer unserved.
"""

import math

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate.extend import append
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import inline, kernel, routine
from metavrp.evaluate.network import Network
from metavrp.evaluate.packed import Packed
from metavrp.evaluate.routes import Routes, clear, most_customers, rebuild
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats, Ints, Records

NO_VEHICLE = -1
MOST_MIXED_STATES = 512
MOST_CELLS = 2_000_000

# The best way to a position in a state, and its last arc.
CELL = np.dtype(
    [("unserved", "i4"), ("start", "i4"), ("vehicle", "i8"), ("cost", "f8"), ("route_cost", "f8")]
)
# A split tour's entries and route costs fill the ends of their rows, from these indices on.
OUTCOME = np.dtype([("unserved", "i8"), ("cost", "f8"), ("first_entry", "i8"), ("first_route", "i8")])


class Table(Struct):
    """A row for each position and a column for each state. A vehicle moves on by its type's stride."""

    cells: Records
    used: NDArray[np.int32]  # for each cell, the vehicles of each type on the way to it
    strides: Ints
    limits: Ints


def free_table(network: Network) -> Table:
    """A table that ignores the size of the fleet."""
    kinds, customers = len(network.vehicles), len(network.stops) - 1
    return _table(customers, np.zeros(kinds, np.int64), np.full(kinds, customers))


def fleet_table(network: Network) -> Table:
    """A table with a state for each combination of counts of the scarce vehicle types.

    Where those are too many, combinations of equal sum share a state, or all share one. The split then still
    keeps to the fleet, but may miss the optimum.
    """
    customers, counts = len(network.stops) - 1, network.vehicles["count"].copy()
    scarce = counts < customers
    sizes, most_states = np.where(scarce, counts + 1, 1), MOST_CELLS // (customers + 1)
    if math.prod(sizes.tolist()) <= min(MOST_MIXED_STATES, most_states):
        return _table(customers, scarce * sizes.cumprod() // sizes, counts)
    return _table(customers, scarce * int(counts[scarce].sum() < most_states), counts)


def _table(customers: int, strides: Ints, limits: Ints) -> Table:
    shape = customers + 1, int(strides @ limits) + 1
    return Table(np.zeros(shape, CELL), np.zeros((*shape, len(limits)), np.int32), strides, limits)


@kernel
def split(
    network: Network,
    evaluator: Evaluator,
    routes: Routes,
    free: Table,
    fleet: Table,
    tours: NDArray[np.int32],
    plans: Packed,
    route_costs: Floats,
    outcomes: Records,
) -> None:
    """Split each row of `tours`: serve as many as can be, at the least cost. Most need no `fleet` table."""
    customers = tours.shape[1]
    for row in range(len(tours)):
        table = free
        state = _fill(network, evaluator, routes, table, tours[row])
        for vehicle in range(len(network.vehicles)):
            if free.used[customers, 0, vehicle] > fleet.limits[vehicle]:
                table = fleet
                state = _fill(network, evaluator, routes, table, tours[row])
                break
        _trace(table, state, tours[row], plans[row], route_costs[row], outcomes[row])


@kernel
def price_routes(network: Network, evaluator: Evaluator, routes: Routes, plan: Packed, costs: Floats) -> None:
    """The cost of each route of a plan whose routes are all allowed."""
    total, route = routes.totals[0], 0
    total.size = 0
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop:
            total.size += 1
            routes.visits[0, total.size].stop, routes.visits[0, total.size].share = entry.stop, entry.share
        else:
            total.vehicle = entry.vehicle
            costs[route] = rebuild(network, evaluator, routes, 0)
            total.size, route = 0, route + 1


@routine
def _fill(
    network: Network, evaluator: Evaluator, routes: Routes, table: Table, tour: NDArray[np.int32]
) -> int:
    """Return the best state at the end of the tour."""
    customers, cells = len(tour), table.cells
    for position in range(customers + 1):
        for state in range(cells.shape[1]):
            cells[position, state].unserved = customers + 1  # not reached
    cells[0, 0].unserved = 0
    for start in range(customers):
        _relax(table, start, start + 1, NO_VEHICLE, 0.0)
        for vehicle in range(len(network.vehicles)):
            clear(network, evaluator, routes, 0, vehicle)
            for last in range(start, min(customers, start + most_customers(routes))):
                cost = append(network, evaluator, routes, 0, tour[last] + 1, 1.0)
                if cost < np.inf:
                    _relax(table, start, last + 1, vehicle, cost)
                elif _beyond_repair(network, routes):
                    break
    best = 0
    for state in range(cells.shape[1]):
        if _beats(cells[customers, state].unserved, cells[customers, state].cost, cells[customers, best]):
            best = state
    return best


@inline
def _beyond_repair(network: Network, routes: Routes) -> bool:
    """Whether no further customer can help. One may, if only the way home is too long."""
    total = routes.totals[0]
    last, vehicle = routes.visits[0, total.size], network.vehicles[total.vehicle]
    too_long = total.work - last.drive * vehicle.pace > vehicle.longest
    return bool(total.surge > total.room or too_long or (network.timed and last.leave == np.inf))


@inline
def _relax(table: Table, start: int, end: int, vehicle: int, route_cost: float) -> None:
    skips = vehicle == NO_VEHICLE
    stride = 0 if skips else table.strides[vehicle]
    sources, targets = table.cells[start], table.cells[end]
    for state in range(len(sources) - stride):
        source, target = sources[state], targets[state + stride]
        unserved, cost = source.unserved + skips, source.cost + route_cost
        if source.unserved > start or not _beats(unserved, cost, target):
            continue
        before, after = table.used[start, state], table.used[end, state + stride]
        if skips or before[vehicle] < table.limits[vehicle]:
            target.unserved, target.cost = unserved, cost
            target.start, target.vehicle, target.route_cost = start, vehicle, route_cost
            for kind in range(len(before)):
                after[kind] = before[kind] + (kind == vehicle)


@inline
def _beats(unserved: int, cost: float, cell: Records) -> bool:
    return bool((unserved < cell["unserved"]) | ((unserved == cell["unserved"]) & (cost < cell["cost"])))


@inline
def _trace(
    table: Table, state: int, tour: NDArray[np.int32], plan: Packed, route_costs: Floats, outcome: Records
) -> None:
    end, entry, route = len(tour), len(plan), len(route_costs)
    outcome["unserved"], outcome["cost"] = table.cells[end, state].unserved, table.cells[end, state].cost
    while end:
        cell = table.cells[end, state]
        if cell.vehicle != NO_VEHICLE:
            state, route = state - table.strides[cell.vehicle], route - 1
            route_costs[route] = cell.route_cost
            for position in range(end, cell.start - 1, -1):
                entry -= 1
                plan[entry].stop = 0 if position == end else tour[position] + 1
                plan[entry].vehicle, plan[entry].share = cell.vehicle, position != end
        end = cell.start
    outcome["first_entry"], outcome["first_route"] = entry, route
