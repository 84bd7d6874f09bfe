"""Rule out the arcs that no better plan below a node can use."""

import math

from metavrp.jit.decorators import routine
from metavrp.model.basics import TOLERANCE
from metavrp.solvers.exact.deadline_bnb.arrivals import combined
from metavrp.solvers.exact.deadline_bnb.assignment import least_assignment
from metavrp.solvers.exact.deadline_bnb.degrees import follow_forced_arcs
from metavrp.solvers.exact.deadline_bnb.reach import BACKWARD, FORWARD, find_cut_off, link_arcs, spread
from metavrp.solvers.exact.deadline_bnb.risks import binds
from metavrp.solvers.exact.deadline_bnb.state import MAX_SPARE, Tree, drop

# Another round is made if the last has left at most this share of the arcs.
_WORTH_A_ROUND = 0.9
_ROUNDING = 1e-9


@routine
def narrow(tree: Tree, depth: int) -> bool:
    """Returns whether a plan may remain."""
    step = tree.steps[depth]
    _drop_used(tree, depth)
    while True:
        if not follow_forced_arcs(tree, depth):
            return False
        live = step.live
        link_arcs(tree, depth)
        if not (_drop_unreachable(tree, depth) and _drop_dear(tree, depth)):
            return False
        if step.live > _WORTH_A_ROUND * live:
            return True


@routine
def _drop_used(tree: Tree, depth: int) -> None:
    graph, step = tree.graph, tree.steps[depth]
    for stop in range(len(tree.marks)):
        tree.marks[stop].must = graph.required[stop] and not tree.is_visited[stop]
    tree.marks[0].must = tree.marks[step.stop].must = True
    for place in range(step.live - 1, -1, -1):
        arc = tree.arcs[place]
        tail, head = graph.tail[arc], graph.head[arc]
        is_left = tail != step.stop and (tree.is_visited[tail] if tail else step.spare == 0)
        load = step.load if tail == step.stop or step.spare == 0 else graph.demand[tail]
        is_full = load + graph.demand[head] > graph.capacity
        if is_left or is_full or tree.is_visited[head] or (tail == 0 and head <= step.first):
            drop(tree, depth, arc)


@routine
def _drop_unreachable(tree: Tree, depth: int) -> bool:
    graph, risks, step, marks = tree.graph, tree.risks, tree.steps[depth], tree.marks
    early, late, is_binding = (
        tree.labels[FORWARD],
        tree.labels[BACKWARD],
        binds(risks, step.level, step.budget),
    )
    for stop in range(len(marks)):
        early[stop] = late[stop] = math.inf
    late[0] = -risks.latest[0] - TOLERANCE if is_binding else -math.inf
    early[step.stop] = step.arrival
    if step.anchor:  # no later route may serve it
        spread(tree, step.level, FORWARD, is_binding)
        if early[step.anchor] == math.inf:
            return False
    early[0] = 0.0
    for row in range(2):
        spread(tree, step.level, row, is_binding)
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
def _drop_dear(tree: Tree, depth: int) -> bool:
    """By the cost where that is limited, else by the time that all routes have to reach their end."""
    risks, step, most_cost = tree.risks, tree.steps[depth], tree.dive[0].most_cost
    if step.spare > MAX_SPARE:
        return True
    weights, room = tree.graph.cost, most_cost - step.cost
    if most_cost == math.inf:
        weights = risks.weights[step.level]
        if binds(risks, step.level, step.budget):
            room = (step.spare + 1) * (risks.latest[0] + TOLERANCE) - step.arrival
    least = least_assignment(tree, depth, weights)
    if least == math.inf or least > room + _ROUNDING:
        return False
    for place in range(step.live - 1, -1, -1):
        if least + tree.reduced[tree.arcs[place]] > room + _ROUNDING:
            drop(tree, depth, tree.arcs[place])
    return True
