"""The main loop of SISR (Christiaens and Vanden Berghe, 2020): ruin, recreate, and accept or reject."""

import numpy as np

from metavrp.core.load import is_overloaded
from metavrp.core.packed import MIN_GAIN
from metavrp.jit import inline, kernel, uniform
from metavrp.solvers.sisr.joint_insertion import insert_jointly
from metavrp.solvers.sisr.overloads import adapt_load_price
from metavrp.solvers.sisr.recreate import recreate
from metavrp.solvers.sisr.route_pool import RoutePool, add_to_pool
from metavrp.solvers.sisr.ruin import ruin
from metavrp.solvers.sisr.state import SearchState, accept, list_group, roll_back, save_best


@kernel
def anneal(search: SearchState, pool: RoutePool, iterations: int, cooling: float, margin: float) -> None:
    """Run iterations of SISR under simulated annealing. How a run is cut into calls has no effect on it.

    The temperature is multiplied by `cooling` in each. Accepted plans that cost at most `margin` more than
    this search's best add their routes to the pool.
    """
    state = search.state[0]
    for _ in range(iterations):
        state.temperature *= cooling
        threshold = MIN_GAIN - state.temperature * np.log(1 - uniform(search.rng))
        if state.price_limit and not state.unserved:
            adapt_load_price(search)
        ruin(search)
        is_accepted = insert_jointly(search) and recreate(search, np.inf if state.unserved else threshold)
        if is_accepted and state.unserved:
            is_accepted = _accepts_absences(search)
        if not is_accepted:
            roll_back(search)
            continue
        accept(search)
        is_best = (state.unserved < state.best_unserved) | (
            (state.unserved == state.best_unserved) & (state.cost < state.best_cost - MIN_GAIN)
        )
        is_best &= not state.overloaded
        if is_best:
            save_best(search)
        if state.cost <= state.best_cost + margin and not state.unserved:
            _pool_routes(
                search, pool, is_best, state.best_cost + margin / 2 if state.overloaded else state.cost
            )


@inline
def _pool_routes(search: SearchState, pool: RoutePool, is_best: bool, plan_cost: float) -> None:
    """Add the accepted plan's new routes to the pool, or all routes of a best plan."""
    state = search.state[0]
    state.stamp += 1
    for route in range(state.rows):
        row = search.rows[route]
        if (row.unpooled or is_best) and search.accepted.totals[route].size and row.stamp != state.stamp:
            count = list_group(search.splits, search, route)
            if not is_overloaded(search.accepted, route):
                add_to_pool(pool, search.accepted, search.candidates, count, plan_cost)
        row.unpooled = 0


@inline
def _accepts_absences(search: SearchState) -> bool:
    """Whether the new plan has fewer absent customers, or no higher sum of absence counters.

    The counters of its absent customers then rise, so those that are hard to insert gain priority.
    """
    state, balance = search.state[0], 0.0
    for index in range(state.absent):
        balance += search.customers[search.absent[index]].absences
    for index in range(state.unserved):
        balance -= search.customers[search.unserved[index]].absences
    for index in range(state.absent):
        search.customers[search.absent[index]].absences += 1
    return bool(state.absent < state.unserved or balance <= 0)
