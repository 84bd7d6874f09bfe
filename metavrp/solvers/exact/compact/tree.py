"""One solve of a programme by HiGHS, in search of something better than a known value."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import highspy
import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.conclusion import margin
from metavrp.solvers.exact.compact.cuts import Cut, violated_cuts
from metavrp.solvers.exact.compact.model import Model
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.highs import optimise
from metavrp.solvers.run import Run

MAX_CUT_ROUNDS = 60
CUT_SHARE = 0.5
# A larger objective is scaled down to this.
LARGEST_OBJECTIVE = 1e6
MAX_NODES = 2**31 - 1

_STATUS = highspy.HighsModelStatus
_NOTHING_BETTER = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kObjectiveBound)
_AT_A_LIMIT = (_STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)
# The search has done what heuristics can do, and many quick nodes prove more than few careful ones.
_OPTIONS: dict[str, Any] = {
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


# Gets each value that no solution is below, as soon as it is known.
OnBound: TypeAlias = Callable[[float], None]


class _TimeIsUpError(Exception):
    """HiGHS looks at its clock only now and then."""


def find_cuts(model: Model, known: Sequence[Cut], run: Run, to_beat: float, on_bound: OnBound) -> list[Cut]:
    """Solve the relaxation again and again. Returns the cuts that hold its last solution in place."""
    programme, unit, ends = model.programme, _cost_unit(to_beat), run.seconds + CUT_SHARE * run.seconds_left
    highs = programme.to_highs(relaxed=True, cost_unit=unit)
    first, binding, found = highs.getNumRow(), list(known), list(known)
    cuts: list[Cut] = []
    for index in range(MAX_CUT_ROUNDS):
        for cut in found:
            columns = cut.columns(model)
            highs.addRow(cut.routes, math.inf, len(columns), columns, np.ones(len(columns)))
        cuts += found
        if run.over or not optimise(highs, run, ends - run.seconds if index else math.inf):
            break
        solution, bound = highs.getSolution(), highs.getObjectiveValue() * unit
        is_enough = bound >= _cutoff(programme, to_beat)
        on_bound(to_beat if is_enough else bound)
        found = [] if is_enough else violated_cuts(model, np.array(solution.col_value))
        binding = [cut for cut, price in zip(cuts, solution.row_dual[first:], strict=True) if price] + found
        if not found:
            break
    return binding


def branch(
    programme: Programme, run: Run, to_beat: float, on_bound: OnBound, on_solution: Callable[[Floats], None]
) -> Floats | None:
    """Returns the best solution, if it is proven the best and seems to beat `to_beat`."""
    unit, cutoff = _cost_unit(to_beat), _cutoff(programme, to_beat)
    highs = programme.to_highs(
        cost_unit=unit,
        objective_bound=cutoff / unit,
        mip_max_nodes=int(min(run.iterations_left, MAX_NODES)),
        random_seed=run.stopping.seed % MAX_NODES,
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
            on_solution(solutions.popleft())
        if bound * unit < cutoff:  # the end of the search has the last word on more than that
            on_bound(bound * unit)

    def keep_watch() -> None:
        read_notes()
        if run.seconds_left < 0:
            raise _TimeIsUpError

    highs.cbMipInterrupt.subscribe(note_state)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: solutions.append(np.array(event.data_out.mip_solution))
    )
    try:
        is_solved = optimise(highs, run, meanwhile=keep_watch)
        status, info = highs.getModelStatus(), highs.getInfo()
        is_sound = is_solved or status in _AT_A_LIMIT
        state[0] = info.mip_dual_bound if is_sound else 0.0, max(info.mip_node_count, 1)
    except _TimeIsUpError:
        return None
    finally:
        read_notes()
    if status in _NOTHING_BETTER or (is_solved and info.mip_dual_bound * unit >= cutoff):
        on_bound(to_beat)
        return None
    return np.array(highs.getSolution().col_value) if is_solved else None


def _cost_unit(to_beat: float) -> float:
    return max(to_beat / LARGEST_OBJECTIVE, 1.0) if to_beat < math.inf else 1.0


def _cutoff(programme: Programme, to_beat: float) -> float:
    """A better plan costs less than this. If all costs are multiples of a step, it saves a whole step."""
    if to_beat == math.inf:
        return math.inf
    costs, least_gain = np.append(programme.cost, to_beat), margin(to_beat) / 2
    if not programme.cost[~programme.is_whole].any():
        for step in (1.0, 0.1, 0.01):
            if abs(costs / step - np.round(costs / step)).max() < 1e-8:
                return to_beat - max(0.99 * step - least_gain, least_gain)
    return to_beat - least_gain
