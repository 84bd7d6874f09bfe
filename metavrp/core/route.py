"""Routes as rows of preallocated arrays, with their loads, schedules and costs kept up to date."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import Evaluator
from metavrp.core.packed import Packed
from metavrp.core.problem_data import ProblemData, max_visits
from metavrp.jit.decorators import inline, routine
from metavrp.jit.intrinsics import call, larger, move, smaller
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints, Records

VISIT = np.dtype(
    [
        ("stop", "i8"),
        ("share", "f8"),
        ("leg", "f8"),  # distance to the next stop
        ("drive", "f8"),  # mean time to the next stop, at speed 1
        ("leave", "f8"),  # earliest departure; infinite once the route is late
        ("latest", "f8"),  # latest start that keeps the rest on time
        ("earliest", "f8"),  # to arrive before this is to wait for so long, here or further on
    ]
)
TOTAL = np.dtype(
    [
        ("size", "i8"),
        ("vehicle", "i8"),
        ("room", "f8"),  # capacity left at nominal demands
        ("surge", "f8"),  # the most that the demand budget adds
        ("last_surge", "f8"),  # the smallest deviation that counts in full
        ("next_surge", "f8"),  # the one that counts by the budget's fraction
        ("distance", "f8"),
        ("work", "f8"),  # mean travel and service time
        ("waiting", "f8"),
        ("extra", "f8"),  # the evaluator's cost
        ("custom", "f8"),  # the user's cost
        ("cost", "f8"),  # infinite if the route breaks a rule
    ]
)


class RouteArrays(Struct):
    """A route of `size` customers has the depot at positions 0 and `size + 1`."""

    visits: Records
    totals: Records
    table: NDArray[Any]
    ranked: Floats  # scratch for the demand budget
    listed: Ints  # scratch for the user's rule


def make_routes(data: ProblemData, evaluator: Evaluator, count: int) -> RouteArrays:
    # Two depots, one customer too many, and two rows that evaluators may use as scratch.
    positions = max_visits(data) + 5
    row = evaluator.blank_row()
    return RouteArrays(
        visits=np.zeros((count, positions), VISIT),
        totals=np.zeros(count, TOTAL),
        table=np.zeros((count, positions, len(row)), row.dtype),
        ranked=np.zeros(positions),
        listed=np.zeros(positions, np.int64),
    )


@inline
def max_customers(routes: RouteArrays) -> int:
    """No feasible route has more. A row still has room for one beyond."""
    return int(routes.visits.shape[1] - 5)


@inline
def copy_route(target: RouteArrays, source: RouteArrays, route: int) -> None:
    positions = source.totals[route].size + 2
    move(target.totals[route:], source.totals[route:], 1)
    move(target.visits[route], source.visits[route], positions)
    if source.table.shape[2]:
        move(target.table[route], source.table[route], positions * source.table.shape[2])


@routine
def rebuild(data: ProblemData, evaluator: Evaluator, routes: RouteArrays, route: int) -> float:
    """Work out everything from a route's vehicle, size, stops and shares. Return its cost."""
    visits, total = routes.visits[route], routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    visits[0].stop = visits[total.size + 1].stop = 0
    load = distance = drive = service = 0.0
    for position in range(total.size + 1):
        visit, behind = visits[position], visits[position + 1].stop
        visit.leg = data.distance[visit.stop, behind]
        visit.drive = data.travel[visit.stop, behind]
        load += visit.share * data.stops[visit.stop].demand
        service += data.stops[visit.stop].service
        distance += visit.leg
        drive += visit.drive
    total.room = vehicle.capacity - load
    total.distance = distance
    total.work = drive * vehicle.pace + service - data.stops[0].service
    return settle(data, evaluator, routes, route, 1, total.size)


@inline
def clear(data: ProblemData, evaluator: Evaluator, routes: RouteArrays, route: int, vehicle: int) -> None:
    routes.totals[route].size = 0
    routes.totals[route].vehicle = vehicle
    rebuild(data, evaluator, routes, route)


@inline
def splice(data: ProblemData, routes: RouteArrays, route: int, after: int, stop: int, share: float) -> None:
    """Put a visit behind position `after`. The route must then be settled."""
    visits, total, width = routes.visits[route], routes.totals[route], routes.table.shape[2]
    following = total.size + 1 - after
    move(visits[after + 2 :], visits[after + 1 :], following)
    if width:
        move(routes.table[route, after + 2], routes.table[route, after + 1], following * width)
    before, new, behind = visits[after], visits[after + 1], visits[after + 2].stop
    old_leg, old_drive = before.leg, before.drive
    new.stop, new.share = stop, share
    before.leg, before.drive = data.distance_in[stop, before.stop], data.travel_in[stop, before.stop]
    new.leg, new.drive = data.distance[stop, behind], data.travel[stop, behind]
    total.size += 1
    total.room -= share * data.stops[stop].demand
    total.distance += before.leg + new.leg - old_leg
    pace = data.vehicles[total.vehicle].pace
    total.work += (before.drive + new.drive - old_drive) * pace + data.stops[stop].service


