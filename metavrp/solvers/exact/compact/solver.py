"""Solving one MIP with HiGHS: rounded capacity cuts at the root, then branch and bound."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np

from metavrp.judge.worst_case import worst_sum
from metavrp.model.basics import TOLERANCE, Flags, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.solvers.conclusion import margin
from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.exact.compact.layers import usable_capacity
from metavrp.solvers.exact.compact.mip import MipBuilder
from metavrp.solvers.exact.compact.model import CompactModel
from metavrp.solvers.exact.route_limits import violated_sets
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
# SISR has done what heuristics can do, and many quick nodes prove more than few careful ones.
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


class CapacityCut(NamedTuple):
    """A rounded capacity cut: a set of customers is entered by as many routes as its worst load needs."""

    inside: Flags  # for each stop
    routes: float

    def columns(self, model: CompactModel) -> Ints:
        """The columns of the arcs into the set."""
        entering = (each.drives[self.inside[each.heads] & ~self.inside[each.tails]] for each in model.graphs)
        return np.concatenate(list(entering))


def violated_cuts(model: CompactModel, values: Floats) -> list[CapacityCut]:
    driven = np.zeros_like(model.problem.instance.distance)
    for graph in model.graphs:
        driven[graph.tails, graph.heads] += values[graph.drives]
    sets = violated_sets(driven, driven.sum(axis=0), partial(_routes_needed, model.problem))
    return list(map(CapacityCut, sets, _routes_needed(model.problem, sets).tolist()))


def _routes_needed(problem: Problem, sets: Flags) -> Floats:
    """The routes that each set needs. Their worst loads add up to at least the set's worst load."""
    load = (sets * problem.instance.demand).sum(axis=1)
    if gamma := problem.uncertainty.demand_gamma:
        load += worst_sum(sets * problem.demand_deviation, gamma)
    capacity = max(usable_capacity(problem, kind) for kind in problem.fleet) + TOLERANCE
    return np.asarray(np.ceil(load / capacity - 1e-9).clip(1))


def find_cuts(
    model: CompactModel, known: Sequence[CapacityCut], run: Run, incumbent: float, on_bound: OnBound
) -> list[CapacityCut]:
    """Add cuts to the LP relaxation in rounds. Return those that are binding or violated at the end."""
    mip, unit, ends = model.mip, _cost_unit(incumbent), run.seconds + CUT_SHARE * run.seconds_left
    highs = mip.to_highs(relaxed=True, cost_unit=unit)
    first, binding, found = highs.getNumRow(), list(known), list(known)
    cuts: list[CapacityCut] = []
    for index in range(MAX_CUT_ROUNDS):
        for cut in found:
            columns = cut.columns(model)
            highs.addRow(cut.routes, math.inf, len(columns), columns, np.ones(len(columns)))
        cuts += found
        if run.over or not optimise(highs, run, ends - run.seconds if index else math.inf):
            break
        solution, bound = highs.getSolution(), highs.getObjectiveValue() * unit
        is_enough = bound >= _cutoff(mip, incumbent)
        on_bound(incumbent if is_enough else bound)
        found = [] if is_enough else violated_cuts(model, np.array(solution.col_value))
        binding = [cut for cut, price in zip(cuts, solution.row_dual[first:], strict=True) if price] + found
        if not found:
            break
    return binding


def solve_mip(
    mip: MipBuilder, run: Run, incumbent: float, on_bound: OnBound, on_solution: Callable[[Floats], None]
) -> Floats | None:
    """The best solution, if HiGHS proves it optimal and it seems to cost less than `incumbent`."""
    unit, cutoff = _cost_unit(incumbent), _cutoff(mip, incumbent)
    highs = mip.to_highs(
        cost_unit=unit,
        objective_bound=cutoff / unit,
        mip_max_nodes=int(min(run.iterations_left, MAX_NODES)),
        random_seed=run.stopping.seed % MAX_NODES,
        **_OPTIONS,
    )
    # HiGHS calls from its own thread, and only records events for this one.
    found: deque[Floats] = deque()
    state, counted = [(0.0, 0)], run.iterations

    def on_progress(event: Any) -> None:
        state[0] = event.data_out.mip_dual_bound, event.data_out.mip_node_count

    def read_events() -> None:
        bound, nodes = state[0]
        run.count(counted + nodes - run.iterations)
        while found:
            on_solution(found.popleft())
        if bound * unit < cutoff:  # a higher bound counts only once HiGHS has finished
            on_bound(bound * unit)

    def poll() -> None:
        read_events()
        if run.seconds_left < 0:  # HiGHS notices that only now and then
            raise RunEndedError

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: found.append(np.array(event.data_out.mip_solution)))
    try:
        is_solved = optimise(highs, run, meanwhile=poll)
        status, info = highs.getModelStatus(), highs.getInfo()
        is_sound = is_solved or status in _AT_A_LIMIT
        state[0] = info.mip_dual_bound if is_sound else 0.0, max(info.mip_node_count, 1)
    except RunEndedError:
        return None
    finally:
        read_events()
    if status in _NOTHING_BETTER or (is_solved and info.mip_dual_bound * unit >= cutoff):
        on_bound(incumbent)
        return None
    return np.array(highs.getSolution().col_value) if is_solved else None


def _cost_unit(incumbent: float) -> float:
    return max(incumbent / LARGEST_OBJECTIVE, 1.0) if incumbent < math.inf else 1.0


def _cutoff(mip: MipBuilder, incumbent: float) -> float:
    """A cost that any better plan is below. If all costs are multiples of a step, it saves a step."""
    if incumbent == math.inf:
        return math.inf
    costs, min_gain = np.append(mip.cost, incumbent), margin(incumbent) / 2
    if not mip.cost[~mip.is_integer].any():
        for step in (1.0, 0.1, 0.01):
            if abs(costs / step - np.round(costs / step)).max() < 1e-8:
                return incumbent - max(0.99 * step - min_gain, min_gain)
    return incumbent - min_gain
