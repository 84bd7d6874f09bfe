"""A price on the share of sampled days on which a route is late.

Each position keeps one time per day, in single precision, and every loop runs over the days in SIMD lanes.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate import interface
from metavrp.evaluate.jit import implements, inline
from metavrp.evaluate.network import Network, frozen, larger, smaller
from metavrp.evaluate.routes import Routes
from metavrp.evaluate.simulator.draws import Draws
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.problem import Problem

DAYS = 128
MOST_ARCS = 100_000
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
        cls, problem: Problem, network: Network, seed: int, price: float, stretch: float = 1.0
    ) -> "Scenarios":
        """A route pays `price` times minus the logarithm of its on-time share, so that routes add up.

        `stretch` widens every deviation, which lets few days tell small risks apart.
        """
        starts, ends = _likely_arcs(network)
        times, rows = np.zeros((len(starts) + 1, DAYS), np.float32), np.zeros(network.travel.shape, np.int32)
        rows[starts, ends] = np.arange(1, len(times))
        for first in range(0, len(starts), ARCS_AT_ONCE):
            arcs = starts[first : first + ARCS_AT_ONCE], ends[first : first + ARCS_AT_ONCE]
            mean, drawn = network.travel[arcs][:, None], Draws.of_arcs(problem, *arcs, seed).on_days(0, DAYS)
            times[first + 1 : first + 1 + ARCS_AT_ONCE] = np.maximum(mean + stretch * (drawn - mean), 0.0)
        unsampled = float(times.max(axis=1).sum() / (network.travel[starts, ends].sum() or 1.0))
        return cls(times, rows, unsampled, frozen(-price * np.log1p(-np.arange(DAYS + 1) / (DAYS + 1))))

    def blank_row(self) -> Times:
        return np.zeros(2 * DAYS, np.float32)


def _likely_arcs(network: Network) -> tuple[Ints, Ints]:
    """All arcs if memory allows; else the depot's, and each stop's shortest."""
    stops = len(network.stops)
    nearest, is_likely = min(max(MOST_ARCS // stops, 20), stops), np.zeros((stops, stops), bool)
    for stop in range(stops):
        is_likely[stop, np.argpartition(network.distance[stop], nearest - 1)[:nearest]] = True
    is_likely[0] = is_likely[:, 0] = True
    starts, ends = np.nonzero(is_likely)
    return starts, ends


@inline
def _leg(evaluator: Scenarios, network: Network, start: int, end: int, pace: Single) -> tuple[Times, Single]:
    """An arc's days, and the time that is the same on all of them: the service at its start."""
    row, fixed = evaluator.rows[start, end], network.stops[start].service
    if row == 0:
        fixed += evaluator.unsampled * network.travel[start, end] * pace
    return evaluator.times[row], np.float32(fixed)


@inline
def _window(network: Network, stop: int) -> tuple[Single, Single]:
    """With room for the rounding errors of single precision."""
    return np.float32(network.stops[stop].ready), np.float32(network.stops[stop].due * (1 + 1e-6) + TOLERANCE)


@implements(interface.refresh, Scenarios)
def _refresh(
    evaluator: Scenarios, network: Network, routes: Routes, route: int, first: int, last: int
) -> float:
    visits, table, end = routes.visits[route], routes.table[route], routes.totals[route].size + 1
    pace, never = np.float32(network.vehicles[routes.totals[route].vehicle].pace), np.float32(np.inf)
    if first == 1:
        opens, closes = _window(network, 0)
        for day in range(DAYS):
            table[0, day], table[end, DAYS + day] = opens, closes
    for position in range(first, end + 1):
        times, fixed = _leg(evaluator, network, visits[position - 1].stop, visits[position].stop, pace)
        ready, due = _window(network, visits[position].stop)
        source, target = table[position - 1], table[position]
        for day in range(DAYS):
            start = larger(source[day] + fixed + times[day] * pace, ready)
            target[day] = never if start > due else start
    for position in range(last, 0, -1):
        times, fixed = _leg(evaluator, network, visits[position].stop, visits[position + 1].stop, pace)
        ready, due = _window(network, visits[position].stop)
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
    evaluator: Scenarios, network: Network, routes: Routes, route: int, after: int, stop: int, limit: float
) -> float:
    visits, total = routes.visits[route], routes.totals[route]
    pace = np.float32(network.vehicles[total.vehicle].pace)
    times_in, fixed_in = _leg(evaluator, network, visits[after].stop, stop, pace)
    times_out, fixed_out = _leg(evaluator, network, stop, visits[after + 1].stop, pace)
    forward, backward = routes.table[route, after], routes.table[route, after + 1][DAYS:]
    ready, due = _window(network, stop)
    late, never = np.int32(0), np.float32(np.inf)
    for day in range(DAYS):
        start = larger(forward[day] + fixed_in + times_in[day] * pace, ready)
        latest = smaller(backward[day] - fixed_out - times_out[day] * pace, due)
        late = np.int32(late + ((start > latest) | (start == never)))
    return float(evaluator.prices[late] - total.extra)
