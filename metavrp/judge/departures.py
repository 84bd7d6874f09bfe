"""Departures and breaks for a plan under an on-time target, which has no budget to protect it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from metavrp.judge.durations import departures_of
from metavrp.judge.routes import judge_route
from metavrp.judge.timing import Timing
from metavrp.judge.worst_case import worst_ends
from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route
from metavrp.model.problem import Problem

# The budgets under which breaks are placed, from the most protection to the least.
BUDGETS = (1e6, 8.0, 5.0, 3.0, 2.0, 1.5, 1.0, 0.75, 0.5, 0.25)


def cautious_departures(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """The routes with departures moved later, toward a shorter day, as far as that is free of risk.

    No day within the ranges of travel and service times becomes late that was not late before. A route
    without a departure starts from the earliest that keeps its limit on duration. Unless the problem is
    flexible, departures stay as they are. Breaks without places get those that hold under the largest budget.
    """
    guarded: list[Problem] = []
    if any(route.breaks is None and problem.fleet[route.vehicle].breaks for route in routes):
        budgets = BUDGETS if problem.times_vary or problem.services_vary else ()
        guarded = [
            replace(problem, uncertainty=replace(problem.uncertainty, gamma=gamma)) for gamma in budgets
        ]
    placed = [_with_guarded_breaks(problem, guarded, route) for route in routes]
    if not problem.is_flexible:
        return placed
    return [route._replace(departure=_cautious(Timing(problem, route), route)) for route in placed]


def _with_guarded_breaks(problem: Problem, guarded: Sequence[Problem], route: Route) -> Route:
    if route.breaks is not None or not problem.fleet[route.vehicle].breaks:
        return route
    plain = judge_route(problem, route)
    for each in guarded:
        judged = judge_route(each, route)
        if len(judged.violations) <= len(plain.violations) and judged.lateness <= plain.lateness + TOLERANCE:
            return route._replace(breaks=judged.route.breaks)
    return route._replace(breaks=plain.route.breaks)


def _cautious(timing: Timing, route: Route) -> float:
    places = route.breaks or ()
    choice = departures_of(timing, places, timing.earliest if route.departure is None else route.departure)
    given = choice.first if route.departure is None else route.departure
    steps, limit = timing.steps(places, timing.delays), timing.kind.duration_limit
    fastest, limits = timing.fastest(places, given), timing.limits(steps)

    def latest(end: float) -> float:
        # A time is safe if the slowest day is on time from there on, or is no later than the fastest was.
        time = max(fastest[-1], min(limits[-1], end))
        for step, fast, most in zip(steps[::-1], fastest[-2::-1], limits[-2::-1], strict=True):
            time = max(fast, min(most, step.latest_begin(time, 1.0)))
        return choice.shortest(time) if time >= choice.first else given

    departure = latest(math.inf)
    # Only traffic or a missed window can make a day longer for leaving later.
    can_jump = timing.seen.instance.gaps is not None or any(
        len(rest.windows) > 1 for rest in timing.kind.breaks
    )
    if (can_jump or timing.has_traffic) and worst_ends(steps, departure, math.inf)[
        -1
    ] > departure + limit + TOLERANCE:
        return latest(given + limit)
    return departure
