"""The labels of a shortest path over the positions of a tour, which may count the vehicles on the way."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.core.problem_data import ProblemData
from metavrp.jit import Struct, inline
from metavrp.model.basics import Ints, Record, Records
from metavrp.model.problem import Problem

NO_VEHICLE = -1
MAX_MIXED_STATES = 512
MAX_CELLS = 2_000_000

# The best way to a position in a state. Its last arc leaves from `start` in `state`.
CELL = np.dtype(
    [(name, "i4") for name in ("unserved", "start", "state", "vehicle")]
    + [("cost", "f8"), ("route_cost", "f8")]
)
# The states of a position from which arcs are worth offering.
Span = tuple[int, int]


class LabelTable(Struct):
    """Labels, with a row for each position and a column for each state. A vehicle adds its type's stride."""

    cells: Records
    used: NDArray[np.int32]  # for each cell, the vehicles of each type on the way to it
    tops: Ints  # for each position, the first of the states that no arc has been offered to
    strides: Ints
    rows: Ints  # the type whose vehicles each type uses
    limits: Ints
    counts: bool  # if not, it has one state and may exceed the limits
    ordered: bool  # the state is the count of the only scarce type, so a lower one is as good


def free_table(data: ProblemData) -> LabelTable:
    """A table that ignores the size of the fleet."""
    return _table(data, np.zeros(len(data.vehicles), np.int64), False, False)


def fleet_table(problem: Problem, data: ProblemData) -> LabelTable:
    """A table with a state for each combination of counts of the scarce vehicle types.

    Where those are too many, combinations of equal sum share a state, or all share one. The split then still
    keeps to the fleet, but may miss the optimum.
    """
    counts = data.vehicles["count"]
    scarce = counts < [problem.max_routes(replace(kind, count=None)) for kind in problem.fleet]
    scarce &= data.vehicles["row"] == np.arange(len(counts))
    sizes, max_states = np.where(scarce, counts + 1, 1), MAX_CELLS // (data.customers + 1)
    if math.prod(sizes.tolist()) <= min(MAX_MIXED_STATES, max_states):
        strides = scarce * sizes.cumprod() // sizes
    else:
        strides = scarce * int(counts[scarce].sum() < max_states)
    return _table(data, strides, True, bool(scarce.sum() == strides.sum() == 1))


def _table(data: ProblemData, strides: Ints, counts: bool, ordered: bool) -> LabelTable:
    limits, rows = data.vehicles["count"].copy(), data.vehicles["row"].copy()
    shape = (data.customers + 1), int(strides @ limits) + 1
    cells, used = np.zeros(shape, CELL), np.zeros((*shape, len(limits)), np.int32)
    return LabelTable(
        cells, used, np.full(shape[0], shape[1], np.int64), strides[rows], rows, limits, counts, ordered
    )


@inline
def reset(table: LabelTable) -> None:
    cells = table.cells
    for position in range(len(cells)):
        for state in range(table.tops[position]):
            cells[position, state].unserved = len(cells)  # not reached
        table.tops[position] = 1
    cells[0, 0].unserved = 0


@inline
def live_states(table: LabelTable, position: int, max_unserved: int) -> Span:
    """The states to go on from: not those at either end that serve too few, or use vehicles to no gain."""
    cells, first, top = table.cells[position], 0, table.tops[position]
    while first < top and cells[first].unserved > max_unserved:
        first += 1
    if table.ordered and first < top:
        top = best_state(table, position, first) + 1
    return first, top


@inline
def best_state(table: LabelTable, position: int, first: int) -> int:
    cells, best = table.cells[position], first
    for state in range(first + 1, table.tops[position]):
        if _beats(cells[state].unserved, cells[state].cost, cells[best]):
            best = state
    return best


@inline
def relax(table: Any, span: Span, start: int, end: int, vehicle: int, route_cost: float) -> None:
    """Offer an arc to each state of the span. Without a vehicle it leaves one customer unserved."""
    skips, sources, targets = vehicle == NO_VEHICLE, table.cells[start], table.cells[end]
    stride = 0 if skips else table.strides[vehicle]
    top = _open_states(table, span, end, stride)
    for state in range(span[0], top):
        source, target = sources[state], targets[state + stride]
        if source.unserved <= start and _beats(source.unserved + skips, source.cost + route_cost, target):
            if table.ordered or not table.counts:
                _link(source, target, start, state, vehicle, route_cost)
                continue
            before, after = table.used[start, state], table.used[end, state + stride]
            row = NO_VEHICLE if skips else table.rows[vehicle]
            if skips or before[row] < table.limits[row]:
                _link(source, target, start, state, vehicle, route_cost)
                for kind in range(len(before)):
                    after[kind] = before[kind] + (kind == row)


@inline
def relax_several(
    table: LabelTable, span: Span, start: int, end: int, vehicle: int, cost: float, needs: Ints
) -> None:
    """Offer an arc that needs so many vehicles of each type. It always keeps `used` up to date."""
    stride = 0
    for kind in range(len(needs)):
        stride += needs[kind] * table.strides[kind]
    for state in range(span[0], _open_states(table, span, end, stride)):
        source, target = table.cells[start, state], table.cells[end, state + stride]
        unserved = source.unserved + (vehicle == NO_VEHICLE)
        if source.unserved <= start and _beats(unserved, source.cost + cost, target):
            before, after, fits = table.used[start, state], table.used[end, state + stride], True
            for kind in range(len(needs) if table.counts else 0):
                fits &= before[kind] + needs[kind] <= table.limits[kind]
            if fits:
                _link(source, target, start, state, vehicle, cost)
                for kind in range(len(needs)):
                    after[kind] = before[kind] + needs[kind]


@inline
def _open_states(table: LabelTable, span: Span, end: int, stride: int) -> int:
    """Note which states of `end` an arc can reach. Return the top of those that it can leave from."""
    top = min(span[1], table.cells.shape[1] - stride)
    if top > span[0] and top + stride > table.tops[end]:
        table.tops[end] = top + stride
    return int(top)


@inline
def _link(source: Record, target: Record, start: int, state: int, vehicle: int, route_cost: float) -> None:
    target.unserved = source.unserved + (vehicle == NO_VEHICLE)
    target.cost, target.route_cost = source.cost + route_cost, route_cost
    target.start, target.state, target.vehicle = start, state, vehicle


@inline
def _beats(unserved: int, cost: float, cell: Record) -> bool:
    return bool((unserved < cell.unserved) | ((unserved == cell.unserved) & (cost < cell.cost)))
