"""Take strings of customers out of neighbouring routes (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.insertion import NOWHERE
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import rebuild
from metavrp.jit.decorators import inline
from metavrp.jit.rng import below, uniform
from metavrp.solvers.sisr.reshape import change_vehicle, swap_tails
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import SearchState, owe, touch

# A split string spares one more customer, and one more, until a draw falls below this.
SPLIT_DEPTH = 0.1
# Split orders fill vehicles to the brim. Most gains then take a customer or two from each of many routes.
SCATTER_RATE = 0.8
SCATTERED_STRING = 1.5


@inline
def ruin(data: ProblemData, evaluator: RouteEvaluator, search_data: SearchData, walk: SearchState) -> None:
    state, customers = walk.state[0], walk.state[0].members
    used = state.vehicles
    for vehicle in range(len(data.vehicles)):
        used -= walk.free[0, vehicle]
    longest = min(search_data.longest_string, max(customers / max(used, 1), 2.0))
    if data.split and uniform(walk.rng) < SCATTER_RATE:
        longest = min(longest, SCATTERED_STRING)
    strings = int(1 + uniform(walk.rng) * max(4 * search_data.removals / (1 + longest) - 1, 2.0))
    seed = walk.members[below(walk.rng, customers)]
    if state.unserved and uniform(walk.rng) < 0.5:
        seed = walk.unserved[below(walk.rng, state.unserved)]
    for rank in range(search_data.neighbours.shape[1]):
        stop = search_data.neighbours[seed, rank]
        route = untouched_route(walk.splits, walk, stop)
        if route != NOWHERE:
            _remove_string(search_data, walk, route, stop, longest)
            if state.touched >= strings:
                break
    swaps = state.touched > 0 and uniform(walk.rng) < search_data.tail_swap_rate
    if swaps:
        swap_tails(data, evaluator, search_data, walk)
    if state.touched and len(data.vehicles) > 1:
        change_vehicle(data, walk)
    finish_ruin(walk.splits, walk, swaps)
    for index in range(state.touched):
        mend(data, evaluator, walk, walk.touched[index])


@inline
def untouched_route(splits: SplitVisits | WholeOrders, walk: SearchState, stop: int) -> int:
    """A route that calls at the customer and is not ruined yet."""
    route = walk.customers[stop].route
    return int(route) if walk.customers[stop].owed == 0 and not walk.rows[route].touched else NOWHERE


@inline
def finish_ruin(splits: SplitVisits | WholeOrders, walk: SearchState, has_swapped: bool) -> None:
    """Only split orders need this."""


@inline
def mend(data: ProblemData, evaluator: RouteEvaluator, walk: SearchState, route: int) -> None:
    """Rebuild an edited route, and drop customers from it until it is feasible.

    Even a removal can make a route late: without the triangle inequality, or when two short delays become
    one long one.
    """
    visits, total = walk.routes.visits[route], walk.routes.totals[route]
    while rebuild(data, evaluator, walk.routes, route) == np.inf:
        position = total.size
        if data.timed:
            while position > 1 and visits[position - 1].leave == np.inf:
                position -= 1
        remove_visit(walk, route, position)
    if total.size == 0:
        walk.free[0, total.vehicle] += 1


@inline
def _remove_string(search_data: SearchData, walk: SearchState, route: int, stop: int, longest: float) -> None:
    visits, size = walk.routes.visits[route], walk.routes.totals[route].size
    position = 1
    while visits[position].stop != stop:
        position += 1
    length = min(int(1 + uniform(walk.rng) * min(size, longest)), size)
    spared = 0
    if 1 < length < size and uniform(walk.rng) < search_data.split_rate:
        spared = min(1 + int(np.log(1 - uniform(walk.rng)) / np.log(1 - SPLIT_DEPTH)), size - length)
    span = length + spared
    earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
    start = earliest + below(walk.rng, latest - earliest + 1)
    gap = start + 1 + below(walk.rng, length - 1)
    touch(walk, route)
    walk.rows[route].cut = start - 1
    remove(walk, route, start, gap, gap + spared, start + span)


@inline
def remove_visit(walk: SearchState, route: int, position: int) -> None:
    remove(walk, route, position, position + 1, position + 1, position + 1)


@inline
def remove(walk: SearchState, route: int, start: int, gap: int, resume: int, end: int) -> None:
    """Take out the positions from `start` to before `end`, but for those from `gap` to before `resume`."""
    visits, total = walk.routes.visits[route], walk.routes.totals[route]
    target = start
    for position in range(start, total.size + 1):
        visit = visits[position]
        if position >= end or gap <= position < resume:
            visits[target].stop, visits[target].share = visit.stop, visit.share
            target += 1
        else:
            owe(walk, visit.stop, visit.share)
    total.size = target - 1
