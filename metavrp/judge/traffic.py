"""A drive under traffic, as a step whose end is a piecewise linear function of its begin."""

from dataclasses import dataclass, replace
from functools import cached_property

from metavrp.model.curves import Curve, running_maximum


@dataclass
class TrafficDrive:
    """A drive that may take longer by a share of its time of the moment, and by an absolute time."""

    mean: Curve
    relative: float = 0.0
    absolute: float = 0.0

    @property
    def may_be_slow(self) -> bool:
        return self.relative > 0 or self.absolute > 0

    @property
    def bends(self) -> list[float]:
        return self.mean.begins

    def time(self, begin: float, slowness: float = 0.0) -> float:
        """How long the drive takes."""
        return (1 + slowness * self.relative) * (self.mean.at(begin) - begin) + slowness * self.absolute

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        return self._slowed(slowness).at(begin)

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        return self._slowed(slowness).last_at_most(end)

    def after_pause(self, pause: float) -> "TrafficDrive":
        """The drive that meets the traffic of so much later."""
        return replace(self, mean=Curve(*([time - pause for time in times] for times in self.mean)))

    @cached_property
    def _curves(self) -> dict[float, Curve]:
        return {0.0: self.mean}

    def _slowed(self, slowness: float) -> Curve:
        """A slow drive may arrive sooner for leaving later, so the worst of all earlier begins counts."""
        if slowness not in self._curves:
            ends = [begin + self.time(begin, slowness) for begin in self.mean.begins]
            self._curves[slowness] = running_maximum(self.mean.begins, ends)
        return self._curves[slowness]
