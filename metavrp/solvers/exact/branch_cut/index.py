"""Subgradient cuts for the index of an arrival or of a load (Jaillet, Qi and Sim, 2016).

An arc's certainty equivalent C(α) is convex, so each of its tangents `height − slope·α` lies below it. With
a flow s of 0 or 1, both `s·height − slope·α` and `s·C(cutoff)` are therefore at most `s·C(α)`. A cut takes
one of the two for each arc. Without a cutoff, and at a path, that is the cut of Jaillet, Qi and Sim.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.risk.equivalents import Quantities
from metavrp.risk.indices import index_of
from metavrp.risk.sources import Unknowns
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.measure import RiskMeasure

# Relative to a row's other values. A solver would drop a far smaller slope, and so make the cut too strong.
_MIN_SLOPE = 1e-6
# In units of the column. Beyond this a certainty equivalent is the mean plus rounding errors.
_HIGHEST_CUTOFF = 1e6
_NEWTON_STEPS = 3
_MIN_GAIN = 0.05


class _TiltedLaws:
    """Weighted quantities, and the tangents of their certainty equivalents."""

    def __init__(self, known: Quantities, rows: Ints, weights: Floats) -> None:
        laws, self._first_laws, self._quantity = _members(known.first_law, rows)
        places, self._firsts, self._law = _members(known.first_value, laws)
        values = known.values[places] * weights[self._quantity][self._law]
        self._tops = np.maximum.reduceat(values, self._firsts)
        self._gaps, self._chances = values - self._tops[self._law], known.chances[places]
        self._variances = known.variance[rows] * weights**2

    def tangents(self, rates: Floats) -> tuple[Floats, Floats]:
        """Each quantity's height and slope at α = 1 / rate: its tilted law's mean and relative entropy.

        Of several laws the riskiest there counts. A rate may be negative only where there is one law.
        """
        law_rates = rates[self._quantity]
        exponents = self._gaps * law_rates[self._law]
        if (rates < 0).any():  # so that nothing overflows
            exponents -= np.maximum.reduceat(exponents, self._firsts)[self._law]
        tilted = self._chances * np.exp(exponents)
        totals = np.add.reduceat(tilted, self._firsts)
        heights = self._tops + np.add.reduceat(tilted * self._gaps, self._firsts) / totals
        slopes = np.add.reduceat(tilted * exponents, self._firsts) / totals - np.log(totals)
        if len(heights) > len(rates):
            equivalents = heights - np.divide(slopes, law_rates, out=0 * slopes, where=law_rates > 0)
            riskiest = np.lexsort((-equivalents, self._quantity))[self._first_laws]
            heights, slopes = heights[riskiest], slopes[riskiest]
        return heights + self._variances * rates, slopes + self._variances * rates**2 / 2


def _members(first: Ints, groups: Ints) -> tuple[Ints, Ints, Ints]:
    """The members of these groups in one list, where each group begins in it, and each member's group."""
    sizes = first[groups + 1] - first[groups]
    begins, owners = sizes.cumsum() - sizes, np.repeat(np.arange(len(groups)), sizes)
    return (first[groups] - begins)[owners] + np.arange(len(owners)), begins, owners


