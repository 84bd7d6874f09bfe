"""A price on the sampled days on which a route is late or overloaded: a sample average approximation.

Each position keeps one time per day, in single precision, and every loop runs over the days in SIMD lanes.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metavrp.core.duration import (
    Leg,
    as_planned,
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
from metavrp.core.travel import MatrixTravel, usual_time
from metavrp.jit import frozen, implements, inline, routine
from metavrp.model.basics import Floats, Ints, Records
from metavrp.model.problem import Problem
from metavrp.sampling.draws import Draws, demand_excess

DAYS = 128
MAX_ARCS = 100_000
MIN_NEAREST = 20
MAX_NEAREST_ARCS = 500_000  # they take 512 bytes each
ARCS_AT_ONCE = 1_000

Times = NDArray[np.float32]


class Scenarios(RouteEvaluator):
    """Prices bad days. A row holds each day's time of leaving, and then each day's latest start.

    The first is infinite once the day has been late, and the second minus infinity if the rest must be. The
    start of a route has no latest start, and keeps each day's load there.
    """

    times: Times  # a row of days for each sampled arc; row 0 is all ones
    rows: NDArray[np.int32]  # each arc's row; empty for an instance without matrices
    heads: NDArray[np.int32]  # the sampled arcs, in order of tail and head
    firsts: Ints  # where each tail's arcs begin
    unsampled: float  # an arc without a row always takes this many times its mean
    services: Times  # for each stop, by how much its service is longer than its mean
    demands: Times  # by stop, if overloads have a price; with more than plain deliveries, in deviations
    prices: Floats  # by the number of late days, and by that of overloaded ones

    @classmethod
    def of(
        cls,
        problem: Problem,
        data: ProblemData,
        seed: int,
        prices: ArrayLike,
        stretch: float = 1.0,
        tolerated: ArrayLike = 0.0,
        among: Ints | None = None,
    ) -> "Scenarios":
        """Sample days. A route's risks are minus the logarithms of its shares on time and in capacity.

        It pays `prices` for those beyond what is `tolerated`, so the penalties of routes add up. `stretch`
        widens every deviation, which lets few days tell small risks apart. Arcs are sampled `among` these
        customers, or all.
        """

        def stretched(draws: Draws, mean: Floats) -> Floats:
            drawn = draws.on_days(0, DAYS)
            if stretch != 1:
                drawn -= mean[:, None]
                drawn *= stretch
                drawn += mean[:, None]
            return np.maximum(drawn, 0.0, out=drawn)

        (tails, heads), stops = _likely_arcs(data, among), np.arange(len(data.stops))
        times = np.empty((len(tails) + 1, DAYS), np.float32)
        times[0], rows = 1.0, np.zeros((0, 0), np.int32)
        if isinstance(data.travel, MatrixTravel):
            rows = np.zeros((len(stops),) * 2, np.int32)
            rows[tails, heads] = np.arange(1, len(times))
        for first in range(0, len(tails), ARCS_AT_ONCE):
            arcs = tails[first : first + ARCS_AT_ONCE], heads[first : first + ARCS_AT_ONCE]
            drawn = stretched(Draws.of_arcs(problem, *arcs, seed), data.travel.times(*arcs))
            times[first + 1 : first + 1 + ARCS_AT_ONCE] = drawn
        unsampled = float(times[1:].max(axis=1).sum() / (data.travel.times(tails, heads).sum() or 1.0))
        service, risks = problem.instance.service, -np.log1p(-np.arange(DAYS + 1) / (DAYS + 1))
        services = np.zeros((len(stops), DAYS), np.float32)
        if data.services_vary:
            services[:] = stretched(Draws.of_services(problem, stops, seed), service) - service[:, None]
        table = np.reshape(prices, (2, 1)) * np.maximum(risks - np.reshape(tolerated, (-1, 1)), 0.0)
        loaded = stops if table[1].any() else stops[:0]
        demands = stretched(Draws.of_demands(problem, loaded, seed), data.stops["demand"][loaded])
        if data.reuses_capacity or len(problem.instance.dimensions) > 1:
            demands = stretch * demand_excess(problem, loaded, seed, 0, DAYS)
        lists = heads.astype(np.int32), np.searchsorted(tails, np.arange(len(stops) + 1))
        return cls(times, rows, *lists, unsampled, services, demands.astype(np.float32), frozen(table))

    def blank_row(self) -> Times:
        return np.zeros(2 * DAYS, np.float32)


def _likely_arcs(data: ProblemData, among: Ints | None) -> tuple[Ints, Ints]:
    """All arcs among some stops if memory allows; else each one's shortest. Those of the depots too."""
    size, every = len(data.stops), np.arange(len(data.stops))
    stops = every if among is None else among
    count = min(max(MAX_ARCS // len(stops), MIN_NEAREST), len(stops), MAX_NEAREST_ARCS // len(stops))
    starts, ends = (np.unique(data.vehicles[name])[:, None] for name in ("start", "end"))
    nearest = data.travel.nearest(stops, count)
    arcs = stops[:, None] * size + nearest, starts * size + every, every * size + ends
    labels = np.sort(np.concatenate(arcs, axis=None))
    return np.divmod(labels[np.diff(labels, prepend=-1) > 0], size)


@inline
def _row(evaluator: Scenarios, tail: int, head: int) -> int:
    """An arc's row of `times`, or 0 if it was not sampled."""
    if len(evaluator.rows):
        return np.int64(evaluator.rows[tail, head])  # type: ignore[return-value]
    first = evaluator.firsts[tail]
    count = evaluator.firsts[tail + 1] - first  # at least 1, for the arc to the routes' end
    while count > 1:
        half = count >> 1
        first += half * (evaluator.heads[first + half] <= head)
        count -= half
    return first + 1 if evaluator.heads[first] == head else 0


@inline
def profile_factor(data: ProblemData, vehicle: Vehicle, tail: int, head: int) -> float:
    """The factor on an arc's sampled times for a vehicle type, at speed 1."""
    return 1.0


@inline
def sampled_leg(
    evaluator: Scenarios, data: ProblemData, vehicle: Vehicle, tail: int, head: int
) -> tuple[Leg, Times]:
    """A leg, and for each day the factor on its `drive`."""
    row = _row(evaluator, tail, head)
    time = 1.0 if row else evaluator.unsampled * usual_time(data.travel, tail, head)
    return make_leg(
        data, vehicle, tail, head, time * profile_factor(data, vehicle, tail, head)
    ), evaluator.times[row]


@inline
def _leg_to(
    evaluator: Scenarios, data: ProblemData, vehicle: Vehicle, visits: Records, position: int
) -> tuple[Leg, Times]:
    leg, times = sampled_leg(evaluator, data, vehicle, visits[position - 1].stop, visits[position].stop)
    return in_single_precision(as_planned(leg, vehicle, visits, position)), times


@implements(interface.refresh, Scenarios)
def _refresh(evaluator: Scenarios, routes: RouteArrays, route: int, first: int, last: int) -> float:
    data = routes.data
    visits, table, end = routes.visits[route], routes.table[route], routes.totals[route].size + 1
    vehicle, never = data.vehicles[routes.totals[route].vehicle], np.float32(np.inf)
    if first == 1:
        leave, home = (
            np.float32(routes.totals[route].departure),
            _leg_to(evaluator, data, vehicle, visits, end)[0],
        )
        for day in range(DAYS):
            table[0, day], table[end, DAYS + day] = leave, home.deadline
    for position in range(first, end + 1):
        leg, times = _leg_to(evaluator, data, vehicle, visits, position)
        source, target, longer = table[position - 1], table[position], evaluator.services[leg.head]
        for day in range(DAYS):
            start = start_time(leg, source[day], times[day] * leg.drive)
            target[day] = never if start > leg.deadline else leave_time(leg, start) + longer[day]
    out, times = _leg_to(evaluator, data, vehicle, visits, last + 1)
    for position in range(last, 0, -1):
        leg, next_times = _leg_to(evaluator, data, vehicle, visits, position)
        source, target = table[position + 1][DAYS:], table[position][DAYS:]
        longer = evaluator.services[leg.head]
        for day in range(DAYS):
            latest = latest_start(leg, latest_leave(out, source[day], times[day] * out.drive) - longer[day])
            target[day] = -never if latest < leg.ready else latest
        out, times = leg, next_times
    mark_late_totals(routes, evaluator, route)
    late, returns = np.int32(0), table[end]
    for day in range(DAYS):
        late = np.int32(late + (returns[day] == never))
    penalty = evaluator.prices[0, late]
    if len(evaluator.demands):
        penalty += overload_penalty(routes, evaluator, route)
    return float(penalty) if end > 1 else 0.0


@inline
def mark_late_totals(routes: RouteArrays, evaluator: Scenarios, route: int) -> None:
    """Make the return infinite on the days on which the route as a whole breaks a limit."""


@inline
def overload_penalty(routes: RouteArrays, evaluator: Scenarios, route: int) -> float:
    """Work out each day's load, and return the price of those that exceed the capacity."""
    visits, total, loads = routes.visits[route], routes.totals[route], routes.table[route, 0][DAYS:]
    for day in range(DAYS):
        loads[day] = 0.0
    for position in range(1, total.size + 1):
        share, demands = np.float32(visits[position].share), evaluator.demands[visits[position].stop]
        for day in range(DAYS):
            loads[day] += share * demands[day]
    vehicle = routes.data.vehicles[total.vehicle]
    return _overload_price(evaluator, loads, vehicle, vehicle.end)


@routine
def _overload_price(evaluator: Scenarios, loads: Times, vehicle: Vehicle, stop: int) -> float:
    """The price of the days on which these loads and a stop's whole order exceed the capacity."""
    overloaded, capacity, demands = np.int32(0), np.float32(vehicle.capacity), evaluator.demands[stop]
    for day in range(DAYS):
        overloaded = np.int32(overloaded + (loads[day] + demands[day] > capacity))
    return float(evaluator.prices[1, overloaded])


@implements(interface.insertion_delta, Scenarios)
def _insertion_delta(
    evaluator: Scenarios, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    vehicle = data.vehicles[total.vehicle]
    leg, times_in = sampled_leg(evaluator, data, vehicle, visits[after].stop, stop)
    out, times_out = sampled_leg(evaluator, data, vehicle, stop, visits[after + 1].stop)
    leg, out = in_single_precision(leg), in_single_precision(out)
    forward, backward = routes.table[route, after], routes.table[route, after + 1][DAYS:]
    late, never, longer = np.int32(0), np.float32(np.inf), evaluator.services[stop]
    for day in range(DAYS):
        start = start_time(leg, forward[day], times_in[day] * leg.drive)
        latest = latest_start(leg, latest_leave(out, backward[day], times_out[day] * out.drive) - longer[day])
        late = np.int32(late + ((start > latest) | (start == never)))
    penalty = evaluator.prices[0, late]
    if len(evaluator.demands):
        penalty += _overload_price(evaluator, routes.table[route, 0][DAYS:], vehicle, stop)
    return float(penalty - total.penalty)
