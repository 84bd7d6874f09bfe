"""The state of one search thread: a plan that is changed, and then kept or rolled back."""

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.packed import ENTRY, Packed
from metavrp.core.problem_data import ProblemData, max_calls
from metavrp.core.route import clear, make_routes
from metavrp.core.route_arrays import RouteArrays, copy_route, write_route
from metavrp.jit.decorators import implements, inline, routine
from metavrp.jit.rng import Rng
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders, list_caller, make_split_visits

_COUNTS = (
    "rows",
    "members",
    "touched",
    "pending",
    "unserved",
    "vehicles",
    "stamp",
    "best_length",
    "best_unserved",
)
STATE = np.dtype(
    [(name, "i8") for name in _COUNTS] + [(name, "f8") for name in ("cost", "best_cost", "heat")]
)
CUSTOMER = np.dtype(
    [
        ("route", "i8"),  # where it was last put
        ("owed", "f8"),  # the share of its order that no route carries
        ("kept_owed", "f8"),
        ("absences", "f8"),
    ]
)
ROW = np.dtype([("touched", "i8"), ("stamp", "i8"), ("cut", "i8"), ("fresh", "i8")])  # fresh: not pooled yet


class SearchState(Struct):
    routes: RouteArrays
    kept: RouteArrays  # the last accepted plan
    state: Records  # one record; the counts are those of the lists of the same name
    customers: Records
    rows: Records
    free: Ints  # vehicles left of each type: now, and in the kept plan
    members: Ints  # the customers that this walk looks after
    touched: Ints  # routes that differ from the kept plan
    candidates: Ints  # scratch: routes worth trying
    pending: Ints  # customers that are owed something now
    unserved: Ints  # and in the kept plan
    keys: Floats  # scratch: the order of the pending customers
    best: Packed
    rng: Rng
    splits: SplitVisits | WholeOrders


def make_search_state(data: ProblemData, evaluator: RouteEvaluator, rng: Rng) -> SearchState:
    stops = len(data.stops)
    fleet = data.vehicles["count"].sum()
    rows = int(fleet if data.split else min(fleet, data.customers)) + 1
    return SearchState(
        routes=make_routes(data, evaluator, rows),
        kept=make_routes(data, evaluator, rows),
        state=np.zeros(1, STATE),
        customers=np.zeros(stops, CUSTOMER),
        rows=np.zeros(rows, ROW),
        free=np.zeros((2, len(data.vehicles)), np.int64),
        members=np.zeros(stops, np.int64),
        touched=np.zeros(rows, np.int64),
        candidates=np.zeros(rows + 1, np.int64),
        pending=np.zeros(stops, np.int64),
        unserved=np.zeros(stops, np.int64),
        keys=np.zeros(stops),
        best=np.zeros(stops * max_calls(data) + rows, ENTRY),
        rng=rng,
        splits=make_split_visits(data, rows),
    )


@inline
def touch(walk: SearchState, route: int) -> None:
    if not walk.rows[route].touched:
        walk.rows[route].touched = 1
        walk.touched[walk.state[0].touched] = route
        walk.state[0].touched += 1


@inline
def owe(walk: SearchState, stop: int, share: float) -> None:
    if walk.customers[stop].owed == 0:
        walk.pending[walk.state[0].pending] = stop
        walk.state[0].pending += 1
    walk.customers[stop].owed += share


@inline
def open_route(data: ProblemData, evaluator: RouteEvaluator, walk: SearchState, vehicle: int) -> int:
    """Take a free vehicle and the first empty row."""
    route, state = 0, walk.state[0]
    while route < state.rows and walk.routes.totals[route].size:
        route += 1
    state.rows = max(state.rows, route + 1)
    touch(walk, route)
    clear(data, evaluator, walk.routes, route, vehicle)
    walk.free[0, vehicle] -= 1
    return route


@inline
def claim(splits: SplitVisits | WholeOrders, walk: SearchState, stop: int, route: int) -> None:
    """Note that the route calls at the customer."""
    walk.customers[stop].route = route


@implements(claim, SplitVisits)
def _claim_share(splits: SplitVisits, walk: SearchState, stop: int, route: int) -> None:
    walk.customers[stop].route = route
    list_caller(splits, walk.routes, stop, route)


@inline
def claim_customers(walk: SearchState, route: int) -> None:
    for position in range(1, walk.routes.totals[route].size + 1):
        claim(walk.splits, walk, walk.routes.visits[route, position].stop, route)


@inline
def change_in_cost(walk: SearchState) -> float:
    change = 0.0
    for index in range(walk.state[0].touched):
        route = walk.touched[index]
        change += walk.routes.totals[route].cost - walk.kept.totals[route].cost
    return change


@inline
def keep(walk: SearchState) -> None:
    state = walk.state[0]
    state.cost += change_in_cost(walk)
    for index in range(state.touched):
        copy_route(walk.kept, walk.routes, walk.touched[index])
        walk.rows[walk.touched[index]].touched, walk.rows[walk.touched[index]].fresh = 0, 1
    for vehicle in range(walk.free.shape[1]):
        walk.free[1, vehicle] = walk.free[0, vehicle]
    for index in range(state.pending):
        walk.unserved[index] = walk.pending[index]
        walk.customers[walk.pending[index]].kept_owed = walk.customers[walk.pending[index]].owed
    state.touched, state.unserved = 0, state.pending


@inline
def roll_back(walk: SearchState) -> None:
    state = walk.state[0]
    for index in range(state.touched):
        route = walk.touched[index]
        copy_route(walk.routes, walk.kept, route)
        claim_customers(walk, route)
        walk.rows[route].touched = 0
    for vehicle in range(walk.free.shape[1]):
        walk.free[0, vehicle] = walk.free[1, vehicle]
    for index in range(state.pending):
        walk.customers[walk.pending[index]].owed = 0.0
    state.touched = state.pending = 0
    for index in range(state.unserved):
        owe(walk, walk.unserved[index], walk.customers[walk.unserved[index]].kept_owed)


@routine
def save_best(walk: SearchState) -> None:
    state, length, cost = walk.state[0], 0, 0.0
    for route in range(state.rows):
        if walk.kept.totals[route].size:
            length = write_route(walk.best, length, walk.kept, route)
            cost += walk.kept.totals[route].cost
    state.cost = state.best_cost = cost  # also clears the rounding errors of the running sum
    state.best_length, state.best_unserved = length, state.unserved
