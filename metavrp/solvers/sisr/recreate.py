"""SISR's recreate step: greedy insertion with blinks (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from metavrp.core.insertion import NOWHERE, insertion_cost, max_saving, next_position
from metavrp.core.load import has_room
from metavrp.core.route import insert_visit, update
from metavrp.jit import below, inline, uniform
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import SearchState, change_in_cost, open_route, touch

# How often the first insertion opens a route. A new route or a dearer vehicle seldom pays for one customer.
OPEN_RATE = 0.03


@inline
def recreate(search: SearchState, threshold: float) -> bool:
    """Insert the absent customers. Return whether the plan's cost has risen by less than `threshold`.

    It stops once that is out of reach. With an infinite threshold, customers that fit nowhere stay absent.
    """
    state = search.state[0]
    sort_absent(search)
    threshold -= change_in_cost(search)
    left_over = 0
    for index in range(state.absent):
        stop = search.absent[index]
        limit = threshold
        for touched in range(state.touched if index + 1 < state.absent else 0):
            limit += max_saving(search.routes, search.touched[touched])
        added = insert_customer(search.splits, search, stop, limit, index == 0)
        if added < np.inf:
            threshold -= added
        elif threshold < np.inf or search.customers[stop].unmet == 0:
            return False
        else:
            search.absent[index], search.absent[left_over] = search.absent[left_over], stop
            left_over += 1
    state.absent = left_over
    return threshold > 0


@inline
def sort_absent(search: SearchState) -> None:
    """Sort the absent customers by a random row of `sort_keys`, with ties broken at random."""
    order, absent, keys = (
        search.shared.sort_keys[below(search.rng, len(search.shared.sort_keys))],
        search.absent,
        search.keys,
    )
    for index in range(search.state[0].absent):
        stop = absent[index]
        key = order[stop] + 1e-6 * uniform(search.rng)
        while index and keys[index - 1] > key:
            absent[index], keys[index] = absent[index - 1], keys[index - 1]
            index -= 1
        absent[index], keys[index] = stop, key


@inline
def insert_customer(
    splits: SplitVisits | WholeOrders, search: SearchState, stop: int, limit: float, is_first: bool
) -> float:
    """Insert a customer if that costs less than `limit`. Return the cost, or infinity."""
    best, vehicle = cheapest_vehicle(search, stop, limit)
    route, after = NOWHERE, 0
    if is_first and vehicle != NOWHERE and uniform(search.rng) < OPEN_RATE:
        other = below(search.rng, len(search.data.vehicles))
        if search.free[0, other] and search.direct_cost[stop, other] < limit:
            vehicle = other
    else:
        nearby = search.shared.nearby
        while True:
            for index in range(list_candidates(search, stop, nearby, 1.0)):
                tried = search.candidates[index]
                cost, position = cheapest_position(search, tried, stop, best)
                if cost < best:
                    best, route, after = cost, tried, position
            if route != NOWHERE or nearby == 0 or limit < np.inf:
                break
            nearby = 0
    if route == NOWHERE:
        if vehicle == NOWHERE:
            return np.inf
        route = open_route(search, vehicle)
    search.customers[stop].unmet = 0.0
    return insert_at(search, route, after, stop)


@inline
def insert_at(search: SearchState, route: int, after: int, stop: int) -> float:
    """Insert a whole order behind position `after`, and return the rise in cost."""
    touch(search, route)
    before = search.routes.totals[route].cost
    insert_visit(search.routes, route, after, stop, 1.0)
    search.customers[stop].route = route
    return float(update(search.routes, route, after + 1, after + 1) - before)


@inline
def cheapest_vehicle(search: SearchState, stop: int, limit: float) -> tuple[float, int]:
    """The cost and type of a new route for one customer, if there is one below `limit`."""
    chosen = NOWHERE
    for vehicle in range(search.direct_cost.shape[1]):
        if search.free[0, vehicle] and search.direct_cost[stop, vehicle] < limit:
            limit, chosen = search.direct_cost[stop, vehicle], vehicle
    return limit, chosen


@inline
def list_candidates(search: SearchState, stop: int, nearby: int, share: float) -> int:
    """List the routes with room for a share in `search.candidates`, and return their number.

    It tries the changed routes and those of `nearby` neighbours, or all routes if `nearby` is 0.
    """
    routes, state, count = search.routes, search.state[0], 0
    if nearby == 0:
        for route in range(state.rows):
            search.candidates[count] = route
            count += (routes.totals[route].size > 0) & has_room(routes, route, stop, share)
        return count
    state.stamp += 1
    stamp = state.stamp
    for index in range(state.touched):
        search.candidates[index] = search.touched[index]
        search.rows[search.touched[index]].stamp = stamp
    listed = state.touched
    for rank in range(1, nearby):
        route = search.customers[search.shared.neighbours[stop, rank]].route
        search.candidates[listed] = route
        listed += search.rows[route].stamp != stamp
        search.rows[route].stamp = stamp
    for index in range(listed):
        near = search.candidates[index]
        search.candidates[count] = near
        count += (routes.totals[near].size > 0) & has_room(routes, near, stop, share)
    return count


@inline
def cheapest_position(search: SearchState, route: int, stop: int, limit: float) -> tuple[float, int]:
    """The cost and position of the cheapest insertion into a route below `limit`. Blinks skip a few."""
    routes = search.routes
    saved, chosen, after = max_saving(routes, route), NOWHERE, 0
    while True:
        after = next_position(routes, route, after, stop, limit + saved)
        if after == NOWHERE:
            return limit, chosen
        cost = insertion_cost(routes, route, after, stop, limit)
        if cost < limit and uniform(search.rng) >= search.shared.blink_rate:
            limit, chosen = cost, after
        after += 1
