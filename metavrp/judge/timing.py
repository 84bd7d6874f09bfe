"""A route as a sequence of steps in time, and the limits on them.

Each leg has three steps: the drive with its breaks, the wait, and the service. Lists of times and of limits
begin with the departure, and then have one entry for the end of each step.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from metavrp.judge.traffic import TrafficDrive
from metavrp.judge.worst_case import (
    Activity,
    DriveWithBreaks,
    Step,
    Wait,
    Windows,
    nominal_ends,
    worst_ends,
    worst_sum,
)
from metavrp.model.basics import DEPOT, TOLERANCE, Floats
from metavrp.model.curves import mean_curve
from metavrp.model.plan import Route
from metavrp.model.problem import Problem

LEAVES, ARRIVALS, STARTS, ENDS = slice(0, -1, 3), slice(1, None, 3), slice(2, None, 3), slice(3, None, 3)


class Times(NamedTuple):
    """The times of a route at mean travel times, and in the worst case."""

    drives: list[Step]  # empty without breaks
    nominal: list[float]
    worst: list[float]

    @property
    def duration(self) -> float:
        return self.nominal[-1] - self.nominal[0]

    def breaks(self) -> Iterator[tuple[int, float, float]]:
        """For each break its leg, its start and its worst start."""
        for leg, step in enumerate(self.drives):
            if isinstance(step, DriveWithBreaks):
                starts = step.starts(self.nominal[3 * leg]), step.starts(self.worst[3 * leg])
                yield from ((leg, start, worst) for start, worst in zip(*starts, strict=True))


class Timing:
    """What a route's times depend on, whatever its departure and the places of its breaks."""

    def __init__(self, problem: Problem, route: Route) -> None:
        self.problem, self.kind = problem, problem.fleet[route.vehicle]
        self.seen, self.gamma = problem.seen_by(route.vehicle), problem.uncertainty.gamma
        instance, listed = self.seen.instance, route.path(problem.instance)
        self.path = path = np.array(listed)
        self.arcs = before, stops = path[:-1], path[1:]
        speed, work = self.kind.speed, instance.service[stops]
        # A missing arc takes no time, and so makes nobody late.
        self.travel = [
            time / speed if time < math.inf else 0.0 for time in instance.times[self.arcs].tolist()
        ]
        self._usual, self.has_traffic = self.travel, instance.traffic is not None
        if instance.traffic:  # `travel` then has the fastest times, and only `driving` the real ones
            self._curves = list(map(partial(mean_curve, instance.traffic), before, stops, self._usual))
            self.travel = (instance.traffic.least[instance.traffic.rows[self.arcs]] * self._usual).tolist()
        if instance.setup is not None:
            work = work + instance.setup[stops] * (instance.places[stops] != instance.places[before])
        self.work: list[float] = [*work.tolist()[:-1], 0.0]
        self.due: list[float] = instance.due[stops].tolist()
        self.opens: list[float] = self.seen.opens[stops].tolist()
        # The places in `path` at which trips begin, and that of its end.
        self.calls = [0, len(stops)]
        if DEPOT in route.stops or (instance.depots > 1 and max(route.stops, default=0) > instance.customers):
            self.calls = np.flatnonzero(~instance.is_customer[path]).tolist()
        self.release = 0.0
        if instance.release is not None:
            trips = (path[call + 1 : following] for call, following in pairwise(self.calls))
            self.release, *later = (float(instance.release[trip].max(initial=0.0)) for trip in trips)
            for call, release in zip(self.calls[1:], later, strict=False):
                self.opens[call - 1] = max(self.opens[call - 1], release)
        self.loading: float = instance.service.item(listed[0])
        loaded: float = max(self.seen.opens.item(listed[0]), self.release) + self.loading
        self.earliest = max(loaded, float(self.kind.shift_start))
        self._steps: list[Step] = []

    @property
    def delays(self) -> tuple[Floats, Floats]:
        """How much longer each drive may take, and each service."""
        _, mean, high = self.seen.time_range(*self.arcs)
        _, service, longest = self.seen.service_range
        return (high - mean) / self.kind.speed, longest[self.arcs[1]] - service[self.arcs[1]]

    def _without_breaks(self, delays: tuple[Floats, Floats] | None) -> list[Step]:
        """The steps with these changes of the drives' and services' times when they are slow."""
        steps: list[Any] = [None] * (3 * len(self.due))
        if delays is None:
            steps[::3], steps[2::3] = map(Activity, self.travel), map(Activity, self.work)
        else:
            steps[::3] = map(Activity, self.travel, delays[0].tolist())
            steps[2::3] = map(Activity, self.work, delays[1].tolist())
        if self.has_traffic:
            steps[::3] = map(TrafficDrive, self._curves) if delays is None else self._slowed(delays[0])
        if self.seen.instance.gaps is None:
            steps[1::3] = map(Wait, self.opens)
        else:
            steps[1::3] = map(self._wait, self.arcs[1].tolist(), self.opens)
        return steps

    def _slowed(self, delays: Floats) -> Iterator[TrafficDrive]:
        shares = self.seen.absolute_shares(*self.arcs) * (delays > 0)
        for curve, usual, delay, share in zip(self._curves, self._usual, delays, shares, strict=True):
            absolute = float(delay * share if usual else delay)
            yield TrafficDrive(curve, float(delay - absolute) / (usual or 1.0), absolute)

    def _wait(self, stop: int, opens: float) -> Step:
        windows = [(max(a, opens), b) for a, b in self.seen.instance.windows(stop) if b >= opens]
        return Windows(windows) if len(windows) > 1 else Wait(windows[0][0] if windows else opens)

    def steps(self, places: Sequence[int], delays: tuple[Floats, Floats] | None = None) -> list[Step]:
        """The steps with the vehicle's first breaks, each on the leg that `places` names.

        Without a budget none of them can be slow, unless `delays` are given.
        """
        self._steps = self._steps or self._without_breaks(self.delays if self.gamma else None)
        steps: list[Any] = self._steps.copy() if delays is None else self._without_breaks(delays)
        for leg, taken in (
            groupby(zip(places, self.kind.breaks, strict=False), itemgetter(0)) if places else ()
        ):
            drive, rests = steps[3 * leg], [rest for _, rest in taken]
            if self.has_traffic:
                drive = drive.after_pause(sum(rest.length for rest in rests))
            steps[3 * leg] = DriveWithBreaks(drive, rests)
        return steps

    def times(self, places: Sequence[int], departure: float) -> Times:
        is_plain, nominal = not (places or self.has_traffic) and self.seen.instance.gaps is None, [departure]
        steps = [] if is_plain and not self.gamma else self.steps(places)
        if is_plain:  # the same as below, without the cost of building and calling steps
            for drive, opens, work in zip(self.travel, self.opens, self.work, strict=True):
                start = arrival if (arrival := nominal[-1] + drive) > opens else opens
                nominal += arrival, start, start + work
        else:
            nominal += nominal_ends(steps, departure)
        worst = [departure, *worst_ends(steps, departure, self.gamma)] if self.gamma else nominal
        return Times(steps[::3] if places else [], nominal, worst)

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

    def driving(self, places: Sequence[int], times: Times, gamma: float = 0.0) -> float:
        """The time driven at mean times, and its `gamma` largest delays."""
        if not self.has_traffic:
            return sum(self.travel) + (float(worst_sum(self.delays[0], gamma)) if gamma else 0.0)
        drives: list[Any] = [getattr(step, "drive", step) for step in self.steps(places)[::3]]
        pairs = list(zip(drives, times.nominal[LEAVES], strict=True))
        mean, slow = (np.array([drive.time(leave, part) for drive, leave in pairs]) for part in (0.0, 1.0))
        return float(mean.sum() + worst_sum(slow - mean, gamma))

    def busy(self, breaks: int, driving: float | None = None) -> float:
        """The duration without any waiting, with so many breaks. Under traffic it needs the `driving`."""
        rests = sum(rest.length for rest in self.kind.breaks[:breaks])
        return (sum(self.travel) if driving is None else driving) + sum(self.work) + rests

    def keeps_limits(self, places: Sequence[int], times: Times) -> list[bool]:
        """Whether the limits on duration, on driving and on work are kept, within half the tolerance."""
        kind, slack = self.kind, TOLERANCE / 2
        return [
            times.worst[-1] - times.worst[0] <= kind.duration_limit + slack,
            kind.max_drive == math.inf or self.driving(places, times, self.gamma) <= kind.max_drive + slack,
            kind.longest_route == math.inf
            or self.busy(0, self.driving(places, times)) <= kind.longest_route + slack,
        ]

    @property
    def arc_prices(self) -> Floats | None:
        """The cost matrix of the vehicle's profile, if it has one."""
        return self.problem.arc_prices(self.kind.profile)

    def price(self, duration: float, waiting: float) -> float:
        """The part of the cost that depends on the departure and the breaks."""
        kind = self.kind
        overtime = max(duration - kind.max_duration, 0.0)
        return kind.wait_cost * waiting + kind.duration_cost * duration + kind.overtime_cost * overtime

    def fastest(self, places: Sequence[int], departure: float) -> list[float]:
        """The times on the day when every drive and service is at the low end of its range."""
        low, mean, _ = self.seen.time_range(*self.arcs)
        shortest, service, _ = self.seen.service_range
        steps = self.steps(places, ((low - mean) / self.kind.speed, (shortest - service)[self.arcs[1]]))
        time = departure
        return [departure, *[time := step.end(time, 1.0) for step in steps]]
