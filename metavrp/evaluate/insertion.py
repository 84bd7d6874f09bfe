"""What it costs to add a customer to a route, without changing the route."""

import numpy as np

from metavrp.evaluate import interface
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import inline
from metavrp.evaluate.network import Network, larger, smaller
from metavrp.evaluate.routes import Routes, custom_cost


@inline
def has_room(network: Network, routes: Routes, route: int, stop: int, share: float) -> bool:
    total = routes.totals[route]
    load = share * network.stops[stop].demand
    if network.demand_gamma > 0:
        surge, fraction = share * network.stops[stop].surge, network.demand_gamma - int(network.demand_gamma)
        load += total.surge + fraction * larger(surge - total.next_surge, 0.0)
        load += (1 - fraction) * larger(surge - total.last_surge, 0.0)
    return bool(load <= total.room)


@inline
def detour(network: Network, routes: Routes, route: int, after: int, stop: int) -> float:
    before, behind = routes.visits[route, after], routes.visits[route, after + 1]
    return float(network.distance_in[stop, before.stop] + network.distance[stop, behind.stop] - before.leg)


@inline
def fits_schedule(network: Network, routes: Routes, route: int, after: int, stop: int, pace: float) -> bool:
    """Whether the route stays on time at mean travel times. It has no branches, so scans run straight."""
    before, behind, new = routes.visits[route, after], routes.visits[route, after + 1], network.stops[stop]
    start = larger(new.ready, before.leave + network.travel_in[stop, before.stop] * pace)
    latest = smaller(new.deadline, behind.latest - new.service - network.travel[stop, behind.stop] * pace)
    return start <= latest


@inline
def most_saved(network: Network, routes: Routes, route: int) -> float:
    """An insertion costs at least its detour less this: it may use up waiting, or please the user's rule."""
    total = routes.totals[route]
    return float(network.vehicles[total.vehicle].wait_cost * total.waiting + abs(total.custom))


@inline
def insertion_cost(
    network: Network, evaluator: Evaluator, routes: Routes, route: int, after: int, stop: int, limit: float
) -> float:
    """The rise in cost of an insertion that has room and fits the schedule, or anything from `limit` on."""
    total, new = routes.totals[route], network.stops[stop]
    vehicle = network.vehicles[total.vehicle]
    before, behind = routes.visits[route, after], routes.visits[route, after + 1]
    drive_in = network.travel_in[stop, before.stop] * vehicle.pace
    added_work = drive_in + new.service + (network.travel[stop, behind.stop] - before.drive) * vehicle.pace
    if total.work + added_work > vehicle.longest:
        return np.inf
    cost = vehicle.distance_cost * detour(network, routes, route, after, stop)
    if vehicle.wait_cost > 0:
        waiting = larger(new.ready - before.leave - drive_in, 0.0)
        absorbed = smaller(added_work + waiting, total.waiting - before.waited)
        cost += vehicle.wait_cost * (waiting - absorbed)
    cost += interface.price(evaluator, network, routes, route, after, stop, limit - cost + abs(total.custom))
    if network.rule and cost - abs(total.custom) < limit:
        cost += custom_cost(network, routes, route, after, stop) - total.custom
    return float(cost)
