"""Carry a running total along routes on many days at once, and count where it passes a limit.

The total is the clock, against due times; or the load, against the capacity. The innermost loops run over
days, which are independent, so that they compile to SIMD instructions.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metavrp.jit.decorators import inline, kernel
from metavrp.model.basics import TOLERANCE, Floats, Ints, Records
from metavrp.sampling.random_numbers import bits_of

# A step adds `fixed` and `scale` times its draw, is held against `limit`, and then rises to `floor`.
# The `last` step of a route sets the total back to 0.
STEP = np.dtype([(name, "f8") for name in ("fixed", "scale", "limit", "floor")] + [("last", "i8")])

# Half a megabyte of draws stays in the cache between the kernel that makes them and the one that uses them.
BLOCK_VALUES = 2**16
LANES = 64

# A day's excess is binned by its leading bits: 256 bins to each doubling, so each is under 0.4% wide.
_BIN_SHIFT = 52 - 8
_FIRST_BIN = int(bits_of(TOLERANCE / 2)) >> _BIN_SHIFT
_BINS = 160 * 256  # up to 1e41, more than the largest valid inputs add up to


class Tally(NamedTuple):
    step_days: Ints  # the days on which each step passed its limit
    step_excess: Floats  # by how much, summed over the days
    route_days: Ints  # the days on which any step of a route did, kept at its last step
    histogram: Ints  # the days on which any step at all did, by their total excess

    def quantile(self, level: float, days: int) -> float:
        """The total excess that this share of the days does not pass, rounded up to the end of its bin."""
        rank = math.ceil(level * days) - (days - int(self.histogram.sum()))
        if rank <= 0:
            return 0.0
        index = int(np.searchsorted(self.histogram.cumsum(), rank))
        return float(np.int64((_FIRST_BIN + index + 1) << _BIN_SHIFT).view(np.float64))


def tally_days(steps: Records, fill: Callable[[int, Floats], None], days: int) -> Tally:
    """`fill` draws a row for each step, from a first day on."""
    size = len(steps)
    tally = Tally(
        np.zeros(size, np.int64), np.zeros(size), np.zeros(size, np.int64), np.zeros(_BINS, np.int64)
    )
    width = min(max(BLOCK_VALUES // (size + 3) // LANES, 1) * LANES, days)
    memory = _aligned((size + 3) * width)
    for first_day in range(0, days, width):
        block = memory[: (size + 3) * min(width, days - first_day)].reshape(size + 3, -1)
        fill(first_day, block[:size])
        block[size:] = 0.0
        _walk(steps, block, *tally)
    return tally


def _aligned(size: int) -> Floats:
    """An array that starts on a cache line, so that no SIMD load straddles two."""
    memory = np.empty(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :]


@kernel
def _walk(
    steps: Records, block: Floats, step_days: Ints, step_excess: Floats, route_days: Ints, histogram: Ints
) -> None:
    """The block has a row of draws for each step, and three rows of zeros to work in."""
    total, route_excess, day_excess = block[-3], block[-2], block[-1]
    for index in range(len(steps)):
        step, row = steps[index], block[index]
        fixed, scale, limit, floor = step.fixed, step.scale, step.limit, step.floor
        passed = 0
        for day in range(len(row)):
            reached = total[day] + fixed + scale * row[day]
            is_over = reached - limit > TOLERANCE
            row[day] = reached - limit if is_over else 0.0
            total[day] = reached if reached > floor else floor
            passed += is_over
        if passed:
            step_days[index] += passed
            step_excess[index] += _sum(row)
            for day in range(len(row)):
                route_excess[day] += row[day]
        if step.last:
            passed = 0
            for day in range(len(row)):
                passed += route_excess[day] > 0
                day_excess[day] += route_excess[day]
                total[day] = route_excess[day] = 0.0
            route_days[index] += passed
    for day in range(len(day_excess)):
        if day_excess[day] > 0:
            place = ((bits_of(day_excess[day]) - 1) >> _BIN_SHIFT) - _FIRST_BIN
            histogram[place if place < _BINS else _BINS - 1] += 1


@inline
def _sum(values: Floats) -> float:
    """In four parts, so that no addition waits for the one before."""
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
