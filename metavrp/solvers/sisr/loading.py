"""Conversion between packed plans and a `SearchState`."""

import numpy as np

from metavrp.core.insertion import NOWHERE
from metavrp.core.load import MIN_SHARE, is_overloaded, max_load_per_share, round_share
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.route import rebuild
from metavrp.core.route_arrays import max_customers, position_of
from metavrp.jit import implements, inline, kernel
from metavrp.model.basics import Ints
from metavrp.solvers.sisr.ruin import make_feasible
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders, may_visit
from metavrp.solvers.sisr.state import (
    ALL_POSITIONS,
    SearchState,
    accept,
    add_absent,
    is_free,
    mark_changed,
    mark_unsaved,
    open_route,
    record_visit,
    save_best,
)


@kernel
def load(search: SearchState, plan: Packed, fleet: Ints, is_region: bool) -> None:
    """Start the search from a plan. Visits that are infeasible in it are removed, and become absent.

    Customers that it leaves out are absent too, unless the plan is a region: then the search ignores them.
    """
    state = search.state[0]
    if not state.loads:
        fill_direct_costs(search)
    state.loads += 1
    _empty(search, fleet)
    fill(search, plan, is_region)
    for row in range(state.rows):
        mark_changed(search, row, 1, ALL_POSITIONS)
    make_feasible(search)
    accept(search)
    save_best(search)


@inline
def fill_direct_costs(search: SearchState) -> None:
    """Price the routes to single customers. In a kernel of its own, `rebuild` would be compiled once more."""
    data, total, visit = search.data, search.routes.totals[0], search.routes.visits[0, 1]
    for stop in range(1, data.customers + 1):
        for vehicle in range(len(data.vehicles)):
            total.size, total.vehicle, visit.stop, visit.share = 1, vehicle, stop, 0.0 if data.split else 1.0
            cost = rebuild(search.routes, 0)
            search.direct_cost[stop, vehicle] = np.inf if is_overloaded(search.routes, 0) else cost
    total.size, total.cost = 0, 0.0


@inline
def _empty(search: SearchState, fleet: Ints) -> None:
    state, empty_row = search.state[0], len(search.rows) - 1
    for row in range(state.rows):
        search.routes.totals[row].size = search.accepted.totals[row].size = 0
        search.routes.totals[row].cost = search.accepted.totals[row].cost = 0.0
        search.accepted.totals[row].room = search.accepted.totals[row].deviation = 0.0
        mark_unsaved(search, row)
    state.rows = state.absent = state.members = state.vehicles = state.iteration = state.is_long = 0
    state.overloaded, state.cost, state.load_price, state.price_limit = 0, 0.0, np.inf, 0.0
    for vehicle in range(len(fleet)):
        search.free[0, vehicle] = fleet[vehicle]
        state.vehicles += fleet[vehicle]
    search.rows[empty_row].touched = 1  # the spare row stays empty, and the ruin step skips it
    for stop in range(len(search.customers)):
        customer = search.customers[stop]
        customer.unmet, customer.absences, customer.route = 1.0, 0.0, empty_row


@inline
def fill(search: SearchState, plan: Packed, is_region: bool) -> None:
    """Copy the plan's visits as far as fleet and arrays allow, and list the members and the absent."""
    routes, state, route = search.routes, search.state[0], NOWHERE
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop == NO_STOP:
            route = NOWHERE
            continue
        customer = search.customers[entry.stop]
        share = _loaded_share(search.splits, search, route, entry.stop, entry.share)
        if share > 0:
            if route == NOWHERE and is_free(search, entry.vehicle):
                route = open_route(search, entry.vehicle)
            if route != NOWHERE and routes.totals[route].size < max_customers(routes):
                routes.totals[route].size += 1
                visit = routes.visits[route, routes.totals[route].size]
                visit.stop, visit.share = entry.stop, share
                customer.unmet = round_share(search.data, entry.stop, customer.unmet - share)
                record_visit(search.splits, search, entry.stop, route)
    for stop in range(1, search.data.customers + 1):
        unmet, search.customers[stop].unmet = search.customers[stop].unmet, 0.0
        if unmet < 1 or not is_region:
            search.members[state.members] = stop
            state.members += 1
            if unmet > 0:
                add_absent(search, stop, unmet)


@inline
def _loaded_share(
    splits: SplitVisits | WholeOrders, search: SearchState, route: int, stop: int, share: float
) -> float:
    """The share that a visit of the given plan gets; 0 to skip it."""
    return float(search.customers[stop].unmet)


@implements(_loaded_share, SplitVisits)
def _loaded_split_share(
    splits: SplitVisits, search: SearchState, route: int, stop: int, share: float
) -> float:
    routes, unmet = search.routes, search.customers[stop].unmet
    if (route != NOWHERE and position_of(routes, route, stop)) or not may_visit(splits, routes, stop):
        return 0.0
    if share > unmet - MIN_SHARE or (share > 0 and max_load_per_share(search.data, stop) == 0):
        return float(unmet)
    return round_share(search.data, stop, share)
