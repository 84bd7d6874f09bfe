"""Travel by the time of day.

The matrix of times holds each arc's fastest time. Whatever adds those up is then a lower bound, and only
`arrival` and `departure` know the clock. A slow or sampled `drive` says by its ratio to the fastest time how
much longer the arc takes than at the moment of entering it.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.core import travel as operations
from metavrp.core.travel import MatrixTravel
from metavrp.jit import frozen, implements, inline, larger, routine, smaller
from metavrp.model.basics import Floats, Ints
from metavrp.model.problem import Problem

_BUCKETS_PER_PERIOD = 8


class TrafficTravel(MatrixTravel):
    """Matrices with the traffic that a vehicle of one speed meets. `delay` is in fastest times too."""

    usual: Floats  # the instance's own times
    absolute_shares: Floats  # the part of each delay that traffic does not change; empty if none has one
    rows: NDArray[np.int32]
    slowness: Floats  # by row and period or departure, as a multiple of the fastest time
    slowest: Floats  # by row
    falls: Floats  # by row: how steeply its times can fall
    bounds: Floats  # period p runs from entry p to the next. The first and the last are infinite
    periods: Ints  # for each bucket of time, a period that does not begin later
    first_bucket: float
    buckets_per_time: float
    pace: float
    is_interpolated: bool

    @classmethod
    def on(cls, roads: MatrixTravel, problem: Problem, speed: float) -> "TrafficTravel":
        """The roads with the problem's traffic."""
        traffic = problem.instance.traffic
        assert traffic is not None, "the problem has traffic"
        scale, slowness = traffic.least[traffic.rows], traffic.slowness / traffic.least[:, None]
        scale[roads.time == 0] = 1.0
        time, times, uncertainty = frozen(roads.time * scale), traffic.times, problem.uncertainty
        if traffic.is_interpolated:
            falls = (-np.diff(slowness) / np.diff(times)).max(axis=1, initial=0.0)
        else:
            falls = 1 - (slowness / np.maximum.accumulate(slowness, axis=1)).min(axis=1)
        first, span = (times[0], np.ptp(times) or 1.0) if len(times) else (0.0, 1.0)
        buckets, nothing = _BUCKETS_PER_PERIOD * len(times) + 1, np.zeros((0, 0))
        own = {
            "time": time,
            "time_in": frozen(time.T),
            "delay": frozen(problem.delay * scale if uncertainty.gamma else nothing),
        }
        return cls(
            **{field.name: getattr(roads, field.name) for field in fields(MatrixTravel)} | own,
            usual=roads.time,
            absolute_shares=frozen(problem.absolute_shares() if uncertainty.absolute_deviation else nothing),
            rows=traffic.rows,
            slowness=frozen(slowness),
            slowest=slowness.max(axis=1),
            falls=falls,
            bounds=np.r_[-np.inf, times, np.inf],
            periods=np.searchsorted(times, first + (np.arange(buckets) - 1e-6) * span / buckets),
            first_bucket=float(first),
            buckets_per_time=float(buckets / span),
            pace=1 / speed,
            is_interpolated=traffic.is_interpolated,
        )

    def times(self, tails: Any, heads: Any) -> Floats:
        return np.asarray(self.usual[tails, heads])

    def mean_time(self) -> float:
        return float(self.usual.mean())


@implements(operations.usual_time, TrafficTravel)
def _usual_time(travel: TrafficTravel, tail: int, head: int) -> float:
    return travel.usual[tail, head]  # type: ignore[no-any-return]


@implements(operations.from_usual, TrafficTravel)
def _from_usual(travel: TrafficTravel, tail: int, head: int) -> float:
    usual = travel.usual[tail, head]
    return travel.time[tail, head] / usual if usual else 1.0


@implements(operations.has_traffic, TrafficTravel)
def _has_traffic(travel: TrafficTravel) -> bool:
    return True


@implements(operations.driving_time, TrafficTravel)
def _driving_time(travel: TrafficTravel, tail: int, head: int, leave: float, drive: float) -> float:
    row, least = travel.rows[tail, head], travel.time[tail, head] * travel.pace
    ratio, added = _slowing(travel, tail, head, least, drive)
    return ratio * (_mean_arrival(travel, row, least, leave) - leave) + added


@implements(operations.arrival, TrafficTravel)
def _arrival(travel: TrafficTravel, tail: int, head: int, leave: Any, drive: Any) -> Any:
    if drive == travel.time[tail, head] * travel.pace:
        return type(leave + drive)(_mean_arrival(travel, travel.rows[tail, head], drive + 0.0, leave + 0.0))
    return type(leave + drive)(_slowed_arrival(travel, tail, head, leave + 0.0, drive + 0.0))


@implements(operations.departure, TrafficTravel)
def _departure(travel: TrafficTravel, tail: int, head: int, arrive_by: Any, drive: Any) -> Any:
    if drive == travel.time[tail, head] * travel.pace:
        leave = _mean_departure(travel, travel.rows[tail, head], drive + 0.0, arrive_by + 0.0)
    else:
        leave = _slowed_departure(travel, tail, head, arrive_by + 0.0, drive + 0.0)
    return type(arrive_by + drive)(leave)


@inline
def next_bend(travel: TrafficTravel, tail: int, head: int, leave: float) -> float:
    """The first later time of entering an arc at which its arrival changes slope; infinite if none does."""
    return _next_bend(travel, travel.rows[tail, head], travel.time[tail, head] * travel.pace, leave)


