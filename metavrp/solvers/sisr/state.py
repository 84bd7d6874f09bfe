"""The state of one SISR thread: a plan that is changed, and then accepted or rolled back."""

from functools import singledispatch
from typing import Any

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.load import is_overloaded
from metavrp.core.packed import ENTRY, Packed
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import clear
from metavrp.core.route_arrays import RouteArrays, copy_route, write_route
from metavrp.jit import Rng, Struct, implements, inline, kernel, routine
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders, add_visitor, make_split_visits

STATE = np.dtype(
    [
        *((name, "i8") for name in ("rows", "members", "touched", "absent", "unserved", "unsaved")),
        ("vehicles", "i8"),  # used or free
        ("stamp", "i8"),
        ("loads", "i8"),  # how many plans have been loaded
        ("centre", "i8"),  # the customer near whom the seeds are drawn, and for how many iterations so far
        ("iteration", "i8"),
        ("is_long", "i8"),  # whether routes are long enough for granular insertion
        ("overloaded", "i8"),  # routes of the accepted plan
        ("best_unserved", "i8"),
        *((name, "f8") for name in ("cost", "best_cost", "temperature", "end_temperature")),
        *((name, "f8") for name in ("load_price", "price_limit", "price_share")),  # see `overloads`
    ]
)
CUSTOMER = np.dtype(
    [
        ("route", "i8"),  # where it was last put
        ("position", "i8"),  # kept up to date only while routes are long
        ("unmet", "f8"),  # the share of its order that no route carries
        ("accepted_unmet", "f8"),
        ("absences", "f8"),  # SISR's absence counter
    ]
)
ROW = np.dtype(
    [
        ("touched", "i8"),
        ("stamp", "i8"),  # marks the routes that a scan has seen
        ("cut", "i8"),  # the position before the removed string
        ("near_first", "i8"),  # the positions between which an absent customer's neighbours lie
        ("near_last", "i8"),
        ("first", "i8"),  # the positions that await a rebuild; 0 if none do
        ("last", "i8"),
        ("unpooled", "i8"),
        ("unsaved", "i8"),
        ("best_length", "i8"),  # its entries in the best plan, and their cost
        ("best_cost", "f8"),
    ]
)
ALL_POSITIONS = 2**62


class SearchState(Struct):
    """A working plan, the last accepted one and the best one, with the lists that an iteration needs."""

    data: ProblemData
    shared: SearchData
    direct_cost: Floats  # of a route to one customer, by vehicle type; without load if orders are split
    routes: RouteArrays
    accepted: RouteArrays
    state: Records  # one record; the counts are those of the lists of the same name
    customers: Records
    rows: Records
    free: Ints  # vehicles left of each type: now, and in the accepted plan
    members: Ints  # the customers that this search may move
    touched: Ints  # routes that differ from the accepted plan
    candidates: Ints  # scratch: routes worth trying
    absent: Ints  # customers with an unmet share in the working plan
    unserved: Ints  # the absent customers of the accepted plan
    keys: Floats  # scratch: the order of the absent customers
    unsaved: Ints  # routes in which the accepted plan differs from the best
    best: Packed  # a row for each route
    rng: Rng
    splits: SplitVisits | WholeOrders


def make_search_state(
    data: ProblemData, evaluator: RouteEvaluator, shared: SearchData, rng: Rng
) -> SearchState:
    stops = len(data.stops)
    fleet = data.vehicles["count"].sum()
    rows = int(fleet if data.split else min(fleet, data.customers)) + 1
    routes = RouteArrays.of(data, evaluator, rows, checks_load=not data.prices_overloads)
    fields = {
        "data": data,
        "shared": shared,
        "direct_cost": np.zeros((stops, len(data.vehicles))),
        "routes": routes,
        "accepted": RouteArrays.of(data, evaluator, rows),
        "state": np.zeros(1, STATE),
        "customers": np.zeros(stops, CUSTOMER),
        "rows": np.zeros(rows, ROW),
        "free": np.zeros((2, len(data.vehicles)), np.int64),
        "members": np.zeros(stops, np.int64),
        "touched": np.zeros(rows, np.int64),
        "candidates": np.zeros(rows + 1, np.int64),
        "absent": np.zeros(stops, np.int64),
        "unserved": np.zeros(stops, np.int64),
        "keys": np.zeros(stops),
        "unsaved": np.zeros(rows, np.int64),
        "best": np.zeros((rows, routes.visits.shape[1]), ENTRY),
        "rng": rng,
        "splits": make_split_visits(data, rows),
    }
    return extended_state(data, fields)


@singledispatch
def extended_state(data: ProblemData, fields: dict[str, Any]) -> SearchState:
    """The state that suits a type of data."""
    return SearchState(**fields)


@inline
def is_free(search: SearchState, vehicle: int) -> bool:
    """Whether a vehicle of this type is left."""
    return search.free[0, search.data.vehicles[vehicle].row] > 0  # type: ignore[no-any-return]


@inline
def return_vehicle(search: SearchState, vehicle: int) -> None:
    search.free[0, search.data.vehicles[vehicle].row] += 1


