"""A price on the share of sampled days on which a route is late: a sample average approximation.

Each position keeps one time per day, in single precision, and every loop runs over the days in SIMD lanes.
"""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.duration import (
    Leg,
    first_leave,
    in_single_precision,
    latest_leave,
    latest_start,
    leave_time,
    make_leg,
    start_time,
)
from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.problem_data import ProblemData, Vehicle
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_time
from metavrp.jit import frozen, implements, inline
from metavrp.model.basics import Floats, Ints
from metavrp.model.problem import Problem
from metavrp.sampling.draws import Draws

DAYS = 128
MAX_ARCS = 100_000
ARCS_AT_ONCE = 2_000

Times = NDArray[np.float32]


class Scenarios(RouteEvaluator):
    """Prices late days. A row holds each day's time of leaving, and then each day's latest start.

    The first is infinite once the day has been late, and the second minus infinity if the rest must be.
    """

    times: Times  # a row of days for each sampled arc; row 0 is all ones
    rows: NDArray[np.int32]  # each arc's row
    unsampled: float  # an arc without a row always takes this many times its mean
    prices: Floats  # by the number of late days

    @classmethod
    def of(
        cls, problem: Problem, data: ProblemData, seed: int, price: float, stretch: float = 1.0
    ) -> "Scenarios":
        """Sample the days. A route pays `price` times minus the logarithm of its on-time share.

        So the penalties of routes add up. `stretch` widens every deviation, which lets few days tell small
        risks apart.
        """
        tails, heads = _likely_arcs(data)
        times, rows = np.ones((len(tails) + 1, DAYS), np.float32), np.zeros((len(data.stops),) * 2, np.int32)
        rows[tails, heads] = np.arange(1, len(times))
        for first in range(0, len(tails), ARCS_AT_ONCE):
            arcs = tails[first : first + ARCS_AT_ONCE], heads[first : first + ARCS_AT_ONCE]
            mean = data.travel.times(*arcs)[:, None]
            drawn = Draws.of_arcs(problem, *arcs, seed).on_days(0, DAYS)
            times[first + 1 : first + 1 + ARCS_AT_ONCE] = np.maximum(mean + stretch * (drawn - mean), 0.0)
        unsampled = float(times[1:].max(axis=1).sum() / (data.travel.times(tails, heads).sum() or 1.0))
        return cls(times, rows, unsampled, frozen(-price * np.log1p(-np.arange(DAYS + 1) / (DAYS + 1))))

    def blank_row(self) -> Times:
        return np.zeros(2 * DAYS, np.float32)


def _likely_arcs(data: ProblemData) -> tuple[Ints, Ints]:
    """All arcs if memory allows; else those of the depots, and each stop's shortest."""
    stops = np.arange(len(data.stops))
    nearest = min(max(MAX_ARCS // len(stops), 20), len(stops))
    is_likely = np.zeros((len(stops), len(stops)), bool)
    for stop in stops:
        is_likely[stop, np.argpartition(data.travel.distances(stop, stops), nearest - 1)[:nearest]] = True
    is_likely[data.vehicles["start"]] = is_likely[:, data.vehicles["end"]] = True
    tails, heads = np.nonzero(is_likely)
    return tails, heads


@inline
def _sampled_leg(
    evaluator: Scenarios, data: ProblemData, vehicle: Vehicle, tail: int, head: int
) -> tuple[Leg, Times]:
    """A leg, and for each day the factor on its `drive`."""
    row = evaluator.rows[tail, head]
    time = 1.0 if row else evaluator.unsampled * arc_time(data.travel, tail, head)
    return in_single_precision(make_leg(data, vehicle, tail, head, time)), evaluator.times[row]


@implements(interface.refresh, Scenarios)
def _refresh(evaluator: Scenarios, routes: RouteArrays, route: int, first: int, last: int) -> float:
    data = routes.data
    visits, table, end = routes.visits[route], routes.table[route], routes.totals[route].size + 1
    vehicle, never = data.vehicles[routes.totals[route].vehicle], np.float32(np.inf)
    if first == 1:
        leave = np.float32(first_leave(data, vehicle))
        home, _ = _sampled_leg(evaluator, data, vehicle, visits[end - 1].stop, vehicle.end)
        for day in range(DAYS):
            table[0, day], table[end, DAYS + day] = leave, home.deadline
    for position in range(first, end + 1):
        leg, times = _sampled_leg(evaluator, data, vehicle, visits[position - 1].stop, visits[position].stop)
        source, target = table[position - 1], table[position]
        for day in range(DAYS):
            start = start_time(leg, source[day], times[day] * leg.drive)
            target[day] = never if start > leg.deadline else leave_time(leg, start)
    out, times = _sampled_leg(evaluator, data, vehicle, visits[last].stop, visits[last + 1].stop)
    for position in range(last, 0, -1):
        leg, next_times = _sampled_leg(evaluator, data, vehicle, visits[position - 1].stop, out.tail)
        source, target = table[position + 1][DAYS:], table[position][DAYS:]
        for day in range(DAYS):
            latest = latest_start(leg, latest_leave(out, source[day], times[day] * out.drive))
            target[day] = -never if latest < leg.ready else latest
        out, times = leg, next_times
    late, returns = np.int32(0), table[end]
    for day in range(DAYS):
        late = np.int32(late + (returns[day] == never))
    return float(evaluator.prices[late]) if end > 1 else 0.0


@implements(interface.insertion_delta, Scenarios)
def _insertion_delta(
    evaluator: Scenarios, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    leg, times_in = _sampled_leg(evaluator, data, vehicle, visits[after].stop, stop)
    out, times_out = _sampled_leg(evaluator, data, vehicle, stop, visits[after + 1].stop)
    forward, backward = routes.table[route, after], routes.table[route, after + 1][DAYS:]
    late, never = np.int32(0), np.float32(np.inf)
    for day in range(DAYS):
        start = start_time(leg, forward[day], times_in[day] * leg.drive)
        latest = latest_start(leg, latest_leave(out, backward[day], times_out[day] * out.drive))
        late = np.int32(late + ((start > latest) | (start == never)))
    return float(evaluator.prices[late] - total.penalty)