class Summands:
    """What each arc adds to a sum: some independent quantities, and a part of each common factor."""

    def __init__(self, unknowns: Unknowns, rows: Ints, factors: Floats, loadings: Floats) -> None:
        # `rows` has a line for each of the `factors`, and a column for each arc.
        self.loadings, self._known, self._rows = loadings, unknowns.quantities, rows
        self._factors = np.repeat(factors, rows.shape[1]).reshape(rows.shape)
        self._common_rows = unknowns.common + np.arange(loadings.shape[1])
        self._own = _TiltedLaws(self._known, rows.ravel(), self._factors.ravel())
        self._common = _TiltedLaws(self._known, self._common_rows, np.ones(loadings.shape[1]))
        self.is_correlated = bool(loadings.any())
        self.equivalents = lru_cache(16)(self._equivalents)

    def index(self, path: Ints, limit: float) -> float:
        rows = np.append(self._rows[:, path], self._common_rows)
        weights = np.append(self._factors[:, path], self.loadings[path].sum(axis=0))
        return index_of(self._known, rows, limit, weights=weights)

    def tangents(self, rates: Floats) -> tuple[Floats, Floats]:
        """The height and slope of each arc's own quantities, at α = 1 / rate."""
        heights, slopes = self._own.tangents(np.tile(rates, len(self._rows)))
        return heights.reshape(self._rows.shape).sum(axis=0), slopes.reshape(self._rows.shape).sum(axis=0)

    def common_tangent(self, rates: Floats) -> tuple[Floats | float, float]:
        """What the factors add to each arc's height, and to the slope, where the flow over α is `rates`."""
        if not self.is_correlated:
            return 0.0, 0.0
        means, entropies = self._common.tangents(rates @ self.loadings)
        return self.loadings @ means, max(float(entropies.sum()), 0.0)

    def _equivalents(self, alpha: float) -> Floats:
        heights, slopes = self.tangents(np.full(len(self.loadings), 1 / alpha))
        return heights if alpha == math.inf else heights - alpha * slopes


@dataclass(frozen=True, eq=False)
class IndexMeasure(RiskMeasure):
    """The lateness index of an arrival, or the same index of a load."""

    summands: Summands

    def value(self, path: Ints) -> float:
        return self.summands.index(path, self.limit)

    def cutoff_rows(self, shares: Floats, cutoff: float) -> Iterator[CutRow]:
        """The equivalents at α = cutoff must fit the limit. Without a cutoff, the means must."""
        summands, cutoff = self.summands, self._usable(cutoff)
        common, slope = summands.common_tangent(shares / cutoff) if cutoff < math.inf else (0.0, 0.0)
        yield self.flow.row(summands.equivalents(cutoff) + common, self.limit + (slope and slope * cutoff))

    def tangents(self, shares: Floats, risk: float, cutoff: float) -> Iterator[CutRow]:
        if risk < math.inf:
            yield self._row(*self._plane(shares, min(risk, cutoff * (1 - 1e-9)), cutoff))

    def fractional_cuts(self, shares: Floats, reached: float, risk: float, cutoff: float) -> Iterator[CutRow]:
        if self.summands.is_correlated:  # otherwise the model has these rows already
            yield from self.cutoff_rows(shares, cutoff)
        least_gain = _MIN_GAIN * (cutoff if cutoff < math.inf else max(risk, self.unit))
        alpha, plane = risk + least_gain, None
        for _ in range(_NEWTON_STEPS):  # towards the least α that the shares allow, from below
            values, slope = self._plane(shares, alpha, cutoff)
            excess = float(values @ shares) - self.limit * reached
            if excess <= slope * alpha:
                break
            plane = values, slope
            if excess >= slope * min(cutoff, _HIGHEST_CUTOFF * self.unit):
                break
            alpha = excess / slope
        if plane:
            yield self._row(*plane)

    def _plane(self, shares: Floats, alpha: float, cutoff: float) -> tuple[Floats, float]:
        summands, cutoff, rates = self.summands, self._usable(cutoff), shares / alpha
        heights, slopes = summands.tangents(rates)
        touches, (common, common_slope) = rates > 1 / cutoff, summands.common_tangent(rates)
        values = np.where(touches, heights, summands.equivalents(cutoff)) + common
        return values, max(float(slopes[touches].sum()), 0.0) + common_slope

    def _row(self, values: Floats, slope: float) -> CutRow:
        min_slope = _MIN_SLOPE * max(float(np.abs(values).max()), abs(self.limit))
        return self.flow.row(values, self.limit, (self.column, -max(slope * self.unit, min_slope)))

    def _usable(self, cutoff: float) -> float:
        return cutoff if cutoff < _HIGHEST_CUTOFF * self.unit else math.inf
