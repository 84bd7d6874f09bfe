"""Strong branching on the number of routes, or on an edge or arc."""

import math
from dataclasses import replace

import numpy as np

from metavrp.model.basics import DEPOT
from metavrp.solvers.exact.branch_price.master import LpSolution, RestrictedMaster
from metavrp.solvers.exact.branch_price.node import Node, TreeContext
from metavrp.solvers.exact.branch_price.paths import flows
from metavrp.solvers.exact.branch_price.rows import FlowRow

FRACTIONAL = 1e-5
CANDIDATES = 16
MIN_CANDIDATES = 6
STRONG_BRANCHING_PIVOTS = 60


def branch(context: TreeContext, node: Node, master: RestrictedMaster, solution: LpSolution) -> list[Node]:
    """The children of a node; none if the solution is integer. Candidates are rated without pricing."""
    stops = context.model.stops
    pairs = _candidates(solution, stops, max(CANDIDATES - 2 * node.depth, MIN_CANDIDATES))
    if not pairs:
        return []
    parent = replace(
        node,
        rows=master.rows,
        paths=master.paths,
        centre=np.r_[master.centre, 0.0],
        penalty=master.penalty,
        basis=master.basis,
        depth=node.depth + 1,
    )
    gains = np.ones((1, 2))
    if len(pairs) > 1:
        gap = max(context.cutoff - solution.value, 1e-6)
        values = master.strong_branch(pairs, STRONG_BRANCHING_PIVOTS)
        gains = np.clip(values - solution.value, 1e-3 * min(gap, 1.0), gap)
    return [_child(parent, row, stops) for row in pairs[int(gains.prod(axis=1).argmax())]]


def _candidates(solution: LpSolution, stops: int, count: int) -> list[tuple[FlowRow, FlowRow]]:
    """Pairs of branching rows. Edges come before arcs, as a route's reverse may cost the same."""
    flow = flows(solution.paths, solution.weights, stops)
    edges = np.triu(flow + flow.T)
    edges[DEPOT] = 0.0
    found = [(FlowRow(ends, ends), 0.5) for ends in _most_fractional(edges, count)]
    found = found or [(FlowRow((tail,), (head,)), 0.5) for tail, head in _most_fractional(flow, count)]
    if abs((routes := float(flow[DEPOT].sum())) - round(routes)) > 0.05:
        found.insert(0, (FlowRow((DEPOT,), tuple(range(1, stops))), routes))
    return [(row._replace(upper=math.floor(at)), row._replace(lower=math.ceil(at))) for row, at in found]


def _most_fractional(flow: np.ndarray, count: int) -> list[tuple[int, int]]:
    fractionality = np.minimum(flow, 1 - flow).ravel()
    arcs = np.flatnonzero(fractionality > FRACTIONAL)
    chosen = arcs[np.argsort(-fractionality[arcs], kind="stable")[:count]]
    return [divmod(arc, len(flow)) for arc in chosen.tolist()]


def _child(parent: Node, row: FlowRow, stops: int) -> Node:
    child = replace(parent, rows=[*parent.rows, row])
    if row.upper == 0:
        tails, heads = np.divmod(parent.arcs, stops)
        is_left = ~(np.isin(tails, row.tails) & np.isin(heads, row.heads))
        child.arcs, child.max_key = parent.arcs[is_left], parent.max_key[:, is_left]
    return child
