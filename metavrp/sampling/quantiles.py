"""Quantile functions. Each turns uniform numbers, a row per arc or customer, into values in place."""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np

from metavrp.jit import inline, kernel
from metavrp.model.basics import Floats, Records
from metavrp.sampling.random_numbers import MIN_UNIFORM, bits_of

# A value lies under `centre` with the probability `split`. `below` and `above` scale the two sides.
# A row that has samples finds `count` of them from `first` on.
RANGE = np.dtype(
    [(name, "f8") for name in ("centre", "below", "above", "split")] + [("first", "i8"), ("count", "i8")]
)

# Tables are indexed by the leading bits of a tail probability, so they grow finer as the tail gets steeper.
_TAIL_SHIFT = 52 - 8
_TAIL_FIRST = int(bits_of(MIN_UNIFORM / 4)) >> _TAIL_SHIFT
_TAIL_LAST = (int(bits_of(0.5)) >> _TAIL_SHIFT) + 1

_SCORE_LIMIT = 8.5
_SCORE_STEPS = 256

# How far from its centre a symmetric shape is, with this probability beyond it on one side.
_TAIL_QUANTILES: dict[str, Callable[[Floats], Floats]] = {
    "two-point": np.ones_like,
    "triangular": lambda tail: 1 - np.sqrt(2 * tail),
    "beta": lambda tail: 2 * np.sin(np.arcsin(1 - 2 * tail) / 3),  # Beta(2, 2)
    "normal": lambda tail: -np.vectorize(NormalDist().inv_cdf)(tail),
}


def ranges_for(distribution: str, low: Floats, mean: Floats, high: Floats) -> Records:
    """Each row's `RANGE` record. A mean inside its range is kept; one at an end moves to the middle."""
    inside = (low < mean) & (mean < high)
    centre = np.where(inside, mean, (low + high) / 2)
    if distribution == "normal":
        return normal_ranges(centre, (high - low) / 6)
    if distribution == "lognormal":
        variation = np.divide((high - low) / 6, centre, out=np.zeros_like(centre), where=centre > 0)
        variance = np.log1p(variation**2)
        with np.errstate(divide="ignore"):  # a time of 0 has the logarithm -inf, and stays 0
            return normal_ranges(np.log(centre) - variance / 2, np.sqrt(variance))
    ranges = np.zeros(len(mean), RANGE)
    ranges["centre"], ranges["below"], ranges["above"] = centre, centre - low, high - centre
    ranges["split"] = np.divide(high - mean, high - low, out=np.full(len(mean), 0.5), where=inside)
    return ranges


def normal_ranges(mean: Floats, sigma: Floats) -> Records:
    ranges = np.zeros(len(mean), RANGE)
    ranges["centre"], ranges["below"], ranges["above"], ranges["split"] = mean, sigma, sigma, 0.5
    return ranges


def to_values(distribution: str, ranges: Records, block: Floats) -> None:
    if distribution == "uniform":
        _uniform(ranges, block)
    elif distribution == "normal":
        to_normal(ranges, block)
        np.maximum(block, 0.0, out=block)
    elif distribution == "lognormal":
        to_normal(ranges, block)
        np.exp(block, out=block)
    else:
        _tabulated(ranges, _quantile_table(distribution), block)


def to_normal(ranges: Records, block: Floats) -> None:
    _tabulated(ranges, _quantile_table("normal"), block)


def to_uniforms(scores: Floats) -> None:
    """Apply the standard normal distribution function in place."""
    _interpolate_scores(_cdf_table(), scores.reshape(-1))


@kernel
def to_samples(ranges: Records, samples: Floats, block: Floats) -> None:
    """Pick one of its row's samples for each number. Rows without samples are uniform in their range."""
    for row in range(len(ranges)):
        first, count, values = ranges[row].first, ranges[row].count, block[row]
        if count == 0:
            _uniform_row(ranges, row, values)
        else:
            for day in range(len(values)):
                values[day] = samples[first + int(values[day] * count)]


@kernel
def _uniform(ranges: Records, block: Floats) -> None:
    for row in range(len(ranges)):
        _uniform_row(ranges, row, block[row])


@inline
def _uniform_row(ranges: Records, row: int, values: Floats) -> None:
    centre, split = ranges[row].centre, ranges[row].split
    lower_slope, upper_slope = ranges[row].below / split, ranges[row].above / (1 - split)
    for day in range(len(values)):
        offset = values[day] - split
        values[day] = centre + offset * (lower_slope if offset < 0 else upper_slope)


@kernel
def _tabulated(ranges: Records, table: Floats, block: Floats) -> None:
    for row in range(len(ranges)):
        centre, split, values = ranges[row].centre, ranges[row].split, block[row]
        below, above = -ranges[row].below, ranges[row].above
        lower_scale, upper_scale = 0.5 / split, 0.5 / (1 - split)
        for day in range(len(values)):  # the tail's probability, signed by its side: no branch to mispredict
            uniform = values[day]
            values[day] = -uniform * lower_scale if uniform < split else (1 - uniform) * upper_scale
        for day in range(len(values)):
            bits = bits_of(abs(values[day]))
            cell = np.uint64((bits >> _TAIL_SHIFT) - _TAIL_FIRST)
            part = (bits & ((1 << _TAIL_SHIFT) - 1)) * 2.0**-_TAIL_SHIFT
            distance = table[cell] + part * (table[cell + np.uint64(1)] - table[cell])
            values[day] = np.copysign(distance, values[day])
        for day in range(len(values)):
            values[day] = centre + abs(values[day]) * (below if values[day] < 0 else above)


@kernel
def _interpolate_scores(cdf: Floats, scores: Floats) -> None:
    for index in range(len(scores)):
        place = (min(max(scores[index], -_SCORE_LIMIT), _SCORE_LIMIT) + _SCORE_LIMIT) * _SCORE_STEPS
        cell = int(place)
        scores[index] = cdf[cell] + (place - cell) * (cdf[cell + 1] - cdf[cell])


@cache
def _quantile_table(distribution: str) -> Floats:
    tails = (np.arange(_TAIL_FIRST, _TAIL_LAST + 1, dtype=np.int64) << _TAIL_SHIFT).view(np.float64)
    return _TAIL_QUANTILES[distribution](np.minimum(tails, 0.5))


@cache
def _cdf_table() -> Floats:
    scores = np.arange(2 * _SCORE_LIMIT * _SCORE_STEPS + 2) / _SCORE_STEPS - _SCORE_LIMIT
    cdf: Floats = np.vectorize(NormalDist().cdf)(scores)
    return cdf.clip(MIN_UNIFORM, 1 - MIN_UNIFORM)
