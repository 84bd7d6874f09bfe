"""A dive: one depth-first search of the tree or of a subtree. Each child extends a plan by one arc."""

import math

import numpy as np

from metavrp.jit import GOLDEN, inline, kernel, routine, scramble
from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.solvers.exact.deadline_bnb.arrivals import risk_with
from metavrp.solvers.exact.deadline_bnb.branching import anchor_of, list_children, sort_children
from metavrp.solvers.exact.deadline_bnb.propagation import propagate
from metavrp.solvers.exact.deadline_bnb.risks import ANY_VEHICLE, SUM, binds, level_for
from metavrp.solvers.exact.deadline_bnb.state import NO_ANCHOR, TreeState


@inline
def cutoff_for(risk: float) -> float:
    """The risk that a better plan must stay below: this one, less half the margin of a proof."""
    return risk - TOLERANCE / 2 * max(risk, 1.0) if risk < math.inf else risk


@kernel
def descend(tree: TreeState, nodes: int) -> int:
    """Continue the dive for at most `nodes` nodes, and return their number. It ends at depth -1.

    A node with a single child does not count.
    """
    dive, done = tree.dive[0], 0
    while dive.depth >= 0:
        step = tree.steps[dive.depth]
        if step.is_new:
            if done == nodes:
                break
            if not _open(tree, dive.depth):
                step.last_child = step.next_child
            done += step.is_propagated or step.last_child == step.next_child
        elif step.next_child < step.last_child and step.risk < dive.cutoff:
            step.next_child += 1
            dive.depth += 1
            _enter(tree, dive.depth, tree.children[step.next_child - 1].arc)
        else:
            _leave(tree, dive.depth)
            dive.depth -= 1
    return done


@inline
def _enter(tree: TreeState, depth: int, arc: int) -> None:
    graph, parent, step = tree.graph, tree.steps[depth - 1], tree.steps[depth]
    stop = graph.head[arc]
    step.arc, step.stop, step.days, step.is_new = arc, stop, 0, True
    step.start, step.first = (parent.start, parent.first) if parent.stop != DEPOT else (depth - 1, stop)
    step.anchor = NO_ANCHOR if stop == parent.anchor else parent.anchor
    if depth <= tree.dive[0].fixed or parent.anchor != NO_ANCHOR:
        step.first = 0
    step.spare, step.served = parent.spare - (stop == DEPOT), parent.served + (stop != DEPOT)
    step.missing = parent.missing - graph.required[stop]
    step.live, step.dual_row, step.next_child = parent.live, parent.dual_row, parent.last_child
    step.risk, step.cost = parent.risk, parent.cost + graph.cost[arc]
    step.load, step.duration = parent.load + graph.demand[stop], parent.duration + graph.duration[arc]
    word = scramble(np.uint64(stop + 1) * GOLDEN)
    step.key, step.slot = parent.key + word, parent.slot + scramble(word)
    tree.is_visited[stop] = stop != DEPOT


@routine
def _open(tree: TreeState, depth: int) -> bool:
    """Evaluate a new node, and record it if it is a complete plan. Returns whether it has children."""
    graph, risks, dive, step = tree.graph, tree.risks, tree.dive[0], tree.steps[depth]
    step.is_new, step.by_weights_only, step.is_propagated, step.cutoff = False, True, False, dive.cutoff
    _set_budget(tree, depth)
    step.arrival = _route_weight(tree, depth, step.level)
    is_late = step.arrival > risks.latest[step.stop] + TOLERANCE and binds(risks, step.level, step.budget)
    if is_late or step.load > graph.capacity or step.duration > graph.longest or step.cost >= dive.max_cost:
        return False
    is_complete = step.stop == DEPOT and step.missing == 0 and step.served >= graph.least_served
    if not (_branch(tree, depth) if step.stop != DEPOT else is_complete or step.spare >= 0):
        return False
    risk = risk_with(tree, depth) if depth else 0.0
    adds_risk = risks.combine == SUM and risk > step.risk
    step.by_weights_only = not (is_complete or risk >= dive.cutoff or adds_risk)
    step.risk = risk
    if risk >= dive.cutoff or step.stop != DEPOT:
        return bool(risk < dive.cutoff)
    if is_complete:
        _record_plan(tree, depth)
        return False
    step.arrival = step.load = step.duration = 0.0
    step.anchor = anchor_of(tree, depth)
    _set_budget(tree, depth)
    return _branch(tree, depth)


