"""A price on the share of sampled days on which a route is late.

Each position keeps one time per day, in single precision, and every loop runs over the days in SIMD lanes.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.core.evaluators import interface
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import RouteArrays
from metavrp.jit.decorators import implements, inline
from metavrp.jit.intrinsics import larger, smaller
from metavrp.jit.structs import Struct, frozen
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.sampling.draws import Draws

DAYS = 128
MAX_ARCS = 100_000
ARCS_AT_ONCE = 2_000

Times = NDArray[np.float32]
Single: TypeAlias = Any  # a float32, which the type checker would not take for a float


class Scenarios(Struct):
    """A position's row holds each day's start of service, and then each day's latest start.

    The first is infinite once the day has been late, and the second minus infinity if the rest must be.
    """

    times: Times  # a row of days for each sampled arc; row 0 is all zeros
    rows: NDArray[np.int32]  # each arc's row
    unsampled: float  # an arc without a row always takes this many times its mean
    prices: Floats  # by the number of late days

    @classmethod
    def of(
        cls, problem: Problem, data: ProblemData, seed: int, price: float, stretch: float = 1.0
    ) -> "Scenarios":
        """A route pays `price` times minus the logarithm of its on-time share, so that routes add up.

        `stretch` widens every deviation, which lets few days tell small risks apart.
        """
        starts, ends = _likely_arcs(data)
        times, rows = np.zeros((len(starts) + 1, DAYS), np.float32), np.zeros(data.travel.shape, np.int32)
        rows[starts, ends] = np.arange(1, len(times))
        for first in range(0, len(starts), ARCS_AT_ONCE):
            arcs = starts[first : first + ARCS_AT_ONCE], ends[first : first + ARCS_AT_ONCE]
            mean, drawn = data.travel[arcs][:, None], Draws.of_arcs(problem, *arcs, seed).on_days(0, DAYS)
            times[first + 1 : first + 1 + ARCS_AT_ONCE] = np.maximum(mean + stretch * (drawn - mean), 0.0)
        unsampled = float(times.max(axis=1).sum() / (data.travel[starts, ends].sum() or 1.0))
        return cls(times, rows, unsampled, frozen(-price * np.log1p(-np.arange(DAYS + 1) / (DAYS + 1))))

    def blank_row(self) -> Times:
        return np.zeros(2 * DAYS, np.float32)


def _likely_arcs(data: ProblemData) -> tuple[Ints, Ints]:
    """All arcs if memory allows; else the depot's, and each stop's shortest."""
    stops = len(data.stops)
    nearest, is_likely = min(max(MAX_ARCS // stops, 20), stops), np.zeros((stops, stops), bool)
    for stop in range(stops):
        is_likely[stop, np.argpartition(data.distance[stop], nearest - 1)[:nearest]] = True
    is_likely[0] = is_likely[:, 0] = True
    starts, ends = np.nonzero(is_likely)
    return starts, ends


@inline
def _leg(evaluator: Scenarios, data: ProblemData, start: int, end: int, pace: Single) -> tuple[Times, Single]:
    """An arc's days, and the time that is the same on all of them: the service at its start."""
    row, fixed = evaluator.rows[start, end], data.stops[start].service
    if row == 0:
        fixed += evaluator.unsampled * data.travel[start, end] * pace
    return evaluator.times[row], np.float32(fixed)


@inline
def _window(data: ProblemData, stop: int) -> tuple[Single, Single]:
    """With room for the rounding errors of single precision."""
    return np.float32(data.stops[stop].ready), np.float32(data.stops[stop].due * (1 + 1e-6) + TOLERANCE)


@implements(interface.refresh, Scenarios)
def _refresh(
    evaluator: Scenarios, data: ProblemData, routes: RouteArrays, route: int, first: int, last: int
) -> float:
    visits, table, end = routes.visits[route], routes.table[route], routes.totals[route].size + 1
    pace, never = np.float32(data.vehicles[routes.totals[route].vehicle].pace), np.float32(np.inf)
    if first == 1:
        opens, closes = _window(data, 0)
        for day in range(DAYS):
            table[0, day], table[end, DAYS + day] = opens, closes
    for position in range(first, end + 1):
        times, fixed = _leg(evaluator, data, visits[position - 1].stop, visits[position].stop, pace)
        ready, due = _window(data, visits[position].stop)
        source, target = table[position - 1], table[position]
        for day in range(DAYS):
            start = larger(source[day] + fixed + times[day] * pace, ready)
            target[day] = never if start > due else start
    for position in range(last, 0, -1):
        times, fixed = _leg(evaluator, data, visits[position].stop, visits[position + 1].stop, pace)
        ready, due = _window(data, visits[position].stop)
        source, target = table[position + 1][DAYS:], table[position][DAYS:]
        for day in range(DAYS):
            latest = smaller(source[day] - fixed - times[day] * pace, due)
            target[day] = -never if latest < ready else latest
    late, returns = np.int32(0), table[end]
    for day in range(DAYS):
        late = np.int32(late + (returns[day] == never))
    return float(evaluator.prices[late]) if end > 1 else 0.0


@implements(interface.price, Scenarios)
def _price(
    evaluator: Scenarios,
    data: ProblemData,
    routes: RouteArrays,
    route: int,
    after: int,
    stop: int,
    limit: float,
) -> float:
    visits, total = routes.visits[route], routes.totals[route]
    pace = np.float32(data.vehicles[total.vehicle].pace)
    times_in, fixed_in = _leg(evaluator, data, visits[after].stop, stop, pace)
    times_out, fixed_out = _leg(evaluator, data, stop, visits[after + 1].stop, pace)
    forward, backward = routes.table[route, after], routes.table[route, after + 1][DAYS:]
    ready, due = _window(data, stop)
    late, never = np.int32(0), np.float32(np.inf)
    for day in range(DAYS):
        start = larger(forward[day] + fixed_in + times_in[day] * pace, ready)
        latest = smaller(backward[day] - fixed_out - times_out[day] * pace, due)
        late = np.int32(late + ((start > latest) | (start == never)))
    return float(evaluator.prices[late] - total.extra)
