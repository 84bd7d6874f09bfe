"""SISR's ruin step: adjacent string removal (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from metavrp.core.insertion import NOWHERE
from metavrp.core.load import excess_load
from metavrp.core.route import rebuild_part
from metavrp.core.route_arrays import move_positions
from metavrp.jit import below, inline, routine, uniform
from metavrp.solvers.sisr.overloads import load_penalty
from metavrp.solvers.sisr.reshape import change_vehicle, swap_tails
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import (
    SearchState,
    add_absent,
    mark_changed,
    record_positions,
    return_vehicle,
    touch,
)

# A split string preserves one more customer, and one more, until a draw falls below this.
SPLIT_DEPTH = 0.1
# Split orders fill vehicles completely. Most gains then take a customer or two from each of many routes.
SHORT_STRING_RATE = 0.8
SHORT_STRING = 1.5
# From so many customers on, so many iterations in a row take their seeds among one customer's nearest.
MIN_LOCAL, LOCAL_ITERATIONS, LOCAL_SEEDS = 500, 100, 32
LONG_ROUTE = 25  # customers, on average


@inline
def ruin(search: SearchState) -> None:
    """Remove a string from each of a few routes near a random seed customer. Its customers become absent."""
    data, shared = search.data, search.shared
    state, customers = search.state[0], search.state[0].members
    used = state.vehicles
    for vehicle in range(len(data.vehicles)):
        used -= search.free[0, vehicle]
    if not state.is_long and customers > LONG_ROUTE * used > 0 and not data.split:
        state.is_long = 1
        for route in range(state.rows):
            record_positions(search, route, 1)
    longest = min(shared.longest_string, max(customers / max(used, 1), 2.0))
    if data.split and uniform(search.rng) < SHORT_STRING_RATE:
        longest = min(longest, SHORT_STRING)
    strings = int(1 + uniform(search.rng) * max(4 * shared.removals / (1 + longest) - 1, 2.0))
    seed = next_seed(search)
    if state.unserved and uniform(search.rng) < 0.5:
        seed = search.unserved[below(search.rng, state.unserved)]
    for rank in range(shared.neighbours.shape[1]):
        stop = shared.neighbours[seed, rank]
        route = untouched_route(search.splits, search, stop)
        if route != NOWHERE:
            remove_string(search, route, stop, longest)
            if state.touched >= strings:
                break
    if state.touched and len(data.vehicles) > 1:
        change_vehicle(search)
    swaps = state.touched > 0 and uniform(search.rng) < shared.tail_swap_rate
    if swaps:
        make_feasible(search)
        swap_tails(search)
    finish_ruin(search.splits, search, swaps)
    make_feasible(search)


@inline
def next_seed(search: SearchState) -> int:
    """A random customer. In a large plan, those near it follow, while their arcs are in the CPU's cache."""
    state, shared = search.state[0], search.shared
    is_first = state.iteration == 0
    state.iteration = state.iteration + 1 if state.iteration + 1 < LOCAL_ITERATIONS else 0
    if is_first or state.members < MIN_LOCAL:
        state.centre = search.members[below(search.rng, state.members)]
        return int(state.centre)
    return np.int64(shared.neighbours[state.centre, below(search.rng, LOCAL_SEEDS)])  # type: ignore[return-value]


@inline
def untouched_route(splits: SplitVisits | WholeOrders, search: SearchState, stop: int) -> int:
    """A route that visits the customer and is not ruined yet, or `NOWHERE`."""
    route = search.customers[stop].route
    return int(route) if search.customers[stop].unmet == 0 and not search.rows[route].touched else NOWHERE


@inline
def finish_ruin(splits: SplitVisits | WholeOrders, search: SearchState, has_swapped: bool) -> None:
    """Remove the further visits that split deliveries call for. With whole orders there are none."""


@routine
def make_feasible(search: SearchState) -> None:
    """Rebuild the changed routes, and drop customers from each until it is feasible.

    Even a removal can make a route late: without the triangle inequality, or when two short delays become
    one long one.
    """
    for index in range(search.state[0].touched):
        route = search.touched[index]
        row, visits, total = search.rows[route], search.routes.visits[route], search.routes.totals[route]
        while row.first:
            first, last, row.first = max(min(row.first, total.size), 1), min(row.last, total.size), 0
            record_positions(search, route, first)
            cost = rebuild_part(search.routes, route, first, last)
            if cost + load_penalty(search, excess_load(search.routes, route)) == np.inf:
                position = total.size
                while search.data.timed and position > 1 and visits[position - 1].leave == np.inf:
                    position -= 1
                remove_visit(search, route, position)
            elif total.size == 0:
                return_vehicle(search, total.vehicle)


@inline
def remove_string(search: SearchState, route: int, stop: int, longest: float) -> None:
    """Remove a string around `stop`, or a split string, which preserves some customers in its middle."""
    visits, size = search.routes.visits[route], search.routes.totals[route].size
    position = search.customers[stop].position if search.state[0].is_long else 1
    while visits[position].stop != stop:
        position += 1
    length = min(int(1 + uniform(search.rng) * min(size, longest)), size)
    preserved = 0
    if 1 < length < size and uniform(search.rng) < search.shared.split_rate:
        preserved = min(1 + int(np.log(1 - uniform(search.rng)) / np.log(1 - SPLIT_DEPTH)), size - length)
    span = length + preserved
    earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
    start = earliest + below(search.rng, latest - earliest + 1)
    gap = start + 1 + below(search.rng, length - 1)
    touch(search, route)
    search.rows[route].cut = start - 1
    remove(search, route, start, gap, gap + preserved, start + span)


@inline
def remove_visit(search: SearchState, route: int, position: int) -> None:
    remove(search, route, position, position + 1, position + 1, position + 1)


@inline
def remove(search: SearchState, route: int, start: int, gap: int, resume: int, end: int) -> None:
    """Remove the positions in [`start`, `end`), except those in [`gap`, `resume`)."""
    visits, total = search.routes.visits[route], search.routes.totals[route]
    for position in range(start, end):
        if not gap <= position < resume:
            add_absent(search, visits[position].stop, visits[position].share)
    kept = resume - gap
    if kept:
        move_positions(search.routes, route, start, gap, kept)
    move_positions(search.routes, route, start + kept, end, total.size + 2 - end)
    total.size -= end - start - kept
    mark_changed(search, route, start, start + kept)
