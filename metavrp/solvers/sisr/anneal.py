"""The search loop."""

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.packed import MIN_GAIN
from metavrp.core.problem_data import ProblemData
from metavrp.jit.decorators import inline, kernel
from metavrp.jit.rng import uniform
from metavrp.solvers.sisr.recreate import recreate
from metavrp.solvers.sisr.route_pool import RoutePool, remember
from metavrp.solvers.sisr.ruin import ruin
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.state import SearchState, keep, roll_back, save_best


@kernel
def anneal(
    data: ProblemData,
    evaluator: RouteEvaluator,
    search_data: SearchData,
    walk: SearchState,
    pool: RoutePool,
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
        allowance = MIN_GAIN - state.heat * np.log(1 - uniform(walk.rng))
        ruin(data, evaluator, search_data, walk)
        accepted = recreate(data, evaluator, search_data, walk, np.inf if state.unserved else allowance)
        if accepted and state.unserved:
            accepted = _serves_better(walk)
        if not accepted:
            roll_back(walk)
            continue
        keep(walk)
        is_best = (state.unserved < state.best_unserved) | (
            (state.unserved == state.best_unserved) & (state.cost < state.best_cost - MIN_GAIN)
        )
        if is_best:
            save_best(walk)
        if state.cost <= state.best_cost + margin and not state.unserved:
            for route in range(state.rows):
                if walk.kept.totals[route].size and (walk.rows[route].fresh or is_best):
                    walk.rows[route].fresh = 0
                    remember(pool, walk.kept, route, state.cost)


@inline
def _serves_better(walk: SearchState) -> bool:
    """Prefer fewer unserved customers, or ones that were seldom left out. So the hard ones get their turn."""
    state, balance = walk.state[0], 0.0
    for index in range(state.pending):
        balance += walk.customers[walk.pending[index]].absences
    for index in range(state.unserved):
        balance -= walk.customers[walk.unserved[index]].absences
    for index in range(state.pending):
        walk.customers[walk.pending[index]].absences += 1
    return bool(state.pending < state.unserved or balance <= 0)
