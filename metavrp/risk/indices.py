"""The indices of Jaillet, Qi and Sim (2016) and of Adulyasak and Jaillet (2016).

An arrival, or a load, is the sum of `weights[i]` times the quantity `rows[i]`, over the first `count` terms.
A route's arrivals are thus prefixes of one pair of arrays. Times that are correlated through independent
factors have the factors as rows, and their summed loadings as weights.
"""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.jit import inline, kernel, routine
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.errors import InputError, require_choice
from metavrp.risk.equivalents import Quantities, equivalent

LATE, EARLY = 1.0, -1.0
_PRECISION = 1e-11
_MAX_STEPS = 200


@routine
def side_index(
    quantities: Quantities, rows: Ints, weights: Floats, count: int, side: float, limit: float
) -> float:
    """The least α at which the sum is equivalent to at most `limit` (LATE), or to at least it (EARLY)."""
    if side * limit == math.inf or _excess(quantities, rows, weights, count, side, limit, 0.0) <= TOLERANCE:
        return 0.0
    under = _excess(quantities, rows, weights, count, side, limit, math.inf)
    if under > -TOLERANCE:
        return math.inf
    # The excess rises almost linearly in 1/α. So bracket its root there, and close in by the Illinois rule.
    low, high, over, last_moved = 0.0, math.inf, math.inf, 0
    rate = -1 / under
    for _ in range(_MAX_STEPS):
        excess = _excess(quantities, rows, weights, count, side, limit, 1 / rate)
        if excess > 0:
            under *= 0.5 if last_moved > 0 else 1.0
            high, over, last_moved = rate, excess, 1
        else:
            over *= 0.5 if last_moved < 0 else 1.0
            low, under, last_moved = rate, excess, -1
        if excess == 0 or high - low <= _PRECISION * low:
            break
        rate = 4 * rate if high == math.inf else low + (high - low) * under / (under - over)
    return 1 / rate


@routine
def _excess(
    quantities: Quantities, rows: Ints, weights: Floats, count: int, side: float, limit: float, alpha: float
) -> float:
    total = -side * limit
    for term in range(count):
        total += equivalent(quantities, rows[term], side * weights[term], alpha)
    return total


@inline
def window_index(early: float, late: float, shared_index: bool) -> float:
    """A window's index: one α for both sides (Jaillet et al.), or their sum (Adulyasak and Jaillet)."""
    return max(early, late) if shared_index else early + late


@inline
def chance_beyond(slack: float, sd: float) -> float:
    """The probability that a normal quantity exceeds its mean by more than `slack`. `sd` may be 0."""
    if sd > 0:
        return 0.5 * math.erfc(slack / (sd * math.sqrt(2.0)))
    return 1.0 if slack < -TOLERANCE else 0.0


def index_of(
    quantities: Quantities,
    rows: Sequence[int] | Ints,
    due: float = math.inf,
    *,
    weights: Sequence[float] | Floats | None = None,
    ready: float = -math.inf,
    shared_index: bool = True,
) -> float:
    """The index of one sum, from Python. With demands as rows and the capacity as `due`, that of a load."""
    terms = np.array(rows, dtype=np.int64)
    factors = np.ones(len(terms)) if weights is None else np.array(weights, dtype=float)
    if factors.shape != terms.shape or not ((terms >= 0) & (terms < len(quantities.variance))).all():
        raise InputError("each term needs one weight, and the row of a known quantity")
    early = _side_index(quantities, terms, factors, EARLY, float(ready))
    return window_index(early, _side_index(quantities, terms, factors, LATE, float(due)), shared_index)


def combine(indices: Sequence[float], how: str = "sum", weights: Sequence[float] | None = None) -> float:
    """The stops' indices as one figure. A stop of weight 0 does not count, even if it is surely late."""
    require_choice("way to combine stops", how, ("sum", "max"))
    pairs = zip(indices, [1.0] * len(indices) if weights is None else weights, strict=True)
    terms = [index * weight for index, weight in pairs if weight]
    return sum(terms) if how == "sum" else max(terms, default=0.0)


@kernel
def _side_index(quantities: Quantities, rows: Ints, weights: Floats, side: float, limit: float) -> float:
    return side_index(quantities, rows, weights, len(rows), side, limit)
