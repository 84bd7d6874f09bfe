"""What may be known of a travel time or a demand, all brought into one form.

An expectation is linear in the distribution, so its worst case lies at a corner of the set of distributions
that fit what is known. Those corners are discrete. They are listed here once, and kernels solve no LP.
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

MOST_CORNERS = 200_000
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
    return Knowledge([Law([mean], [1.0])], sd**2)


def bounded(low: float, mean: float, high: float) -> Knowledge:
    """Only the mean and the range. The riskiest such quantity takes only the two ends."""
    return Knowledge([_two_point(low, mean, high)])


def bounded_mean(low: float, least_mean: float, most_mean: float, high: float) -> Knowledge:
    """The range, and an interval that holds the mean."""
    if least_mean > most_mean:
        raise InputError(f"the interval of the mean, {least_mean:g} to {most_mean:g}, is empty")
    return Knowledge([_two_point(low, least_mean, high), _two_point(low, most_mean, high)])


def sampled(observations: Floats) -> Knowledge:
    """Each observation is as likely as the others."""
    values, counts = np.unique(observations, return_counts=True)
    return Knowledge([Law(values.tolist(), (counts / len(observations)).tolist())])


def with_moments(support: Floats, moments: Floats, least: Floats, most: Floats) -> Knowledge:
    """The possible values, and bounds on some expectations.

    Args:
        moments: A row for each expectation, with its function's value at each point of the support. The
            rows `support` and `support**2` bound the first two moments.
        least: With `most`, each row's bounds. They may be infinite.
    """
    order = np.argsort(support)
    support, moments = support[order], moments[:, order]
    sizes = range(min(len(moments) + 1, len(support)))
    trials = sum(math.comb(len(support), n + 1) * math.comb(len(moments), n) * 2**n for n in sizes)
    if trials > MOST_CORNERS:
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
