"""The criteria that shortest paths solve. Each starts from the quickest path, whose mean is on time."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.paths.trip import PathChoice, Trip
from metavrp.risk.indices import index_of

_GAIN = 1e-10  # a smaller share is rounding
_VALUE = attrgetter("value")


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


def target(trip: Trip, quickest: Ints) -> PathChoice:
    """The path with the largest `target_of`: the target-oriented criterion of Wang and Da."""
    if (safe := trip.shortest(trip.network.high, trip.latest)) is not None:
        return PathChoice(safe, 1.0)

    def shortest_at(share: float) -> Ints | None:
        return trip.shortest(trip.network.mean + share * trip.spread, trip.latest)

    return _newton(quickest, partial(target_of, trip), shortest_at, 1)


def index(trip: Trip, quickest: Ints) -> PathChoice:
    """The path with the least lateness index (Jaillet, Qi and Sim, 2016)."""
    if (safe := trip.shortest_by_equivalents()(0.0)) is not None:
        return PathChoice(safe, 0.0)
    value_of = partial(index_of, trip.times, due=trip.deadline)
    return _newton(quickest, value_of, trip.shortest_by_equivalents(), -1)


def _newton(
    start: Ints, value_of: Callable[[Ints], float], shortest_at: Callable[[float], Ints | None], sense: int
) -> PathChoice:
    """Newton's (Dinkelbach's) method, which maximises with `sense` 1 and minimises with -1.

    At its own value a path just meets the deadline, so any shorter path there has a better value.
    """
    best = PathChoice(start, value_of(start))
    while (arcs := shortest_at(best.value)) is not None and not np.array_equal(arcs, best.arcs):
        if not sense * (value := value_of(arcs)) > sense * best.value * (1 + sense * _GAIN):
            break
        best = PathChoice(arcs, value)
    return best


def budget(trip: Trip, quickest: Ints) -> PathChoice:
    """The path with the largest `budget_of`, by Bertsimas and Sim's (2003) family of shortest paths.

    The best Γ is the largest (deadline − C(θ)) / θ over the arcs' spreads θ. C(θ) is the shortest path when
    each arc adds the part of its spread above θ. It falls as θ rises, so one shortest path bounds a whole run
    of smaller θ, and most of them are never tried.
    """
    if (safe := trip.shortest(trip.network.high, trip.latest)) is not None:
        return PathChoice(safe, math.inf)
    best = PathChoice(quickest, budget_of(trip, quickest))
    levels = np.unique(trip.spread[trip.spread > 0])
    runs = [(-math.inf, 0, len(levels), trip.slack(quickest))]  # with the most slack that a level can leave
    while runs and -runs[0][0] > best.value * (1 + _GAIN):
        _, first, end, max_slack = heapq.heappop(runs)
        middle = (first + end) // 2
        weights = trip.network.mean + np.maximum(trip.spread - levels[middle], 0)
        slack = 0.0
        if (arcs := trip.shortest(weights, trip.latest)) is not None:
            slack = trip.deadline - float(weights[arcs].sum())
            best = max(best, PathChoice(arcs, budget_of(trip, arcs)), key=_VALUE)
        for low, high, room in (first, middle, slack), (middle + 1, end, max_slack):
            if low < high:
                heapq.heappush(runs, (-room / levels[low], low, high, room))
    return best


def punctuality(trip: Trip, quickest: Ints, variance: Floats) -> PathChoice:
    """The path with the most standard deviations to spare.

    It is an extreme point of the convex hull of all paths' means and variances (Nikolova et al., 2006).
    """
    mean = trip.network.mean
    steadiest = trip.shortest(variance, to_go=np.zeros_like(trip.to_go))
    assert steadiest is not None

    def valued(arcs: Ints) -> PathChoice:
        return PathChoice(arcs, _ratio(trip.slack(arcs), float(variance[arcs].sum())))

    best = max(valued(quickest), valued(steadiest), key=_VALUE)
    edges = [(quickest, steadiest)]
    while edges:
        quick, steady = edges.pop()
        extra_mean = mean[steady].sum() - mean[quick].sum()
        saved_variance = variance[quick].sum() - variance[steady].sum()
        bound = _ratio(trip.slack(quick), variance[steady].sum())
        if extra_mean <= 0 or saved_variance <= 0 or bound <= best.value:
            continue
        weights = mean + extra_mean / saved_variance * variance
        edge = min(weights[quick].sum(), weights[steady].sum())
        if (corner := trip.shortest(weights, float(edge) * (1 - _GAIN))) is not None:
            best = max(best, valued(corner), key=_VALUE)
            edges += [(corner, steady), (quick, corner)]
    return best


def _ratio(slack: float, variance: float) -> float:
    if slack < -TOLERANCE:
        return -math.inf
    return max(slack, 0.0) / math.sqrt(variance) if variance else math.inf
