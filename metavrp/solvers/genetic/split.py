"""The optimal split of a giant tour into routes (Prins, 2004), for any evaluator and a limited fleet.

It is a shortest path over the positions of the tour. An arc is a route, or leaves one customer unserved.
"""

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate.extend import append
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import inline, kernel, routine
from metavrp.evaluate.network import Network, larger
from metavrp.evaluate.packed import Packed
from metavrp.evaluate.routes import Routes, clear, most_customers, rebuild
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats, Records
from metavrp.solvers.genetic.table import NO_VEHICLE, Table, best_state, exceeds_limits, relax, reset

NOT_A_TOUR = -1  # in place of the number of unserved
# A split tour's entries and route costs fill the ends of their rows, from these indices on.
OUTCOME = np.dtype([("unserved", "i8"), ("cost", "f8"), ("first_entry", "i8"), ("first_route", "i8")])


class Splitter(Struct):
    routes: Routes
    free: Table
    fleet: Table  # for the few tours whose free split needs too many vehicles
    nominal: bool  # no budget and no rule, so that a few running sums describe a route


@kernel
def split(
    network: Network,
    evaluator: Evaluator,
    splitter: Splitter,
    tours: NDArray[np.int32],
    plans: Packed,
    route_costs: Floats,
    outcomes: Records,
) -> None:
    """Split each row of `tours`: serve as many as can be, at the least cost."""
    for row in range(len(tours)):
        if not _is_permutation(tours[row], route_costs[row]):
            outcomes[row].unserved = NOT_A_TOUR
            continue
        table = splitter.free
        _fill(network, evaluator, splitter, table, tours[row])
        if exceeds_limits(table):
            table = splitter.fleet
            _fill(network, evaluator, splitter, table, tours[row])
        _trace(table, best_state(table), tours[row], plans[row], route_costs[row], outcomes[row])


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
def _fill(
    network: Network, evaluator: Evaluator, splitter: Splitter, table: Table, tour: NDArray[np.int32]
) -> None:
    reset(table)
    for start in range(len(tour)):
        relax(table, start, start + 1, NO_VEHICLE, 0.0)
        for vehicle in range(len(network.vehicles)):
            if splitter.nominal:
                _offer_nominal_routes(network, table, tour, start, vehicle)
            else:
                _offer_routes(network, evaluator, splitter.routes, table, tour, start, vehicle)


@inline
def _offer_routes(
    network: Network,
    evaluator: Evaluator,
    routes: Routes,
    table: Table,
    tour: NDArray[np.int32],
    start: int,
    vehicle: int,
) -> None:
    """All routes of one vehicle type that begin at this position."""
    clear(network, evaluator, routes, 0, vehicle)
    for last in range(start, min(len(tour), start + most_customers(routes))):
        cost = append(network, evaluator, routes, 0, tour[last] + 1, 1.0)
        if cost < np.inf:
            relax(table, start, last + 1, vehicle, cost)
        elif _beyond_repair(network, routes):
            break


@inline
def _offer_nominal_routes(
    network: Network, table: Table, tour: NDArray[np.int32], start: int, vehicle: int
) -> None:
    """The same in registers, which is several times as fast."""
    kind, depot = network.vehicles[vehicle], network.stops[0]
    pace, room, work_left = kind.pace, kind.capacity, kind.longest
    cost, clock, previous = kind.fixed_cost, depot.ready + depot.service, 0
    for last in range(start, len(tour)):
        stop = tour[last] + 1
        new, drive = network.stops[stop], network.travel[previous, stop] * pace
        begin = larger(clock + drive, new.ready)
        room, work_left = room - new.demand, work_left - drive - new.service
        if (room < 0) | (work_left < 0) | (begin > new.deadline):
            break
        cost += kind.distance_cost * network.distance[previous, stop] + kind.wait_cost * (
            begin - clock - drive
        )
        clock, previous, home = begin + new.service, stop, network.travel_in[0, stop] * pace
        if (home <= work_left) & (clock + home <= depot.deadline):
            relax(table, start, last + 1, vehicle, cost + kind.distance_cost * network.distance_in[0, stop])


@inline
def _beyond_repair(network: Network, routes: Routes) -> bool:
    """Whether no further customer can help. One may, if only the way home is too long."""
    total = routes.totals[0]
    last, vehicle = routes.visits[0, total.size], network.vehicles[total.vehicle]
    too_long = total.work - last.drive * vehicle.pace > vehicle.longest
    return bool(total.surge > total.room or too_long or (network.timed and last.leave == np.inf))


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
