"""The search loop."""

import numpy as np

from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import inline, kernel
from metavrp.evaluate.network import Network
from metavrp.evaluate.packed import LEAST_GAIN, Packed
from metavrp.evaluate.rng import uniform
from metavrp.evaluate.routes import most_customers
from metavrp.solvers.search.guide import Guide
from metavrp.solvers.search.pool import Pool, remember
from metavrp.solvers.search.recreate import recreate
from metavrp.solvers.search.ruin import mend, ruin
from metavrp.solvers.search.walk import Walk, claim_customers, keep, open_route, owe, roll_back, save_best



@kernel
def anneal(
    network: Network,
    evaluator: Evaluator,
    guide: Guide,
    walk: Walk,
    pool: Pool,
    iterations: int,
    cooling: float,
    margin: float,
) -> None:
    """Run some iterations. How a run is cut into calls has no effect on it.

    The temperature is multiplied by `cooling` each time. Accepted plans within `margin` of the walk's best
    give their routes to the pool.
    """
    state = walk.state[0]
    for _ in range(iterations):
        state.heat *= cooling
        allowance = LEAST_GAIN - state.heat * np.log(1 - uniform(walk.rng))
        ruin(network, evaluator, guide, walk)
        accepted = recreate(network, evaluator, guide, walk, np.inf if state.unserved else allowance)
        if accepted and state.unserved:
            accepted = _serves_better(walk)
        if not accepted:
            roll_back(walk)
            continue
        keep(walk)
        is_best = (state.unserved < state.best_unserved) | (
            (state.unserved == state.best_unserved) & (state.cost < state.best_cost - LEAST_GAIN)
        )
        if is_best:
            save_best(walk.kept, walk.state, walk.best)
        if state.cost <= state.best_cost + margin and not state.unserved:
            for route in range(state.rows):
                if walk.kept.totals[route].size and (walk.rows[route].fresh or is_best):
                    walk.rows[route].fresh = 0
                    remember(pool, walk.kept, route, state.cost)


@inline
def _serves_better(walk: Walk) -> bool:
    """Prefer fewer unserved customers, or ones that were seldom left out. The hard ones then get their turn."""
    state, balance = walk.state[0], 0.0
    for index in range(state.pending):
        balance += walk.customers[walk.pending[index]].absences
    for index in range(state.unserved):
        balance -= walk.customers[walk.unserved[index]].absences
    for index in range(state.pending):
        walk.customers[walk.pending[index]].absences += 1
    return bool(state.pending < state.unserved or balance <= 0)


@kernel
def load(network: Network, evaluator: Evaluator, walk: Walk, plan: Packed) -> None:
    """Start from a plan. Whatever it leaves out, or cannot feasibly hold, counts as unserved."""
    state, routes = walk.state[0], walk.routes
    for row in range(state.rows):
        routes.totals[row].size = walk.kept.totals[row].size = 0
        routes.totals[row].cost = walk.kept.totals[row].cost = 0.0
    for vehicle in range(len(network.vehicles)):
        walk.free[0, vehicle] = network.vehicles[vehicle].count
    for stop in range(len(network.stops)):
        walk.customers[stop].owed, walk.customers[stop].absences, walk.customers[stop].route = 1.0, 0.0, 0
    state.rows = state.pending = 0
    route = -1
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop and walk.customers[entry.stop].owed > 0:
            if route < 0 and walk.free[0, entry.vehicle]:
                route = open_route(network, evaluator, walk, np.int64(entry.vehicle))
            if route >= 0 and routes.totals[route].size < most_customers(routes):
                routes.totals[route].size += 1
                visit = routes.visits[route, routes.totals[route].size]
                visit.stop, visit.share = entry.stop, 1.0
                walk.customers[entry.stop].owed = 0.0
        elif entry.stop == 0:
            route = -1
    for stop in range(1, len(network.stops)):
        owed, walk.customers[stop].owed = walk.customers[stop].owed, 0.0
        if owed > 0:
            owe(walk, stop, owed)
    for row in range(state.rows):
        mend(network, evaluator, walk, row)
        claim_customers(walk, row)
    keep(walk)
    save_best(walk.kept, walk.state, walk.best)
