"""A bound on the rest of a plan: give each stop a successor, and do not mind cycles.

A row is a stop to leave and a column a stop to enter. The depot has a copy for each vehicle. A stop that may
be left out can follow itself. The columns' prices are those of the node above, so few rows need a new search.
"""

import math

from metavrp.jit.decorators import inline, routine
from metavrp.model.basics import Floats
from metavrp.solvers.exact.deadline_bnb.heap import pop, push
from metavrp.solvers.exact.deadline_bnb.state import Tree

_ROUNDING = 1e-10


@routine
def least_assignment(tree: Tree, depth: int, weights: Floats) -> float:
    """Infinite if there is none. `tree.reduced` gets what the use of each live arc would add at least."""
    step, seats, edges, prices = tree.steps[depth], tree.seats, tree.edges, tree.prices[depth + 1]
    for column in range(len(seats)):
        prices[column] = tree.prices[step.priced, column]
    step.priced = depth + 1
    fee = _fee(tree, depth, weights)
    _list_edges(tree, depth, weights, fee)
    for row in range(len(seats)):
        _keep_column(tree, row, prices)
    for row in range(len(seats)):
        if seats[row].is_row and seats[row].column < 0 and not _augment(tree, row, prices):
            return math.inf
    total: float = fee * (tree.needed[0] - tree.needed[1])
    for place in range(step.live):
        tree.reduced[tree.arcs[place]] = math.inf
    for row in range(len(seats)):
        seat = seats[row]
        total += (seat.price if seat.is_row else 0.0) + (prices[row] if seat.is_column else 0.0)
        for index in range(seat.first_edge, seat.last_edge):
            edge = edges[index]
            if edge.arc >= 0:
                extra = (
                    -_ROUNDING
                    if edge.column == seat.column
                    else edge.weight - seat.price - prices[edge.column]
                )
                tree.reduced[edge.arc] = min(tree.reduced[edge.arc], extra)
    return total


@inline
def _fee(tree: Tree, depth: int, weights: Floats) -> float:
    """The price of leaving out a stop, where not all may be. Any gives a bound; this is near the best."""
    if tree.needed[0] <= 0:
        return 0.0
    total = 0.0
    for stop in range(1, len(tree.marks)):
        if tree.marks[stop].must or not _is_open(tree, stop):
            continue
        link, least = tree.marks[stop].first_link, math.inf
        while link >= 0:
            least, link = min(least, weights[link >> 1]), tree.next_link[link]
        total += least
    fee: float = 2 * total * tree.needed[0] / tree.needed[1] ** 2
    return fee


@inline
def _is_open(tree: Tree, stop: int) -> bool:
    return bool(tree.marks[stop].leaving * tree.marks[stop].entering > 0)


@routine
def _list_edges(tree: Tree, depth: int, weights: Floats, fee: float) -> None:
    step, stops, count = tree.steps[depth], len(tree.marks), 0
    last_copy = stops + step.spare
    for row in range(len(tree.seats)):
        seat, stop = tree.seats[row], row if row < stops else 0
        exists = _is_open(tree, stop) if stop else stops <= row <= last_copy
        seat.is_row = exists and (row < last_copy or step.stop == 0)
        seat.is_column = exists and row != step.stop
        seat.row, seat.first_edge = -1, count
        link = tree.marks[stop].first_link if seat.is_row else -1
        while link >= 0:
            arc = link >> 1
            head = tree.graph.head[arc]
            if link & 1 == 0 and tree.place[arc] < step.live and _is_open(tree, head):
                for column in range(head if head else stops, (head if head else last_copy) + 1):
                    count = _add_edge(tree, count, column, arc, weights[arc])
            link = tree.next_link[link]
        if seat.is_row and stop and not tree.marks[stop].must:
            count = _add_edge(tree, count, stop, -1, fee)
        elif seat.is_row and not stop:  # a vehicle may stay at home
            for column in range(stops, last_copy + 1):
                count = _add_edge(tree, count, column, -1, 0.0)
        seat.last_edge = count


@inline
def _add_edge(tree: Tree, count: int, column: int, arc: int, weight: float) -> int:
    edge = tree.edges[count]
    edge.column, edge.arc, edge.weight = column, arc, weight
    return count + 1


@inline
def _keep_column(tree: Tree, row: int, prices: Floats) -> None:
    """Price a row, and let it keep the column that it last had if that is still its best."""
    seat, least, kept = tree.seats[row], math.inf, math.inf
    for index in range(seat.first_edge, seat.last_edge):
        edge = tree.edges[index]
        net = edge.weight - prices[edge.column]
        least = min(least, net)
        if edge.column == seat.column:
            kept = net
    seat.price = least
    if kept - least <= _ROUNDING and tree.seats[seat.column].row < 0:
        tree.seats[seat.column].row = row
    else:
        seat.column = -1


@routine
def _augment(tree: Tree, start: int, prices: Floats) -> bool:
    """Seat one more row, by the shortest alternating path to a free column."""
    seats = tree.seats
    for column in range(len(seats)):
        seats[column].distance = math.inf
    tree.dive[0].heap_size = 0
    row, column, distance = start, 0, 0.0
    while row >= 0:
        for index in range(seats[row].first_edge, seats[row].last_edge):
            edge = tree.edges[index]
            reached = distance + max(edge.weight - seats[row].price - prices[edge.column], 0.0)
            if reached < seats[edge.column].distance:
                seats[edge.column].distance, seats[edge.column].via = reached, row
                push(tree, edge.column, reached)
        while True:
            if not tree.dive[0].heap_size:
                return False
            column, distance = pop(tree)
            if distance == seats[column].distance:
                break
        row = seats[column].row
    seats[start].price += distance
    for other in range(len(seats)):
        if seats[other].distance < distance:
            prices[other] -= distance - seats[other].distance
            seats[seats[other].row].price += distance - seats[other].distance
    while column >= 0:
        row = seats[column].via
        seats[column].row = row
        seats[row].column, column = column, seats[row].column
    return True
