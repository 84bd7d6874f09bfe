"""Splitting without budgets, penalties and rule. A few running sums then describe a route."""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.problem_data import ProblemData
from metavrp.core.split.labels import Span, Table, relax
from metavrp.jit.decorators import implements, inline, routine
from metavrp.jit.intrinsics import larger, smaller
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints


class Path(Struct):
    """All that a shortest path needs if it serves everyone and counts no vehicles."""

    costs: Floats
    links: Ints  # for each position, its last route: the start times the number of types, plus the type
    types: int

    @classmethod
    def of(cls, data: ProblemData) -> "Path":
        return cls(np.zeros(len(data.stops)), np.zeros(len(data.stops), np.int64), len(data.vehicles))


@implements(relax, Path)
def _relax(path: Path, span: Span, start: int, end: int, vehicle: int, route_cost: float) -> None:
    """Without a branch, which the processor could not foresee."""
    cost, old = path.costs[start] + route_cost, path.costs[end]
    path.links[end] += (cost < old) * (start * path.types + vehicle - path.links[end])
    path.costs[end] = smaller(cost, old)


@routine
def serve_all(data: ProblemData, path: Path, free: Table, tour: NDArray[np.int32]) -> bool:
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
    data: ProblemData, table: Table | Path, span: Span, tour: NDArray[np.int32], start: int, vehicle: int
) -> None:
    """All routes of one vehicle type that begin at this position."""
    kind, depot = data.vehicles[vehicle], data.stops[0]
    pace, room, work_left = kind.pace, kind.capacity, kind.longest
    rate, wait_cost, closes = kind.distance_cost, kind.wait_cost, depot.deadline
    cost, clock, previous = kind.fixed_cost, depot.ready + depot.service, 0
    for last in range(start, len(tour)):
        stop = tour[last] + 1
        new, drive = data.stops[stop], data.travel[previous, stop] * pace
        begin = larger(clock + drive, new.ready)
        room, work_left = room - new.demand, work_left - drive - new.service
        if (room < 0) | (work_left < 0) | (begin > new.deadline):
            break
        cost += rate * data.distance[previous, stop] + wait_cost * (begin - clock - drive)
        clock, previous, home = begin + new.service, stop, data.travel_in[0, stop] * pace
        if (home <= work_left) & (clock + home <= closes):
            relax(
                table,
                span,
                start,
                last + 1,
                vehicle,
                cost + rate * data.distance_in[0, stop],
            )


@inline
def _offer_by_load(data: ProblemData, path: Path, tour: NDArray[np.int32], start: int, vehicle: int) -> None:
    """Likewise where time plays no part."""
    kind = data.vehicles[vehicle]
    room, rate, cost, previous = kind.capacity, kind.distance_cost, kind.fixed_cost, 0
    for last in range(start, len(tour)):
        stop = tour[last] + 1
        room -= data.stops[stop].demand
        if room < 0:
            break
        cost, previous = cost + rate * data.distance[previous, stop], stop
        relax(path, (0, 1), start, last + 1, vehicle, cost + rate * data.distance_in[0, stop])
