"""Insertions of two visits at once: both ends of a shipment, or a customer with a new reload."""

import numpy as np

from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.insertion import detour_cost, time_rate, trial_cost
from metavrp.core.day.loads import admits
from metavrp.core.duration import leave_time, make_leg, start_time
from metavrp.core.insertion import NOWHERE, max_saving
from metavrp.core.packed import MIN_GAIN
from metavrp.core.problem_data import Vehicle, travel_for
from metavrp.core.travel import arc_distance, arc_rows, arc_time
from metavrp.jit import inline, larger, routine
from metavrp.model.basics import Record


@inline
def cheapest_shipment(routes: DayRoutes, route: int, pickup: int, limit: float) -> tuple[float, int, int]:
    """The cost below `limit`, and the positions behind which the pickup and the delivery go."""
    delivery = routes.data.stops[pickup].partner
    if not (admits(routes, route, pickup) and admits(routes, route, delivery)):
        return limit, NOWHERE, NOWHERE
    bound, after, later = _scan_pairs(routes, route, pickup, limit, False)
    if after == NOWHERE:
        return limit, NOWHERE, NOWHERE
    cost = trial_cost(routes, route, after, pickup, later, delivery)
    if cost <= bound + MIN_GAIN and cost < limit:  # most often the least detour costs no more
        return cost, after, later
    return _scan_pairs(routes, route, pickup, limit, True)


@routine
def _scan_pairs(
    routes: DayRoutes, route: int, pickup: int, limit: float, tries: bool
) -> tuple[float, int, int]:
    """The best two positions that pass the quick tests: by real cost if it `tries`, else by a bound."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, delivery, best_after, best_later = (
        data.vehicles[total.vehicle],
        data.stops[pickup].partner,
        NOWHERE,
        NOWHERE,
    )
    travel, room = travel_for(data, vehicle), data.capacities[total.vehicle, 0] - data.stops[pickup].pickup
    arcs, far_arcs = arc_rows(travel, pickup), arc_rows(travel, delivery)
    tasks = data.tasks[vehicle.profile, pickup].service + data.tasks[vehicle.profile, delivery].service
    least = (vehicle.task_cost + vehicle.duration_cost) * tasks - max_saving(routes, route)
    for after in range(total.size + 1):
        before = visits[after]
        if before.leave > data.stops[pickup].deadline and data.timed:
            break
        first_cost = least + detour_cost(vehicle, arcs, before, visits[after + 1].stop)
        if before.load > room or first_cost >= limit:
            continue
        clock, tail = _leave(routes, vehicle, before.stop, pickup, before.leave), pickup
        for later in range(after, total.size + 1):
            if clock > data.stops[delivery].deadline or visits[later].load > room:
                break
            behind = visits[later + 1]
            if later == after:
                cost = least + _double_detour(routes, vehicle, before, pickup, delivery, behind.stop)
            else:
                cost = first_cost + detour_cost(vehicle, far_arcs, visits[later], behind.stop)
            if cost < limit and _reaches(
                routes, vehicle, delivery, behind, _leave(routes, vehicle, tail, delivery, clock)
            ):
                cost = trial_cost(routes, route, after, pickup, later, delivery) if tries else cost
                if cost < limit:
                    limit, best_after, best_later = cost, after, later
            if not _reaches(routes, vehicle, tail, behind, clock):
                break
            clock, tail = _leave(routes, vehicle, tail, behind.stop, clock), behind.stop
    return limit, best_after, best_later


@routine
def cheapest_reload(
    routes: DayRoutes, route: int, stop: int, limit: float, anywhere: bool
) -> tuple[float, int, int, int]:
    """The cost below `limit`, the position, and in their order the customer and the depot that follow it.

    The customer gets a trip of its own or, if `anywhere`, also one of the two parts of a trip.
    """
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle, best = data.vehicles[total.vehicle], (limit, NOWHERE + 0 * stop, stop, stop)
    if total.reloads >= vehicle.reloads or not admits(routes, route, stop):
        return best
    release, saving = data.stops[stop].release, max_saving(routes, route)
    for number in range(data.customers, len(data.stops)):
        depot = number * (number > data.customers)
        for after in range(total.size + 1 if data.allowed[total.vehicle, depot] else 0):
            before, behind = visits[after], visits[after + 1]
            starts_trip, ends_trip = before.trip == after, behind.trip != before.trip
            for is_first in (True, False):
                if (ends_trip if is_first else starts_trip) or not (
                    anywhere or (starts_trip if is_first else ends_trip)
                ):
                    continue
                first, second = (stop, depot) if is_first else (depot, stop)
                if _double_detour(routes, vehicle, before, first, second, behind.stop) - saving >= best[0]:
                    continue
                clock = _leave(routes, vehicle, before.stop, first, larger(before.leave, release * is_first))
                clock = _leave(routes, vehicle, first, second, larger(clock, release))
                if _reaches(routes, vehicle, second, behind, clock):
                    cost = trial_cost(routes, route, after, first, after, second)
                    best = (cost, after, first, second) if cost < best[0] else best
    return best


@inline
def _double_detour(
    routes: DayRoutes, vehicle: Vehicle, before: Record, first: int, second: int, behind: int
) -> float:
    travel, distance, time = travel_for(routes.data, vehicle), -before.distance, -before.time
    for tail, head in ((before.stop, first), (first, second), (second, behind)):
        distance, time = distance + arc_distance(travel, tail, head), time + arc_time(travel, tail, head)
    return float(vehicle.distance_cost * distance + time_rate(vehicle) * time)


@inline
def _leave(routes: DayRoutes, vehicle: Vehicle, tail: int, head: int, clock: float) -> float:
    """When a vehicle that leaves `tail` at `clock` can leave `head`; infinite if it is late there."""
    leg = make_leg(routes.data, vehicle, tail, head, arc_time(travel_for(routes.data, vehicle), tail, head))
    start = start_time(leg, clock, leg.drive)
    return np.inf if start > leg.deadline else leave_time(leg, start)


@inline
def _reaches(routes: DayRoutes, vehicle: Vehicle, tail: int, visit: Record, clock: float) -> bool:
    """Whether the route is on time from a visit on, if the vehicle leaves `tail` for it at `clock`."""
    time = arc_time(travel_for(routes.data, vehicle), tail, visit.stop)
    leg = make_leg(routes.data, vehicle, tail, visit.stop, time)
    return not routes.data.timed or start_time(leg, clock, leg.drive) <= visit.latest
