"""Propagation: drop the arcs that no better plan below a node can use."""

import math

from metavrp.jit import inline, routine
from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.solvers.exact.deadline_bnb.arrivals import combined
from metavrp.solvers.exact.deadline_bnb.assignment import assignment_bound
from metavrp.solvers.exact.deadline_bnb.reachability import (
    BACKWARD,
    FORWARD,
    find_cut_off,
    link_arcs,
    shortest_paths,
)
from metavrp.solvers.exact.deadline_bnb.risks import binds
from metavrp.solvers.exact.deadline_bnb.state import MAX_SPARE, NO_ANCHOR, TreeState, drop

# Another round is made if the last has left at most this share of the arcs.
_WORTH_A_ROUND = 0.9
_ROUNDING = 1e-9


@routine
def propagate(tree: TreeState, depth: int) -> bool:
    """Apply all tests in rounds, while they drop enough arcs. Returns whether a plan may remain."""
    step = tree.steps[depth]
    _drop_used(tree, depth)
    while True:
        if not follow_forced_arcs(tree, depth):
            return False
        live = step.live
        link_arcs(tree, depth)
        if not (_drop_unreachable(tree, depth) and _drop_by_reduced_cost(tree, depth)):
            return False
        if step.live > _WORTH_A_ROUND * live:
            return True


@routine
def _drop_used(tree: TreeState, depth: int) -> None:
    graph, step = tree.graph, tree.steps[depth]
    for stop in range(len(tree.marks)):
        tree.marks[stop].must = graph.required[stop] and not tree.is_visited[stop]
    tree.marks[DEPOT].must = tree.marks[step.stop].must = True
    for place in range(step.live - 1, -1, -1):
        arc = tree.arcs[place]
        tail, head = graph.tail[arc], graph.head[arc]
        is_left = tail != step.stop and (tree.is_visited[tail] if tail != DEPOT else step.spare == 0)
        load = step.load if tail == step.stop or step.spare == 0 else graph.demand[tail]
        is_full = load + graph.demand[head] > graph.capacity
        if is_left or is_full or tree.is_visited[head] or (tail == DEPOT and head <= step.first):
            drop(tree, depth, arc)


@routine
def _drop_unreachable(tree: TreeState, depth: int) -> bool:
    graph, risks, step, marks = tree.graph, tree.risks, tree.steps[depth], tree.marks
    early, late = tree.labels[FORWARD], tree.labels[BACKWARD]
    is_binding = binds(risks, step.level, step.budget)
    for stop in range(len(marks)):
        early[stop] = late[stop] = math.inf
    late[DEPOT] = -risks.latest[DEPOT] - TOLERANCE if is_binding else -math.inf
    early[step.stop] = step.arrival
    if step.anchor != NO_ANCHOR:  # no later route may serve it
        shortest_paths(tree, step.level, FORWARD, is_binding)
        if early[step.anchor] == math.inf:
            return False
    early[DEPOT] = 0.0
    for row in range(2):
        shortest_paths(tree, step.level, row, is_binding)
    find_cut_off(tree, step.stop)
    sure = 0.0
    for stop in range(1, len(marks)):
        if marks[stop].is_cut_off or late[stop] == math.inf or early[stop] == math.inf:
            if marks[stop].must:
                return False
            early[stop] = late[stop] = math.inf
        elif marks[stop].must and early[stop] > risks.latest[stop] + TOLERANCE:
            sure = combined(risks, sure, risks.importance[stop] * risks.levels[step.level])
    for place in range(step.live - 1, -1, -1):
        arc = tree.arcs[place]
        arrival, latest = early[graph.tail[arc]] + risks.weights[step.level, arc], -late[graph.head[arc]]
        if arrival == math.inf or arrival > latest + _ROUNDING:
            drop(tree, depth, arc)
    return bool(sure < step.budget)


