"""Drive routes on many days at once by the core's rules, and count late arrivals and overloads.

The innermost loops run over days, which are independent, so that they compile to SIMD instructions.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.core.day.data import DayData, data_of
from metavrp.core.duration import first_leave
from metavrp.core.load import room_after
from metavrp.core.packed import NO_STOP, Packed, closes_route, packed_arcs
from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.core.travel import MatrixTravel
from metavrp.jit import inline, kernel
from metavrp.model.basics import TOLERANCE, Floats, Ints, Records
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.sampling.draws import Draws
from metavrp.sampling.random_numbers import bits_of
from metavrp.simulation.day import drive_leg, held_for_goods, overloaded

# For each entry of a packed plan. The last two are kept at the entries that close a route.
COUNTS = np.dtype(
    [("late_days", "i8"), ("lateness", "f8"), ("route_late_days", "i8"), ("overloaded_days", "i8")]
)

# Half a megabyte of draws stays in the cache between the kernel that makes them and the one that uses them.
BLOCK_VALUES = 2**16
LANES = 64
_SCRATCH_ROWS = 7
_LOAD_DAYS = 2_048

# A day's lateness is binned by its leading bits: 256 bins to each doubling, so each is under 0.4% wide.
_BIN_SHIFT = 52 - 8
_FIRST_BIN = int(bits_of(TOLERANCE / 2)) >> _BIN_SHIFT
_BINS = 160 * 256  # up to 1e41, more than the largest valid inputs add up to


class Tally(NamedTuple):
    """What happened to a plan on so many days."""

    days: int
    counts: Records
    histogram: Ints  # the days on which anything was late, by their total lateness
    overloaded_days: int  # those on which any route was
    arrivals: Floats  # a row for each entry, and a column for each of the first days

    @property
    def late_days(self) -> int:
        return int(self.histogram.sum())

    def quantile(self, level: float) -> float:
        """The total lateness that this share of the days does not pass, rounded up to the end of its bin."""
        rank = math.ceil(level * self.days) - (self.days - self.late_days)
        if rank <= 0:
            return 0.0
        index = int(np.searchsorted(self.histogram.cumsum(), rank))
        return float(np.int64((_FIRST_BIN + index + 1) << _BIN_SHIFT).view(np.float64))


def drive(
    problem: Problem,
    plan: Packed,
    days: int,
    seed: int,
    *,
    with_loads: bool = True,
    samples: Samples | None = None,
    arrival_days: int = 0,
    data: ProblemData | None = None,
) -> Tally:
    """Drive a plan that uses no missing arc on the days 0 to `days` − 1 of a seed.

    `samples` stand in for the instance's own. Joint days come in turn, so that each counts alike. The
    arrivals of the first `arrival_days` are kept. A caller of many drives may keep their `driving_data`.
    """
    data, size, plan = data or driving_data(problem), len(plan), held_for_goods(problem, plan)
    tails, heads = packed_arcs(plan, problem.instance.terminals)
    profiles = [
        _Samplers.of(seen, entries, tails, heads, seed, samples)
        for seen, entries in _by_profile(problem, plan)
    ]
    day_loads = data if isinstance(data, DayData) and (data.has_goods or data.demands.shape[1] > 1) else None
    varies = with_loads and problem.demands_vary and not day_loads
    demands = Draws.of_demands(problem, heads, seed) if varies else None
    fixed_demands = problem.instance.demand[heads, None] * (day_loads is None)
    counts, histogram, overloaded_days = np.zeros(size, COUNTS), np.zeros(_BINS, np.int64), 0
    rows, arrivals = size + _SCRATCH_ROWS, np.empty((size, min(arrival_days, days)))
    width = min(max(BLOCK_VALUES // rows // LANES, 1) * LANES, days)
    memory = _aligned(rows * width)
    for first in range(0, days, width):
        count = min(width, days - first)
        block, longer = (
            memory[: rows * count].reshape(rows, count),
            np.zeros((size, count * problem.services_vary)),
        )
        for profile in profiles:
            profile.fill(first, block[:size], longer)
        block[size:] = 0.0
        own_demands = demands.on_days(first, count) if demands else fixed_demands
        kept = np.empty(arrivals[:, first : first + count].shape)
        overloaded_days += _drive(data, plan, block, longer, own_demands, kept, counts, histogram)
        arrivals[:, first : first + count] = kept
    for first in range(0, days, _LOAD_DAYS) if day_loads and with_loads else ():
        is_over = overloaded(problem, day_loads, plan, seed, first, min(_LOAD_DAYS, days - first))  # type: ignore[arg-type]
        counts["overloaded_days"][closes_route(plan)] += is_over.sum(axis=1)
        overloaded_days += int(is_over.any(axis=0).sum())
    return Tally(days, counts, histogram, overloaded_days, arrivals)


def driving_data(problem: Problem) -> ProblemData:
    """The problem's arrays without its arcs, whose times are drawn."""
    return data_of(problem, MatrixTravel.without_arcs())


