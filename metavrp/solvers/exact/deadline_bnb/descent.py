"""The depth-first walk. A node is a plan's beginning, and each child drives one more arc."""

import math

import numpy as np

from metavrp.jit.decorators import inline, kernel, routine
from metavrp.jit.rng import GOLDEN, scramble
from metavrp.model.basics import TOLERANCE
from metavrp.solvers.exact.deadline_bnb.arrivals import risk_with
from metavrp.solvers.exact.deadline_bnb.branching import anchor_of, list_children, sort_children
from metavrp.solvers.exact.deadline_bnb.narrowing import narrow
from metavrp.solvers.exact.deadline_bnb.risks import ANY_VEHICLE, SUM, binds, level_for
from metavrp.solvers.exact.deadline_bnb.state import Tree


@inline
def cutoff_for(risk: float) -> float:
    """What a better plan must stay below. It is half the margin of a proof away."""
    return risk - TOLERANCE / 2 * max(risk, 1.0) if risk < math.inf else risk


@kernel
def descend(tree: Tree, nodes: int) -> int:
    """Go on for so many nodes, and return how many there were. The depth is -1 when none is left.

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
            done += step.is_narrowed or step.last_child == step.next_child
        elif step.next_child < step.last_child and step.risk < dive.cutoff:
            step.next_child += 1
            dive.depth += 1
            _enter(tree, dive.depth, tree.children[step.next_child - 1].item)
        else:
            _leave(tree, dive.depth)
            dive.depth -= 1
    return done


@inline
def _enter(tree: Tree, depth: int, arc: int) -> None:
    graph, above, step = tree.graph, tree.steps[depth - 1], tree.steps[depth]
    stop = graph.head[arc]
    step.arc, step.stop, step.days, step.is_new = arc, stop, 0, True
    step.start, step.first = (above.start, above.first) if above.stop else (depth - 1, stop)
    step.anchor = 0 if stop == above.anchor else above.anchor
    if depth <= tree.dive[0].fixed or above.anchor:
        step.first = 0
    step.spare, step.served = above.spare - (stop == 0), above.served + (stop > 0)
    step.missing = above.missing - graph.required[stop]
    step.live, step.priced, step.next_child = above.live, above.priced, above.last_child
    step.risk, step.cost = above.risk, above.cost + graph.cost[arc]
    step.load, step.duration = above.load + graph.demand[stop], above.duration + graph.duration[arc]
    word = scramble(np.uint64(stop + 1) * GOLDEN)
    step.key, step.slot = above.key + word, above.slot + scramble(word)
    tree.is_visited[stop] = stop > 0


@routine
def _open(tree: Tree, depth: int) -> bool:
    """Returns whether the node has children."""
    graph, risks, dive, step = tree.graph, tree.risks, tree.dive[0], tree.steps[depth]
    step.is_new, step.is_plain, step.is_narrowed, step.cutoff = False, True, False, dive.cutoff
    _set_budget(tree, depth)
    step.arrival = _weigh_route(tree, depth, step.level)
    is_late = step.arrival > risks.latest[step.stop] + TOLERANCE and binds(risks, step.level, step.budget)
    if is_late or step.load > graph.capacity or step.duration > graph.longest or step.cost >= dive.most_cost:
        return False
    is_whole = step.stop == 0 and step.missing == 0 and step.served >= graph.least_served
    if not (_branch(tree, depth) if step.stop else is_whole or step.spare >= 0):
        return False
    risk = risk_with(tree, depth) if depth else 0.0
    step.is_plain = not (is_whole or risk >= dive.cutoff or (risks.combine == SUM and risk > step.risk))
    step.risk = risk
    if risk >= dive.cutoff or step.stop:
        return bool(risk < dive.cutoff)
    if is_whole:
        _keep(tree, depth)
        return False
    step.arrival = step.load = step.duration = 0.0
    step.anchor = anchor_of(tree, depth)
    _set_budget(tree, depth)
    return _branch(tree, depth)


@routine
def _set_budget(tree: Tree, depth: int) -> None:
    step, cutoff = tree.steps[depth], tree.dive[0].cutoff
    step.budget = cutoff - step.risk if tree.risks.combine == SUM else cutoff
    step.level = level_for(tree.graph, tree.risks, step.budget)


@routine
def _branch(tree: Tree, depth: int) -> bool:
    step = tree.steps[depth]
    children = list_children(tree, depth)
    if children > 1:
        if _is_dead_end(tree, depth):
            return False
        step.is_narrowed = True
        children = list_children(tree, depth) if narrow(tree, depth) else 0
        if children > 1:
            sort_children(tree, depth)
    return children > 0


@routine
def _weigh_route(tree: Tree, depth: int, level: int) -> float:
    total = 0.0
    for index in range(tree.steps[depth].start + 1, depth + 1):
        total += tree.risks.weights[level, tree.steps[index].arc]
    return total


@inline
def _keep(tree: Tree, depth: int) -> None:
    dive, step = tree.dive[0], tree.steps[depth]
    for index in range(depth):
        tree.plan[index] = tree.steps[index + 1].arc
    dive.found, dive.found_risk, dive.found_cost = depth, step.risk, step.cost
    if dive.most_cost < math.inf:
        dive.most_cost = step.cost - TOLERANCE
    else:
        dive.cutoff = cutoff_for(step.risk)


@inline
def _leave(tree: Tree, depth: int) -> None:
    step, cutoff = tree.steps[depth], tree.dive[0].cutoff
    tree.is_visited[step.stop] = False
    if depth and not (step.is_plain or _forgets(tree, depth - 1)):
        tree.steps[depth - 1].is_plain = False
    is_known = step.is_plain and step.cutoff == cutoff
    if _forgets(tree, depth) and step.risk < cutoff:
        is_known = True
        _set_budget(tree, depth)
    if is_known and step.is_narrowed:
        slot, key = _address(tree, depth)
        known = tree.dead_ends[slot]
        known.key, known.level, known.budget, known.arrival = key, step.level, step.budget, step.arrival
        known.first = step.first if step.spare or not step.stop else 0
        known.load = step.load if tree.graph.capacity < math.inf else 0.0
        known.duration = step.duration if tree.graph.longest < math.inf else 0.0
        known.cost = step.cost if tree.dive[0].most_cost < math.inf else 0.0


@inline
def _forgets(tree: Tree, depth: int) -> bool:
    """Between two routes, the times of the earlier ones no longer matter."""
    return bool(tree.steps[depth].stop == 0 and tree.risks.combine != ANY_VEHICLE)


@inline
def _is_dead_end(tree: Tree, depth: int) -> bool:
    """Whether another way through the same stops to the same place was no worse, and led to nothing."""
    slot, key = _address(tree, depth)
    step, known = tree.steps[depth], tree.dead_ends[slot]
    if known.key != key or step.budget > known.budget or step.cost < known.cost or step.first < known.first:
        return False
    arrival = _weigh_route(tree, depth, known.level) if step.stop else 0.0
    return bool(arrival >= known.arrival and step.load >= known.load and step.duration >= known.duration)


@inline
def _address(tree: Tree, depth: int) -> tuple[np.uint64, np.uint64]:
    """Two independent hashes of the visited stops, the place, the anchor, and the vehicles that are left."""
    step = tree.steps[depth]
    word = np.uint64(step.anchor * len(tree.marks) + step.stop)
    return scramble(step.slot + word) % np.uint64(len(tree.dead_ends)), step.key + word * GOLDEN
