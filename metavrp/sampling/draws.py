"""The travel times of some arcs, or the demands or service times of some stops, on any run of days."""

import math
from dataclasses import dataclass, replace

import numpy as np

from metavrp.model.basics import MAX_STOPS, Floats, Ints, Records
from metavrp.model.instance import Samples
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import SAMPLED
from metavrp.sampling import quantiles
from metavrp.sampling.random_numbers import Keys, Stream, fill_uniforms, keys_for


@dataclass(frozen=True, eq=False)
class Draws:
    """A sampler with a row per arc or customer. A value depends only on the seed, its row and the day."""

    distribution: str
    keys: Keys
    ranges: Records
    day_key: Keys
    correlation: float = 0.0
    samples: Floats | None = None

    @classmethod
    def of_arcs(cls, problem: Problem, starts: Ints, ends: Ints, seed: int) -> "Draws":
        """The sampler of travel times at speed 1. Those of a missing arc mean nothing."""
        distribution, samples = problem.distribution, problem.instance.samples
        draws = cls(
            distribution,
            keys_for(seed, Stream.ARC, starts * MAX_STOPS + ends),
            quantiles.ranges_for(distribution, *problem.time_range(starts, ends)),
            keys_for(seed, Stream.DAY, [0]),
            problem.uncertainty.correlation,
        )
        if samples is not None and distribution in SAMPLED:
            return draws._sampled(samples, starts, ends)
        return draws

    @classmethod
    def of_demands(cls, problem: Problem, stops: Ints, seed: int) -> "Draws":
        """The sampler of whole orders, independent of each other and of the travel times."""
        return cls._of_stops(problem, Stream.DEMAND, problem.demand_range, stops, seed)

    @classmethod
    def of_services(cls, problem: Problem, stops: Ints, seed: int) -> "Draws":
        return cls._of_stops(problem, Stream.SERVICE, problem.service_range, stops, seed)

    @classmethod
    def _of_stops(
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
        fill_uniforms(self.keys, first_day, block)
        if self.correlation:
            self._correlate(first_day, block)
        if self.samples is None:
            quantiles.to_values(self.distribution, self.ranges, block)
        else:
            quantiles.to_samples(self.ranges, self.samples, block)

    def _correlate(self, first_day: int, uniforms: Floats) -> None:
        """Apply a one-factor Gaussian copula: any two rows' normal scores get the given correlation."""
        common = np.empty((1, uniforms.shape[1]))
        fill_uniforms(self.day_key, first_day, common)
        for block, weight in (common, self.correlation), (uniforms, 1 - self.correlation):
            mean, sigma = np.zeros(len(block)), np.full(len(block), math.sqrt(weight))
            quantiles.to_normal(quantiles.normal_ranges(mean, sigma), block)
        uniforms += common
        quantiles.to_uniforms(uniforms)

    def _sampled(self, samples: Samples, starts: Ints, ends: Ints) -> "Draws":
        arcs = zip(starts.tolist(), ends.tolist(), strict=True)
        observed = [samples.times.get(arc, np.empty(0)) for arc in arcs]
        ranges, keys = self.ranges.copy(), self.keys
        ranges["count"] = [len(times) for times in observed]
        ranges["first"] = ranges["count"].cumsum() - ranges["count"]
        if self.distribution == "joint-samples":  # one key makes all arcs pick the same observation
            keys = np.where(ranges["count"] > 0, self.day_key, keys)
        else:  # in order, so that a common factor slows all arcs down together
            observed = [np.sort(times) for times in observed]
        return replace(self, keys=keys, ranges=ranges, samples=np.concatenate([np.empty(0), *observed]))
