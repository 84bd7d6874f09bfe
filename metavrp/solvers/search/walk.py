"""The state of one search thread: a plan that is changed, and then kept or rolled back."""

import numpy as np

from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import implements, inline, routine
from metavrp.evaluate.network import Network, most_calls
from metavrp.evaluate.packed import ENTRY, Packed, write_route
from metavrp.evaluate.rng import Rng
from metavrp.evaluate.routes import Routes, clear, copy_route, make_routes
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.search.ledger import Ledger, WholeOrders, list_caller, make_ledger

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


class Walk(Struct):
    routes: Routes
    kept: Routes  # the last accepted plan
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
    ledger: Ledger | WholeOrders


def make_walk(network: Network, evaluator: Evaluator, rng: Rng) -> Walk:
    stops = len(network.stops)
    fleet = network.vehicles["count"].sum()
    rows = int(fleet if network.split else min(fleet, stops - 1)) + 1
    return Walk(
        routes=make_routes(network, evaluator, rows),
        kept=make_routes(network, evaluator, rows),
        state=np.zeros(1, STATE),
        customers=np.zeros(stops, CUSTOMER),
        rows=np.zeros(rows, ROW),
        free=np.zeros((2, len(network.vehicles)), np.int64),
        members=np.zeros(stops, np.int64),
        touched=np.zeros(rows, np.int64),
        candidates=np.zeros(rows + 1, np.int64),
        pending=np.zeros(stops, np.int64),
        unserved=np.zeros(stops, np.int64),
        keys=np.zeros(stops),
        best=np.zeros(stops * most_calls(network) + rows, ENTRY),
        rng=rng,
        ledger=make_ledger(network, rows),
    )


@inline
def touch(walk: Walk, route: int) -> None:
    if not walk.rows[route].touched:
        walk.rows[route].touched = 1
        walk.touched[walk.state[0].touched] = route
        walk.state[0].touched += 1


@inline
def owe(walk: Walk, stop: int, share: float) -> None:
    if walk.customers[stop].owed == 0:
        walk.pending[walk.state[0].pending] = stop
        walk.state[0].pending += 1
    walk.customers[stop].owed += share


@inline
def open_route(network: Network, evaluator: Evaluator, walk: Walk, vehicle: int) -> int:
    """Take a free vehicle and the first empty row."""
    route, state = 0, walk.state[0]
    while route < state.rows and walk.routes.totals[route].size:
        route += 1
    state.rows = max(state.rows, route + 1)
    touch(walk, route)
    clear(network, evaluator, walk.routes, route, vehicle)
    walk.free[0, vehicle] -= 1
    return route


@inline
def claim(ledger: Ledger | WholeOrders, walk: Walk, stop: int, route: int) -> None:
    """Note that the route calls at the customer."""
    walk.customers[stop].route = route


@implements(claim, Ledger)
def _claim_share(ledger: Ledger, walk: Walk, stop: int, route: int) -> None:
    walk.customers[stop].route = route
    list_caller(ledger, walk.routes, stop, route)


@inline
def claim_customers(walk: Walk, route: int) -> None:
    for position in range(1, walk.routes.totals[route].size + 1):
        claim(walk.ledger, walk, walk.routes.visits[route, position].stop, route)


@inline
def change_in_cost(walk: Walk) -> float:
    change = 0.0
    for index in range(walk.state[0].touched):
        route = walk.touched[index]
        change += walk.routes.totals[route].cost - walk.kept.totals[route].cost
    return change


@inline
def keep(walk: Walk) -> None:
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
def roll_back(walk: Walk) -> None:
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
def save_best(walk: Walk) -> None:
    state, length, cost = walk.state[0], 0, 0.0
    for route in range(state.rows):
        if walk.kept.totals[route].size:
            length = write_route(walk.best, length, walk.kept, route)
            cost += walk.kept.totals[route].cost
    state.cost = state.best_cost = cost  # also clears the rounding errors of the running sum
    state.best_length, state.best_unserved = length, state.unserved
