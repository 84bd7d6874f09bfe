"""The judge of a whole plan: its cost, its timetable and every rule that it breaks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from metavrp.judge.risks import assess
from metavrp.judge.routes import judge_route
from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.model.plan import Plan, Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Risk, Violation
from metavrp.model.units import moment

REMEMBERED_ROUTES = 50_000


def judge(problem: Problem, routes: Sequence[Route], is_whole: bool = True) -> Result:
    """The result of a plan, which is `feasible` if it breaks no rule. A part of a plan need not serve all."""
    used = _used(problem, routes)
    judged = [judge_route(problem, route, number) for number, route in enumerate(used, 1)]
    lateness = math.fsum(each.lateness for each in judged)
    harm, risks = assess(problem, used) if problem.objective.is_risk else (lateness, [])
    own = [violation for each in judged for violation in each.violations]
    violations = (*own, *_joint_violations(problem, used, risks, is_whole))
    transport = math.fsum(each.cost for each in judged)
    return Result(
        problem=problem,
        status="infeasible" if violations else "feasible",
        plan=Plan.from_routes(problem.instance, used),
        objective=problem.objective.value(transport, harm) if transport < math.inf else math.inf,
        transport=transport,
        penalty=0.0 if problem.objective.is_risk else problem.objective.penalty(lateness),
        distance=math.fsum(each.distance for each in judged),
        waiting=math.fsum(each.waiting for each in judged),
        lateness=lateness,
        visits=tuple(visit for each in judged for visit in each.visits),
        risks=tuple(risks),
        violations=violations,
    )


def violations_of(problem: Problem, plans: Iterable[Sequence[Route]]) -> Iterator[tuple[Violation, ...]]:
    """The violations that `judge` finds in each of many plans. An allowed route is judged only once."""
    is_allowed = lru_cache(REMEMBERED_ROUTES)(lambda route: not judge_route(problem, route).violations)
    for plan in plans:
        used = _used(problem, plan)
        broken = ((number, route) for number, route in enumerate(used, 1) if not is_allowed(route))
        own = [found for number, route in broken for found in judge_route(problem, route, number).violations]
        risks = assess(problem, used).risks if problem.objective.is_risk else []
        yield (*own, *_joint_violations(problem, used, risks, is_whole=True))


def _used(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """The routes that are driven: those with stops, or else one straight to the destination."""
    used = [route for route in routes if route.stops]
    if problem.instance.destination and not (used or problem.instance.least_visits):
        return list(routes[:1]) or [Route.whole([])]
    return used


def _joint_violations(
    problem: Problem, routes: list[Route], risks: list[Risk], is_whole: bool
) -> Iterator[Violation]:
    """All that a plan breaks beyond what its routes break by themselves."""
    yield from _index_violations(problem, routes, risks)
    yield from _fleet_violations(problem, routes)
    yield from _service_violations(problem, routes, is_whole)


def _index_violations(problem: Problem, routes: list[Route], risks: list[Risk]) -> Iterator[Violation]:
    visits_of = cache(lambda number: judge_route(problem, routes[number - 1], number).visits)
    clock = problem.instance.clock
    for risk in (risk for risk in risks if risk.value == math.inf):
        if risk.kind == "overload":
            message = f"route {risk.route} has no capacity to spare at mean demands, so its index is infinite"
            yield Violation("capacity", message, None, risk.route)
            continue
        visits = visits_of(risk.route)
        visit = next(visit for visit in visits if visit.stop == risk.stop)
        ready, due, arrival = (moment(time, clock) for time in (visit.ready, visit.due, visit.arrival))
        limit = f"before its due time {due}" if risk.kind == "late" else f"after {ready}"
        if problem.ambiguity and problem.ambiguity.bounds_moments:
            limit += " at every mean within the bounds"
        message = (
            f"route {risk.route} reaches stop {risk.stop} at {arrival} on average, not {limit}, "
            "so its index is infinite"
        )
        size = max(visit.arrival - visit.due, visit.ready - visit.arrival, 0.0)
        yield Violation("return" if visit is visits[-1] else "window", message, size, risk.route, risk.stop)


def _fleet_violations(problem: Problem, routes: Sequence[Route]) -> Iterator[Violation]:
    for vehicle, used in sorted(Counter(route.vehicle for route in routes).items()):
        available = problem.fleet[vehicle].available
        if used > available:
            of_type = f" of type {vehicle}" if len(problem.fleet) > 1 else ""
            message = f"the plan uses {used} vehicles{of_type}, but the fleet has {available}"
            yield Violation("fleet", message, float(used - available))


def _service_violations(problem: Problem, routes: Sequence[Route], is_whole: bool) -> Iterator[Violation]:
    ids = problem.instance.ids
    stops = np.array([stop for route in routes for stop in route.stops], dtype=np.int64)
    numbers = np.repeat(np.arange(1, len(routes) + 1), [len(route.stops) for route in routes])
    calls = np.bincount(stops, minlength=len(ids))
    served = np.bincount(stops, [share for route in routes for share in route.shares], len(ids))
    if is_whole and (count := int((calls > 0).sum())) < (least := problem.instance.least_served):
        message = f"the plan serves {count} customers, but must serve at least {least}"
        yield Violation("least-served", message, float(least - count))
    is_excused = (calls == 0) & (problem.instance.optional | (not is_whole))
    is_odd = ((calls != 1) | (abs(served - 1) > TOLERANCE)) & ~is_excused
    is_odd[DEPOT] = False
    for stop in np.flatnonzero(is_odd):
        name, total = ids[stop], float(served[stop])
        if not calls[stop]:
            yield Violation("unserved", f"customer {name} is not served", 1.0, None, name)
            continue
        callers = numbers[stops == stop].tolist()
        where = f"route{'s' * (len(callers) > 1)} {', '.join(map(str, callers))}"
        if total < 1 - TOLERANCE:
            message = f"customer {name} gets only {total:g} of its order, on {where}"
            yield Violation("unserved", message, 1 - total, callers[-1], name)
        elif total > 1 + TOLERANCE:
            message = f"customer {name} is served {total:g} times, on {where}"
            yield Violation("repeated", message, total - 1, callers[-1], name)
        elif not problem.objective.split:
            message = f"the order of customer {name} is split over {where}, which needs --split"
            yield Violation("split", message, len(callers) - 1.0, callers[-1], name)
        elif (most := Counter(callers).most_common(1)[0])[1] > 1:
            message = f"route {most[0]} calls {most[1]} times at customer {name}"
            yield Violation("repeated", message, most[1] - 1.0, most[0], name)
