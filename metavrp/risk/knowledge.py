"""What may be known of a travel time or a demand, all brought into one form.

An expectation is linear in the distribution, so its worst case lies at a corner of the set of distributions
that fit what is known. Those corners are discrete. They are listed here once, and kernels solve no LP.
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

MAX_CORNERS = 200_000
_ROUNDING = 1e-9


class Law(NamedTuple):
    """A discrete distribution: rising values, each with a positive chance."""

    values: Sequence[float]
    chances: Sequence[float]


class Knowledge(NamedTuple):
    """The quantity follows some mixture of `laws`, plus independent normal noise of this variance."""

    laws: Sequence[Law]
    variance: float = 0.0


def normal(mean: float, sd: float) -> Knowledge:
    """A normal distribution with this mean and standard deviation."""
    if finite("the mean and the sd", (mean, sd))[1] < 0:
        raise InputError(f"the sd {sd:g} is negative")
    return Knowledge([Law([mean], [1.0])], sd**2)


def bounded(low: float, mean: float, high: float) -> Knowledge:
    """Only the mean and the range. The riskiest such quantity takes only the two ends."""
    finite("the mean and the range", (low, mean, high))
    return Knowledge([_two_point(low, mean, high)])


def bounded_mean(low: float, least_mean: float, most_mean: float, high: float) -> Knowledge:
    """The range, and an interval that holds the mean."""
    finite("the two intervals", (low, least_mean, most_mean, high))
    if least_mean > most_mean:
        raise InputError(f"the interval of the mean, {least_mean:g} to {most_mean:g}, is empty")
    return Knowledge([_two_point(low, least_mean, high), _two_point(low, most_mean, high)])


def sampled(observations: ArrayLike) -> Knowledge:
    """Each observation is as likely as the others."""
    values, counts = np.unique(finite("the observations", observations), return_counts=True)
    return Knowledge([Law(values.tolist(), (counts / counts.sum()).tolist())])


def with_moments(support: ArrayLike, moments: ArrayLike, least: ArrayLike, most: ArrayLike) -> Knowledge:
    """The possible values, and bounds on some expectations.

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
    return _corners(values[order], rows[:, order], lower, upper)


def finite(name: str, values: ArrayLike, or_infinite: bool = False) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not (numbers.size and (~np.isnan(numbers) if or_infinite else np.isfinite(numbers)).all()):
        raise InputError(f"{name} must be {'' if or_infinite else 'finite '}numbers, not {values!r:.60}")
    return numbers


def _corners(support: Floats, moments: Floats, least: Floats, most: Floats) -> Knowledge:
    sizes = range(min(len(moments) + 1, len(support)))
    trials = sum(math.comb(len(support), n + 1) * math.comb(len(moments), n) * 2**n for n in sizes)
    if trials > MAX_CORNERS:
        raise InputError(f"{len(support)} values with {len(moments)} moments are too many: use fewer values")
    margin = _ROUNDING * np.abs(moments).max(axis=1)
    laws = {}
    for size in sizes:  # a corner with n + 1 values meets n of the bounds exactly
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
    return Knowledge(list(laws.values()))


def _two_point(low: float, mean: float, high: float) -> Law:
    if not low <= mean <= high:
        raise InputError(f"the mean {mean:g} is not within the range {low:g} to {high:g}")
    if mean in (low, high):
        return Law([mean], [1.0])
    return Law([low, high], [(high - mean) / (high - low), (mean - low) / (high - low)])
