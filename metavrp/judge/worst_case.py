"""Worst cases under a budget of uncertainty (Bertsimas and Sim, 2004): of a sum, and of a sequence of steps.

A step maps the time at which it begins to the time at which it ends. It never ends sooner for beginning
later or for being slower. That is all that the worst case relies on, so a new rule of time is a new step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Protocol

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.fleet import Break

# So much later than a window's closing, it is missed for sure.
JUST_AFTER = 4 * TOLERANCE


class TimeStep(Protocol):
    """A part of a route that takes time."""

    @property
    def may_be_slow(self) -> bool:
        """Whether the budget can be spent on this step."""

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        """The time at which the step ends. `slowness` runs from 0 (nominal) to 1 (slow)."""


class Step(TimeStep, Protocol):
    """A step that can be followed backward too."""

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        """The latest begin from which the step ends by `end`; minus infinity if there is none."""

    @property
    def bends(self) -> Sequence[float]:
        """Begins between which the nominal end is linear. A jump lies between two that are close."""


@dataclass(slots=True)
class Activity:
    """A drive or a service, which takes `duration`, and up to `delay` longer."""

    duration: float
    delay: float = 0.0
    bends: ClassVar[Sequence[float]] = ()

    @property
    def may_be_slow(self) -> bool:
        return self.delay > 0

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        return begin + self.duration + slowness * self.delay

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        return end - self.duration - slowness * self.delay


@dataclass(slots=True)
class Wait:
    """The wait for a window to open."""

    until: float
    may_be_slow = False

    @property
    def bends(self) -> Sequence[float]:
        return (self.until,)

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        return begin if begin > self.until else self.until

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        return end if end >= self.until - TOLERANCE else -math.inf


@dataclass(slots=True)
class Windows:
    """The wait for the first of several windows that has not closed. After the last there is no wait."""

    windows: Sequence[tuple[float, float]]
    may_be_slow = False

    @property
    def bends(self) -> Sequence[float]:
        closings = (closes + late for _, closes in self.windows[:-1] for late in (0.0, JUST_AFTER))
        return [*(opens for opens, _ in self.windows), *closings]

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        for opens, closes in self.windows[:-1]:
            if begin <= closes + TOLERANCE:
                return max(begin, opens)
        return max(begin, self.windows[-1][0])

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        if end >= self.windows[-1][0] - TOLERANCE:
            return end
        opened = (min(end, closes) for opens, closes in self.windows if end >= opens - TOLERANCE)
        return max(opened, default=-math.inf)


@dataclass(slots=True)
class DriveWithBreaks:
    """A drive during which breaks are taken, each as early as it can. Until then the vehicle drives on."""

    drive: Step
    breaks: Sequence[Break]

    @property
    def may_be_slow(self) -> bool:
        return self.drive.may_be_slow

    @property
    def bends(self) -> Sequence[float]:
        bends, rested = [*self.drive.bends], 0.0
        for rest in self.breaks:
            bends += (bend - rested for bend in Windows(rest.windows).bends)
            rested += rest.length
        # Where the drive begins to outlast the wait for a break.
        waits = {self.starts(bend)[-1] + self.breaks[-1].length for bend in bends[len(self.drive.bends) :]}
        return [*bends, *(self.drive.latest_begin(end - rested) for end in waits)]

    def starts(self, begin: float) -> list[float]:
        """When each break starts, which does not depend on how slow the drive is."""
        starts = []
        for rest in self.breaks:
            starts.append(Windows(rest.windows).end(begin))
            begin = starts[-1] + rest.length
        return starts

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        driven = self.drive.end(begin, slowness) + sum(rest.length for rest in self.breaks)
        return max(driven, self.starts(begin)[-1] + self.breaks[-1].length)

    def latest_begin(self, end: float, slowness: float = 0.0, /) -> float:
        driven = self.drive.latest_begin(end - sum(rest.length for rest in self.breaks), slowness)
        for rest in reversed(self.breaks):
            end = Windows(rest.windows).latest_begin(end - rest.length)
        return min(driven, end)

    @property
    def deadline(self) -> float:
        """The latest begin that misses no break."""
        time = math.inf
        for rest in reversed(self.breaks):
            time = Windows(rest.windows).latest_begin(min(time - rest.length, rest.windows[-1][1]))
        return time


@dataclass(slots=True)
class _Mirrored:
    """A step that must end by `limit`, followed backward in negated time. That makes it a step again."""

    step: Step
    limit: float

    @property
    def may_be_slow(self) -> bool:
        return self.step.may_be_slow

    def end(self, begin: float, slowness: float = 0.0, /) -> float:
        return -self.step.latest_begin(min(-begin, self.limit), slowness)


def nominal_ends(steps: Sequence[TimeStep], time: float) -> list[float]:
    """The time at which each step ends if none is slow. The first begins at `time`."""
    return [time := step.end(time) for step in steps]


def worst_ends(steps: Sequence[TimeStep], time: float, budget: float) -> list[float]:
    """The latest time at which each step can end if `budget` steps are slow, the last of them in part.

    This is a labelling method. A label is a pair (budget left, time), and one with no more of either than
    another is dominated. Budget beyond the uncertain steps still to come is of no use and does not count,
    so a budget that covers them all leaves a single label.
    """
    uncertain = [step.may_be_slow for step in steps]
    to_come = sum(uncertain)
    lefts, times, ends = [float(min(budget, to_come))], [time], []  # by falling budget, and so by rising time
    for step, may_be_slow in zip(steps, uncertain, strict=True):
        to_come -= may_be_slow
        if may_be_slow and lefts[0]:
            lefts, times = _extend(lefts, times, step, to_come)
        elif len(times) == 1:
            times[0] = step.end(times[0])
        else:
            for label, time in enumerate(times):
                times[label] = step.end(time)
        ends.append(times[-1])
    return ends


def latest_begin(steps: Sequence[Step], limits: Sequence[float], budget: float) -> float:
    """The latest begin that keeps the limits in the worst case: one on that begin, and one on each end."""
    mirrored = list(map(_Mirrored, steps, limits[1:]))[::-1]
    ends = worst_ends(mirrored, -math.inf, budget) if budget else nominal_ends(mirrored, -math.inf)
    return min(-ends[-1], limits[0])


def _extend(
    lefts: list[float], times: list[float], step: TimeStep, useful: int
) -> tuple[list[float], list[float]]:
    """The labels after a step that no other dominates. No more than `useful` of a budget counts."""
    labels, end = [], step.end
    for left, time in zip(lefts, times):  # noqa: B905  # a keyword makes zip slow
        if left <= useful:  # else the step can be slow at no loss
            labels.append((left, end(time)))
        if fraction := left % 1.0:
            labels.append((left - fraction, end(time, fraction)))
        if left >= 1.0:
            labels.append((left - 1.0, end(time, 1.0)))
    labels.sort(reverse=True)
    lefts, times, latest = [], [], -math.inf
    for left, time in labels:
        if time > latest or not times:
            lefts.append(left)
            times.append(latest := time)
    return lefts, times


def worst_sum(values: Floats, budget: float) -> Any:
    """The largest sum of `budget` of the values, the last of them in part. A matrix has one for each row."""
    return (-np.sort(-values) * _parts(values.shape[-1], budget)).sum(axis=-1)


@lru_cache(128)
def _parts(count: int, budget: float) -> Floats:
    return np.clip(budget - np.arange(count), 0, 1)


def under_budget(gamma: float, name: str = "gamma") -> str:
    """The words that tell a worst case from a nominal figure."""
    return f" under {name} {gamma:g}" if gamma else ""
