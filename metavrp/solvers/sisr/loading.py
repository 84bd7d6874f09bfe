"""Plans into and out of a walk."""

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.load import MIN_SHARE, max_load_per_share, round_share
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.problem_data import ProblemData
from metavrp.core.route_arrays import max_customers, position_of, write_route
from metavrp.jit.decorators import implements, inline, kernel
from metavrp.model.basics import Ints
from metavrp.solvers.sisr.ruin import mend
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders, may_call
from metavrp.solvers.sisr.state import SearchState, claim, keep, open_route, owe, save_best


@kernel
def load(
    data: ProblemData,
    evaluator: RouteEvaluator,
    walk: SearchState,
    plan: Packed,
    fleet: Ints,
    is_region: bool,
) -> None:
    """Start from a plan. What it cannot feasibly hold is unserved.

    So are the customers that it leaves out, unless it is a region: then they are none of the walk's business.
    """
    state = walk.state[0]
    _empty(walk, fleet)
    _fill(data, evaluator, walk, plan)
    for stop in range(1, data.customers + 1):
        owed, walk.customers[stop].owed = walk.customers[stop].owed, 0.0
        if owed < 1 or not is_region:
            walk.members[state.members] = stop
            state.members += 1
            if owed > 0:
                owe(walk, stop, owed)
    for row in range(state.rows):
        mend(data, evaluator, walk, row)
    keep(walk)
    save_best(walk)


@kernel
def export(walk: SearchState, plan: Packed) -> int:
    """Write the current plan, and return its length."""
    length = 0
    for route in range(walk.state[0].rows):
        if walk.kept.totals[route].size:
            length = write_route(plan, length, walk.kept, route)
    return length


@inline
def _empty(walk: SearchState, fleet: Ints) -> None:
    state, nowhere = walk.state[0], len(walk.rows) - 1
    for row in range(state.rows):
        walk.routes.totals[row].size = walk.kept.totals[row].size = 0
        walk.routes.totals[row].cost = walk.kept.totals[row].cost = 0.0
    state.rows = state.pending = state.members = state.vehicles = 0
    for vehicle in range(len(fleet)):
        walk.free[0, vehicle] = fleet[vehicle]
        state.vehicles += fleet[vehicle]
    walk.rows[nowhere].touched = 1  # the spare row stays empty, and a ruin passes it by
    for stop in range(len(walk.customers)):
        customer = walk.customers[stop]
        customer.owed, customer.absences, customer.route = 1.0, 0.0, nowhere


@inline
def _fill(data: ProblemData, evaluator: RouteEvaluator, walk: SearchState, plan: Packed) -> None:
    routes, route = walk.routes, -1
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop == NO_STOP:
            route = -1
            continue
        customer = walk.customers[entry.stop]
        share = _admit(walk.splits, data, walk, route, entry.stop, entry.share)
        if share > 0:
            if route < 0 and walk.free[0, entry.vehicle]:
                route = open_route(data, evaluator, walk, entry.vehicle)
            if route >= 0 and routes.totals[route].size < max_customers(routes):
                routes.totals[route].size += 1
                visit = routes.visits[route, routes.totals[route].size]
                visit.stop, visit.share = entry.stop, share
                customer.owed = round_share(data, entry.stop, customer.owed - share)
                claim(walk.splits, walk, entry.stop, route)


@inline
def _admit(
    splits: SplitVisits | WholeOrders,
    data: ProblemData,
    walk: SearchState,
    route: int,
    stop: int,
    share: float,
) -> float:
    """The share that a visit of the given plan gets; 0 to skip it."""
    return float(walk.customers[stop].owed)


@implements(_admit, SplitVisits)
def _admit_share(
    splits: SplitVisits, data: ProblemData, walk: SearchState, route: int, stop: int, share: float
) -> float:
    owed = walk.customers[stop].owed
    if (route >= 0 and position_of(walk.routes, route, stop)) or not may_call(splits, walk.routes, stop):
        return 0.0
    if share > owed - MIN_SHARE or (share > 0 and max_load_per_share(data, stop) == 0):
        return float(owed)
    return round_share(data, stop, share)
