"""The split without budgets, penalties and rule, where a few running sums describe a route."""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.duration import first_leave, leave_time, make_leg, start_time
from metavrp.core.load import room_after
from metavrp.core.problem_data import ProblemData
from metavrp.core.split.labels import LabelTable, Span, relax
from metavrp.core.travel import arc_distance, arc_rows, arc_time
from metavrp.jit import Struct, implements, inline, routine, smaller
from metavrp.model.basics import Floats, Ints


class FreeLabels(Struct):
    """The labels of a shortest path, if it serves everyone and counts no vehicles."""

    costs: Floats
    links: Ints  # for each position, its last route: the start times the number of types, plus the type
    types: int

    @classmethod
    def of(cls, data: ProblemData) -> "FreeLabels":
        return cls(np.zeros(data.customers + 1), np.zeros(data.customers + 1, np.int64), len(data.vehicles))


@implements(relax, FreeLabels)
def _relax(path: FreeLabels, span: Span, start: int, end: int, vehicle: int, route_cost: float) -> None:
    """Offer an arc, without a branch that the processor could not predict."""
    cost, old = path.costs[start] + route_cost, path.costs[end]
    path.links[end] += (cost < old) * (start * path.types + vehicle - path.links[end])
    path.costs[end] = smaller(cost, old)


@routine
def serve_all(data: ProblemData, path: FreeLabels, free: LabelTable, tour: NDArray[np.int32]) -> bool:
    """Whether some split serves everyone. If so, the cheapest is written to the table."""
    for end in range(1, len(tour) + 1):
        path.costs[end] = np.inf
    for start in range(len(tour)):
        for vehicle in range(path.types):
            if data.timed or data.vehicles[vehicle].longest < np.inf:
                offer_nominal_routes(data, path, (0, 1), tour, start, vehicle)
            else:
                _offer_by_load(data, path, tour, start, vehicle)
    end = len(tour) if path.costs[len(tour)] < np.inf else 0
    while end:
        cell, (start, vehicle) = free.cells[end, 0], divmod(path.links[end], path.types)
        cell.unserved, cell.start, cell.state, cell.vehicle = 0, start, 0, vehicle
        cell.cost, cell.route_cost, end = path.costs[end], path.costs[end] - path.costs[start], start
    return bool(path.costs[len(tour)] < np.inf)


@inline
def offer_nominal_routes(
    data: ProblemData,
    table: LabelTable | FreeLabels,
    span: Span,
    tour: NDArray[np.int32],
    start: int,
    vehicle: int,
) -> None:
    """Offer the routes of one vehicle type that begin at this position."""
    kind = data.vehicles[vehicle]
    room, work_left, rate, wait_cost, end = (
        kind.capacity,
        kind.longest,
        kind.distance_cost,
        kind.wait_cost,
        kind.end,
    )
    cost, clock, tail, to_end = (
        kind.fixed_cost,
        first_leave(data, kind),
        kind.start,
        arc_rows(data.travel, end),
    )
    for last in range(start, len(tour)):
        stop = tour[last] + 1
        leg = make_leg(data, kind, tail, stop, arc_time(data.travel, tail, stop))
        begin = start_time(leg, clock, leg.drive)
        room, work_left = room_after(room, 1.0, data.stops[stop].demand), work_left - leg.drive - leg.service
        if (room < 0) | (work_left < 0) | (begin > leg.deadline):
            break
        cost += rate * arc_distance(data.travel, tail, stop) + wait_cost * (begin - clock - leg.drive)
        clock, tail, home = (
            leave_time(leg, begin),
            stop,
            make_leg(data, kind, stop, end, to_end.time_in[stop]),
        )
        if (home.drive <= work_left) & (start_time(home, clock, home.drive) <= home.deadline):
            relax(table, span, start, last + 1, vehicle, cost + rate * to_end.distance_in[stop])


@inline
def _offer_by_load(
    data: ProblemData, path: FreeLabels, tour: NDArray[np.int32], start: int, vehicle: int
) -> None:
    """Offer the routes of one vehicle type that begin at this position, where time plays no part."""
    kind = data.vehicles[vehicle]
    room, rate, cost, tail = kind.capacity, kind.distance_cost, kind.fixed_cost, kind.start
    to_end = arc_rows(data.travel, kind.end)
    for last in range(start, len(tour)):
        stop = tour[last] + 1
        room = room_after(room, 1.0, data.stops[stop].demand)
        if room < 0:
            break
        cost, tail = cost + rate * arc_distance(data.travel, tail, stop), stop
        relax(path, (0, 1), start, last + 1, vehicle, cost + rate * to_end.distance_in[stop])