@routine
def _drop_by_reduced_cost(tree: TreeState, depth: int) -> bool:
    """Reduced-cost fixing: on the cost if that is limited, else on the time left to end all routes."""
    risks, step, max_cost = tree.risks, tree.steps[depth], tree.dive[0].max_cost
    if step.spare > MAX_SPARE:
        return True
    weights, room = tree.graph.cost, max_cost - step.cost
    if max_cost == math.inf:
        weights = risks.weights[step.level]
        if binds(risks, step.level, step.budget):
            room = (step.spare + 1) * (risks.latest[DEPOT] + TOLERANCE) - step.arrival
    least = assignment_bound(tree, depth, weights)
    if least == math.inf or least > room + _ROUNDING:
        return False
    for place in range(step.live - 1, -1, -1):
        if least + tree.reduced[tree.arcs[place]] > room + _ROUNDING:
            drop(tree, depth, tree.arcs[place])
    return True


@routine
def follow_forced_arcs(tree: TreeState, depth: int) -> bool:
    """Drop what forced arcs rule out, and mark their stops `must`. Returns whether a plan may remain."""
    graph, marks, step = tree.graph, tree.marks, tree.steps[depth]
    while True:
        _count_arcs(tree, depth)
        if not (_find_forced(tree, depth) and _has_enough(tree, depth)):
            return False
        _find_chains(tree)
        live = step.live
        for place in range(live - 1, -1, -1):
            arc = tree.arcs[place]
            tail, head = graph.tail[arc], graph.head[arc]
            after, before = marks[tail].after, marks[head].before
            is_displaced = ((after >= 0) & (after != head)) | ((before >= 0) & (before != tail))
            if is_displaced | (marks[tail].chain_start == head):
                drop(tree, depth, arc)
        if step.live == live:
            return True


@inline
def _count_arcs(tree: TreeState, depth: int) -> None:
    graph, marks, step = tree.graph, tree.marks, tree.steps[depth]
    for stop in range(len(marks)):
        mark = marks[stop]
        mark.leaving = mark.entering = 0
        mark.after = mark.before = mark.chain_start = -1
    for place in range(step.live):
        tail, head = graph.tail[tree.arcs[place]], graph.head[tree.arcs[place]]
        marks[tail].leaving += 1
        marks[head].entering += 1
        marks[tail].exit, marks[head].entry = head, tail
    if step.stop != DEPOT:  # the route so far counts as one arc
        marks[DEPOT].leaving += 1
        marks[DEPOT].exit, marks[step.stop].entry, marks[step.stop].entering = step.stop, DEPOT, 1


@routine
def _find_forced(tree: TreeState, depth: int) -> bool:
    marks, is_last_route = tree.marks, tree.steps[depth].spare == 0
    for stop in range(len(marks)):
        mark = marks[stop]
        if not mark.must:
            continue
        if mark.leaving == 0 or mark.entering == 0:
            return False
        for side in range(2):
            tail, head = (mark.entry, stop) if side else (stop, mark.exit)
            if (mark.entering if side else mark.leaving) == 1 and (is_last_route or tail != DEPOT != head):
                if marks[tail].after != head and max(marks[tail].after, marks[head].before) >= 0:
                    return False
                marks[tail].after, marks[head].before = head, tail
                marks[tail].must = marks[head].must = True
    return True


@inline
def _has_enough(tree: TreeState, depth: int) -> bool:
    """Whether enough stops can be served, and enough can be carried."""
    graph, marks, step = tree.graph, tree.marks, tree.steps[depth]
    needed, available, load = graph.least_served - step.served, 0, step.load
    for stop in range(1, len(marks)):
        if not marks[stop].must:
            available += marks[stop].leaving * marks[stop].entering > 0
        elif stop != step.stop:
            needed -= 1
            load += graph.demand[stop]
    step.needed, step.available = needed, available
    return bool(needed <= available and load <= (step.spare + 1) * graph.capacity)


@inline
def _find_chains(tree: TreeState) -> None:
    """Mark the chains of forced arcs that may not close, because they are not the whole route."""
    marks, stops = tree.marks, 0
    for stop in range(len(marks)):
        stops += marks[stop].must
    for start in range(len(marks)):
        if marks[start].before < 0 <= marks[start].after:
            end, length, has_depot = start, 1, start == DEPOT
            while marks[end].after >= 0:
                end, length = marks[end].after, length + 1
                has_depot |= end == DEPOT
            if length < stops or not has_depot:
                marks[end].chain_start = start