@inline
def touch(search: SearchState, route: int) -> None:
    """Mark a route as different from the accepted plan."""
    if not search.rows[route].touched:
        search.rows[route].touched = 1
        search.touched[search.state[0].touched] = route
        search.state[0].touched += 1


@inline
def mark_changed(search: SearchState, route: int, first: int, last: int) -> None:
    """Note the positions of a route that await a rebuild. After a second change, all do."""
    row = search.rows[route]
    row.first, row.last = (1, ALL_POSITIONS) if row.first else (first, last)


@inline
def mark_unsaved(search: SearchState, route: int) -> None:
    if not search.rows[route].unsaved:
        search.rows[route].unsaved = 1
        search.unsaved[search.state[0].unsaved] = route
        search.state[0].unsaved += 1


@inline
def add_absent(search: SearchState, stop: int, share: float) -> None:
    """Add to a customer's unmet share, and list it as absent."""
    if search.customers[stop].unmet == 0:
        search.absent[search.state[0].absent] = stop
        search.state[0].absent += 1
    search.customers[stop].unmet += share


@inline
def open_route(search: SearchState, vehicle: int) -> int:
    """Open an empty route in the first free row, with a free vehicle of this type. Return the row."""
    route, state = 0, search.state[0]
    while route < state.rows and search.routes.totals[route].size:
        route += 1
    state.rows = max(state.rows, route + 1)
    touch(search, route)
    clear(search.routes, route, vehicle)
    search.free[0, search.data.vehicles[vehicle].row] -= 1
    return route


@inline
def record_visit(splits: SplitVisits | WholeOrders, search: SearchState, stop: int, route: int) -> None:
    """Record that the route visits the customer."""
    search.customers[stop].route = route


@implements(record_visit, SplitVisits)
def _record_split_visit(splits: SplitVisits, search: SearchState, stop: int, route: int) -> None:
    search.customers[stop].route = route
    add_visitor(splits, search.routes, stop, route)


@inline
def record_visits(search: SearchState, route: int) -> None:
    for position in range(1, search.routes.totals[route].size + 1):
        stop = search.routes.visits[route, position].stop
        record_visit(search.splits, search, stop, route)
        search.customers[stop].position = position


@inline
def record_positions(search: SearchState, route: int, first: int) -> None:
    """Record the positions of a long route's customers, from `first` on."""
    visits = search.routes.visits[route]
    for position in range(first, search.routes.totals[route].size + 1 if search.state[0].is_long else 0):
        search.customers[visits[position].stop].position = position


@inline
def list_group(splits: SplitVisits | WholeOrders, search: SearchState, route: int) -> int:
    """List in `search.candidates` a route and all that split orders link to it. Return their number."""
    search.candidates[0] = route
    return 1


@inline
def change_in_cost(search: SearchState) -> float:
    change = 0.0
    for index in range(search.state[0].touched):
        route = search.touched[index]
        change += search.routes.totals[route].cost - search.accepted.totals[route].cost
    return change


@inline
def accept(search: SearchState) -> None:
    """Make the working plan the accepted one."""
    state = search.state[0]
    state.cost += change_in_cost(search)
    for index in range(state.touched):
        route = search.touched[index]
        state.overloaded += int(is_overloaded(search.routes, route)) - int(
            is_overloaded(search.accepted, route)
        )
        copy_route(search.accepted, search.routes, route)
        search.rows[route].touched, search.rows[route].unpooled = 0, 1
        mark_unsaved(search, route)
    for vehicle in range(search.free.shape[1]):
        search.free[1, vehicle] = search.free[0, vehicle]
    for index in range(state.absent):
        search.unserved[index] = search.absent[index]
        search.customers[search.absent[index]].accepted_unmet = search.customers[search.absent[index]].unmet
    state.touched, state.unserved = 0, state.absent


@inline
def roll_back(search: SearchState) -> None:
    """Restore the working plan to the accepted one."""
    state = search.state[0]
    for index in range(state.touched):
        route = search.touched[index]
        copy_route(search.routes, search.accepted, route)
        record_visits(search, route)
        search.rows[route].touched = 0
    for vehicle in range(search.free.shape[1]):
        search.free[0, vehicle] = search.free[1, vehicle]
    for index in range(state.absent):
        search.customers[search.absent[index]].unmet = 0.0
    state.touched = state.absent = 0
    for index in range(state.unserved):
        add_absent(search, search.unserved[index], search.customers[search.unserved[index]].accepted_unmet)


@kernel
def export(search: SearchState, plan: Packed) -> int:
    """Write the accepted plan into `plan`, and return its length."""
    length = 0
    for route in range(search.state[0].rows):
        if search.accepted.totals[route].size:
            length = write_route(plan, length, search.accepted, route)
    return length


@routine
def save_best(search: SearchState) -> None:
    """Make the accepted plan the best one. Only the routes that differ are copied."""
    state = search.state[0]
    for index in range(state.unsaved):
        route = search.unsaved[index]
        row, total = search.rows[route], search.accepted.totals[route]
        row.best_length = write_route(search.best[route], 0, search.accepted, route) if total.size else 0
        row.best_cost, row.unsaved = total.cost, 0
    state.unsaved, state.best_cost, state.best_unserved = 0, state.cost, state.unserved
