"""The split of a giant tour when orders may be shared.

An arc of the shortest path is a chain of vehicles. Each but the last is filled with a part of an
order, and the next begins with the rest of it. A chain of one vehicle is an ordinary route.
"""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.append import append, stays_infeasible
from metavrp.core.load import MIN_SHARE, largest_share, round_share, spare_load
from metavrp.core.packed import Packed
from metavrp.core.route import clear
from metavrp.core.route_arrays import max_customers, write_route
from metavrp.core.split.labels import (
    NO_VEHICLE,
    LabelTable,
    Span,
    best_state,
    live_states,
    relax_several,
    reset,
)
from metavrp.core.split.shortest_path import Splitter
from metavrp.jit import inline, kernel, routine
from metavrp.model.basics import Ints

# So many customers from its start a chain takes on no further vehicle, which keeps the work linear. The
# chains from the tour's start do go on: they pack a fleet that has no room to spare.
LONGEST_CHAIN = 100
OFFER_ALL = -1  # in place of the end of a chain


@kernel
def split_in_chains(
    splitter: Splitter, tour: NDArray[np.int32], needs: Ints, plan: Packed
) -> tuple[int, int]:
    """Write the best plan to the end of `plan`. Return the unserved and its first entry.

    `plan` has room for two plans, and `needs` is scratch with a place for each vehicle type.
    """
    table, end, fits = splitter.free, len(tour), not splitter.fleet_binds
    if fits:
        _fill(splitter, table, tour, needs, plan, end)
        for kind in range(len(needs)):
            fits &= table.used[end, 0, kind] <= table.limits[kind]
    if not fits:
        table = splitter.fleet
        if not _fill(splitter, table, tour, needs, plan, 0):
            _fill(splitter, table, tour, needs, plan, end)
    state, entry = best_state(table, end, 0), len(plan)
    unserved = table.cells[end, state].unserved
    while end:
        cell = table.cells[end, state]
        start, vehicle = np.int64(cell.start).item(), np.int64(cell.vehicle).item()  # one type to compile
        if vehicle != NO_VEHICLE:
            length = _follow(splitter, table, tour, needs, plan, (0, 0), start, end, vehicle)
            entry -= length
            for index in range(length):
                plan[entry + index] = plan[index]
        end, state = start, cell.state
    return unserved, entry


@routine
def _fill(
    splitter: Splitter,
    table: LabelTable,
    tour: NDArray[np.int32],
    needs: Ints,
    plan: Packed,
    max_unserved: int,
) -> bool:
    """Fill the table. Return whether some path leaves no more than `max_unserved`."""
    reset(table)
    for start in range(len(tour)):
        span = live_states(table, start, max_unserved)
        if span[0] < span[1]:
            _clear(needs)
            relax_several(table, span, start, start + 1, NO_VEHICLE, 0.0, needs)
            for vehicle in range(len(needs)):
                _follow(splitter, table, tour, needs, plan, span, start, OFFER_ALL, vehicle)
    return bool(table.cells[len(tour), best_state(table, len(tour), 0)].unserved <= max_unserved)


@routine
def _follow(
    splitter: Splitter,
    table: LabelTable,
    tour: NDArray[np.int32],
    needs: Ints,
    plan: Packed,
    span: Span,
    start: int,
    end: int,
    vehicle: int,
) -> int:
    """Offer the chains from `start` that begin with this type of vehicle.

    Given an `end`, write the one that ends there to `plan` instead, and return its number of entries.
    """
    routes, position, owed, closed, length = splitter.routes, start, 1.0, 0.0, 0
    _clear(needs)
    kind = _take_vehicle(table, needs, vehicle)
    while kind != NO_VEHICLE:
        clear(routes, 0, kind)
        while True:
            stop = tour[position] + 1
            share = largest_share(routes, 0, stop, spare_load(routes, 0))
            is_full = share < owed - 1e-12
            share = round_share(splitter.routes.data, stop, share) if is_full else owed
            if routes.totals[0].size == max_customers(routes) or (is_full and share < MIN_SHARE):
                return 0
            cost = append(routes, 0, stop, share)
            if is_full:
                break
            position, owed = position + 1, 1.0
            if position == end:
                return write_route(plan, length, routes, 0)
            if cost < np.inf:
                relax_several(table, span, start, position, vehicle, closed + cost, needs)
            if position == len(tour) or (cost == np.inf and stays_infeasible(routes, 0)):
                return 0
        if cost == np.inf or (start and position - start > LONGEST_CHAIN):
            return 0
        if end != OFFER_ALL:
            length = write_route(plan, length, routes, 0)
        owed, closed = round_share(splitter.routes.data, stop, owed - share), closed + cost
        kind = _take_vehicle(table, needs, kind)
    return 0


@inline
def _take_vehicle(table: LabelTable, needs: Ints, wanted: int) -> int:
    """The type of a chain's next vehicle: `wanted` until it has all of those, and then the next type."""
    for step in range(len(needs)):
        kind = (wanted + step) % len(needs)
        if needs[kind] < table.limits[kind]:
            needs[kind] += 1
            return kind
    return NO_VEHICLE


@inline
def _clear(needs: Ints) -> None:
    for kind in range(len(needs)):
        needs[kind] = 0
