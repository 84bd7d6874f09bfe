"""The judge of a whole plan: its cost, its timetable and every rule that it breaks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from metavrp.judge.risks import assess
from metavrp.judge.routes import judge_route
from metavrp.judge.skipped import left_out, skipped_stops
from metavrp.model.basics import TOLERANCE, Ints
from metavrp.model.plan import Plan, Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Risk, Violation
from metavrp.model.units import moment

REMEMBERED_ROUTES = 50_000


def judge(problem: Problem, routes: Sequence[Route], is_whole: bool = True, explains: bool = True) -> Result:
    """The result of a plan, which is `feasible` if it breaks no rule. A part of a plan need not serve all.

    `explains` says whether to look for the reasons why stops are skipped, which can take a second.
    """
    used = _used(problem, routes)
    judged = [judge_route(problem, route, number) for number, route in enumerate(used, 1)]
    lateness = math.fsum(each.lateness for each in judged)
    harm, risks = assess(problem, used) if problem.objective.is_risk else (lateness, [])
    own = [violation for each in judged for violation in each.violations]
    violations = (*own, *_joint_violations(problem, used, risks, is_whole))
    prizes = _prizes(problem, used) if is_whole else 0.0
    transport = math.fsum(each.cost for each in judged) + prizes
    chosen = [each.route for each in judged]
    if not (problem.is_flexible or any(route.departure is not None for route in used)):
        chosen = [
            route._replace(departure=None) if route.breaks else given
            for route, given in zip(chosen, used, strict=True)
        ]
    return Result(
        problem=problem,
        status="infeasible" if violations else "feasible",
        plan=Plan.from_routes(problem.instance, chosen),
        objective=problem.objective.value(transport, harm) if transport < math.inf else math.inf,
        transport=transport,
        penalty=0.0 if problem.objective.is_risk else problem.objective.penalty(lateness),
        distance=math.fsum(each.distance for each in judged),
        waiting=math.fsum(each.waiting for each in judged),
        lateness=lateness,
        visits=tuple(chain.from_iterable(each.visits for each in judged)),
        risks=tuple(risks),
        violations=violations,
        prizes=prizes,
        route_costs=tuple(each.cost for each in judged),
        departures=tuple(each.departure for each in judged),
        breaks=tuple(rest for each in judged for rest in each.breaks),
        skipped=skipped_stops(problem, judged, explains) if is_whole else (),
        on_board=tuple(chain.from_iterable(each.on_board for each in judged)),
    )


def _prizes(problem: Problem, routes: Sequence[Route]) -> float:
    """The prizes of the optional stops and of the members of groups that the routes leave out."""
    instance = problem.instance
    if instance.prize is None:
        return 0.0
    is_grouped = np.bincount(instance.groups)[instance.groups] > 1
    return math.fsum(instance.prize[left_out(instance, routes) & (instance.optional | is_grouped)])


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
    fleet, rows = problem.instance.fleet, problem.instance.bases.rows
    for row, used in sorted(Counter(int(rows[route.vehicle]) for route in routes).items()):
        available, name = fleet[row].available, fleet[row].name
        if used > available:
            of_type = f" of type {row if name is None else name}" if len(fleet) > 1 else ""
            message = f"the plan uses {used} vehicles{of_type}, but the fleet has {available}"
            yield Violation("fleet", message, float(used - available))


def _service_violations(problem: Problem, routes: Sequence[Route], is_whole: bool) -> Iterator[Violation]:
    ids = problem.instance.ids
    stops = np.array([stop for route in routes for stop in route.stops], dtype=np.int64)
    numbers = np.repeat(np.arange(1, len(routes) + 1), [len(route.stops) for route in routes])
    calls = np.bincount(stops, minlength=len(ids))
    served = np.bincount(stops, [share for route in routes for share in route.shares], len(ids))
    calls[~problem.instance.is_customer] = 0  # reloads
    if is_whole and (count := int((calls > 0).sum())) < (least := problem.instance.least_served):
        message = f"the plan serves {count} customers, but must serve at least {least}"
        yield Violation("least-served", message, float(least - count))
    is_excused = (calls == 0) & (problem.instance.optional | (not is_whole))
    if problem.instance.one_of is not None:
        is_excused |= (calls == 0) & (np.bincount(problem.instance.groups)[problem.instance.groups] > 1)
        yield from _group_violations(problem, calls, is_whole)
    is_odd = ((calls != 1) | (abs(served - 1) > TOLERANCE)) & ~is_excused & problem.instance.is_customer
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


def _group_violations(problem: Problem, calls: Ints, is_whole: bool) -> Iterator[Violation]:
    instance = problem.instance
    assert instance.one_of is not None
    for first in np.flatnonzero(np.bincount(instance.groups) > 1):
        members = np.flatnonzero((instance.groups == first) & instance.is_customer)
        served, group = members[calls[members] > 0], f"the group {instance.one_of[first]}"
        if len(served) > 1:
            names = ", ".join(str(instance.ids[stop]) for stop in served)
            message = f"the plan serves customers {names} of {group}, but may serve only one"
            yield Violation("group", message, len(served) - 1.0, None, instance.ids[served[-1]])
        elif is_whole and not len(served) and not instance.optional[members].all():
            names = ", ".join(str(instance.ids[stop]) for stop in members)
            message = f"no customer of {group} is served, but one of {names} must be"
            yield Violation("unserved", message, 1.0, None, instance.ids[members[0]])
