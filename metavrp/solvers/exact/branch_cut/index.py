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


class Summands:
    """What each arc adds to a sum: some independent quantities, and a part of the common factor."""

    def __init__(self, unknowns: Unknowns, rows: Ints, factors: Floats, loadings: Floats) -> None:
        # `rows` has a line for each of the `factors`, and a column for each arc.
        self.loadings, self._unknowns, self._rows = loadings, unknowns, rows
        self._factors = np.repeat(factors, rows.shape[1]).reshape(rows.shape)
        known = unknowns.quantities
        laws = known.first_law[rows.ravel()]  # a problem's quantities have one law each
        self._sizes = known.first_value[laws + 1] - known.first_value[laws]
        self._firsts = self._sizes.cumsum() - self._sizes
        places = np.repeat(known.first_value[laws] - self._firsts, self._sizes) + np.arange(self._sizes.sum())
        values = known.values[places] * np.repeat(self._factors, self._sizes)
        self._tops = np.maximum.reduceat(values, self._firsts)
        self._gaps, self._chances = values - np.repeat(self._tops, self._sizes), known.chances[places]
        self._owners = np.repeat(np.tile(np.arange(rows.shape[1]), len(rows)), self._sizes)
        self._variances = (known.variance[rows] * self._factors**2).sum(axis=0)
        self.equivalents = lru_cache(16)(self._equivalents)

    def index(self, path: Ints, limit: float) -> float:
        rows = np.append(self._rows[:, path], self._unknowns.common)
        weights = np.append(self._factors[:, path], self.loadings[path].sum())
        return index_of(self._unknowns.quantities, rows, limit, weights=weights)

    def tangents(self, rates: Floats) -> tuple[Floats, Floats]:
        """Each arc's height and slope at α = 1 / rate: its tilted law's mean and relative entropy."""
        exponents = self._gaps * rates[self._owners]
        tilted = self._chances * np.exp(exponents)
        totals = np.add.reduceat(tilted, self._firsts)
        heights = self._tops + np.add.reduceat(tilted * self._gaps, self._firsts) / totals
        slopes = np.add.reduceat(tilted * exponents, self._firsts) / totals - np.log(totals)
        return (
            heights.reshape(self._rows.shape).sum(axis=0) + self._variances * rates,
            slopes.reshape(self._rows.shape).sum(axis=0) + self._variances * rates**2 / 2,
        )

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
        common = float(summands.loadings @ shares)
        values = summands.equivalents(cutoff) + common / cutoff * summands.loadings
        yield self.flow.row(values, self.limit + common**2 / (2 * cutoff))

    def tangents(self, shares: Floats, risk: float, cutoff: float) -> Iterator[CutRow]:
        if risk < math.inf:
            yield self._row(*self._plane(shares, min(risk, cutoff * (1 - 1e-9)), cutoff))

    def fractional_cuts(self, shares: Floats, reached: float, risk: float, cutoff: float) -> Iterator[CutRow]:
        if self.summands.loadings.any():  # otherwise the model has these rows already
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
        touches, common = rates > 1 / cutoff, float(summands.loadings @ rates)
        values = np.where(touches, heights, summands.equivalents(cutoff)) + common * summands.loadings
        return values, max(float(slopes[touches].sum()), 0.0) + common**2 / 2

    def _row(self, values: Floats, slope: float) -> CutRow:
        min_slope = _MIN_SLOPE * max(float(np.abs(values).max()), abs(self.limit))
        return self.flow.row(values, self.limit, (self.column, -max(slope * self.unit, min_slope)))

    def _usable(self, cutoff: float) -> float:
        return cutoff if cutoff < _HIGHEST_CUTOFF * self.unit else math.inf
