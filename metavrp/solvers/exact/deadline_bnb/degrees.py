"""Arcs that are forced because a stop has no other way in or out, and the arcs that they rule out."""

from metavrp.jit.decorators import inline, routine
from metavrp.solvers.exact.deadline_bnb.state import Tree, drop


@routine
def follow_forced_arcs(tree: Tree, depth: int) -> bool:
    """Returns whether a plan may remain. Stops that it cannot leave out get the mark `must`."""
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
def _count_arcs(tree: Tree, depth: int) -> None:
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
    if step.stop:  # the route so far counts as one arc
        marks[0].leaving += 1
        marks[0].exit, marks[step.stop].entry, marks[step.stop].entering = step.stop, 0, 1


@routine
def _find_forced(tree: Tree, depth: int) -> bool:
    marks, is_last_route = tree.marks, tree.steps[depth].spare == 0
    for stop in range(len(marks)):
        mark = marks[stop]
        if not mark.must:
            continue
        if mark.leaving == 0 or mark.entering == 0:
            return False
        for side in range(2):
            tail, head = (mark.entry, stop) if side else (stop, mark.exit)
            if (mark.entering if side else mark.leaving) == 1 and (is_last_route or tail * head > 0):
                if marks[tail].after != head and max(marks[tail].after, marks[head].before) >= 0:
                    return False
                marks[tail].after, marks[head].before = head, tail
                marks[tail].must = marks[head].must = True
    return True


@inline
def _has_enough(tree: Tree, depth: int) -> bool:
    """Whether enough stops can be served, and enough can be carried."""
    graph, marks, step = tree.graph, tree.marks, tree.steps[depth]
    needed, available, load = graph.least_served - step.served, 0, step.load
    for stop in range(1, len(marks)):
        if not marks[stop].must:
            available += marks[stop].leaving * marks[stop].entering > 0
        elif stop != step.stop:
            needed -= 1
            load += graph.demand[stop]
    tree.needed[0], tree.needed[1] = needed, available
    return bool(needed <= available and load <= (step.spare + 1) * graph.capacity)


@inline
def _find_chains(tree: Tree) -> None:
    """A chain of forced arcs may close only if it is the whole route."""
    marks, stops = tree.marks, 0
    for stop in range(len(marks)):
        stops += marks[stop].must
    for start in range(len(marks)):
        if marks[start].before < 0 <= marks[start].after:
            end, length, has_depot = start, 1, start == 0
            while marks[end].after >= 0:
                end, length = marks[end].after, length + 1
                has_depot |= end == 0
            if length < stops or not has_depot:
                marks[end].chain_start = start
