"""The departure that makes a route's day shortest.

On any one day, a later departure leaves the end where it is until the waiting is used up, and then moves it
along. With several windows the end also jumps, whenever one is missed. So each loop here moves on to
another wait, of which there are few. Under traffic the end is piecewise linear in the departure, and all its
bends are compared.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from metavrp.judge.timing import Timing
from metavrp.judge.worst_case import JUST_AFTER, Step, latest_begin, nominal_ends, worst_ends, worst_sum
from metavrp.model.basics import TOLERANCE, Floats

# Under traffic, so many of the shortest days are held against the limits, and as many of the others.
MAX_TRIED = 32


class Departures:
    """The departures of a route with its breaks in place, from `earliest` on.

    Those from `first` to `last` keep the hard windows, the breaks and the shift in the worst case, or miss
    them by no more than the earliest does. `first` also keeps the limit on duration, if any of them does.
    No later one has more lateness.
    """

    def __init__(self, timing: Timing, places: Sequence[int], earliest: float) -> None:
        self._timing, self._places, self._steps = timing, places, timing.steps(places)
        self._busy, self._limit = timing.busy(len(places)), timing.kind.duration_limit
        self._is_whole, is_soft = timing.problem.instance.seconds, timing.problem.objective.is_soft
        self.first = self._up(earliest)
        self.last = self._last_as_punctual(windows=not is_soft)
        self._keep_limits()
        if is_soft:
            self.last = self._last_as_punctual(windows=True)

    def _keep_limits(self) -> None:
        """Move `first` on until it keeps the limit, or else forget the limit."""
        if self._limit < math.inf:
            timing = self._timing
            delays = float(worst_sum(np.concatenate(timing.delays), timing.gamma)) if timing.gamma else 0.0
            can_keep = self._busy + delays <= self._limit + TOLERANCE
            if can_keep and (first := self._next_within_limit(self.first)) <= self.last:
                self.first = first
            else:
                self._limit = math.inf

    def shortest(self, latest: float = math.inf) -> float:
        """The earliest of those up to `latest` with the shortest duration at mean times."""
        best, least, departure = self.first, math.inf, self.first
        latest = max(self._down(min(latest, self.last)), self.first)
        while departure <= latest:
            end = nominal_ends(self._steps, departure)[-1]
            same_end = departure
            if end - departure > self._busy + TOLERANCE:
                same_end = max(min(self._last_to_end_by(end, 0.0), latest), departure)
            candidate = max(self._previous_within_limit(same_end), departure)
            if end - candidate < least - TOLERANCE:
                best, least = candidate, end - candidate
            if least <= self._busy + TOLERANCE or same_end >= latest:
                break
            departure = self._next_within_limit(self._up(same_end + JUST_AFTER))
        return best

    def _last_as_punctual(self, windows: bool) -> float:
        timing, steps = self._timing, self._steps
        worst = [self.first, *self._worst_ends(self.first)]
        limits = list(map(max, timing.limits(steps, windows), worst))
        return max(self._down(latest_begin(steps, limits, timing.gamma)), self.first)

    def _next_within_limit(self, departure: float) -> float:
        while self._limit < math.inf and departure <= self.last:
            needed = self._worst_ends(departure)[-1] - self._limit
            if needed <= departure + TOLERANCE:
                break
            departure = self._up(needed)
        return departure

    def _previous_within_limit(self, departure: float) -> float:
        while self._limit < math.inf and departure > self.first:
            if self._worst_ends(departure)[-1] <= departure + self._limit + TOLERANCE:
                break
            before = self._down(departure - JUST_AFTER)
            departure = min(self._last_to_end_by(departure + self._limit, self._timing.gamma), before)
        return departure

    def _worst_ends(self, departure: float) -> list[float]:
        steps: list[Step] = self._steps
        gamma = self._timing.gamma
        return worst_ends(steps, departure, gamma) if gamma else nominal_ends(steps, departure)

    def _last_to_end_by(self, end: float, gamma: float) -> float:
        return self._down(latest_begin(self._steps, [math.inf] * len(self._steps) + [end], gamma))

    def _up(self, time: float) -> float:
        return float(math.ceil(time - TOLERANCE)) if self._is_whole else time

    def _down(self, time: float) -> float:
        return float(math.floor(time + TOLERANCE / 2)) if self._is_whole and math.isfinite(time) else time


class TrafficDepartures(Departures):
    """`Departures` under traffic, where the limits on driving and on work depend on the departure too.

    Those limits and that on duration are tested at the bends, and between a bend that keeps them and a
    better one that does not. A range that keeps them between two bends that do not is missed.
    """

    def _keep_limits(self) -> None:
        kind = self._timing.kind
        self._has_limits = min(self._limit, kind.max_drive, kind.longest_route) < math.inf
        if not self._has_limits or self._keeps(self.first):
            return
        departures, durations = self._bends(self.last)
        for index in sorted(_worth_trying(durations)):
            if self._keeps(first := float(departures[index])):
                self.first = self._last_to_keep(first, self.first)
                return
        self._has_limits = False

    def shortest(self, latest: float = math.inf) -> float:
        departures, durations = self._bends(min(latest, self.last))
        index = int(np.argmax(durations <= durations.min() + TOLERANCE / 10))
        if not self._has_limits or self._keeps(float(departures[index])):
            return float(departures[index])
        tried = sorted(_worth_trying(durations))
        keeps = [self._keeps(float(departures[index])) for index in tried]
        found = [float(departures[index]) for index, is_kept in zip(tried, keeps, strict=True) if is_kept]
        for (index, is_kept), (other, is_other_kept) in pairwise(zip(tried, keeps, strict=True)):
            kept, broken = (index, other) if is_kept else (other, index)
            if is_kept != is_other_kept and durations[broken] < durations[kept]:
                found.append(self._last_to_keep(float(departures[kept]), float(departures[broken])))
        return min(found, key=lambda time: (round(nominal_ends(self._steps, time)[-1] - time, 7), time))

    def _bends(self, latest: float) -> tuple[Floats, Floats]:
        """The departures up to `latest` between which the duration is linear, and their durations."""
        bends = [sorted(step.bends) for step in self._steps]
        latest = max(self._down(min(latest, max(own[-1] for own in bends if own) + 1)), self.first)
        departures = times = np.array([self.first, latest])
        for step, own in zip(self._steps, bends, strict=True):
            inner = own[bisect_right(own, times[0]) : bisect_left(own, times[-1])]
            points = [float(times[0]), *inner, float(times[-1])]
            if inner:
                places = np.searchsorted(times, inner)
                departures = np.insert(departures, places, np.interp(inner, times, departures))
                times = np.insert(times, places, inner)
            times = np.interp(times, points, [step.end(point) for point in points])
        if self._is_whole:
            whole = np.union1d(np.floor(departures + TOLERANCE / 2), np.ceil(departures - TOLERANCE))
            departures, times = whole, np.interp(whole, departures, times)
        return departures, times - departures

    def _keeps(self, departure: float) -> bool:
        return all(self._timing.keeps_limits(self._places, self._timing.times(self._places, departure)))

    def _last_to_keep(self, kept: float, broken: float) -> float:
        """By bisection, the departure next to one that breaks a limit, on the way from one that keeps all."""
        while abs(kept - broken) > (1.0 if self._is_whole else TOLERANCE / 10 + 1e-15 * abs(kept)):
            middle = self._down((kept + broken) / 2)
            kept, broken = (middle, broken) if self._keeps(middle) else (kept, middle)
        return kept


def _worth_trying(durations: Floats) -> set[int]:
    evenly = np.linspace(0, len(durations) - 1, MAX_TRIED).astype(int)
    return {*np.argsort(durations, kind="stable")[:MAX_TRIED].tolist(), *evenly.tolist()}


def departures_of(timing: Timing, places: Sequence[int], earliest: float) -> Departures:
    return (TrafficDepartures if timing.has_traffic else Departures)(timing, places, earliest)


def best_departure(timing: Timing, places: Sequence[int]) -> float:
    """The earliest departure or, if the problem is flexible, the first robust one of the shortest day."""
    is_flexible = timing.problem.is_flexible
    return departures_of(timing, places, timing.earliest).shortest() if is_flexible else timing.earliest
