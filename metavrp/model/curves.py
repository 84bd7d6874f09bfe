"""An arc's arrival under traffic, as a piecewise linear function of its departure. Kernels have their own."""

from bisect import bisect_right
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


def running_maximum(xs: list[float], ys: list[float]) -> Curve:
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
        begins, ends = running_maximum((-times[::-1]).tolist(), (-(times + usual * slowness)[::-1]).tolist())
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