def _by_profile(problem: Problem, plan: Packed) -> list[tuple[Problem, Ints]]:
    """The problem as each profile sees it, with the entries that are driven on it."""
    kinds: dict[Problem, list[int]] = {}
    for kind in np.unique(plan["vehicle"]).tolist():
        kinds.setdefault(problem.seen_by(kind), []).append(kind)
    return [(seen, np.flatnonzero(np.isin(plan["vehicle"], own))) for seen, own in kinds.items()]


class _Samplers(NamedTuple):
    """The samplers of the entries of one profile."""

    entries: Ints
    times: Draws
    services: Draws | None
    mean_services: Floats

    @classmethod
    def of(
        cls, seen: Problem, entries: Ints, tails: Ints, heads: Ints, seed: int, samples: Samples | None
    ) -> "_Samplers":
        times = Draws.of_arcs(seen, tails[entries], heads[entries], seed, samples)
        services = Draws.of_services(seen, heads[entries], seed) if seen.services_vary else None
        return cls(
            entries,
            replace(times, first_turn=seed % 2**32),
            services,
            seen.instance.service[heads[entries], None],
        )

    def fill(self, first_day: int, times: Floats, longer: Floats) -> None:
        """Write the entries' travel times, and by how much their services exceed the mean."""
        if len(self.entries) == len(times):
            self.times.fill(first_day, times)
        else:
            times[self.entries] = self.times.on_days(first_day, times.shape[1])
        if self.services:
            longer[self.entries] = self.services.on_days(first_day, times.shape[1]) - self.mean_services


def _aligned(size: int) -> Floats:
    """An array that starts on a cache line, so that no SIMD load straddles two."""
    memory = np.empty(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :]


@kernel
def _drive(
    data: ProblemData,
    plan: Packed,
    block: Floats,
    services: Floats,
    demands: Floats,
    arrivals: Floats,
    counts: Records,
    histogram: Ints,
) -> int:
    """Add a block of days to the counts, and return on how many of them any route is overloaded.

    `block` has a row of travel times for each entry of the plan, and then scratch rows of zeros. `services`
    has the excess over the mean. It is empty, and `demands` has one column for all days,
    where they do not vary.
    """
    clock, route_lateness, day_lateness = block[len(plan)], block[len(plan) + 1], block[len(plan) + 2]
    room, is_overloaded = block[len(plan) + 3], block[len(plan) + 4]
    days, load_days, tail = len(clock), demands.shape[1], NO_STOP
    for index in range(len(plan)):
        entry, count, row = plan[index], counts[index], block[index]
        vehicle, share = data.vehicles[entry.vehicle], entry.share
        if tail == NO_STOP:
            tail, leave, capacity = vehicle.start, first_leave(data, vehicle), vehicle.capacity
            for day in range(days):
                clock[day], room[day], route_lateness[day] = leave, capacity, 0.0
        late = drive_leg(data, plan, index, tail, block, arrivals)
        for day in range(services.shape[1]):
            clock[day] += services[index, day]
        for day in range(load_days):
            room[day] = room_after(room[day], share, demands[index, day])
        if late:
            count.late_days += late
            count.lateness += _sum(row)
            for day in range(days):
                route_lateness[day] += row[day]
        tail = entry.stop
        if tail == NO_STOP:
            late = overloaded = 0
            for day in range(days):
                late += route_lateness[day] > 0
                day_lateness[day] += route_lateness[day]
            for day in range(load_days):
                overloaded += room[day] < -SLACK
                is_overloaded[day] += room[day] < -SLACK
            count.route_late_days += late
            count.overloaded_days += overloaded * (days // load_days)
    overloaded = 0
    for day in range(days):
        overloaded += is_overloaded[day] > 0
        if day_lateness[day] > 0:
            place = ((bits_of(day_lateness[day]) - 1) >> _BIN_SHIFT) - _FIRST_BIN
            histogram[place if place < _BINS else _BINS - 1] += 1
    return int(overloaded * (days // load_days))


@inline
def _sum(values: Floats) -> float:
    """The sum, in four parts so that no addition waits for the one before."""
    first = second = third = fourth = 0.0
    quarter = len(values) // 4
    for index in range(quarter):
        first += values[4 * index]
        second += values[4 * index + 1]
        third += values[4 * index + 2]
        fourth += values[4 * index + 3]
    for index in range(4 * quarter, len(values)):
        first += values[index]
    return first + second + third + fourth
