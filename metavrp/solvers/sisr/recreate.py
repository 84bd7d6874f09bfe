"""SISR's recreate step: greedy insertion with blinks (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from metavrp.core.insertion import NOWHERE, insertion_cost, least_detour, max_saving, next_position
from metavrp.core.load import added_excess
from metavrp.core.route import insert_visit, update
from metavrp.core.route_arrays import max_customers
from metavrp.jit import below, inline, larger, uniform
from metavrp.solvers.sisr.overloads import change_in_excess, load_penalty
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import (
    ALL_POSITIONS,
    SearchState,
    change_in_cost,
    is_free,
    open_route,
    record_positions,
    touch,
)

# How often the first insertion opens a route. A new route or a dearer vehicle seldom pays for one customer.
OPEN_RATE = 0.03
# A customer that fits into no route nearby tries all, if there are no more than this, or than that at first.
MAX_SCANNED, MAX_SCANNED_FIRST = 100, 300
# How often an insertion into long routes tries only the positions next to the customer's neighbours.
GRANULAR_RATE = 0.95


@inline
def recreate(search: SearchState, threshold: float) -> bool:
    """Insert the absent customers. Return whether the plan's cost has risen by less than `threshold`.

    It stops once that is out of reach. With an infinite threshold, customers that fit nowhere stay absent.
    """
    state = search.state[0]
    sort_absent(search)
    threshold -= change_in_cost(search) + load_penalty(search, change_in_excess(search))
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
    count, gap = search.state[0].absent, 1
    for index in range(count):
        keys[index] = order[absent[index]] + 1e-6 * uniform(search.rng)
    while gap < count // 16:  # Shell's sort, for the first plan of a large instance
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, count):
            stop, key, index = absent[last], keys[last], last
            while index >= gap and keys[index - gap] > key:
                absent[index], keys[index] = absent[index - gap], keys[index - gap]
                index -= gap
            absent[index], keys[index] = stop, key
        gap //= 3


@inline
def insert_customer(
    splits: SplitVisits | WholeOrders, search: SearchState, stop: int, limit: float, is_first: bool
) -> float:
    """Insert a customer if that costs less than `limit`. Return the cost, or infinity."""
    (best, vehicle), state = cheapest_vehicle(search, stop, limit), search.state[0]
    route, after = NOWHERE, 0
    if is_first and vehicle != NOWHERE and uniform(search.rng) < OPEN_RATE:
        other = below(search.rng, len(search.data.vehicles))
        if is_free(search, other) and search.direct_cost[stop, other] < limit:
            vehicle = other
    else:
        nearby, is_needed = search.shared.nearby, limit == np.inf
        may_scan_all = state.rows <= MAX_SCANNED or (
            is_needed and (vehicle == NOWHERE or state.rows <= MAX_SCANNED_FIRST)
        )
        while True:
            _, route, after = cheapest_place(search, stop, nearby, best)
            if route != NOWHERE or nearby == 0 or not may_scan_all:
                break
            nearby = 0
    if route == NOWHERE:
        if vehicle == NOWHERE:
            return np.inf
        route = open_route(search, vehicle)
    search.customers[stop].unmet = 0.0
    penalty = load_penalty(search, added_excess(search.routes, route, stop, 1.0))
    return penalty + insert_at(search, route, after, stop)


@inline
def cheapest_place(search: SearchState, stop: int, nearby: int, limit: float) -> tuple[float, int, int]:
    """The cost, route and position of the cheapest insertion below `limit`. Excess load has its price."""
    routes, state, window = search.routes, search.state[0], search.data.stops[stop]
    is_granular = state.is_long * nearby > 0 and window.due - window.ready >= search.shared.wide_window
    is_granular = is_granular and limit < np.inf and uniform(search.rng) < GRANULAR_RATE
    if is_granular:
        _find_near_positions(search, stop, nearby)
    tolerance, chosen, after = (
        larger(limit, 0.0) / state.load_price if state.load_price < np.inf else 0.0,
        NOWHERE,
        0,
    )
    for index in range(list_candidates(search, stop, nearby, 1.0, tolerance)):
        route = search.candidates[index]
        first, last = 0, routes.totals[route].size
        penalty = load_penalty(search, added_excess(routes, route, stop, 1.0))
        if penalty >= limit > 0 or last >= max_customers(routes):
            continue
        if is_granular:
            first, last = min(search.rows[route].near_first, last), min(search.rows[route].near_last, last)
        cost, position = _cheapest_between(search, route, first, last + 1, stop, limit - penalty)
        if position != NOWHERE:
            limit, chosen, after = cost + penalty, route, position
    return limit, chosen, after


@inline
def insert_at(search: SearchState, route: int, after: int, stop: int) -> float:
    """Insert a whole order behind position `after`, and return the rise in cost."""
    if not search.rows[route].touched:
        search.rows[route].cut = after
    touch(search, route)
    before = search.routes.totals[route].cost
    insert_visit(search.routes, route, after, stop, 1.0)
    search.customers[stop].route = route
    search.rows[route].cut += after < search.rows[route].cut
    record_positions(search, route, after + 1)
    return float(update(search.routes, route, after + 1, after + 1) - before)


@inline
def cheapest_vehicle(search: SearchState, stop: int, limit: float) -> tuple[float, int]:
    """The cost and type of a new route for one customer, if there is one below `limit`."""
    chosen = NOWHERE
    for vehicle in range(search.direct_cost.shape[1]):
        if search.direct_cost[stop, vehicle] < limit and is_free(search, vehicle):
            limit, chosen = search.direct_cost[stop, vehicle], vehicle
    return limit, chosen


@inline
def list_candidates(search: SearchState, stop: int, nearby: int, share: float, tolerance: float) -> int:
    """List as `candidates` the routes that a share overloads by at most `tolerance`. Return their number.

    It tries the changed routes and those of `nearby` neighbours, or all routes if `nearby` is 0.
    """
    routes, state, count = search.routes, search.state[0], 0
    if nearby == 0:
        for route in range(state.rows):
            search.candidates[count] = route
            count += (routes.totals[route].size > 0) & (added_excess(routes, route, stop, share) <= tolerance)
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
        count += (routes.totals[near].size > 0) & (added_excess(routes, near, stop, share) <= tolerance)
    return count


@inline
def _find_near_positions(search: SearchState, stop: int, nearby: int) -> None:
    """Give the routes of a customer's neighbours the range of positions next to those, and to any cut."""
    neighbours, state = search.shared.neighbours[stop], search.state[0]
    for rank in range(1, nearby):
        row = search.rows[search.customers[neighbours[rank]].route]
        row.near_first, row.near_last = ALL_POSITIONS, 0
    for index in range(state.touched):
        row = search.rows[search.touched[index]]
        row.near_first = row.near_last = row.cut
    for rank in range(1, nearby):
        neighbour = search.customers[neighbours[rank]]
        row = search.rows[neighbour.route]
        row.near_first = min(row.near_first, max(neighbour.position - 1, 0))
        row.near_last = max(row.near_last, neighbour.position)


@inline
def cheapest_position(search: SearchState, route: int, stop: int, limit: float) -> tuple[float, int]:
    """The cost and position of the cheapest insertion into a route below `limit`. Blinks skip a few."""
    return _cheapest_between(search, route, 0, search.routes.totals[route].size + 1, stop, limit)


@inline
def _cheapest_between(
    search: SearchState, route: int, after: int, end: int, stop: int, limit: float
) -> tuple[float, int]:
    routes, blink_rate = search.routes, search.shared.blink_rate
    saved, chosen = max_saving(routes, route), NOWHERE
    detour, shortest = least_detour(routes, route, after, end, stop, limit + saved)
    position = shortest
    while position != NOWHERE:
        if uniform(search.rng) >= blink_rate:
            cost = insertion_cost(routes, route, position, stop, limit)
            if cost < limit:
                limit, chosen = cost, position
        if limit + saved <= detour:  # most often the shortest detour costs no more, and that settles it
            break
        while True:
            position = next_position(routes, route, after, end, stop, limit + saved)
            after = position + 1
            if position != shortest:
                break
    return limit, chosen
