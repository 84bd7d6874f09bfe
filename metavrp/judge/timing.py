"""A route as a sequence of steps in time, and the limits on them.

Each leg has three steps: the drive with its breaks, the wait, and the service. Lists of times and of limits
begin with the departure, and then have one entry for the end of each step.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from metavrp.judge.worst_case import Activity, DriveWithBreaks, Step, Wait, Windows, nominal_ends, worst_ends
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.plan import Route
from metavrp.model.problem import Problem

LEAVES, ARRIVALS, STARTS, ENDS = slice(0, -1, 3), slice(1, None, 3), slice(2, None, 3), slice(3, None, 3)


class Times(NamedTuple):
    """The times of a route at mean travel times, and in the worst case."""

    steps: list[Step]
    nominal: list[float]
    worst: list[float]

    @property
    def duration(self) -> float:
        return self.nominal[-1] - self.nominal[0]

    def breaks(self) -> Iterator[tuple[int, float, float]]:
        """For each break its leg, its start and its worst start."""
        for leg, step in enumerate(self.steps[::3]):
            if isinstance(step, DriveWithBreaks):
                starts = step.starts(self.nominal[3 * leg]), step.starts(self.worst[3 * leg])
                yield from ((leg, start, worst) for start, worst in zip(*starts, strict=True))


class Timing:
    """What a route's times depend on, whatever its departure and the places of its breaks."""

    def __init__(self, problem: Problem, route: Route) -> None:
        self.problem, self.kind = problem, problem.fleet[route.vehicle]
        self.seen = seen = problem.seen_by(route.vehicle)
        instance, speed = seen.instance, self.kind.speed
        self.gamma = problem.uncertainty.gamma
        self.path = path = np.array(route.path(instance))
        stops = path[1:]
        # 0 for a missing arc, which so makes nobody late.
        self._low, mean, high = seen.time_range(path[:-1], stops)
        self.travel, self.delay = mean / speed, (high - mean) / speed
        self.due: list[float] = instance.due[stops].tolist()
        self.opens: list[float] = seen.opens[stops].tolist()
        work = instance.service[stops]
        self.service_delay = seen.service_range[2][stops] - work
        if instance.setup is not None:
            work = work + instance.setup[stops] * (instance.places[stops] != instance.places[path[:-1]])
        self.work: list[float] = [*work.tolist()[:-1], 0.0]
        # The places in `path` at which trips begin, and that of its end.
        self.calls = [0, len(stops)]
        if route.stops and (0 in route.stops or max(route.stops) > instance.customers):
            self.calls = np.flatnonzero(~instance.is_customer[path]).tolist()
        self.release = 0.0
        if instance.release is not None:
            for call, following in zip(self.calls, self.calls[1:], strict=False):
                release = float(instance.release[path[call + 1 : following]].max(initial=0.0))
                if call:
                    self.opens[call - 1] = max(self.opens[call - 1], release)
                else:
                    self.release = release
        self.loading = float(instance.service[path[0]])
        self.earliest = max(
            max(float(seen.opens[path[0]]), self.release) + self.loading, self.kind.shift_start
        )
        drives = map(Activity, self.travel.tolist(), self.delay.tolist())
        waits = (
            map(Wait, self.opens) if instance.gaps is None else map(self._wait, stops.tolist(), self.opens)
        )
        serving = map(Activity, self.work, self.service_delay.tolist())
        self._steps: list[Step] = [
            step for three in zip(drives, waits, serving, strict=True) for step in three
        ]

    def _wait(self, stop: int, opens: float) -> Step:
        windows = [(max(a, opens), b) for a, b in self.seen.instance.windows(stop) if b >= opens]
        return Windows(windows) if len(windows) > 1 else Wait(windows[0][0] if windows else opens)

    def steps(self, places: Sequence[int]) -> list[Step]:
        """The steps with the vehicle's first breaks, each on the leg that `places` names."""
        steps = self._steps.copy()
        for leg, taken in groupby(zip(places, self.kind.breaks, strict=False), itemgetter(0)):
            drive = Activity(float(self.travel[leg]), float(self.delay[leg]))
            steps[3 * leg] = DriveWithBreaks(drive, [rest for _, rest in taken])
        return steps

    def times(self, steps: list[Step], departure: float) -> Times:
        nominal = [departure, *nominal_ends(steps, departure)]
        worst = [departure, *worst_ends(steps, departure, self.gamma)] if self.gamma else nominal
        return Times(steps, nominal, worst)

    def limits(self, steps: Sequence[Step], windows: bool = True) -> list[float]:
        """The latest times that keep the breaks, the shift and, if asked, the stops' windows."""
        limits = [math.inf] * (len(steps) + 1)
        limits[LEAVES] = [
            step.deadline if isinstance(step, DriveWithBreaks) else math.inf for step in steps[::3]
        ]
        if windows:
            limits[STARTS] = self.due
        limits[-1] = self.kind.shift_end
        return limits

    def lateness(self, times: Times) -> list[float]:
        """By how much each stop's last window is missed in the worst case."""
        pairs = zip(times.worst[STARTS], self.due, strict=True)
        return [start - due if start - due > TOLERANCE else 0.0 for start, due in pairs]

    def busy(self, breaks: int) -> float:
        """The duration without any waiting, with so many of the vehicle's breaks."""
        rests = sum(rest.length for rest in self.kind.breaks[:breaks])
        return float(self.travel.sum()) + sum(self.work) + rests

    @property
    def arc_prices(self) -> Floats | None:
        """The cost matrix of the vehicle's profile, if it has one."""
        return None if self.kind.profile is None else self.problem.instance.profiles[self.kind.profile].cost

    def price(self, duration: float, waiting: float) -> float:
        """The part of the cost that depends on the departure and the breaks."""
        kind = self.kind
        overtime = max(duration - kind.max_duration, 0.0)
        return kind.wait_cost * waiting + kind.duration_cost * duration + kind.overtime_cost * overtime

    def fastest(self, steps: Sequence[Step], departure: float) -> list[float]:
        """The times on the day when every drive and service is at the low end of its range."""
        low, mean, _ = self.seen.service_range
        drives = (self._low / self.kind.speed).tolist()
        services = (self.work - (mean - low)[self.path[1:]]).tolist()
        fast: list[Step] = []
        for step, wait, drive, service in zip(steps[::3], steps[1::3], drives, services, strict=True):
            rests = step.breaks if isinstance(step, DriveWithBreaks) else ()
            fast += [
                DriveWithBreaks(Activity(drive), rests) if rests else Activity(drive),
                wait,
                Activity(service),
            ]
        return [departure, *nominal_ends(fast, departure)]
