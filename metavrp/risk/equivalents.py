"""The certainty equivalent C(z) = sup α·ln E[exp(z/α)], which adds up over independent quantities.

It falls from the worst case at α = 0 to the mean at α = ∞.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from metavrp.jit import Struct, inline, routine
from metavrp.model.basics import Floats, Ints
from metavrp.risk.ambiguity import AmbiguitySet


class Quantities(Struct):
    """Independent random quantities, one to a row: arcs, service times, demands, or factors behind them."""

    first_law: Ints
    first_value: Ints
    values: Floats
    chances: Floats
    variance: Floats


def pack(rows: Sequence[AmbiguitySet]) -> Quantities:
    laws = [law for row in rows for law in row.laws]
    return Quantities(
        np.cumsum([0, *(len(row.laws) for row in rows)], dtype=np.int64),
        np.cumsum([0, *(len(law.values) for law in laws)], dtype=np.int64),
        np.array([value for law in laws for value in law.values], dtype=float),
        np.array([chance for law in laws for chance in law.chances], dtype=float),
        np.array([row.variance for row in rows], dtype=float),
    )


def pack_ranges(
    low: Floats, mean: Floats, high: Floats, variance: Floats, observed: Mapping[int, Floats]
) -> Quantities:
    """Pack `bounded` and `sampled` rows, with a variance each, far more quickly than `pack` does."""
    varies = (low < mean) & (mean < high)
    laws = {row: np.unique(times, return_counts=True) for row, times in observed.items()}
    sizes = 1 + varies.astype(np.int64)
    sizes[list(laws)] = [len(values) for values, _ in laws.values()]
    first = np.r_[0, sizes.cumsum()]
    values, chances = np.repeat(mean, sizes), np.ones(first[-1])
    varies[list(laws)] = False
    lower, width = first[:-1][varies], (high - low)[varies]
    values[lower], values[lower + 1] = low[varies], high[varies]
    chances[lower], chances[lower + 1] = (high - mean)[varies] / width, (mean - low)[varies] / width
    for row, (points, counts) in laws.items():
        places = slice(first[row], first[row + 1])
        values[places], chances[places] = points, counts / counts.sum()
    return Quantities(np.arange(len(sizes) + 1), first, values, chances, variance)


def joined(*parts: Quantities) -> Quantities:
    """The rows of all parts, one part after the other."""

    def firsts(name: str) -> Ints:
        sizes = np.concatenate([np.diff(getattr(part, name)) for part in parts])
        return np.cumsum(np.r_[0, sizes], dtype=np.int64)

    flat = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "chances", "variance")
    )
    return Quantities(firsts("first_law"), firsts("first_value"), *flat)


@routine
def equivalent(quantities: Quantities, row: int, weight: float, alpha: float) -> float:
    """The certainty equivalent of `weight` times one quantity. Earliness uses a negative weight."""
    worst = -math.inf
    for law in range(quantities.first_law[row], quantities.first_law[row + 1]):
        worst = max(worst, _of_law(quantities, law, weight, alpha))
    variance = weight * weight * quantities.variance[row]
    if variance == 0:
        return worst
    return worst + variance / (2 * alpha) if alpha > 0 else math.inf


@inline
def _of_law(quantities: Quantities, law: int, weight: float, alpha: float) -> float:
    first, end = quantities.first_value[law], quantities.first_value[law + 1]
    top: float = weight * quantities.values[end - 1 if weight > 0 else first]
    if alpha == 0 or end == first + 1:
        return top
    total = 0.0
    if alpha == math.inf:
        for index in range(first, end):
            total += quantities.chances[index] * quantities.values[index]
        return weight * total
    rate = 1 / alpha
    for index in range(first, end):  # measured from the top, so that a small α cannot overflow
        total += quantities.chances[index] * math.exp((weight * quantities.values[index] - top) * rate)
    return top + alpha * math.log(total)
