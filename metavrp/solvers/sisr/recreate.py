"""Put the pending customers back, each at its cheapest place."""

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.insertion import NOWHERE, insertion_cost, max_saving, next_position
from metavrp.core.load import has_room
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import insert_visit, update
from metavrp.jit.decorators import inline
from metavrp.jit.rng import below, uniform
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import SearchState, change_in_cost, open_route, touch

# A new route, or a dearer vehicle, seldom pays for one customer alone. So it sometimes gets a head start.
OPEN_RATE = 0.03


@inline
def recreate(
    data: ProblemData, evaluator: RouteEvaluator, search_data: SearchData, walk: SearchState, allowance: float
) -> bool:
    """Give up, and return False, once the plan must cost `allowance` more than the kept one.

    With an infinite allowance, customers that fit nowhere stay pending.
    """
    state = walk.state[0]
    sort_pending(search_data, walk)
    allowance -= change_in_cost(walk)
    left_over = 0
    for index in range(state.pending):
        stop = walk.pending[index]
        limit = allowance
        for touched in range(state.touched if index + 1 < state.pending else 0):
            limit += max_saving(data, evaluator, walk.routes, walk.touched[touched])
        added = place(walk.splits, data, evaluator, search_data, walk, stop, limit, index == 0)
        if added < np.inf:
            allowance -= added
        elif allowance < np.inf or walk.customers[stop].owed == 0:
            return False
        else:
            walk.pending[index], walk.pending[left_over] = walk.pending[left_over], stop
            left_over += 1
    state.pending = left_over
    return allowance > 0


@inline
def sort_pending(search_data: SearchData, walk: SearchState) -> None:
    order, pending, keys = (
        search_data.orders[below(walk.rng, len(search_data.orders))],
        walk.pending,
        walk.keys,
    )
    for index in range(walk.state[0].pending):
        stop = pending[index]
        key = order[stop] + 1e-6 * uniform(walk.rng)
        while index and keys[index - 1] > key:
            pending[index], keys[index] = pending[index - 1], keys[index - 1]
            index -= 1
        pending[index], keys[index] = stop, key


@inline
def place(
    splits: SplitVisits | WholeOrders,
    data: ProblemData,
    evaluator: RouteEvaluator,
    search_data: SearchData,
    walk: SearchState,
    stop: int,
    limit: float,
    is_first: bool,
) -> float:
    """Insert a customer if that costs less than `limit`. Return the cost, or infinity."""
    best, vehicle = cheapest_vehicle(search_data, walk, stop, limit)
    route, after = NOWHERE, 0
    if is_first and vehicle != NOWHERE and uniform(walk.rng) < OPEN_RATE:
        other = below(walk.rng, len(data.vehicles))
        if walk.free[0, other] and search_data.alone[stop, other] < limit:
            vehicle = other
    else:
        nearby = search_data.nearby
        while True:
            for index in range(list_candidates(data, search_data, walk, stop, nearby, 1.0)):
                candidate = walk.candidates[index]
                cost, position = cheapest_position(data, evaluator, search_data, walk, candidate, stop, best)
                if cost < best:
                    best, route, after = cost, candidate, position
            if route != NOWHERE or nearby == 0 or limit < np.inf:
                break
            nearby = 0
    if route == NOWHERE:
        if vehicle == NOWHERE:
            return np.inf
        route = open_route(data, evaluator, walk, vehicle)
    walk.customers[stop].owed = 0.0
    return insert(data, evaluator, walk, route, after, stop)


@inline
def insert(
    data: ProblemData, evaluator: RouteEvaluator, walk: SearchState, route: int, after: int, stop: int
) -> float:
    """Return the rise in cost."""
    touch(walk, route)
    before = walk.routes.totals[route].cost
    insert_visit(data, walk.routes, route, after, stop, 1.0)
    walk.customers[stop].route = route
    return float(update(data, evaluator, walk.routes, route, after + 1, after + 1) - before)


@inline
def cheapest_vehicle(
    search_data: SearchData, walk: SearchState, stop: int, limit: float
) -> tuple[float, int]:
    """The cost and type of a new route for one customer, if there is one below `limit`."""
    chosen = NOWHERE
    for vehicle in range(search_data.alone.shape[1]):
        if walk.free[0, vehicle] and search_data.alone[stop, vehicle] < limit:
            limit, chosen = search_data.alone[stop, vehicle], vehicle
    return limit, chosen


@inline
def list_candidates(
    data: ProblemData, search_data: SearchData, walk: SearchState, stop: int, nearby: int, share: float
) -> int:
    """List the routes with room for a share: all, or the ruined ones and those of `nearby` neighbours."""
    state, count = walk.state[0], 0
    if nearby == 0:
        for route in range(state.rows):
            walk.candidates[count] = route
            count += (walk.routes.totals[route].size > 0) & has_room(data, walk.routes, route, stop, share)
        return count
    state.stamp += 1
    stamp = state.stamp
    for index in range(state.touched):
        walk.candidates[index] = walk.touched[index]
        walk.rows[walk.touched[index]].stamp = stamp
    listed = state.touched
    for rank in range(1, nearby):
        route = walk.customers[search_data.neighbours[stop, rank]].route
        walk.candidates[listed] = route
        listed += walk.rows[route].stamp != stamp
        walk.rows[route].stamp = stamp
    for index in range(listed):
        near = walk.candidates[index]
        walk.candidates[count] = near
        count += (walk.routes.totals[near].size > 0) & has_room(data, walk.routes, near, stop, share)
    return count


@inline
def cheapest_position(
    data: ProblemData,
    evaluator: RouteEvaluator,
    search_data: SearchData,
    walk: SearchState,
    route: int,
    stop: int,
    limit: float,
) -> tuple[float, int]:
    """The cheapest place in one route that costs below `limit`. A few are overlooked on purpose."""
    routes = walk.routes
    saved, chosen, after = max_saving(data, evaluator, routes, route), NOWHERE, 0
    while True:
        after = next_position(data, routes, route, after, stop, limit + saved)
        if after == NOWHERE:
            return limit, chosen
        cost = insertion_cost(data, evaluator, routes, route, after, stop, limit)
        if cost < limit and uniform(walk.rng) >= search_data.blink_rate:
            limit, chosen = cost, after
        after += 1
