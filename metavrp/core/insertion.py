"""What it costs to add a customer to a route, without changing the route."""

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import Evaluator
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import RouteArrays, custom_cost
from metavrp.jit.decorators import inline
from metavrp.jit.intrinsics import larger, smaller

NOWHERE = -1
_STRIDE = 6


@inline
def added_load(data: ProblemData, routes: RouteArrays, route: int, stop: int, share: float) -> float:
    """The rise in a route's worst load from a new visit."""
    total = routes.totals[route]
    load = share * data.stops[stop].demand
    if data.demand_gamma > 0:
        surge, fraction = share * data.stops[stop].surge, data.demand_gamma - int(data.demand_gamma)
        load += fraction * larger(surge - total.next_surge, 0.0)
        load += (1 - fraction) * larger(surge - total.last_surge, 0.0)
    return float(load)


@inline
def has_room(data: ProblemData, routes: RouteArrays, route: int, stop: int, share: float) -> bool:
    total = routes.totals[route]
    return bool(added_load(data, routes, route, stop, share) + total.surge <= total.room)


@inline
def next_place(
    data: ProblemData, routes: RouteArrays, route: int, start: int, stop: int, limit: float
) -> int:
    """The first position from `start` on behind which `stop` is on time, at a detour cost below `limit`.

    The search spends half its time in these loops. They store nothing, and have one hard branch each.
    """
    visits, end = routes.visits[route], routes.totals[route].size + 1
    vehicle = data.vehicles[routes.totals[route].vehicle]
    rate, inward, outward = vehicle.distance_cost, data.distance_in[stop], data.distance[stop]
    if not data.timed:
        for after in range(start, end):
            before = visits[after]
            if rate * (inward[before.stop] + outward[visits[after + 1].stop] - before.leg) < limit:
                return after
        return NOWHERE
    new, pace, drive_in, drive_out = (
        data.stops[stop],
        vehicle.pace,
        data.travel_in[stop],
        data.travel[stop],
    )
    ready, deadline, service = new.ready, new.deadline, new.service
    while start + _STRIDE < end and visits[start + _STRIDE].latest < ready + service:
        start += _STRIDE  # latest starts rise along a route
    for after in range(start, end):
        before, behind = visits[after], visits[after + 1]
        if before.leave > deadline:
            break
        begin = larger(ready, before.leave + drive_in[before.stop] * pace)
        latest = smaller(deadline, behind.latest - service - drive_out[behind.stop] * pace)
        if (
            larger(rate * (inward[before.stop] + outward[behind.stop] - before.leg) - limit, begin - latest)
            < 0
        ):
            return after
    return NOWHERE


@inline
def max_saving(data: ProblemData, routes: RouteArrays, route: int) -> float:
    """An insertion costs at least its detour less this: it may use up waiting, or please the user's rule."""
    total = routes.totals[route]
    return float(data.vehicles[total.vehicle].wait_cost * total.waiting + abs(total.custom))


@inline
def insertion_cost(
    data: ProblemData,
    evaluator: Evaluator,
    routes: RouteArrays,
    route: int,
    after: int,
    stop: int,
    limit: float,
) -> float:
    """The rise in cost of an insertion that has room and is on time, or anything from `limit` on."""
    total, new = routes.totals[route], data.stops[stop]
    vehicle = data.vehicles[total.vehicle]
    before, behind = routes.visits[route, after], routes.visits[route, after + 1]
    drive_in = data.travel_in[stop, before.stop] * vehicle.pace
    added_work = drive_in + new.service + (data.travel[stop, behind.stop] - before.drive) * vehicle.pace
    if total.work + added_work > vehicle.longest:
        return np.inf
    cost = vehicle.distance_cost * (
        data.distance_in[stop, before.stop] + data.distance[stop, behind.stop] - before.leg
    )
    if vehicle.wait_cost > 0:
        waiting = larger(new.ready - before.leave - drive_in, 0.0)
        ahead = behind.earliest - before.leave - before.drive * vehicle.pace
        cost += vehicle.wait_cost * (waiting + larger(ahead - added_work - waiting, 0.0) - larger(ahead, 0.0))
    cost += interface.price(evaluator, data, routes, route, after, stop, limit - cost + abs(total.custom))
    if data.rule and cost - abs(total.custom) < limit:
        cost += custom_cost(data, routes, route, after, stop) - total.custom
    return float(cost)
