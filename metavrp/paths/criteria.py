"""The criteria that take only shortest paths. Each starts from the quickest path, whose mean is on time."""

import heapq
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.paths.trip import Choice, Trip
from metavrp.risk.indices import index_of

_GAIN = 1e-10  # a smaller share is rounding


def target_of(trip: Trip, arcs: Ints) -> float:
    """The share of its way from mean to high that every arc may go at once."""
    slack, spread = trip.slack(arcs), float(trip.spread[arcs].sum())
    return 1.0 if spread <= slack + TOLERANCE else max(slack, 0.0) / max(spread, TOLERANCE)


def budget_of(trip: Trip, arcs: Ints) -> float:
    """How many of its arcs may take their high time."""
    slack, spreads = trip.slack(arcs), np.sort(trip.spread[arcs])[::-1]
    if spreads.sum() <= slack + TOLERANCE:
        return math.inf
    spreads = spreads[spreads > 0]
    return float(np.interp(slack, np.cumsum(np.append(0.0, spreads)), np.arange(len(spreads) + 1)))


def punctuality_of(trip: Trip, variance: Floats, arcs: Ints) -> float:
    return _ratio(trip.slack(arcs), float(variance[arcs].sum()))


def target(trip: Trip, quickest: Ints) -> Choice:
    """Wang and Da's criterion."""
    if (safe := trip.shortest(trip.network.high, trip.latest)) is not None:
        return Choice(safe, 1.0)
    mean = trip.network.mean
    return _newton(
        quickest,
        partial(target_of, trip),
        lambda share: trip.shortest(mean + share * trip.spread, trip.latest),
        1,
    )


def index(trip: Trip, quickest: Ints) -> Choice:
    """Jaillet, Qi and Sim's criterion."""
    if (safe := trip.shortest_by_equivalents()(0.0)) is not None:
        return Choice(safe, 0.0)
    return _newton(
        quickest, lambda arcs: index_of(trip.times, arcs, trip.deadline), trip.shortest_by_equivalents(), -1
    )


def _newton(
    start: Ints, value_of: Callable[[Ints], float], shortest_at: Callable[[float], Ints | None], sense: int
) -> Choice:
    """At its own value a path just meets the deadline, so any shorter path there has a better value."""
    best = Choice(start, value_of(start))
    while (arcs := shortest_at(best.value)) is not None and not np.array_equal(arcs, best.arcs):
        if not sense * (value := value_of(arcs)) > sense * best.value * (1 + sense * _GAIN):
            break
        best = Choice(arcs, value)
    return best


def budget(trip: Trip, quickest: Ints) -> Choice:
    """Bertsimas and Sim: the best Γ is the largest (deadline − C(θ)) / θ over the arcs' spreads θ.

    C(θ) is the shortest path when each arc adds the part of its spread above θ. It falls as θ rises, so one
    shortest path bounds a whole run of smaller θ, and most of them are never tried.
    """
    if (safe := trip.shortest(trip.network.high, trip.latest)) is not None:
        return Choice(safe, math.inf)
    best = Choice(quickest, budget_of(trip, quickest))
    levels = np.unique(trip.spread[trip.spread > 0])
    runs = [(-math.inf, 0, len(levels), trip.slack(quickest))]  # with the most slack that a level can leave
    while runs and -runs[0][0] > best.value * (1 + _GAIN):
        _, first, end, most_slack = heapq.heappop(runs)
        middle = (first + end) // 2
        weights = trip.network.mean + np.maximum(trip.spread - levels[middle], 0)
        slack = 0.0
        if (arcs := trip.shortest(weights, trip.latest)) is not None:
            slack = trip.deadline - float(weights[arcs].sum())
            best = max(best, Choice(arcs, budget_of(trip, arcs)), key=lambda choice: choice.value)
        for low, high, room in (first, middle, slack), (middle + 1, end, most_slack):
            if low < high:
                heapq.heappush(runs, (-room / levels[low], low, high, room))
    return best


def punctuality(trip: Trip, quickest: Ints, variance: Floats) -> Choice:
    """The best ratio is at a corner of the hull of means and variances (Nikolova et al., 2006)."""
    mean = trip.network.mean
    steadiest = trip.shortest(variance, ahead=np.zeros_like(trip.ahead))
    assert steadiest is not None

    def better(best: Choice, arcs: Ints) -> Choice:
        value = punctuality_of(trip, variance, arcs)
        return Choice(arcs, value) if value > best.value else best

    best = better(Choice(quickest, punctuality_of(trip, variance, quickest)), steadiest)
    edges = [(quickest, steadiest)]
    while edges:
        quick, steady = edges.pop()
        longer, calmer = (
            mean[steady].sum() - mean[quick].sum(),
            variance[quick].sum() - variance[steady].sum(),
        )
        if longer <= 0 or calmer <= 0 or _ratio(trip.slack(quick), variance[steady].sum()) <= best.value:
            continue
        weights = mean + longer / calmer * variance
        edge = min(weights[quick].sum(), weights[steady].sum())
        if (corner := trip.shortest(weights, float(edge) * (1 - _GAIN))) is not None:
            best = better(best, corner)
            edges += [(corner, steady), (quick, corner)]
    return best


def _ratio(slack: float, variance: float) -> float:
    if slack < -TOLERANCE:
        return -math.inf
    return max(slack, 0.0) / math.sqrt(variance) if variance else math.inf