@routine
def settle(
    data: ProblemData, evaluator: Evaluator, routes: RouteArrays, route: int, first: int, last: int
) -> float:
    """Update the schedule and the cost after positions `first` to `last` have changed."""
    total = routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    allowed = True
    if data.timed:
        allowed = _schedule(data, routes, route, first, last)
    if data.demand_gamma > 0:
        _rank_surges(data, routes, route)
    total.extra = interface.refresh(evaluator, data, routes, route, first, last)
    if total.size == 0:
        total.cost = total.custom = 0.0
    elif allowed and total.surge <= total.room and total.work <= vehicle.longest and total.extra < np.inf:
        if data.rule:
            total.custom = custom_cost(data, routes, route, 0, 0)
        total.cost = vehicle.fixed_cost + vehicle.distance_cost * total.distance
        total.cost += vehicle.wait_cost * total.waiting + total.extra + total.custom
    else:
        total.cost = np.inf
    return float(total.cost)


@inline
def _schedule(data: ProblemData, routes: RouteArrays, route: int, first: int, last: int) -> bool:
    visits, total, depot = routes.visits[route], routes.totals[route], data.stops[0]
    pace, end = data.vehicles[total.vehicle].pace, total.size + 1
    visits[0].leave = depot.ready + depot.service
    visits[end].earliest, visits[end].latest = depot.ready, depot.deadline
    clock, late = visits[first - 1].leave, False
    for position in range(first, end + 1):
        visit = visits[position]
        stop = data.stops[visit.stop]
        start = larger(clock + visits[position - 1].drive * pace, stop.ready)
        late |= start > stop.deadline
        clock = start + stop.service
        visit.leave = np.inf if late else clock
    earliest, latest = visits[last + 1].earliest, visits[last + 1].latest
    for position in range(last, 0, -1):
        visit = visits[position]
        stop = data.stops[visit.stop]
        work = visit.drive * pace + stop.service
        earliest, latest = larger(stop.ready, earliest - work), smaller(stop.deadline, latest - work)
        visit.earliest, visit.latest = earliest, latest
    if late or clock == np.inf:
        return False
    total.waiting = larger(clock - depot.service - visits[0].leave - total.work, 0.0)
    return True


@routine
def _rank_surges(data: ProblemData, routes: RouteArrays, route: int) -> None:
    total, ranked = routes.totals[route], routes.ranked
    whole = int(data.demand_gamma)
    kept = min(whole + 1, total.size)
    for rank in range(kept):
        ranked[rank] = 0.0
    for position in range(1, total.size + 1):
        visit = routes.visits[route, position]
        surge = visit.share * data.stops[visit.stop].surge
        if whole > total.size:  # all count in full, so their order does not matter
            ranked[position - 1] = surge
        else:
            for rank in range(kept):
                ranked[rank], surge = larger(ranked[rank], surge), smaller(ranked[rank], surge)
    total.last_surge = np.inf if whole == 0 else ranked[whole - 1] if whole <= kept else 0.0
    total.next_surge = ranked[whole] if whole < kept else 0.0
    total.surge = (data.demand_gamma - whole) * total.next_surge
    for rank in range(min(whole, kept)):
        total.surge += ranked[rank]


@routine
def custom_cost(data: ProblemData, routes: RouteArrays, route: int, after: int, stop: int) -> float:
    """The user's cost of the route, with `stop` behind position `after` unless it is 0."""
    count = 0
    for position in range(routes.totals[route].size + 1):
        if position:
            routes.listed[count] = routes.visits[route, position].stop
            count += 1
        if stop and position == after:
            routes.listed[count] = stop
            count += 1
    return call(data.rule, routes.listed, count, routes.totals[route].vehicle)


@inline
def write_route(packed: Packed, length: int, routes: RouteArrays, route: int) -> int:
    total = routes.totals[route]
    for position in range(1, total.size + 2):
        entry, visit = packed[length], routes.visits[route, position]
        entry.stop, entry.vehicle, entry.share = visit.stop, total.vehicle, visit.share
        length += 1
    return length
