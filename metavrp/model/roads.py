"""A sparse directed network. Its size grows with the arcs, not with the square of the nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import LARGEST_VALUE, InputError


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RoadNetwork:
    """Nodes and arcs. The arrays have an entry for each arc, and name nodes by their positions in `ids`.

    Attributes:
        sd: Positive for the arcs whose time is normal.
        samples: The observed times of some arcs.
        borrowed: The nominal times of the arcs whose `samples` were not observed, but made from `lent`.
        lent: If any arc borrows, each observed arc's ratios to its nominal time.
        zones: Nodes at which a path may begin or end, but through which it may not pass.
        points: Each node's x and y, for pictures.
        source: The options with which the network was read.
    """

    name: str
    ids: tuple[StopId, ...]
    tails: Ints
    heads: Ints
    low: Floats
    mean: Floats
    high: Floats
    sd: Floats
    samples: Mapping[int, Floats] = field(default_factory=dict)
    borrowed: Mapping[int, float] = field(default_factory=dict)
    lent: Sequence[Floats] = ()
    zones: tuple[int, ...] = ()
    points: Floats | None = None
    source: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("tails", "heads", "low", "mean", "high", "sd"):
            values = np.array(getattr(self, name), dtype=np.int64 if name in ("tails", "heads") else float)
            largest = len(self.ids) - 1 if name in ("tails", "heads") else LARGEST_VALUE
            if values.shape != (len(self.tails),) or not ((values >= 0) & (values <= largest)).all():
                raise InputError(f"{self.name}: {name} must have a value from 0 to {largest:g} for each arc")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if ((self.low > self.mean) | (self.mean > self.high)).any():
            raise InputError(f"{self.name}: each arc's mean must lie between its low and high time")

    def __repr__(self) -> str:
        return f"<RoadNetwork {self.name}: {len(self.ids):,} nodes, {len(self.tails):,} arcs>"

    def observations(self, arcs: Ints) -> int | None:
        """The fewest real observations behind one of these arcs; `None` if none rests on any."""
        own = self.samples.keys() & arcs.tolist()
        behind = self.samples.keys() - self.borrowed.keys() if own & self.borrowed.keys() else own
        return min((len(self.samples[arc]) for arc in behind), default=None)

    @cached_property
    def is_sampled(self) -> np.ndarray:
        return np.isin(np.arange(len(self.tails)), list(self.samples))

    @cached_property
    def is_ranged(self) -> np.ndarray:
        """The arcs that vary, and of which only the mean and the range are known."""
        inside: np.ndarray = (self.low < self.mean) & (self.mean < self.high) & (self.sd == 0)
        inside &= ~self.is_sampled
        return inside

    @cached_property
    def joint_days(self) -> Floats | None:
        """The observed times as arcs by days; `None` unless each arc that varies has the same days."""
        counts = {len(times) for times in self.samples.values()}
        if len(counts) != 1 or counts == {1} or self.is_ranged.any() or self.sd.any():
            return None
        days = np.repeat(self.mean[:, None], counts.pop(), axis=1)
        days[list(self.samples)] = list(self.samples.values())
        return days

    @cached_property
    def known_variance(self) -> Floats:
        """The variance of each arc that is normal or sampled; 0 for the others."""
        variance = self.sd**2
        for arc, times in self.samples.items():
            variance[arc] = sample_variance(times)
        return variance


def sample_variance(times: Floats) -> float:
    """The unbiased sample variance, which is exactly 0 for a time that never changed."""
    return float(times.var(ddof=1)) if times.min() < times.max() else 0.0


def sample_mode(times: Floats) -> float:
    """The half-sample mode: the narrowest half of the times, then its narrowest half, and so on.

    Unlike the most frequent value, it also exists where no time occurs twice.
    """
    times = np.sort(times)
    while len(times) > 2:
        half = (len(times) + 1) // 2
        first = int(np.argmin(times[half - 1 :] - times[: len(times) - half + 1]))
        times = times[first : first + half]
    return float(times.mean())
