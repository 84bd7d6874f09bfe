"""The path that is on time in the most scenarios, by a depth-first search over labels.

A label holds a partial path's time in every scenario. A scenario is lost once even its shortest completion
is late. A label is dropped if it has no more scenarios left than the best path has on time, or if a
recent label at its node is at least as quick in all that it has left.
"""

import math
from collections.abc import Iterator

import numpy as np

from metavrp.jit import Struct, clock, inline, kernel
from metavrp.model.basics import Floats, Ints
from metavrp.paths.a_star import ForwardStar, forward_star
from metavrp.paths.trip import PathChoice, Trip

LABELS_PER_NODE = 4
_ROUNDS = 30
_WORK_PER_CALL = 2_000_000
_DEPTH, _ON_TIME, _LENGTH = range(3)


class _LabelSearch(Struct):
    """The search's state. `latest` has a row per node, `times` per arc, and the stack per depth."""

    star: ForwardStar
    times: Floats
    latest: Floats
    destination: int
    node: Ints
    place: Ints
    arrival: Floats
    on_stack: Ints
    labels: Floats
    visits: Ints
    best: Ints
    state: Ints


def probability(trip: Trip, quickest: Ints, times: Floats, end: float) -> Iterator[PathChoice]:
    """Yields the best path so far, until it is proven or the clock passes `end`. `times` is arcs by days."""
    nodes, days = len(trip.to_go), times.shape[1]

    def on_time_count(arcs: Ints) -> int:
        return int((times[arcs].sum(axis=0) <= trip.latest).sum())

    best, best_count, bound = quickest, on_time_count(quickest), days
    for candidate in _heuristic_paths(trip, quickest, times):
        yield PathChoice(best, best_count / days, None if best_count == days else 1.0)
        if best_count == days or clock() > end:
            return
        if on_time_count(candidate) > best_count:
            best, best_count = candidate, on_time_count(candidate)
    latest = np.empty((nodes, days))
    for day in range(days):
        yield PathChoice(best, best_count / days, None if best_count == bound else bound / days)
        if best_count == bound or clock() > end:
            return
        to_go = trip.distances_to_go(times[:, day], trip.latest)
        latest[:, day] = trip.latest - to_go
        if (arcs := trip.shortest(times[:, day], trip.latest, to_go=to_go)) is None:
            bound -= 1
        elif on_time_count(arcs) > best_count:
            best, best_count = arcs, on_time_count(arcs)
    search = _start(trip, times, latest, best_count)
    while search.state[_DEPTH] >= 0 and best_count < bound:
        yield PathChoice(best, best_count / days, bound / days)
        if clock() > end:
            return
        _explore(search, _WORK_PER_CALL // days + 1)
        if search.state[_ON_TIME] > best_count:
            best, best_count = search.best[: search.state[_LENGTH]].copy(), int(search.state[_ON_TIME])
    yield PathChoice(best, best_count / days)


def _heuristic_paths(trip: Trip, quickest: Ints, times: Floats) -> Iterator[Ints]:
    """Good first paths. They matter, as a depth-first search is slow to change a path's first arcs."""
    no_bounds, variance = np.zeros_like(trip.to_go), times.var(axis=1)
    sd = math.sqrt(variance[quickest].sum()) or 1.0
    for risk_aversion in 2.0 ** np.arange(-3, 4, 0.5):
        weights = times.mean(axis=1) + risk_aversion / sd * variance
        if (arcs := trip.shortest(weights, to_go=no_bounds)) is not None:
            yield arcs
    # Then give ever more weight to the days on which the paths so far arrived close to the deadline.
    day_weights, arcs = np.full(times.shape[1], 1 / times.shape[1]), quickest
    for _ in range(_ROUNDS):
        if arcs is not None:
            yield arcs
            totals = times[arcs].sum(axis=0)
            closeness = 1 / (1 + (4 * (totals - trip.deadline) / (totals.std() or 1.0)) ** 2)
            day_weights += closeness / closeness.sum()
        arcs = trip.shortest(np.einsum("ad,d->a", times, day_weights), to_go=no_bounds)


def _start(trip: Trip, times: Floats, latest: Floats, on_time_count: int) -> _LabelSearch:
    network, (nodes, days) = trip.network, latest.shape
    promising_first = np.lexsort((network.mean + trip.to_go[network.heads], network.tails))
    usable = promising_first[trip.closed[promising_first] == 0]
    star = forward_star(nodes, network.tails, network.heads, usable)
    node, place, on_stack, visits, best = np.zeros((5, nodes + 1), np.int64)
    node[0], place[0], on_stack[trip.origin] = trip.origin, star.first[trip.origin], 1
    arrival, labels = np.zeros((nodes + 1, days)), np.zeros((nodes * LABELS_PER_NODE, days))
    state = np.array([0, on_time_count, 0], np.int64)
    return _LabelSearch(
        star, times, latest, trip.destination, node, place, arrival, on_stack, labels, visits, best, state
    )


@kernel
def _explore(search: _LabelSearch, steps: int) -> None:
    star, depth = search.star, search.state[_DEPTH]
    while steps and depth >= 0:
        steps -= 1
        node, place = search.node[depth], search.place[depth]
        if place == star.first[node + 1]:
            search.on_stack[node] = 0
            depth -= 1
            continue
        search.place[depth] += 1
        arc, end = star.arcs[place], star.ends[place]
        if search.on_stack[end]:
            continue
        left = 0
        for day in range(search.times.shape[1]):
            time = search.arrival[depth, day] + search.times[arc, day]
            in_time = time <= search.latest[end, day]
            search.arrival[depth + 1, day] = time if in_time else math.inf
            left += in_time
        if left <= search.state[_ON_TIME]:
            continue
        if end == search.destination:
            search.state[_ON_TIME], search.state[_LENGTH] = left, depth + 1
            for step in range(depth + 1):
                search.best[step] = star.arcs[search.place[step] - 1]
        elif _is_new(search, end, depth + 1):
            depth += 1
            search.node[depth], search.place[depth], search.on_stack[end] = end, star.first[end], 1
    search.state[_DEPTH] = depth


@inline
def _is_new(search: _LabelSearch, node: int, depth: int) -> bool:
    """Whether no remembered label is as good as that on the stack, which is then remembered too."""
    days, first = search.times.shape[1], node * LABELS_PER_NODE
    for label in range(first, first + min(search.visits[node], LABELS_PER_NODE)):
        day = 0
        while day < days and search.labels[label, day] <= search.arrival[depth, day]:
            day += 1
        if day == days:
            return False
    label = first + search.visits[node] % LABELS_PER_NODE
    search.visits[node] += 1
    for day in range(days):
        search.labels[label, day] = search.arrival[depth, day]
    return True
