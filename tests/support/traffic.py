"""Random traffic for tiny days, and drives through it in the most obvious way."""

import math
from dataclasses import replace

import numpy as np
from support.day_twins import Day, SlowRoute, first_chance

from metavrp.model.traffic import Traffic


def with_traffic(problem, seed, steepest=2.5):
    """The problem with speeds by class for an even seed, and with matrices for an odd one."""
    rng, size = np.random.default_rng([seed, 1]), len(problem.instance.ids)
    times = np.sort(rng.choice(np.arange(0.0, 130, 10), rng.integers(seed % 2, 6), replace=False))
    if seed % 2:
        ratios = rng.uniform(0.6, 0.6 * steepest, (size * size, len(times)))
        traffic = Traffic.of_ratios(times, ratios, np.arange(size * size).reshape(size, size))
    else:
        factors = rng.uniform(1.6 / steepest, 1.6, (2, len(times) + 1))
        traffic = Traffic.of_speeds(times, factors, rng.integers(2, size=(size, size)))
    return replace(problem, instance=replace(problem.instance, traffic=traffic))


def mean_time(traffic, arc, usual, leave):
    """How long an arc takes that is entered at `leave`."""
    slowness = traffic.slowness[traffic.rows[arc]]
    if traffic.is_interpolated:
        options = [leave, *(time for time in traffic.times if time > leave)]
        return min(time + usual * np.interp(time, traffic.times, slowness) for time in options) - leave
    clock = leave
    for end, factor in zip([*traffic.times, math.inf], slowness, strict=True):
        if clock < end:
            driven = min(usual, (end - clock) / factor)
            clock, usual = (end if driven < usual else clock + driven * factor), usual - driven
    return clock - leave


class SlowTrafficRoute(SlowRoute):
    """A route whose `times` are those without traffic. All its deviations are relative."""

    def drive(self, departure, places, times):
        clock, day, self.driven = departure, Day([], []), 0.0
        for leg, service in enumerate([*times[len(self.arcs) :], 0]):
            rests = [rest for rest, place in zip(self.kind.breaks, places, strict=True) if place == leg]
            entry, usual = clock + sum(rest.length for rest in rests), self.mean[leg]
            left = mean_time(self.instance.traffic, self.arcs[leg], usual, entry) * times[leg] / (usual or 1)
            self.driven += left
            for rest in rests:
                day.break_starts.append(start := first_chance(rest.windows, clock))
                left, clock = max(left - (start - clock), 0), start + rest.length
            day.starts.append(first_chance(self.windows[leg], max(clock + left, self.releases[leg + 1])))
            clock = day.starts[-1] + service
        return day
