"""Reachability over the live arcs: shortest paths and cut vertices."""

import math

from metavrp.jit import routine
from metavrp.jit.heap import pop, push
from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.solvers.exact.deadline_bnb.state import TreeState, far_end

# The rows of `tree.labels`: the earliest arrival, minus the latest, and the distance to some target.
FORWARD, BACKWARD, TOWARDS = range(3)


@routine
def link_arcs(tree: TreeState, depth: int) -> None:
    marks = tree.marks
    for stop in range(len(marks)):
        marks[stop].first_link = -1
    for place in range(tree.steps[depth].live):
        for link in range(2 * tree.arcs[place], 2 * tree.arcs[place] + 2):
            mark = marks[far_end(tree.graph, link ^ 1)]
            tree.next_link[link], mark.first_link = mark.first_link, link


@routine
def shortest_paths(tree: TreeState, level: int, row: int, keeps_deadlines: bool) -> None:
    """Dijkstra's algorithm from all stops that have a label. No path leads through the depot."""
    labels, weights, side = tree.labels[row], tree.risks.weights[level], 0 if row == FORWARD else 1
    tree.heap.size[0] = 0
    for stop in range(len(labels)):
        if labels[stop] < math.inf:
            push(tree.heap, stop, labels[stop])
    while tree.heap.size[0]:
        stop, label = pop(tree.heap)
        link = tree.marks[stop].first_link if label == labels[stop] else -1
        while link >= 0:
            if link & 1 == side:
                other, reached = far_end(tree.graph, link), label + weights[link >> 1]
                limit = tree.risks.latest[other] + TOLERANCE if keeps_deadlines else math.inf
                if side:
                    reached = max(reached, -limit)
                if other != DEPOT and reached < labels[other] and (side or reached <= limit):
                    labels[other] = reached
                    push(tree.heap, other, reached)
            link = tree.next_link[link]


@routine
def find_cut_off(tree: TreeState, here: int) -> None:
    """Mark the stops behind a cut vertex: a route that went there would have to come back the same way.

    These are Hopcroft and Tarjan's low points, with the route so far as one more edge.
    """
    marks = tree.marks
    for stop in range(len(marks)):
        mark = marks[stop]
        mark.number, mark.link, mark.is_cut_off = -1, mark.first_link, stop != DEPOT
    marks[DEPOT].number, marks[DEPOT].lowest, marks[DEPOT].parent = 0, 0, -1
    stop, count = DEPOT, 1
    while stop >= 0:
        mark = marks[stop]
        if mark.link < 0:
            stop = mark.parent
            if stop >= 0:
                marks[stop].lowest = min(marks[stop].lowest, mark.lowest)
            continue
        other = far_end(tree.graph, mark.link)
        mark.link, found = tree.next_link[mark.link], marks[other]
        if found.number < 0:
            found.number, found.lowest, found.parent = count, 0 if other == here else count, stop
            tree.order[count] = other
            stop, count = other, count + 1
        else:
            mark.lowest = min(mark.lowest, found.number)
    for number in range(1, count):
        mark = marks[tree.order[number]]
        parent = marks[mark.parent]
        mark.is_cut_off = parent.is_cut_off or 0 < parent.number <= mark.lowest
