"""The path that is on time in the most scenarios, by a depth-first search over labels.

A label holds a partial path's time in every scenario. A scenario is lost once even its own shortest way on
is late. A label is dropped if it has no more scenarios left than the best path wins, or if a recent label at
its node is at least as quick in all that it has left.
"""

import math
from collections.abc import Iterator

import numpy as np

from metavrp.jit.decorators import clock, inline, kernel
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints
from metavrp.paths.shortest import Star, star_of
from metavrp.paths.trip import Choice, Trip

REMEMBERED = 4  # labels at each node
_ROUNDS = 30
_WORK_PER_CALL = 2_000_000
_DEPTH, _WINS, _LENGTH = range(3)


class _Search(Struct):
    """`latest` has a row for each node, and `times` for each arc. The stack has a row for each depth."""

    star: Star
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


def probability(trip: Trip, quickest: Ints, times: Floats, end: float) -> Iterator[Choice]:
    """Yields the best path so far, until it is proven or the clock passes `end`. `times` is arcs by days."""
    nodes, days = len(trip.ahead), times.shape[1]

    def wins(arcs: Ints) -> int:
        return int((times[arcs].sum(axis=0) <= trip.latest).sum())

    best, most, possible = quickest, wins(quickest), days
    for guess in _guesses(trip, quickest, times):
        yield Choice(best, most / days, None if most == days else 1.0)
        if most == days or clock() > end:
            return
        if wins(guess) > most:
            best, most = guess, wins(guess)
    latest = np.empty((nodes, days))
    for day in range(days):
        yield Choice(best, most / days, None if most == possible else possible / days)
        if most == possible or clock() > end:
            return
        ahead = trip.distances_ahead(times[:, day], trip.latest)
        latest[:, day] = trip.latest - ahead
        if (arcs := trip.shortest(times[:, day], trip.latest, ahead=ahead)) is None:
            possible -= 1
        elif wins(arcs) > most:
            best, most = arcs, wins(arcs)
    search = _start(trip, times, latest, most)
    while search.state[_DEPTH] >= 0 and most < possible:
        yield Choice(best, most / days, possible / days)
        if clock() > end:
            return
        _explore(search, _WORK_PER_CALL // days + 1)
        if search.state[_WINS] > most:
            best, most = search.best[: search.state[_LENGTH]].copy(), int(search.state[_WINS])
    yield Choice(best, most / days)


def _guesses(trip: Trip, quickest: Ints, times: Floats) -> Iterator[Ints]:
    """Good paths to beat. A search that goes depth first is slow to change a path's first arcs."""
    unguided, variance = np.zeros_like(trip.ahead), times.var(axis=1)
    sd = math.sqrt(variance[quickest].sum()) or 1.0
    for caution in 2.0 ** np.arange(-3, 4, 0.5):
        if (arcs := trip.shortest(times.mean(axis=1) + caution / sd * variance, ahead=unguided)) is not None:
            yield arcs
    # Then attend ever more to the days on which the paths so far arrived close to the deadline.
    attention, arcs = np.full(times.shape[1], 1 / times.shape[1]), quickest
    for _ in range(_ROUNDS):
        if arcs is not None:
            yield arcs
            totals = times[arcs].sum(axis=0)
            closeness = 1 / (1 + (4 * (totals - trip.deadline) / (totals.std() or 1.0)) ** 2)
            attention += closeness / closeness.sum()
        arcs = trip.shortest(np.einsum("ad,d->a", times, attention), ahead=unguided)


def _start(trip: Trip, times: Floats, latest: Floats, wins: int) -> _Search:
    network, (nodes, days) = trip.network, latest.shape
    promising_first = np.lexsort((network.mean + trip.ahead[network.heads], network.tails))
    star = star_of(nodes, network.tails, network.heads, promising_first[trip.closed[promising_first] == 0])
    node, place, on_stack, visits, best = np.zeros((5, nodes + 1), np.int64)
    node[0], place[0], on_stack[trip.origin] = trip.origin, star.first[trip.origin], 1
    arrival, labels = np.zeros((nodes + 1, days)), np.zeros((nodes * REMEMBERED, days))
    state = np.array([0, wins, 0], np.int64)
    return _Search(
        star, times, latest, trip.destination, node, place, arrival, on_stack, labels, visits, best, state
    )


@kernel
def _explore(search: _Search, steps: int) -> None:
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
        if left <= search.state[_WINS]:
            continue
        if end == search.destination:
            search.state[_WINS], search.state[_LENGTH] = left, depth + 1
            for step in range(depth + 1):
                search.best[step] = star.arcs[search.place[step] - 1]
        elif _is_new(search, end, depth + 1):
            depth += 1
            search.node[depth], search.place[depth], search.on_stack[end] = end, star.first[end], 1
    search.state[_DEPTH] = depth


@inline
def _is_new(search: _Search, node: int, depth: int) -> bool:
    """Whether no remembered label is as good as that on the stack, which is then remembered too."""
    days, first = search.times.shape[1], node * REMEMBERED
    for label in range(first, first + min(search.visits[node], REMEMBERED)):
        day = 0
        while day < days and search.labels[label, day] <= search.arrival[depth, day]:
            day += 1
        if day == days:
            return False
    label = first + search.visits[node] % REMEMBERED
    search.visits[node] += 1
    for day in range(days):
        search.labels[label, day] = search.arrival[depth, day]
    return True
