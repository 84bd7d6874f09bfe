"""SISR's ruin step: adjacent string removal (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from metavrp.core.insertion import NOWHERE
from metavrp.core.route import rebuild
from metavrp.jit import below, inline, uniform
from metavrp.solvers.sisr.reshape import change_vehicle, swap_tails
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders
from metavrp.solvers.sisr.state import SearchState, add_absent, touch

# A split string preserves one more customer, and one more, until a draw falls below this.
SPLIT_DEPTH = 0.1
# Split orders fill vehicles completely. Most gains then take a customer or two from each of many routes.
SHORT_STRING_RATE = 0.8
SHORT_STRING = 1.5


@inline
def ruin(search: SearchState) -> None:
    """Remove a string from each of a few routes near a random seed customer. Its customers become absent."""
    data, shared = search.data, search.shared
    state, customers = search.state[0], search.state[0].members
    used = state.vehicles
    for vehicle in range(len(data.vehicles)):
        used -= search.free[0, vehicle]
    longest = min(shared.longest_string, max(customers / max(used, 1), 2.0))
    if data.split and uniform(search.rng) < SHORT_STRING_RATE:
        longest = min(longest, SHORT_STRING)
    strings = int(1 + uniform(search.rng) * max(4 * shared.removals / (1 + longest) - 1, 2.0))
    seed = search.members[below(search.rng, customers)]
    if state.unserved and uniform(search.rng) < 0.5:
        seed = search.unserved[below(search.rng, state.unserved)]
    for rank in range(shared.neighbours.shape[1]):
        stop = shared.neighbours[seed, rank]
        route = untouched_route(search.splits, search, stop)
        if route != NOWHERE:
            _remove_string(search, route, stop, longest)
            if state.touched >= strings:
                break
    swaps = state.touched > 0 and uniform(search.rng) < shared.tail_swap_rate
    if swaps:
        swap_tails(search)
    if state.touched and len(data.vehicles) > 1:
        change_vehicle(search)
    finish_ruin(search.splits, search, swaps)
    for index in range(state.touched):
        make_feasible(search, search.touched[index])


@inline
def untouched_route(splits: SplitVisits | WholeOrders, search: SearchState, stop: int) -> int:
    """A route that visits the customer and is not ruined yet, or `NOWHERE`."""
    route = search.customers[stop].route
    return int(route) if search.customers[stop].unmet == 0 and not search.rows[route].touched else NOWHERE


@inline
def finish_ruin(splits: SplitVisits | WholeOrders, search: SearchState, has_swapped: bool) -> None:
    """Remove the further visits that split deliveries call for. With whole orders there are none."""


@inline
def make_feasible(search: SearchState, route: int) -> None:
    """Rebuild an edited route, and drop customers from it until it is feasible.

    Even a removal can make a route late: without the triangle inequality, or when two short delays become
    one long one.
    """
    visits, total = search.routes.visits[route], search.routes.totals[route]
    while rebuild(search.routes, route) == np.inf:
        position = total.size
        if search.data.timed:
            while position > 1 and visits[position - 1].leave == np.inf:
                position -= 1
        remove_visit(search, route, position)
    if total.size == 0:
        search.free[0, total.vehicle] += 1


@inline
def _remove_string(search: SearchState, route: int, stop: int, longest: float) -> None:
    """Remove a string around `stop`, or a split string, which preserves some customers in its middle."""
    visits, size = search.routes.visits[route], search.routes.totals[route].size
    position = 1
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
    target = start
    for position in range(start, total.size + 1):
        visit = visits[position]
        if position >= end or gap <= position < resume:
            visits[target].stop, visits[target].share = visit.stop, visit.share
            target += 1
        else:
            add_absent(search, visit.stop, visit.share)
    total.size = target - 1
