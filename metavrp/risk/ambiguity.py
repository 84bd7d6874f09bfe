"""Ambiguity sets: the distributions that fit what is known of a travel time or a demand.

An expectation is linear in the distribution, so its worst case lies at an extreme point of the set. Those
are discrete distributions. They are listed here once, so that kernels solve no LP.
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError, require_number

MAX_EXTREME_POINTS = 200_000
_ROUNDING = 1e-9


class Law(NamedTuple):
    """A discrete distribution: rising values, each with a positive chance."""

    values: Sequence[float]
    chances: Sequence[float]


class AmbiguitySet(NamedTuple):
    """A set of distributions: any mixture of `laws`, plus independent normal noise of this variance."""

    laws: Sequence[Law]
    variance: float = 0.0


def normal(mean: float, sd: float) -> AmbiguitySet:
    """A normal distribution with this mean and standard deviation."""
    if finite("the mean and the sd", (mean, sd))[1] < 0:
        raise InputError(f"the sd {sd:g} is negative")
    return AmbiguitySet([Law([mean], [1.0])], sd**2)


def bounded(low: float, mean: float, high: float) -> AmbiguitySet:
    """Any distribution with this mean and range. The riskiest takes only the two ends."""
    finite("the mean and the range", (low, mean, high))
    return AmbiguitySet([_two_point(low, mean, high)])


def bounded_mean(
    low: float, least_mean: float, most_mean: float, high: float, *, max_sd: float = math.inf
) -> AmbiguitySet:
    """Any distribution with this range, a mean in the interval, and a standard deviation up to `max_sd`.

    The riskiest for each side takes that end of the range and one other value (Bennett, 1962).
    """
    finite("the two intervals", (low, least_mean, most_mean, high))
    require_number("max_sd", max_sd, most=math.inf)
    if least_mean > most_mean:
        raise InputError(f"the interval of the mean, {least_mean:g} to {most_mean:g}, is empty")
    return AmbiguitySet(extreme_laws(low, least_mean, most_mean, high, max_sd))


def extreme_laws(low: float, least_mean: float, most_mean: float, high: float, max_sd: float) -> list[Law]:
    """The laws of `bounded_mean` that are the riskiest for earliness and for lateness."""
    top = min(high, least_mean + max_sd**2 / (least_mean - low)) if least_mean > low else high
    bottom = max(low, most_mean - max_sd**2 / (high - most_mean)) if most_mean < high else low
    return [_two_point(low, least_mean, top), _two_point(bottom, most_mean, high)]


def sampled(observations: ArrayLike) -> AmbiguitySet:
    """The empirical distribution: each observation is as likely as the others."""
    values, counts = np.unique(finite("the observations", observations), return_counts=True)
    return AmbiguitySet([Law(values.tolist(), (counts / counts.sum()).tolist())])


def with_moments(support: ArrayLike, moments: ArrayLike, least: ArrayLike, most: ArrayLike) -> AmbiguitySet:
    """Any distribution on these values that keeps some expectations within bounds.

    Args:
        moments: A row for each expectation, with its function's value at each point of the support. The
            rows `support` and `support**2` bound the first two moments.
        least: With `most`, each row's bounds. They may be infinite.
    """
    values, rows = finite("the support", support), np.atleast_2d(finite("the moments", moments))
    lower, upper = (np.atleast_1d(finite("the bounds", side, or_infinite=True)) for side in (least, most))
    if not (values.shape == rows.shape[1:] and lower.shape == upper.shape == rows.shape[:1]):
        raise InputError("each moment needs a value for each point of the support, and two bounds")
    order = np.argsort(values)
    return _extreme_points(values[order], rows[:, order], lower, upper)


def finite(name: str, values: ArrayLike, or_infinite: bool = False) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not (numbers.size and (~np.isnan(numbers) if or_infinite else np.isfinite(numbers)).all()):
        raise InputError(f"{name} must be {'' if or_infinite else 'finite '}numbers, not {values!r:.60}")
    return numbers


def _extreme_points(support: Floats, moments: Floats, least: Floats, most: Floats) -> AmbiguitySet:
    sizes = range(min(len(moments) + 1, len(support)))
    trials = sum(math.comb(len(support), n + 1) * math.comb(len(moments), n) * 2**n for n in sizes)
    if trials > MAX_EXTREME_POINTS:
        raise InputError(f"{len(support)} values with {len(moments)} moments are too many: use fewer values")
    margin = _ROUNDING * np.abs(moments).max(axis=1)
    laws = {}
    for size in sizes:  # an extreme point with n + 1 values meets n of the bounds exactly
        for points, rows in product(
            map(list, combinations(range(len(support)), size + 1)),
            map(list, combinations(range(len(moments)), size)),
        ):
            system = np.vstack([np.ones(size + 1), moments[rows][:, points]])
            if np.linalg.matrix_rank(system) <= size:
                continue
            for sides in product(*({least[row], most[row]} - {math.inf, -math.inf} for row in rows)):
                chances = np.linalg.solve(system, np.array([1.0, *sides]))
                met = moments[:, points] @ chances
                if chances.min() > _ROUNDING and ((least - margin <= met) & (met <= most + margin)).all():
                    laws[*points, *chances.round(12)] = Law(support[points].tolist(), chances.tolist())
    if not laws:
        raise InputError("no distribution on these values has such moments")
    return AmbiguitySet(list(laws.values()))


def _two_point(low: float, mean: float, high: float) -> Law:
    if not low <= mean <= high:
        raise InputError(f"the mean {mean:g} is not within the range {low:g} to {high:g}")
    if mean in (low, high):
        return Law([mean], [1.0])
    return Law([low, high], [(high - mean) / (high - low), (mean - low) / (high - low)])
