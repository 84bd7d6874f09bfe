"""The departure that makes a route's day shortest.

On any one day, a later departure leaves the end where it is until the waiting is used up, and then moves it
along. With several windows the end also jumps, whenever one is missed. So each loop here moves on to
another wait, of which there are few.
"""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.judge.timing import Timing
from metavrp.judge.worst_case import Step, latest_begin, nominal_ends, worst_ends, worst_sum
from metavrp.model.basics import TOLERANCE

# So much later than a window's closing, it is missed for sure.
JUST_AFTER = 4 * TOLERANCE


class Departures:
    """The departures of a route with its breaks in place, from `earliest` on.

    Those from `first` to `last` keep the hard windows, the breaks and the shift in the worst case, or miss
    them by no more than the earliest does. `first` also keeps the limit on duration, if any of them does.
    No later one has more lateness.
    """

    def __init__(self, timing: Timing, places: Sequence[int], earliest: float) -> None:
        self._timing, self._steps = timing, timing.steps(places)
        self._busy, self._limit = timing.busy(len(places)), timing.kind.duration_limit
        self._is_whole, is_soft = timing.problem.instance.seconds, timing.problem.objective.is_soft
        self.first = self._up(earliest)
        self.last = self._last_as_punctual(windows=not is_soft)
        if self._limit < math.inf:
            delays = float(worst_sum(np.concatenate(timing.delays), timing.gamma)) if timing.gamma else 0.0
            can_keep = self._busy + delays <= self._limit + TOLERANCE
            if can_keep and (first := self._next_within_limit(self.first)) <= self.last:
                self.first = first
            else:
                self._limit = math.inf
        if is_soft:
            self.last = self._last_as_punctual(windows=True)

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


def best_departure(timing: Timing, places: Sequence[int]) -> float:
    """The earliest departure or, if the problem is flexible, the first robust one of the shortest day."""
    return (
        Departures(timing, places, timing.earliest).shortest()
        if timing.problem.is_flexible
        else timing.earliest
    )
