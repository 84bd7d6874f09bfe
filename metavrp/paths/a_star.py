"""A* search (Hart, Nilsson and Raphael, 1968), with certainty equivalents only for the arcs it scans.

SciPy's Dijkstra would need every arc's weight in advance, and takes no lower bounds.
"""

import math

import numpy as np

from metavrp.jit import Struct, kernel
from metavrp.jit.heap import Heap, make_heap, pop, push
from metavrp.model.basics import Floats, Ints
from metavrp.risk.equivalents import Quantities, equivalent


class ForwardStar(Struct):
    """Adjacency lists: the arcs at node n, and their other ends, lie from `first[n]` up to `first[n + 1]`."""

    first: Ints
    arcs: Ints
    ends: Ints


def forward_star(nodes: int, starts: Ints, ends: Ints, order: Ints | None = None) -> ForwardStar:
    """The adjacency lists of all arcs, or of those in `order`, which must be sorted by their starts."""
    arcs = np.argsort(starts, kind="stable") if order is None else order
    return ForwardStar(np.searchsorted(starts[arcs], np.arange(nodes + 1)), arcs, ends[arcs])


class PathTree(Struct):
    """A shortest-path tree: each node's distance and the arc into it. The rest is the search's workspace."""

    distance: Floats
    arc: Ints
    settled: Ints
    heap: Heap


def make_tree(nodes: int, arcs: int) -> PathTree:
    arc, settled = np.empty((2, nodes), np.int64)
    return PathTree(np.empty(nodes), arc, settled, make_heap(arcs + 1))


@kernel
def a_star(
    star: ForwardStar,
    tree: PathTree,
    start: int,
    goal: int,
    weights: Floats,
    to_go: Floats,
    limit: float,
    times: Quantities,
    alpha: float,
) -> None:
    """Search from `start` until `goal` is settled, among the paths no longer than `limit`.

    `to_go` holds each node's distance to the goal under weights that are no larger. With a finite `alpha`,
    an arc weighs its certainty equivalent, and `weights` need only be no larger than that.
    """
    for node in range(len(to_go)):
        tree.distance[node], tree.settled[node] = math.inf, 0
    tree.distance[start], tree.heap.size[0] = 0.0, 0
    push(tree.heap, start, 0.0)
    while tree.heap.size[0]:
        node, _ = pop(tree.heap)
        if node == goal:
            return
        if tree.settled[node]:
            continue
        tree.settled[node] = 1
        for place in range(star.first[node], star.first[node + 1]):
            arc, end = star.arcs[place], star.ends[place]
            length = tree.distance[node] + weights[arc]
            if tree.settled[end] or length >= tree.distance[end] or length + to_go[end] > limit:
                continue
            if alpha < math.inf:
                length = max(length, tree.distance[node] + equivalent(times, arc, 1.0, alpha))
            if length < tree.distance[end] and length + to_go[end] <= limit:
                tree.distance[end], tree.arc[end] = length, arc
                push(tree.heap, end, length + to_go[end])