@routine
def _set_budget(tree: TreeState, depth: int) -> None:
    step, cutoff = tree.steps[depth], tree.dive[0].cutoff
    step.budget = cutoff - step.risk if tree.risks.combine == SUM else cutoff
    step.level = level_for(tree.graph, tree.risks, step.budget)


@routine
def _branch(tree: TreeState, depth: int) -> bool:
    step = tree.steps[depth]
    children = list_children(tree, depth)
    if children > 1:
        if _is_dominated(tree, depth):
            return False
        step.is_propagated = True
        children = list_children(tree, depth) if propagate(tree, depth) else 0
        if children > 1:
            sort_children(tree, depth)
    return children > 0


@routine
def _route_weight(tree: TreeState, depth: int, level: int) -> float:
    total = 0.0
    for index in range(tree.steps[depth].start + 1, depth + 1):
        total += tree.risks.weights[level, tree.steps[index].arc]
    return total


@inline
def _record_plan(tree: TreeState, depth: int) -> None:
    dive, step = tree.dive[0], tree.steps[depth]
    for index in range(depth):
        tree.plan[index] = tree.steps[index + 1].arc
    dive.found, dive.found_risk, dive.found_cost = depth, step.risk, step.cost
    if dive.max_cost < math.inf:
        dive.max_cost = step.cost - TOLERANCE
    else:
        dive.cutoff = cutoff_for(step.risk)


@inline
def _leave(tree: TreeState, depth: int) -> None:
    step, cutoff = tree.steps[depth], tree.dive[0].cutoff
    tree.is_visited[step.stop] = False
    if depth and not (step.by_weights_only or _is_separable(tree, depth - 1)):
        tree.steps[depth - 1].by_weights_only = False
    is_known = step.by_weights_only and step.cutoff == cutoff
    if _is_separable(tree, depth) and step.risk < cutoff:
        is_known = True
        _set_budget(tree, depth)
    if is_known and step.is_propagated:
        slot, key = _hashes(tree, depth)
        known = tree.nogoods[slot]
        known.key, known.level, known.budget, known.arrival = key, step.level, step.budget, step.arrival
        known.first = step.first if step.spare or step.stop == DEPOT else 0
        known.load = step.load if tree.graph.capacity < math.inf else 0.0
        known.duration = step.duration if tree.graph.longest < math.inf else 0.0
        known.cost = step.cost if tree.dive[0].max_cost < math.inf else 0.0


@inline
def _is_separable(tree: TreeState, depth: int) -> bool:
    """Whether the times so far have no effect on later risks, as is the case between two routes."""
    return bool(tree.steps[depth].stop == DEPOT and tree.risks.combine != ANY_VEHICLE)


@inline
def _is_dominated(tree: TreeState, depth: int) -> bool:
    """Whether a nogood dominates the node: a no worse path through the same stops that led to no plan."""
    slot, key = _hashes(tree, depth)
    step, known = tree.steps[depth], tree.nogoods[slot]
    if known.key != key or step.budget > known.budget or step.cost < known.cost or step.first < known.first:
        return False
    arrival = _route_weight(tree, depth, known.level) if step.stop != DEPOT else 0.0
    return bool(arrival >= known.arrival and step.load >= known.load and step.duration >= known.duration)


@inline
def _hashes(tree: TreeState, depth: int) -> tuple[np.uint64, np.uint64]:
    """Two independent hashes of the visited stops, the place, the anchor, and the vehicles that are left."""
    step = tree.steps[depth]
    word = np.uint64(step.anchor * len(tree.marks) + step.stop)
    return scramble(step.slot + word) % np.uint64(len(tree.nogoods)), step.key + word * GOLDEN
