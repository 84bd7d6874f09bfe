"""Subtour and capacity cuts that a point breaks, whether it is integral or fractional."""

import math
from collections.abc import Iterator

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.routing import RoutingRows
from metavrp.solvers.exact.route_limits import MIN_VIOLATION, violated_sets

_NOTHING = 1e-6


def subtour_cuts(routing: RoutingRows, point: Floats) -> Iterator[CutRow]:
    """Violated subtour cuts: a set of stops is entered at least as often as any of them is visited.

    Each stop in turn draws a flow of its own visit, and then joins the sources. The most visited come first,
    so every set is tested against its most visited stop, and the flow so far can stay where it is.
    """
    driven, visited = point[routing.drives], point[routing.visits]
    residual: list[dict[int, float]] = [{} for _ in visited]  # by head, then by tail
    used = np.flatnonzero((driven > _NOTHING) & (routing.heads != DEPOT))
    arcs = routing.tails[used].tolist(), routing.heads[used].tolist(), driven[used].tolist()
    for tail, head, share in zip(*arcs, strict=True):
        residual[head][tail] = share
    sources = {DEPOT}
    for stop in (1 + np.argsort(-visited[1:], kind="stable")).tolist():
        if members := _cut_off(residual, sources, stop, float(visited[stop]) - MIN_VIOLATION):
            inside = np.zeros(len(visited), bool)
            inside[members] = True
            yield CutRow.of((routing.drives[_entering(routing, inside)], -1), (routing.visits[stop], 1))
        sources.add(stop)


def capacity_cuts(routing: RoutingRows, point: Floats) -> Iterator[CutRow]:
    if routing.vehicles == 1 or routing.kind.capacity == math.inf:
        return
    size, demand = len(routing.visits), routing.problem.instance.demand
    driven = np.zeros((size, size))
    driven[routing.tails, routing.heads] = point[routing.drives]
    # With every visit at 1, a set's inflow includes the absences of its stops.
    for members in violated_sets(driven, np.ones(size), lambda sets: _routes_needed(routing, sets @ demand)):
        yield capacity_row(routing, members)


def capacity_row(routing: RoutingRows, inside: Flags) -> CutRow:
    """The rounded capacity cut of a set. Each stop that is left out saves at most one route."""
    needed = float(_routes_needed(routing, routing.problem.instance.demand[inside].sum()))
    entries = routing.drives[_entering(routing, inside)]
    return CutRow.of((entries, -1), (routing.visits[inside], 1), upper=int(inside.sum()) - needed)


def _routes_needed(routing: RoutingRows, load: Floats) -> Floats:
    return np.ceil(load / (routing.kind.capacity + TOLERANCE) - 1e-9)


def _entering(routing: RoutingRows, inside: Flags) -> Flags:
    return inside[routing.heads] & ~inside[routing.tails]


def _cut_off(residual: list[dict[int, float]], sources: set[int], sink: int, wanted: float) -> list[int]:
    """Send so much to the sink. If that fails, return the stops on its side of the minimum cut."""
    while wanted > _NOTHING:
        onward, queue = {sink: sink}, [sink]
        for head in queue:
            if head in sources:
                break
            for tail, free in residual[head].items():
                if free > _NOTHING and tail not in onward:
                    onward[tail] = head
                    queue.append(tail)
        else:
            return queue
        path = []
        while head != sink:
            path.append((head, head := onward[head]))
        sent = min(wanted, *(residual[head][tail] for tail, head in path))
        for tail, head in path:
            residual[head][tail] -= sent
            residual[tail][head] = residual[tail].get(head, 0.0) + sent
        wanted -= sent
    return []
