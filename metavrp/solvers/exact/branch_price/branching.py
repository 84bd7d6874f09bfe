"""Splitting a node in two, on the number of routes or on whether two stops are next to each other."""

import math
from dataclasses import replace

import numpy as np

from metavrp.solvers.exact.branch_price.master import Master, Solution
from metavrp.solvers.exact.branch_price.node import Node, Shared
from metavrp.solvers.exact.branch_price.paths import flows
from metavrp.solvers.exact.branch_price.rows import Flow

FRACTIONAL = 1e-5
CANDIDATES = 16
FEWEST_CANDIDATES = 6
PROBE_PIVOTS = 60


def branch(shared: Shared, node: Node, master: Master, solution: Solution) -> list[Node]:
    """The children; none if the solution is whole. The choice goes by trial, without new routes."""
    stops = shared.model.stops
    pairs = _candidates(solution, stops, max(CANDIDATES - 2 * node.depth, FEWEST_CANDIDATES))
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
        gap = max(shared.cutoff - solution.value, 1e-6)
        gains = np.clip(master.probe(pairs, PROBE_PIVOTS) - solution.value, 1e-3 * min(gap, 1.0), gap)
    return [_child(parent, row, stops) for row in pairs[int(gains.prod(axis=1).argmax())]]


def _candidates(solution: Solution, stops: int, count: int) -> list[tuple[Flow, Flow]]:
    """Edges between customers, as a route's reverse may cost the same. Arcs only if those are whole."""
    flow = flows(solution.paths, solution.weights, stops)
    edges = np.triu(flow + flow.T)
    edges[0] = 0.0
    found = [(Flow(ends, ends), 0.5) for ends in _most_fractional(edges, count)]
    found = found or [(Flow((tail,), (head,)), 0.5) for tail, head in _most_fractional(flow, count)]
    if abs((routes := float(flow[0].sum())) - round(routes)) > 0.05:
        found.insert(0, (Flow((0,), tuple(range(1, stops))), routes))
    return [(row._replace(upper=math.floor(at)), row._replace(lower=math.ceil(at))) for row, at in found]


def _most_fractional(flow: np.ndarray, count: int) -> list[tuple[int, int]]:
    doubt = np.minimum(flow, 1 - flow).ravel()
    arcs = np.flatnonzero(doubt > FRACTIONAL)
    return [divmod(arc, len(flow)) for arc in arcs[np.argsort(-doubt[arcs], kind="stable")[:count]].tolist()]


def _child(parent: Node, row: Flow, stops: int) -> Node:
    child = replace(parent, rows=[*parent.rows, row])
    if row.upper == 0:
        tails, heads = np.divmod(parent.arcs, stops)
        is_left = ~(np.isin(tails, row.tails) & np.isin(heads, row.heads))
        child.arcs, child.until = parent.arcs[is_left], parent.until[:, is_left]
    return child
