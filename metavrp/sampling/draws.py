"""The travel times of some arcs, or the demands or service times of some stops, on any run of days."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Flags, Floats, Ints, Records
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.model.uncertainty import SAMPLED
from metavrp.sampling import quantiles
from metavrp.sampling.random_numbers import Keys, Stream, fill_uniforms, keys_for

# The labels of the arcs out of one stop. Being fixed, it lets an arc keep its days when stops are added.
_ARC_LABELS = 20_000
_BOUNDED_SHAPES = ("triangular", "two-point", "beta")


class BorrowedTimes(NamedTuple):
    """Arcs without observations. Each day, each takes its nominal time times the ratio of an observed arc."""

    rows: Ints
    nominal: Floats
    ratios: Floats  # a row for each observed arc and a column for each joint day; or all in one column


class FactorTimes(NamedTuple):
    """What the factors of `Uncertainty.ambiguity` add to some arcs."""

    loadings: Floats  # by arc and factor
    keys: Keys
    ranges: Records
    is_normal: Flags
    shape: str  # of the other factors

    @classmethod
    def of(cls, problem: Problem, starts: Ints, ends: Ints, seed: int) -> "FactorTimes | None":
        if not (problem.ambiguity and (factors := problem.ambiguity.factors)):
            return None
        low, high, sd = np.array([(factor.low, factor.high, factor.sd) for factor in factors], float).T
        shape = problem.distribution if problem.distribution in _BOUNDED_SHAPES else "uniform"
        ranges = quantiles.ranges_for(shape, low, 0 * low, high)
        ranges[sd > 0] = quantiles.normal_ranges(0 * sd, sd)[sd > 0]
        loadings = problem.ambiguity.loadings(starts, ends, problem.time_range(starts, ends)[1])
        return cls(loadings, keys_for(seed, Stream.FACTOR, np.arange(len(factors))), ranges, sd > 0, shape)

    def add_to(self, first_day: int, block: Floats) -> None:
        values = np.empty((len(self.keys), block.shape[1]))
        fill_uniforms(self.keys, first_day, values)
        for row, is_normal in enumerate(self.is_normal):
            one = self.ranges[row : row + 1], values[row : row + 1]
            if is_normal:
                quantiles.to_normal(*one)
            else:
                quantiles.to_values(self.shape, *one)
            block += np.outer(self.loadings[:, row], values[row])  # a matrix product would round by the block
        np.maximum(block, 0.0, out=block)


def demand_excess(problem: Problem, stops: Ints, seed: int, first_day: int, days: int) -> Floats:
    """By how many of its deviations each stop's order exceeds the nominal one, in every dimension alike.

    Both ends of a shipment get the same values.
    """
    instance, uncertainty = problem.instance, problem.uncertainty
    if instance.deliver_to is not None:
        stops = np.where(instance.deliver_to[stops] >= 0, instance.deliver_to[stops], stops)
    amounts = instance.demands if instance.pickups is None else instance.demands + instance.pickups
    relative, mean = uncertainty.demand_deviation, amounts[:, 0] + (amounts[:, 0] == 0)
    spread = relative * mean + uncertainty.absolute_demand_deviation
    bounds = -min(relative, 1.0) * mean + mean, mean, mean + spread
    drawn = Draws.of_stops(problem, Stream.DEMAND, bounds, stops, seed).on_days(first_day, days)
    return np.asarray((drawn - mean[stops, None]) / spread[stops, None])


@dataclass(frozen=True, eq=False)
class Draws:
    """A sampler with a row per arc or customer. A value depends only on the seed, its row and the day."""

    distribution: str
    keys: Keys
    ranges: Records
    day_key: Keys
    correlation: float = 0.0
    samples: Floats | None = None
    borrowed: BorrowedTimes | None = None
    joint_days: int = 0  # how many there are, if the samples are joint
    first_turn: int | None = None  # if set, joint days are not drawn but come in turn, and day 0 is this one
    factors: FactorTimes | None = None

    @classmethod
    def of_arcs(
        cls, problem: Problem, starts: Ints, ends: Ints, seed: int, samples: Samples | None = None
    ) -> "Draws":
        """The sampler of travel times at speed 1. Those of a missing arc mean nothing.

        `samples` stand in for the instance's own.
        """
        distribution, samples = problem.distribution, samples or problem.instance.samples
        draws = cls(
            distribution,
            keys_for(seed, Stream.ARC, starts * max(_ARC_LABELS, len(problem.instance.ids)) + ends),
            quantiles.ranges_for(distribution, *problem.time_range(starts, ends)),
            keys_for(seed, Stream.DAY, [0]),
            problem.uncertainty.correlation,
            factors=FactorTimes.of(problem, starts, ends, seed),
        )
        if samples is not None and distribution in SAMPLED:
            return draws._sampled(problem, samples, starts, ends)
        return draws

    @classmethod
    def of_demands(cls, problem: Problem, stops: Ints, seed: int) -> "Draws":
        """The sampler of whole orders, independent of each other and of the travel times."""
        return cls.of_stops(problem, Stream.DEMAND, problem.demand_range, stops, seed)

    @classmethod
    def of_services(cls, problem: Problem, stops: Ints, seed: int) -> "Draws":
        return cls.of_stops(problem, Stream.SERVICE, problem.service_range, stops, seed)

    @classmethod
    def of_stops(
        cls, problem: Problem, stream: Stream, bounds: tuple[Floats, ...], stops: Ints, seed: int
    ) -> "Draws":
        distribution = "uniform" if problem.distribution in SAMPLED else problem.distribution
        ranges = quantiles.ranges_for(distribution, *(bound[stops] for bound in bounds))
        return cls(distribution, keys_for(seed, stream, stops), ranges, keys_for(seed, Stream.DAY, [0]))

    def on_days(self, first_day: int, days: int) -> Floats:
        block = np.empty((len(self.keys), days))
        self.fill(first_day, block)
        return block

    def fill(self, first_day: int, block: Floats) -> None:
        """Write the values from `first_day` on into a contiguous array of rows by days."""
        self._fill_own(first_day, block)
        if self.factors:
            self.factors.add_to(first_day, block)

    def _fill_own(self, first_day: int, block: Floats) -> None:
        fill_uniforms(self.keys, first_day, block)
        if self.correlation:
            self._correlate(first_day, block)
        if self.samples is None:
            quantiles.to_values(self.distribution, self.ranges, block)
            return
        observed = self._observed_days(first_day, block.shape[1])
        if self.joint_days:
            block[self.ranges["count"] > 0] = (observed + 0.5) / self.joint_days
        uniforms = block[self.borrowed.rows] if self.borrowed else block
        quantiles.to_samples(self.ranges, self.samples, block)
        if self.borrowed:
            rows, nominal, ratios = self.borrowed
            block[rows] = nominal * ratios[(uniforms * len(ratios)).astype(int), observed]

    def _observed_days(self, first_day: int, days: int) -> Ints:
        """Which of the joint days each day is; 0 without any."""
        if self.first_turn is not None or not self.joint_days:
            return (np.arange(first_day, first_day + days) + (self.first_turn or 0)) % (self.joint_days or 1)
        uniforms = np.empty((1, days))
        fill_uniforms(self.day_key, first_day, uniforms)
        return np.asarray(uniforms[0] * self.joint_days, np.int64)

    def _correlate(self, first_day: int, uniforms: Floats) -> None:
        """Apply a one-factor Gaussian copula: any two rows' normal scores get the given correlation."""
        common = np.empty((1, uniforms.shape[1]))
        fill_uniforms(self.day_key, first_day, common)
        for block, weight in (common, self.correlation), (uniforms, 1 - self.correlation):
            mean, sigma = np.zeros(len(block)), np.full(len(block), math.sqrt(weight))
            quantiles.to_normal(quantiles.normal_ranges(mean, sigma), block)
        uniforms += common
        quantiles.to_uniforms(uniforms)

    def _sampled(self, problem: Problem, samples: Samples, starts: Ints, ends: Ints) -> "Draws":
        arcs, is_joint = (
            zip(starts.tolist(), ends.tolist(), strict=True),
            self.distribution == "joint-samples",
        )
        observed, ranges = [samples.times.get(arc, np.empty(0)) for arc in arcs], self.ranges.copy()
        ranges["count"] = [len(times) for times in observed]
        ranges["first"] = ranges["count"].cumsum() - ranges["count"]
        if not is_joint:  # in order, so that a common factor slows all arcs down together
            observed = [np.sort(times) for times in observed]
        borrowed = None
        if len(rows := np.flatnonzero(problem.borrows(starts, ends))):
            nominal = problem.instance.travel_time[starts[rows], ends[rows], None]
            borrowed = BorrowedTimes(
                rows, nominal, samples.joint_ratios if is_joint else samples.pooled_ratios
            )
        days = len(next(iter(samples.times.values()))) if is_joint else 0
        flat = np.concatenate([np.empty(0), *observed])
        return replace(self, ranges=ranges, samples=flat, borrowed=borrowed, joint_days=days)
