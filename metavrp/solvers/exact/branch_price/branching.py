"""Strong branching on a number of routes, on who serves a customer, or on an edge or arc."""

import math
from dataclasses import replace

import numpy as np

from metavrp.model.basics import DEPOT, Flags
from metavrp.solvers.exact.branch_price.column_generation import ColumnGeneration
from metavrp.solvers.exact.branch_price.master import LpSolution, RestrictedMaster
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.node import Node, TreeContext
from metavrp.solvers.exact.branch_price.paths import VEHICLE, flows, visits
from metavrp.solvers.exact.branch_price.pricer import LabelLimitError
from metavrp.solvers.exact.branch_price.rows import FlowRow
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError

FRACTIONAL = 1e-5
CANDIDATES = 16
MIN_CANDIDATES = 6
STRONG_BRANCHING_PIVOTS = 60
MIN_SHARE_OF_GAP = 0.5


def branch(context: TreeContext, node: Node, master: RestrictedMaster, solution: LpSolution) -> list[Node]:
    """The children of a node; none if the solution is integer. Candidates are rated without pricing."""
    pairs = _candidates(solution, context.model, max(CANDIDATES - 2 * node.depth, MIN_CANDIDATES))
    if not pairs:
        return []
    parent = _with_master(node, master)
    gains = np.ones((1, 2))
    if len(pairs) > 1:
        gap = max(context.cutoff - solution.value, 1e-6)
        values = master.strong_branch(pairs, STRONG_BRANCHING_PIVOTS)
        gains = np.clip(values - solution.value, 1e-3 * min(gap, 1.0), gap)
    return [_child(parent, row, context.model) for row in pairs[int(gains.prod(axis=1).argmax())]]


def branch_on_routes(
    context: TreeContext, node: Node, master: RestrictedMaster, solution: LpSolution
) -> list[Node]:
    """The two children by the number of routes, if column generation shows that they close much of the gap.

    Where a plan has few routes, that can do more than many rounds of cuts.
    """
    parent, row = _with_master(node, master), FlowRow((DEPOT,), tuple(range(1, context.model.stops)))
    children, gains, others = [], 0.0, context.open_bound
    context.open_bound = min(others, node.bound)  # a child's bound is not this node's
    try:
        for limit in _split(row, float(solution.weights.sum())):
            child = _child(parent, limit, context.model)
            trial = ColumnGeneration(context, child)
            gains += trial.converge(exactly=False).value - solution.value
            children.append(replace(_with_master(child, trial.master), basis=None))
    except (LabelLimitError, UnsolvedNodeError):
        return []
    finally:
        context.open_bound = others
    return children if gains >= MIN_SHARE_OF_GAP * (context.cutoff - solution.value) else []


def is_fractional(routes: float) -> bool:
    return abs(routes - round(routes)) > 0.01


def _with_master(node: Node, master: RestrictedMaster) -> Node:
    return replace(
        node,
        rows=master.rows,
        paths=master.paths,
        centre=master.centre,
        penalty=master.penalty,
        basis=master.basis,
    )


def _split(row: FlowRow, at: float) -> tuple[FlowRow, FlowRow]:
    return row._replace(upper=math.floor(at)), row._replace(lower=math.ceil(at))


def _candidates(solution: LpSolution, model: PricingModel, count: int) -> list[tuple[FlowRow, FlowRow]]:
    """Pairs of branching rows. Edges come before arcs, as a route's reverse may cost the same."""
    stops, fleet = tuple(range(model.stops)), len(model.subproblems)
    flow = flows(solution.paths, solution.weights, model.stops)
    edges = np.triu(flow + flow.T)
    edges[DEPOT] = 0.0
    found = [(FlowRow(ends, ends), 0.5) for ends in _most_fractional(edges, count)]
    found = found or [(FlowRow((tail,), (head,)), 0.5) for tail, head in _most_fractional(flow, count)]
    # The first row is for the whole fleet, where only optional customers can be served in part.
    groups = [(), *((vehicle,) for vehicle in range(fleet) if fleet > 1)]
    weights = np.array([solution.weights * _counts(each, solution.paths[:, VEHICLE]) for each in groups])
    served = weights @ visits(solution.paths, model.stops)
    for row, customer in _most_fractional(served, count // 2):
        found.append((FlowRow(stops, (customer,), vehicles=groups[row]), 0.5))
    for group, routes in zip(groups, weights.sum(axis=1).tolist(), strict=True):
        if is_fractional(routes):
            found.insert(0, (FlowRow((DEPOT,), stops[1:], vehicles=group), routes))
    return [_split(row, at) for row, at in found]


def _counts(group: tuple[int, ...], vehicles: np.ndarray) -> Flags:
    """Which of these vehicle types a row with this group counts."""
    return np.isin(vehicles, group) | (not group)


def _most_fractional(flow: np.ndarray, count: int) -> list[tuple[int, int]]:
    fractionality = np.minimum(flow, 1 - flow).ravel()
    arcs = np.flatnonzero(fractionality > FRACTIONAL)
    chosen = arcs[np.argsort(-fractionality[arcs], kind="stable")[:count]]
    return [divmod(arc, flow.shape[1]) for arc in chosen.tolist()]


def _child(parent: Node, row: FlowRow, model: PricingModel) -> Node:
    child = replace(
        parent, rows=[*parent.rows, row], centre=np.r_[parent.centre, 0.0], depth=parent.depth + 1
    )
    if row.upper == 0:
        vehicles, tails, heads = np.unravel_index(parent.arcs, model.cost.shape)
        is_left = ~(np.isin(tails, row.tails) & np.isin(heads, row.heads) & _counts(row.vehicles, vehicles))
        child.arcs, child.max_key = parent.arcs[is_left], parent.max_key[:, is_left]
    return child
