"""The choice of the legs on which a route's breaks are taken."""

import heapq
import math
from collections.abc import Callable
from itertools import accumulate

from metavrp.judge.durations import best_departure
from metavrp.judge.loads import Loads
from metavrp.judge.timing import LEAVES, Times, Timing
from metavrp.model.basics import TOLERANCE

# After timing so many legs, the search completes its best start break by break.
MAX_TIMED_LEGS = 100_000

Rank = tuple[int, float, float]  # violations, cost, duration
UNRANKED: Rank = (1, -math.inf, -math.inf)  # a bound for places that surely break a rule


def best_places(
    timing: Timing, loads: Loads, departure: float | None, extra: Callable[[Times], float] | None = None
) -> tuple[int, ...]:
    """The places that break the fewest rules, then cost least, then give the shortest duration.

    This is a best-first search that places one break after the other. A further break makes nothing
    earlier, so the first ones give a bound. `extra` is the cost of a user's rule.
    """
    count, legs = len(timing.kind.breaks), len(timing.due)
    heap: list[tuple[Rank, int, tuple[int, ...]]] = [((0, 0.0, 0.0), count, ())]
    effort, hopeless = 0, _hopeless_legs(timing, departure)
    while True:
        rank, to_place, places = heapq.heappop(heap)
        if rank is UNRANKED:
            heapq.heappush(heap, (_rank(timing, loads, places, departure, extra), to_place, places))
            effort += legs
            continue
        if not to_place:
            return places
        if effort > MAX_TIMED_LEGS:
            heap.clear()
        for leg in range(places[-1] if places else 0, legs):
            longer, rank = (*places, leg), UNRANKED
            if not hopeless[len(places)][leg]:
                rank, effort = _rank(timing, loads, longer, departure, extra), effort + legs
            heapq.heappush(heap, (rank, to_place - 1, longer))


def _hopeless_legs(timing: Timing, departure: float | None) -> list[list[bool]]:
    """For each break and leg, whether the leg begins too late for it, or a stop after it is due too early."""
    leaves = timing.times((), timing.earliest if departure is None else departure).nominal[LEAVES]
    dues = [math.inf] * len(leaves)
    if not timing.problem.objective.is_soft:
        dues = [*accumulate(timing.due[::-1], min)][::-1]
    return [
        [
            leave > rest.windows[-1][1] + TOLERANCE or due + TOLERANCE < rest.windows[0][0] + rest.length
            for leave, due in zip(leaves, dues, strict=True)
        ]
        for rest in timing.kind.breaks
    ]


def _rank(
    timing: Timing,
    loads: Loads,
    places: tuple[int, ...],
    departure: float | None,
    extra: Callable[[Times], float] | None,
) -> Rank:
    """The rank of all places, in what they can change; or a bound from the first ones."""
    problem, kind, is_soft = timing.problem, timing.kind, timing.problem.objective.is_soft
    leaves = best_departure(timing, places) if departure is None else departure
    times = timing.times(places, leaves)
    lateness, end = timing.lateness(times), times.worst[-1]
    broken = 0 if is_soft else sum(map(bool, lateness))
    broken += (end > kind.shift_end + TOLERANCE) + (end - leaves > kind.duration_limit + TOLERANCE)
    for rest, (leg, _, worst) in zip(kind.breaks, times.breaks(), strict=False):
        broken += (worst > rest.windows[-1][1] + TOLERANCE) + len(loads.excesses(leg, rest.max_load))
    busy, is_complete = timing.busy(len(kind.breaks)), len(places) == len(kind.breaks)
    # A later break may make a stop late anyway, and so let the vehicle leave later.
    may_shrink = not is_complete and departure is None and problem.is_flexible and (is_soft or broken)
    duration = busy if may_shrink else max(times.duration, busy)
    cost = timing.price(duration, duration - busy) + (problem.late_rate * sum(lateness) if is_soft else 0.0)
    if timing.has_traffic:  # waiting and driving depend on all the places
        driving = timing.driving(places, times) if is_complete else sum(timing.travel)
        cost -= kind.wait_cost * (
            timing.busy(len(kind.breaks), driving) - busy if is_complete else duration - busy
        )
        cost += kind.drive_cost * driving * (timing.arc_prices is None)
        broken += timing.keeps_limits(places, times)[1:].count(False) * is_complete
    if extra and is_complete:
        custom = extra(times)
        broken, cost = (broken + 1, cost) if custom == float("inf") else (broken, cost + custom)
    return broken, round(cost, 7), round(duration, 7)