@inline
def _period(travel: TrafficTravel, time: float) -> int:
    bucket = larger((time - travel.first_bucket) * travel.buckets_per_time, 0.0)
    period = travel.periods[int(smaller(bucket, len(travel.periods) - 1.0))]
    while period + 2 < len(travel.bounds) and time >= travel.bounds[period + 1]:
        period += 1
    return period  # type: ignore[no-any-return]


@routine
def _mean_arrival(travel: TrafficTravel, row: int, least: float, leave: float) -> float:
    bounds, slowness, period = travel.bounds, travel.slowness[row], _period(travel, leave)
    if travel.is_interpolated:
        factor = slowness[max(period - 1, 0)]
        if 0 < period < len(slowness):
            factor += (slowness[period] - factor) * (leave - bounds[period]) / _length(travel, period)
        time = leave + least * factor
        while bounds[period + 1] < time:  # to wait for a later departure may be quicker
            time, period = smaller(time, bounds[period + 1] + least * slowness[period]), period + 1
        return float(time)
    while leave + least * slowness[period] > bounds[period + 1]:
        least -= (bounds[period + 1] - leave) / slowness[period]
        leave, period = bounds[period + 1], period + 1
    return float(leave + least * slowness[period])


@routine
def _mean_departure(travel: TrafficTravel, row: int, least: float, arrive_by: float) -> float:
    bounds, slowness, period = travel.bounds, travel.slowness[row], _period(travel, arrive_by)
    if travel.is_interpolated:
        while period and bounds[period] + least * slowness[period - 1] > arrive_by:
            period -= 1
        drive = least * slowness[max(period - 1, 0)]
        if not 0 < period < len(slowness):
            return float(arrive_by - drive)
        early, late = bounds[period] + drive, bounds[period + 1] + least * slowness[period]
        return float(bounds[period] + _length(travel, period) * (arrive_by - early) / (late - early))
    while arrive_by - least * slowness[period] < bounds[period]:
        least -= (arrive_by - bounds[period]) / slowness[period]
        arrive_by, period = bounds[period], period - 1
    return float(arrive_by - least * slowness[period])


@inline
def _length(travel: TrafficTravel, period: int) -> float:
    return travel.bounds[period + 1] - travel.bounds[period]  # type: ignore[no-any-return]


@routine
def _next_bend(travel: TrafficTravel, row: int, least: float, leave: float) -> float:
    bounds, slowness, period = travel.bounds, travel.slowness[row], _period(travel, leave)
    bend = float(bounds[period + 1])
    if bend == np.inf:
        return bend
    if travel.is_interpolated:
        spared = bend + least * slowness[period] - _mean_arrival(travel, row, least, bend)
        if spared > 0:  # from some time on the vehicle waits for a later departure
            rise = least * (slowness[period] - slowness[max(period - 1, 0)]) / _length(travel, period)
            waits = bend - spared / (1 + rise)
            return float(waits) if leave < waits < bend else bend
        return bend
    for later in range(_period(travel, _mean_arrival(travel, row, least, leave)) + 1, len(bounds) - 1):
        crosses = _mean_departure(travel, row, least, bounds[later])
        if crosses > leave:
            return smaller(crosses, bend)
    return bend


@inline
def _slowing(travel: TrafficTravel, tail: int, head: int, least: float, drive: float) -> tuple[float, float]:
    """The factor on an arc's time of the moment, and what is then added to it."""
    if least == 0:
        return 1.0, drive + 0.0
    excess = drive / least - 1
    if excess > 0 and len(travel.absolute_shares):
        absolute = excess * travel.absolute_shares[tail, head]
        return 1 + excess - absolute, absolute * travel.usual[tail, head] * travel.pace
    return 1 + excess, 0.0


@inline
def _slowed(travel: TrafficTravel, row: int, least: float, leave: float, ratio: float) -> float:
    return leave + ratio * (_mean_arrival(travel, row, least, leave) - leave)


@routine
def _slowed_arrival(travel: TrafficTravel, tail: int, head: int, leave: float, drive: float) -> float:
    """The latest arrival of a slowed vehicle that leaves at this time or before."""
    if not abs(leave) < np.inf:
        return leave
    row, least = travel.rows[tail, head], travel.time[tail, head] * travel.pace
    ratio, added = _slowing(travel, tail, head, least, drive)
    time = _slowed(travel, row, least, leave, ratio)
    if ratio > 1 and ratio * travel.falls[row] * (least if travel.is_interpolated else 1.0) > 1:
        bend = time - ratio * least * travel.slowest[row]
        while bend < leave:
            time = larger(time, _slowed(travel, row, least, bend, ratio))
            bend = _next_bend(travel, row, least, bend)
    return time + added


@routine
def _slowed_departure(travel: TrafficTravel, tail: int, head: int, arrive_by: float, drive: float) -> float:
    """The inverse of that: the first departure beyond which a slowed vehicle arrives too late."""
    if not abs(arrive_by) < np.inf:
        return arrive_by
    row, least = travel.rows[tail, head], travel.time[tail, head] * travel.pace
    ratio, added = _slowing(travel, tail, head, least, drive)
    arrive_by -= added
    leave, last = arrive_by - ratio * least * travel.slowest[row], arrive_by - ratio * least
    time = smaller(_slowed(travel, row, least, leave, ratio), arrive_by)
    while leave < last:
        bend = smaller(_next_bend(travel, row, least, leave), last)
        later = _slowed(travel, row, least, bend, ratio)
        if later > arrive_by:
            return float(leave + (bend - leave) * (arrive_by - time) / (later - time))
        leave, time = bend, later
    return float(last)
