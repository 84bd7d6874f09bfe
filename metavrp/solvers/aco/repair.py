"""Repair of an ant's plan: cheapest insertion of what was undelivered when the vehicles ran out."""

import numpy as np

from metavrp.core.insertion import NOWHERE, insertion_cost, next_position
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.route import insert_visit, rebuild, update
from metavrp.core.route_arrays import RouteArrays, position_of, write_route
from metavrp.jit import Rng, below, inline, kernel
from metavrp.solvers.aco.orders import Orders, deliver, deliverable_share, reset_orders
from metavrp.solvers.aco.swarm import Swarm


@kernel
def repair_plan(orders: Orders, routes: RouteArrays, rng: Rng, swarm: Swarm, row: int) -> None:
    """Complete the plan in a row as far as possible. `routes` is scratch, with room for the whole fleet."""
    score, customers = swarm.scores[row], routes.data.customers
    count = _load(orders, routes, swarm.plans[row], score.length)
    first = below(rng, customers)
    score.unserved, score.cost, score.length = 0, 0.0, 0
    for index in range(first, first + customers):
        stop = 1 + index % customers
        while orders.unmet[stop] > 0 and _insert(orders, routes, count, stop):
            pass
        score.unserved += orders.unmet[stop] > 0
    for route in range(count):
        score.cost += routes.totals[route].cost
        score.length = write_route(swarm.plans[row], score.length, routes, route)


@inline
def _load(orders: Orders, routes: RouteArrays, plan: Packed, length: int) -> int:
    """Copy a plan into `routes` and its deliveries into `orders`. Return the number of routes."""
    reset_orders(orders)
    route = size = 0
    for index in range(length):
        entry = plan[index]
        if entry.stop != NO_STOP:
            size += 1
            routes.visits[route, size].stop, routes.visits[route, size].share = entry.stop, entry.share
            deliver(routes.data, orders, entry.stop, entry.share)
        else:
            routes.totals[route].size, routes.totals[route].vehicle = size, entry.vehicle
            rebuild(routes, route)
            route, size = route + 1, 0
    return route


@inline
def _insert(orders: Orders, routes: RouteArrays, count: int, stop: int) -> bool:
    """Add the visit that costs least per share, if any is allowed."""
    best, chosen, position, best_share = np.inf, NOWHERE, 0, 0.0
    for route in range(count):
        share = deliverable_share(orders, routes, route, stop)
        if share == 0 or (orders.calls[stop] and position_of(routes, route, stop)):
            continue
        end = routes.totals[route].size + 1
        after = next_position(routes, route, 0, end, stop, np.inf)
        while after != NOWHERE:
            limit = best * share
            cost = insertion_cost(routes, route, after, stop, limit)
            if cost < limit:
                best, chosen, position, best_share = cost / share, route, after, share
            after = next_position(routes, route, after + 1, end, stop, np.inf)
    if chosen == NOWHERE:
        return False
    insert_visit(routes, chosen, position, stop, best_share)
    update(routes, chosen, position + 1, position + 1)
    deliver(routes.data, orders, stop, best_share)
    return True
