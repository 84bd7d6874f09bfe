"""Rows that bound the late probability, beyond the cuts for single paths (Adulyasak and Jaillet, 2016)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Flags, Floats, Ints
from metavrp.risk.indices import chance_beyond
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.measure import RiskMeasure


class ScenarioTimes:
    """What each arc adds to a sum in each scenario, or day."""

    def __init__(self, times: Floats, tails: Ints) -> None:
        self.times = times
        self.longest = np.zeros(times.shape[1])  # no path takes more, as it leaves each stop at most once
        for stop in np.unique(tails):
            self.longest += times[tails == stop].max(axis=0, initial=0.0)

    def quickest_mean(self, days: int) -> Floats:
        """Each arc's mean over so many of its own quickest days."""
        return self._running_sums[:, days - 1] / days

    @cached_property
    def _running_sums(self) -> Floats:
        ordered = np.sort(self.times, axis=1)
        return np.cumsum(ordered, axis=1, out=ordered)


@dataclass(frozen=True, eq=False)
class ScenarioShare(RiskMeasure):
    """The share of scenarios in which an arrival misses its limit."""

    days: ScenarioTimes

    def value(self, path: Ints) -> float:
        return float(self._is_late(path).mean())

    def cutoff_rows(self, shares: Floats, cutoff: float) -> Iterator[CutRow]:
        """The path is on time on average over its good days, and no arc is quicker than on its own best."""
        count = len(self.days.longest)
        if cutoff < 1 and (good := count - math.floor(cutoff * count + 1e-9)):
            yield self.flow.row(self.days.quickest_mean(good), self.limit)

    def tangents(self, shares: Floats, risk: float, cutoff: float) -> Iterator[CutRow]:
        """The sum of the big-M rows of the path's late days. It is weak, but steers towards quick paths."""
        late = np.flatnonzero(self._is_late(np.flatnonzero(shares)))
        if len(late):
            weights = 1 / self._big_m[late]
            total, days = float(weights.sum()), len(self.days.longest)
            values = np.einsum("ad,d->a", self.days.times.take(late, axis=1), weights / total)
            yield self.flow.row(values, self.limit, (self.column, -self.unit * days / total))

    def day_rows(self, is_late: Ints) -> Iterator[CutRow]:
        """The big-M rows, with a binary column for each day."""
        for day in np.flatnonzero(self._big_m > 0):
            yield self.flow.row(self.days.times[:, day], self.limit, (is_late[day], -self._big_m[day]))
        yield CutRow.of((is_late, 1), (self.column, -self.unit * len(is_late)))

    @cached_property
    def _big_m(self) -> Floats:
        return self.days.longest - self.limit

    def _is_late(self, path: Ints) -> Flags:
        total = np.zeros(len(self.days.longest))
        for arc in path:  # spares a copy of all these days
            total += self.days.times[arc]
        return np.asarray(total - self.limit > TOLERANCE)


class NormalTimes(NamedTuple):
    """The normal time that each arc adds to a sum."""

    means: Floats
    variances: Floats
    loadings: Floats


@dataclass(frozen=True, eq=False)
class NormalTail(RiskMeasure):
    """The probability that a normal arrival misses its limit."""

    normals: NormalTimes

    def value(self, path: Ints) -> float:
        mean, variance, common = (float(values[path].sum()) for values in self.normals)
        return chance_beyond(self.limit - mean, math.sqrt(variance + common**2))

    def cutoff_rows(self, shares: Floats, cutoff: float) -> Iterator[CutRow]:
        """The mean plus so many standard deviations is on time."""
        if cutoff < 1:
            score = -NormalDist().inv_cdf(cutoff)
            spreads = self._spreads_below(shares) if score >= 0 else self._spreads_above(shares)
            yield self.flow.row(self.normals.means + score * spreads[0], self.limit - score * spreads[1])

    def fractional_cuts(self, shares: Floats, reached: float, risk: float, cutoff: float) -> Iterator[CutRow]:
        return self.cutoff_rows(shares, cutoff)

    def _spreads_below(self, shares: Floats) -> tuple[Floats, float]:
        """A value for each arc and a constant, whose sum is at most any path's standard deviation.

        The root of a sum gains less from an arc the later it comes, so any order of the arcs will do.
        """
        order, gains = np.argsort(-shares, kind="stable"), np.empty(len(shares))
        gains[order] = np.diff(np.sqrt(self.normals.variances[order].cumsum()), prepend=0.0)
        angle = math.atan2(self.normals.loadings @ shares, gains @ shares)
        return math.cos(angle) * gains + math.sin(angle) * self.normals.loadings, 0.0

    def _spreads_above(self, shares: Floats) -> tuple[Floats, float]:
        """Values and a constant that bound the standard deviation from above, by a tangent of the root."""
        variances, common = self.normals.variances, np.abs(self.normals.loadings)
        spread = math.sqrt(variances @ shares or variances.sum())
        return common + variances / (2 * spread or 1.0), spread / 2
