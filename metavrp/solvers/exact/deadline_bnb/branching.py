"""The children of a node, and the order in which they are tried.

That is the order of the assignment's reduced costs, unless the dive `is_greedy`. Then the nearest stop comes
first, or the next on the way to the nearest required one, and `urgency` weighs early deadlines in.

No plan comes up twice, as its routes have a fixed order. On a dense network each must serve its *anchor*, the
most urgent required stop that is left. Other routes are made in the order of their first customers.
"""

import math

from metavrp.jit import inline, routine, uniform
from metavrp.model.basics import DEPOT
from metavrp.solvers.exact.deadline_bnb.reachability import BACKWARD, FORWARD, TOWARDS, shortest_paths
from metavrp.solvers.exact.deadline_bnb.state import MAX_SPARE, NO_ANCHOR, TreeState


@inline
def anchor_of(tree: TreeState, depth: int) -> int:
    """The anchor of the route that begins at this node, or `NO_ANCHOR`."""
    if depth >= tree.dive[0].fixed and tree.steps[depth].spare > 0:
        for rank in range(len(tree.graph.anchors)):
            if not tree.is_visited[tree.graph.anchors[rank]]:
                return int(tree.graph.anchors[rank])
    return NO_ANCHOR


@routine
def list_children(tree: TreeState, depth: int) -> int:
    graph, step = tree.graph, tree.steps[depth]
    step.last_child = step.next_child
    for arc in range(graph.first_out[step.stop], graph.first_out[step.stop + 1]):
        if depth < tree.dive[0].fixed:
            is_child = arc == tree.prefix[depth]
        else:
            is_free = tree.place[arc] < step.live and not tree.is_visited[graph.head[arc]]
            is_next = step.stop != DEPOT or graph.head[arc] > step.first
            is_child = is_free and (is_next if graph.head[arc] != DEPOT else step.anchor == NO_ANCHOR)
        if is_child:
            tree.children[step.last_child].arc = arc
            step.last_child += 1
    return int(step.last_child - step.next_child)


@routine
def sort_children(tree: TreeState, depth: int) -> None:
    """Sort the children of a node, with the labels and reduced costs that `propagate` has just left."""
    step, dive, children = tree.steps[depth], tree.dive[0], tree.children
    weights = tree.risks.weights[step.level]
    is_greedy = dive.is_greedy or step.spare > MAX_SPARE
    has_target = is_greedy and step.needed <= 0 < step.available
    if has_target:
        _label_to_target(tree, depth)
    for index in range(step.next_child, step.last_child):
        arc = children[index].arc
        head, key = tree.graph.head[arc], dive.noise * uniform(tree.rng) * weights[arc]
        if has_target:
            key += weights[arc] + tree.labels[TOWARDS, head]
        elif is_greedy:
            key += weights[arc] + dive.urgency * _latest(tree, head) if head != DEPOT else math.inf
        else:
            key += tree.reduced[arc]
        hole = index
        while hole > step.next_child and children[hole - 1].key > key:
            children[hole].arc, children[hole].key = children[hole - 1].arc, children[hole - 1].key
            hole -= 1
        children[hole].arc, children[hole].key = arc, key


@inline
def _latest(tree: TreeState, stop: int) -> float:
    return float(min(-tree.labels[BACKWARD, stop], tree.risks.latest[stop], tree.risks.horizon))


@inline
def _label_to_target(tree: TreeState, depth: int) -> None:
    target, least = DEPOT, math.inf
    for stop in range(len(tree.marks)):
        tree.labels[TOWARDS, stop] = math.inf
        if tree.graph.required[stop] and not tree.is_visited[stop]:
            key = tree.labels[FORWARD, stop] + tree.dive[0].urgency * _latest(tree, stop)
            if key < least:
                target, least = stop, key
    tree.labels[TOWARDS, target] = 0.0
    shortest_paths(tree, tree.steps[depth].level, TOWARDS, False)
