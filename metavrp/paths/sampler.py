"""The travel times of a network's arcs on simulated days."""

from dataclasses import dataclass

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.roads import RoadNetwork
from metavrp.model.uncertainty import SAMPLED, Uncertainty
from metavrp.sampling import quantiles
from metavrp.sampling.draws import Draws
from metavrp.sampling.observations import shifted
from metavrp.sampling.random_numbers import Stream, keys_for

MAX_DAYS = 10**7
MAX_CELLS = 10**8
_DAYS_AT_ONCE = 1024  # a path's block then stays in the cache
# The variance of each shape, as a share of (mean − low)·(high − mean).
_VARIANCE = {"uniform": 1 / 3, "triangular": 1 / 6, "two-point": 1.0, "beta": 1 / 5}


@dataclass(frozen=True)
class ArcSampler:
    """Draws arc times. Without a `distribution`, each follows its samples, its sd or a uniform range.

    Samples are `shifted` by so many standard `errors`, unless that is 0.
    """

    network: RoadNetwork
    distribution: str | None
    correlation: float
    seed: int
    errors: float = 0.0

    def __post_init__(self) -> None:
        named = Uncertainty.distribution if self.distribution is None else self.distribution
        Uncertainty(distribution=named, correlation=self.correlation)
        if self.distribution in SAMPLED and not self.network.samples:
            raise InputError(f"the distribution {self.distribution} needs samples, and there are none")
        if self.distribution == "joint-samples" and (self.network.joint_days is None or self.correlation):
            raise InputError(
                "joint-samples needs all arcs observed on the same days, and takes no correlation"
            )

    @property
    def _shape(self) -> str:
        return "uniform" if self.distribution is None or self.distribution in SAMPLED else self.distribution

    @property
    def scenarios_are_observed(self) -> bool:
        as_observed = self.distribution in (None, "joint-samples") and not self.correlation
        return as_observed and self.network.joint_days is not None

    def variance(self) -> Floats:
        network = self.network
        if self._shape in _VARIANCE:
            of_range = _VARIANCE[self._shape] * (network.mean - network.low) * (network.high - network.mean)
        else:
            of_range = ((network.high - network.low) / 6) ** 2
        return np.where(network.is_ranged, of_range, network.known_variance)

    def totals(self, arcs: Ints, days: int) -> Floats:
        """A path's time on the first days. An arc has the same times whichever path it is part of."""
        totals = np.zeros(days)
        for _, draws in self._groups(arcs):
            for first in range(0, days, _DAYS_AT_ONCE):
                count = min(_DAYS_AT_ONCE, days - first)
                totals[first : first + count] += draws.on_days(first, count).sum(axis=0)
        return totals

    def scenarios(self, count: int) -> Floats:
        """A row of times for each arc, on days that `totals` never reaches."""
        arcs = len(self.network.tails)
        if arcs * count > MAX_CELLS:
            raise InputError(f"{arcs:,} arcs leave room for at most {MAX_CELLS // arcs:,} scenarios")
        times = np.empty((arcs, count))
        for members, draws in self._groups(np.arange(arcs)):
            times[members] = draws.on_days(MAX_DAYS, count)
        return times

    def _groups(self, arcs: Ints) -> list[tuple[Ints, Draws]]:
        own_law = self.distribution is None or self.distribution in SAMPLED
        kinds = np.full(len(arcs), self._shape, dtype=object)
        if own_law:
            kinds[self.network.sd[arcs] > 0] = "normal"
            kinds[self.network.is_sampled[arcs]] = "samples"
        return [(arcs[kinds == kind], self._draws(kind, arcs[kinds == kind])) for kind in sorted(set(kinds))]

    def _draws(self, kind: str, arcs: Ints) -> Draws:
        network, samples = self.network, None
        low, mean, high = network.low[arcs], network.mean[arcs], network.high[arcs]
        if kind in ("normal", "lognormal"):  # their width sets the spread, so it must not be cut off at 0
            low = np.where(network.sd[arcs] > 0, 2 * mean - high, low)
        varies = (low < mean) & (mean < high)
        ranges = quantiles.ranges_for(kind, np.where(varies, low, mean), mean, np.where(varies, high, mean))
        keys, day_key = keys_for(self.seed, Stream.ARC, arcs), keys_for(self.seed, Stream.DAY, [0])
        if kind == "samples":
            observed = [network.samples[arc] for arc in arcs.tolist()]
            observed = [shifted(times, self.errors) for times in observed] if self.errors else observed
            ranges["count"] = [len(times) for times in observed]
            ranges["first"] = ranges["count"].cumsum() - ranges["count"]
            if self.distribution == "joint-samples":
                keys = np.repeat(day_key, len(arcs))
            elif self.correlation:  # in order, so that the common factor slows all arcs down together
                observed = [np.sort(times) for times in observed]
            samples = np.concatenate(observed)
        return Draws(kind, keys, ranges, day_key, self.correlation, samples)
