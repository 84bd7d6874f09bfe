"""The optimal split of a giant tour into routes (Prins, 2004), for any evaluator and a limited fleet.

It is a shortest path over the positions of the tour. An arc is a route, or leaves one customer unserved.
"""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.append import append, stays_infeasible
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.route import clear
from metavrp.core.route_arrays import RouteArrays, max_customers
from metavrp.core.split.labels import NO_VEHICLE, LabelTable, Span, best_state, live_states, relax, reset
from metavrp.core.split.nominal import FreeLabels, offer_nominal_routes, serve_all
from metavrp.jit import Struct, inline, kernel, routine
from metavrp.model.basics import Floats, Record, Records

NOT_A_TOUR = -1  # in place of the number of unserved
# A split tour's entries and route costs fill the ends of their rows, from these indices on.
OUTCOME = np.dtype([("unserved", "i8"), ("cost", "f8"), ("first_entry", "i8"), ("first_route", "i8")])


class Splitter(Struct):
    """One thread's working space."""

    routes: RouteArrays
    path: FreeLabels
    free: LabelTable
    fleet: LabelTable  # for the tours whose free split needs too many vehicles
    fleet_binds: bool  # nearly all do, so that the free split is not worth trying
    nominal: bool  # no budget and no rule, so that a few running sums describe a route


class SingleTour(Struct):
    """The arguments of `split` for one tour."""

    splitter: Splitter
    tour: NDArray[np.int32]
    plan: Packed
    route_costs: Floats
    outcomes: Records


@kernel
def split(
    splitter: Splitter, tours: NDArray[np.int32], plans: Packed, route_costs: Floats, outcomes: Records
) -> None:
    """Split each row of `tours`: serve as many as can be, at the least cost."""
    for row in range(len(tours)):
        _split_tour(splitter, tours[row], plans[row], route_costs[row], outcomes[row])


@kernel
def split_single(job: SingleTour) -> tuple[int, float]:
    """Split one tour, and return the unserved and the cost. With one argument the call is quick."""
    outcome = job.outcomes[0]
    _split_tour(job.splitter, job.tour, job.plan, job.route_costs, outcome)
    return outcome.unserved, outcome.cost


@inline
def _split_tour(
    splitter: Splitter, tour: NDArray[np.int32], plan: Packed, route_costs: Floats, outcome: Record
) -> None:
    if not _is_permutation(tour, route_costs):
        outcome.unserved = NOT_A_TOUR
        return
    table, dropped = splitter.free, 0
    if not splitter.fleet_binds:
        if not (splitter.nominal and serve_all(splitter.routes.data, splitter.path, table, tour)):
            _fill(splitter, table, tour, len(tour))
        dropped = _beyond_fleet(table)
    if dropped or splitter.fleet_binds:
        likely = 0 if splitter.fleet_binds else table.cells[len(tour), 0].unserved + dropped
        table = splitter.fleet
        if not _fill(splitter, table, tour, likely):
            _fill(splitter, table, tour, len(tour))
    _trace(table, best_state(table, len(tour), 0), tour, plan, route_costs, outcome)


@inline
def _is_permutation(tour: NDArray[np.int32], seen: Floats) -> bool:
    for gene in range(len(tour)):
        seen[gene] = 0.0
    for position in range(len(tour)):
        if not 0 <= tour[position] < len(tour) or seen[tour[position]]:
            return False
        seen[tour[position]] = 1.0
    return True


@routine
def _fill(splitter: Splitter, table: LabelTable, tour: NDArray[np.int32], max_unserved: int) -> bool:
    """Fill the table. Return whether some path leaves no more than `max_unserved`."""
    reset(table)
    for start in range(len(tour)):
        span = live_states(table, start, max_unserved)
        if span[0] == span[1]:
            continue
        relax(table, span, start, start + 1, NO_VEHICLE, 0.0)
        for vehicle in range(len(splitter.routes.data.vehicles)):
            if splitter.nominal:
                offer_nominal_routes(splitter.routes.data, table, span, tour, start, vehicle)
            else:
                _offer_routes(splitter.routes, table, span, tour, start, vehicle)
    return bool(table.cells[len(tour), best_state(table, len(tour), 0)].unserved <= max_unserved)


@inline
def _beyond_fleet(free: LabelTable) -> int:
    """How many customers the free split loses if its smallest routes give way until the fleet suffices."""
    dropped = 0
    for vehicle in range(len(free.limits)):
        for size in range(len(free.cells)):
            excess = _count_routes(free, vehicle, size) - free.limits[vehicle]
            if excess <= 0:
                break
            dropped += excess
    return dropped


@inline
def _count_routes(free: LabelTable, vehicle: int, size: int) -> int:
    """The number of routes of one type with more than `size` customers."""
    end, count = len(free.cells) - 1, 0
    while end:
        cell = free.cells[end, 0]
        count += cell.vehicle != NO_VEHICLE and free.rows[cell.vehicle] == vehicle and end - cell.start > size
        end = cell.start
    return count


@inline
def _offer_routes(
    routes: RouteArrays, table: LabelTable, span: Span, tour: NDArray[np.int32], start: int, vehicle: int
) -> None:
    """Offer the routes of one vehicle type that begin at this position."""
    clear(routes, 0, vehicle)
    for last in range(start, min(len(tour), start + max_customers(routes))):
        cost = append(routes, 0, tour[last] + 1, 1.0)
        if cost < np.inf:
            relax(table, span, start, last + 1, vehicle, cost)
        elif stays_infeasible(routes, 0):
            break


@inline
def _trace(
    table: LabelTable,
    state: int,
    tour: NDArray[np.int32],
    plan: Packed,
    route_costs: Floats,
    outcome: Record,
) -> None:
    end, entry, route = len(tour), len(plan), len(route_costs)
    outcome.unserved, outcome.cost = table.cells[end, state].unserved, table.cells[end, state].cost
    while end:
        cell = table.cells[end, state]
        if cell.vehicle != NO_VEHICLE:
            route -= 1
            route_costs[route] = cell.route_cost
            for position in range(end, cell.start - 1, -1):
                entry -= 1
                plan[entry].stop = NO_STOP if position == end else tour[position] + 1
                plan[entry].vehicle, plan[entry].share = cell.vehicle, position != end
                plan[entry].breaks, plan[entry].departure = 0, 0.0
        end, state = cell.start, cell.state
    outcome.first_entry, outcome.first_route = entry, route
