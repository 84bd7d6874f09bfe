"""A* search (Hart, Nilsson and Raphael, 1968), with certainty equivalents only for the arcs it scans.

SciPy's Dijkstra would need every arc's weight in advance, and takes no lower bounds.
"""

import math

import numpy as np

from metavrp.jit import Struct, inline, kernel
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
    keys: Floats
    nodes: Ints


def make_tree(nodes: int, arcs: int) -> PathTree:
    arc, settled = np.empty((2, nodes), np.int64)
    return PathTree(np.empty(nodes), arc, settled, np.empty(arcs + 1), np.empty(arcs + 1, np.int64))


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
    tree.distance[start], tree.keys[0], tree.nodes[0] = 0.0, 0.0, start
    size = 1
    while size:
        node = tree.nodes[0]
        size -= 1
        _sift_down(tree, size)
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
                _sift_up(tree, size, length + to_go[end], end)
                size += 1


@inline
def _sift_up(tree: PathTree, place: int, key: float, node: int) -> None:
    while place:
        parent = (place - 1) >> 1
        if tree.keys[parent] <= key:
            break
        tree.keys[place], tree.nodes[place] = tree.keys[parent], tree.nodes[parent]
        place = parent
    tree.keys[place], tree.nodes[place] = key, node


@inline
def _sift_down(tree: PathTree, size: int) -> None:
    """Move the entry just past the heap's end to its top, and down from there."""
    key, node, place = tree.keys[size], tree.nodes[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and tree.keys[child + 1] < tree.keys[child]
        if tree.keys[child] >= key:
            break
        tree.keys[place], tree.nodes[place] = tree.keys[child], tree.nodes[child]
        place = child
    tree.keys[place], tree.nodes[place] = key, node
