"""Dijkstra's algorithm, steered towards the goal, with certainty equivalents computed only where it looks."""

import math

import numpy as np

from metavrp.jit.decorators import inline, kernel
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints
from metavrp.risk.equivalents import Quantities, equivalent


class Star(Struct):
    """The arcs at node n are `arcs[first[n]:first[n + 1]]`, and lead to the same places of `ends`."""

    first: Ints
    arcs: Ints
    ends: Ints


def star_of(nodes: int, starts: Ints, ends: Ints, order: Ints | None = None) -> Star:
    """`order`, if given, lists the arcs to keep, sorted by their starts."""
    arcs = np.argsort(starts, kind="stable") if order is None else order
    return Star(np.searchsorted(starts[arcs], np.arange(nodes + 1)), arcs, ends[arcs])


class Tree(Struct):
    """What a search leaves: each node's distance and the arc that led to it. The rest is its heap."""

    distance: Floats
    arc: Ints
    settled: Ints
    keys: Floats
    nodes: Ints


def make_tree(nodes: int, arcs: int) -> Tree:
    whole = np.int64
    return Tree(
        np.empty(nodes),
        np.empty(nodes, whole),
        np.empty(nodes, whole),
        np.empty(arcs + 1),
        np.empty(arcs + 1, whole),
    )


@kernel
def grow(
    star: Star,
    tree: Tree,
    start: int,
    goal: int,
    weights: Floats,
    ahead: Floats,
    limit: float,
    times: Quantities,
    alpha: float,
) -> None:
    """Search from `start` until `goal` is settled, among the paths no longer than `limit`.

    `ahead` holds each node's distance to the goal under weights that are no larger. With a finite `alpha`,
    an arc weighs its certainty equivalent, and `weights` need only be no larger than that.
    """
    for node in range(len(ahead)):
        tree.distance[node], tree.settled[node] = math.inf, 0
    tree.distance[start], tree.keys[0], tree.nodes[0] = 0.0, 0.0, start
    size = 1
    while size:
        node = tree.nodes[0]
        size -= 1
        _sink(tree, size)
        if node == goal:
            return
        if tree.settled[node]:
            continue
        tree.settled[node] = 1
        for place in range(star.first[node], star.first[node + 1]):
            arc, end = star.arcs[place], star.ends[place]
            length = tree.distance[node] + weights[arc]
            if tree.settled[end] or length >= tree.distance[end] or length + ahead[end] > limit:
                continue
            if alpha < math.inf:
                length = max(length, tree.distance[node] + equivalent(times, arc, 1.0, alpha))
            if length < tree.distance[end] and length + ahead[end] <= limit:
                tree.distance[end], tree.arc[end] = length, arc
                _rise(tree, size, length + ahead[end], end)
                size += 1


@inline
def _rise(tree: Tree, place: int, key: float, node: int) -> None:
    while place:
        parent = (place - 1) >> 1
        if tree.keys[parent] <= key:
            break
        tree.keys[place], tree.nodes[place] = tree.keys[parent], tree.nodes[parent]
        place = parent
    tree.keys[place], tree.nodes[place] = key, node


@inline
def _sink(tree: Tree, size: int) -> None:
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
