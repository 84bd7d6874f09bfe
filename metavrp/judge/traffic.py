"""A drive under traffic, as a step whose end is a piecewise linear function of its begin."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metavrp.model.traffic import Traffic


class Curve(NamedTuple):
    """A function that never falls: straight lines between its points, and of slope 1 beyond them."""

    begins: list[float]
    ends: list[float]

    def at(self, begin: float) -> float:
        return _between(self.begins, self.ends, begin)

    def last_at_most(self, end: float) -> float:
        return _between(self.ends, self.begins, end)


def _between(xs: list[float], ys: list[float], x: float) -> float:
    after = bisect_right(xs, x)
    if not 0 < after < len(xs):
        return x + (ys[-1] - xs[-1] if after else ys[0] - xs[0])
    return ys[after - 1] + (ys[after] - ys[after - 1]) * (x - xs[after - 1]) / (xs[after] - xs[after - 1])


def _running_maximum(xs: list[float], ys: list[float]) -> Curve:
    """The least curve on or above the function through these points."""
    curve = Curve(xs[:1], ys[:1])
    for x, y, next_x, next_y in zip(xs, ys, xs[1:], ys[1:], strict=False):
        if y < (top := curve.ends[-1]) < next_y:
            curve.begins.append(x + (next_x - x) * (top - y) / (next_y - y))
            curve.ends.append(top)
        curve.begins.append(next_x)
        curve.ends.append(max(next_y, top))
    return Curve([*curve.begins, xs[-1] + curve.ends[-1] - ys[-1]], [*curve.ends, curve.ends[-1]])


def mean_curve(traffic: Traffic, tail: int, head: int, usual: float) -> Curve:
    """The arrival over an arc that takes `usual` without traffic."""
    times, slowness = traffic.times, traffic.slowness[traffic.rows[tail, head]]
    if traffic.is_interpolated:  # the running minimum from the right: wait, if that arrives sooner
        begins, ends = _running_maximum((-times[::-1]).tolist(), (-(times + usual * slowness)[::-1]).tolist())
        return Curve([-time for time in begins[::-1]], [-time for time in ends[::-1]])
    if not len(times):
        return Curve([0.0], [usual * float(slowness[0])])
    # `covered` is how far a vehicle that never stops has come, in usual time.
    margin = usual * slowness.max() + 1
    clock = np.r_[times[0] - margin, times, times[-1] + margin]
    covered = np.r_[0.0, (np.diff(clock) / slowness).cumsum()]
    entries = np.union1d(times, np.interp(covered[1:-1] - usual, covered, clock))
    exits = np.interp(np.interp(entries, clock, covered) + usual, covered, clock)
    return Curve(entries.tolist(), exits.tolist())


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
            self._curves[slowness] = _running_maximum(self.mean.begins, ends)
        return self._curves[slowness]
