"""The assignment relaxation of the rest of a plan: each stop gets a successor, and subtours are allowed.

A row is a stop to leave and a column a stop to enter. The depot has a copy for each vehicle. A stop that may
be left out can follow itself. The column duals start from the parent's, so few rows need augmenting.
"""

import math

from metavrp.jit import inline, routine
from metavrp.jit.heap import pop, push
from metavrp.model.basics import DEPOT, Floats
from metavrp.solvers.exact.deadline_bnb.state import TreeState

_ROUNDING = 1e-10


@routine
def assignment_bound(tree: TreeState, depth: int, weights: Floats) -> float:
    """The least weight of an assignment, or infinity. Fills `tree.reduced` with the reduced costs."""
    step, lines, edges, duals = tree.steps[depth], tree.lines, tree.edges, tree.duals[depth + 1]
    for column in range(len(lines)):
        duals[column] = tree.duals[step.dual_row, column]
    step.dual_row = depth + 1
    multiplier = _multiplier(tree, depth, weights)
    _list_edges(tree, depth, weights, multiplier)
    for row in range(len(lines)):
        _keep_column(tree, row, duals)
    for row in range(len(lines)):
        if lines[row].is_row and lines[row].column < 0 and not _augment(tree, row, duals):
            return math.inf
    total: float = multiplier * (step.needed - step.available)
    for place in range(step.live):
        tree.reduced[tree.arcs[place]] = math.inf
    for row in range(len(lines)):
        line = lines[row]
        total += (line.dual if line.is_row else 0.0) + (duals[row] if line.is_column else 0.0)
        for index in range(line.first_edge, line.last_edge):
            edge = edges[index]
            if edge.arc >= 0:
                extra = edge.weight - line.dual - duals[edge.column]
                if edge.column == line.column:
                    extra = -_ROUNDING
                tree.reduced[edge.arc] = min(tree.reduced[edge.arc], extra)
    return total


@inline
def _multiplier(tree: TreeState, depth: int, weights: Floats) -> float:
    """The Lagrange multiplier of the least number served. Any gives a bound; this is near the best."""
    step = tree.steps[depth]
    if step.needed <= 0:
        return 0.0
    total = 0.0
    for stop in range(1, len(tree.marks)):
        if tree.marks[stop].must or not _is_open(tree, stop):
            continue
        link, least = tree.marks[stop].first_link, math.inf
        while link >= 0:
            least, link = min(least, weights[link >> 1]), tree.next_link[link]
        total += least
    return float(2 * total * step.needed / step.available**2)


@inline
def _is_open(tree: TreeState, stop: int) -> bool:
    return bool(tree.marks[stop].leaving * tree.marks[stop].entering > 0)


@routine
def _list_edges(tree: TreeState, depth: int, weights: Floats, multiplier: float) -> None:
    step, stops, count = tree.steps[depth], len(tree.marks), 0
    last_copy = stops + step.spare
    for row in range(len(tree.lines)):
        line, stop = tree.lines[row], row if row < stops else DEPOT
        exists = _is_open(tree, stop) if stop != DEPOT else stops <= row <= last_copy
        line.is_row = exists and (row < last_copy or step.stop == DEPOT)
        line.is_column = exists and row != step.stop
        line.row, line.first_edge = -1, count
        link = tree.marks[stop].first_link if line.is_row else -1
        while link >= 0:
            arc = link >> 1
            head = tree.graph.head[arc]
            if link & 1 == 0 and tree.place[arc] < step.live and _is_open(tree, head):
                for column in range(stops, last_copy + 1) if head == DEPOT else range(head, head + 1):
                    count = _add_edge(tree, count, column, arc, weights[arc])
            link = tree.next_link[link]
        if line.is_row and stop != DEPOT and not tree.marks[stop].must:
            count = _add_edge(tree, count, stop, -1, multiplier)
        elif line.is_row and stop == DEPOT:  # a vehicle may stay unused
            for column in range(stops, last_copy + 1):
                count = _add_edge(tree, count, column, -1, 0.0)
        line.last_edge = count


@inline
def _add_edge(tree: TreeState, count: int, column: int, arc: int, weight: float) -> int:
    edge = tree.edges[count]
    edge.column, edge.arc, edge.weight = column, arc, weight
    return count + 1


@inline
def _keep_column(tree: TreeState, row: int, duals: Floats) -> None:
    """Set a row's dual, and keep its last column if that still has the least reduced cost."""
    line, least, kept = tree.lines[row], math.inf, math.inf
    for index in range(line.first_edge, line.last_edge):
        edge = tree.edges[index]
        net = edge.weight - duals[edge.column]
        least = min(least, net)
        if edge.column == line.column:
            kept = net
    line.dual = least
    if kept - least <= _ROUNDING and tree.lines[line.column].row < 0:
        tree.lines[line.column].row = row
    else:
        line.column = -1


@routine
def _augment(tree: TreeState, start: int, duals: Floats) -> bool:
    """Assign one more row, by the shortest augmenting path to a free column."""
    lines = tree.lines
    for column in range(len(lines)):
        lines[column].distance = math.inf
    tree.heap.size[0] = 0
    row, column, distance = start, 0, 0.0
    while row >= 0:
        for index in range(lines[row].first_edge, lines[row].last_edge):
            edge = tree.edges[index]
            reached = distance + max(edge.weight - lines[row].dual - duals[edge.column], 0.0)
            if reached < lines[edge.column].distance:
                lines[edge.column].distance, lines[edge.column].via = reached, row
                push(tree.heap, edge.column, reached)
        while True:
            if not tree.heap.size[0]:
                return False
            column, distance = pop(tree.heap)
            if distance == lines[column].distance:
                break
        row = lines[column].row
    lines[start].dual += distance
    for other in range(len(lines)):
        if lines[other].distance < distance:
            duals[other] -= distance - lines[other].distance
            lines[lines[other].row].dual += distance - lines[other].distance
    while column >= 0:
        row = lines[column].via
        lines[column].row = row
        lines[row].column, column = column, lines[row].column
    return True
