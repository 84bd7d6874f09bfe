"""One solve of a programme by HiGHS, in search of something better than a known value."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.conclusion import margin
from metavrp.solvers.exact.compact.cuts import violated_cuts
from metavrp.solvers.exact.compact.model import Model
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.highs import optimise
from metavrp.solvers.run import Run

MOST_CUT_ROUNDS = 60
CUT_SHARE = 0.5
# A larger objective is scaled down to this.
LARGEST_OBJECTIVE = 1e6
MOST_NODES = 2**31 - 1

_STATUS = highspy.HighsModelStatus
_NOTHING_BETTER = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kObjectiveBound)
_AT_A_LIMIT = (_STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)
# The search has done what heuristics can do, and many quick nodes prove more than few careful ones.
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Listener(NamedTuple):
    """Gets each solution, and each value that none is below, as soon as they are known."""

    solution: Callable[[Floats], None]
    bound: Callable[[float], None]


def add_cuts(model: Model, run: Run, to_beat: float, listener: Listener) -> None:
    """Solve the relaxation again and again, and keep the cuts that hold its last solution in place."""
    programme, unit, ends = model.programme, _cost_unit(to_beat), run.seconds + CUT_SHARE * run.seconds_left
    highs, cuts, binding = programme.to_highs(relaxed=True, cost_unit=unit), [], []
    first = highs.getNumRow()
    for _ in range(MOST_CUT_ROUNDS):
        if not optimise(highs, run, ends - run.seconds if cuts else math.inf):
            break
        solution, bound = highs.getSolution(), highs.getObjectiveValue() * unit
        listener.bound(min(bound, to_beat) if bound < _cutoff(programme, to_beat) else to_beat)
        binding = [cut for cut, price in zip(cuts, solution.row_dual[first:], strict=True) if price]
        if bound >= to_beat or not (found := violated_cuts(model, np.array(solution.col_value))):
            break
        for columns, least in found:
            highs.addRow(least, math.inf, len(columns), columns, np.ones(len(columns)))
        cuts += found
        binding += found
    for columns, least in binding:
        programme.add(programme.rows(1, least), columns)


def branch(programme: Programme, run: Run, to_beat: float, listener: Listener) -> Floats | None:
    """Returns the best solution, if it is proven the best and seems to beat `to_beat`."""
    unit, cutoff = _cost_unit(to_beat), _cutoff(programme, to_beat)
    highs = programme.to_highs(
        cost_unit=unit,
        objective_bound=cutoff / unit,
        mip_max_nodes=int(min(run.iterations_left, MOST_NODES)),
        random_seed=run.effort.seed % MOST_NODES,
        **_OPTIONS,
    )
    # HiGHS calls from its own thread, and only leaves notes for this one.
    solutions: deque[Floats] = deque()
    state, counted = [(0.0, 0)], run.iterations

    def note_state(event: Any) -> None:
        state[0] = event.data_out.mip_dual_bound, event.data_out.mip_node_count

    def read_notes() -> None:
        bound, nodes = state[0]
        run.count(counted + nodes - run.iterations)
        while solutions:
            listener.solution(solutions.popleft())
        if bound * unit < cutoff:  # the end of the search has the last word on more than that
            listener.bound(bound * unit)

    highs.cbMipInterrupt.subscribe(note_state)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: solutions.append(np.array(event.data_out.mip_solution))
    )
    try:
        is_solved = optimise(highs, run, meanwhile=read_notes)
        status, info = highs.getModelStatus(), highs.getInfo()
        is_sound = is_solved or status in _AT_A_LIMIT
        state[0] = info.mip_dual_bound if is_sound else 0.0, max(info.mip_node_count, 1)
    finally:
        read_notes()
    if status in _NOTHING_BETTER or (is_solved and info.mip_dual_bound * unit >= cutoff):
        listener.bound(to_beat)
        return None
    return np.array(highs.getSolution().col_value) if is_solved else None


def _cost_unit(to_beat: float) -> float:
    return max(to_beat / LARGEST_OBJECTIVE, 1.0) if to_beat < math.inf else 1.0


def _cutoff(programme: Programme, to_beat: float) -> float:
    """A better plan costs less than this. Where all costs are multiples of one step, it saves a whole step."""
    if to_beat == math.inf:
        return math.inf
    costs, least_gain = np.append(programme.cost, to_beat), margin(to_beat) / 2
    if not programme.cost[~programme.is_whole].any():
        for step in (1.0, 0.1, 0.01):
            if abs(costs / step - np.round(costs / step)).max() < 1e-8:
                return to_beat - max(0.99 * step - least_gain, least_gain)
    return to_beat - least_gain
