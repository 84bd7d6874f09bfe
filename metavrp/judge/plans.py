"""The last word on a plan: its cost, its timetable and every rule it breaks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from metavrp.core.evaluators.budget_states import worst_arrivals
from metavrp.judge.risks import assess
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.plan import Plan, Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Risk, Violation, Visit
from metavrp.model.rule import Rule
from metavrp.model.units import duration, moment

REMEMBERED_ROUTES = 50_000


class Verdict(NamedTuple):
    """What one route costs and breaks. Over a missing arc the distance and the cost are infinite."""

    cost: float  # without the penalty for lateness
    distance: float
    waiting: float
    lateness: float
    visits: list[Visit]
    violations: list[Violation]


def judge(problem: Problem, tours: Sequence[Route]) -> Result:
    used = [tour for tour in tours if tour.stops]
    if problem.instance.destination and not (used or problem.instance.least_visits):
        used = list(tours[:1]) or [Route.whole([])]
    verdicts = [judge_route(problem, tour, route) for route, tour in enumerate(used, 1)]
    lateness = math.fsum(verdict.lateness for verdict in verdicts)
    visits = tuple(visit for verdict in verdicts for visit in verdict.visits)
    harm, risks = assess(problem, used) if problem.objective.is_risk else (lateness, [])
    violations = (
        *(violation for verdict in verdicts for violation in verdict.violations),
        *_index_violations(risks, visits, problem.instance.clock),
        *_fleet_violations(problem, used),
        *_service_violations(problem, used),
    )
    transport = math.fsum(verdict.cost for verdict in verdicts)
    return Result(
        problem=problem,
        status="infeasible" if violations else "feasible",
        plan=Plan.from_routes(problem.instance, used),
        objective=problem.objective.value(transport, harm) if transport < math.inf else math.inf,
        transport=transport,
        penalty=0.0 if problem.objective.is_risk else problem.objective.penalty(lateness),
        distance=math.fsum(verdict.distance for verdict in verdicts),
        waiting=math.fsum(verdict.waiting for verdict in verdicts),
        lateness=lateness,
        visits=visits,
        risks=tuple(risks),
        violations=violations,
    )


def violations_of(problem: Problem, plans: Iterable[Sequence[Route]]) -> Iterator[tuple[Violation, ...]]:
    """What `judge` finds in each of many plans. A route that sound plans share is judged only once."""
    is_allowed = lru_cache(REMEMBERED_ROUTES)(lambda tour: not judge_route(problem, tour).violations)
    for tours in plans:
        is_sound = (
            bool(tours)
            and not problem.objective.is_risk
            and all(tour.stops and is_allowed(tour) for tour in tours)
            and not [*_fleet_violations(problem, tours), *_service_violations(problem, tours)]
        )
        yield () if is_sound else judge(problem, tours).violations


def judge_route(problem: Problem, tour: Route, route: int = 1) -> Verdict:
    """Judge one tour by itself. `route` is its number in messages."""
    instance, kind, path = (
        problem.instance,
        problem.fleet[tour.vehicle],
        np.array(tour.path(problem.instance)),
    )
    starts, ends = path[:-1], path[1:]
    lengths = instance.distance[starts, ends]
    _, mean, high = problem.time_range(starts, ends)  # 0 for a missing arc, which so makes nobody late
    travel = mean / kind.speed
    visits = _timetable(problem, tour, route, travel, (high - mean) / kind.speed)
    distance = float(lengths.sum())
    waiting = sum(visit.waiting for visit in visits)
    violations = [
        *_arc_violations(problem, tour, route, lengths),
        *_window_violations(problem, visits),
        *_load_violations(problem, tour, route),
        *_length_violations(problem, tour, route, travel),
    ]
    cost = kind.fixed_cost + kind.distance_cost * distance + kind.wait_cost * waiting
    if problem.objective.rule is not None:
        rule = Rule(problem)
        if (custom := rule(path[1:-1].copy(), tour.vehicle)) < math.inf:
            cost += custom
        else:
            violations.append(Violation("rule", f"route {route} is not allowed by {rule}", None, route))
    lateness = sum(visit.lateness for visit in visits)
    return Verdict(cost if distance < math.inf else math.inf, distance, waiting, lateness, visits, violations)


def worst_sum(values: Floats, budget: float) -> float:
    """The largest sum of `budget` of the values, the last of them in part."""
    if not budget:
        return 0.0
    return float((np.sort(values)[::-1] * np.clip(budget - np.arange(len(values)), 0, 1)).sum())


def under_budget(gamma: float, name: str = "gamma") -> str:
    """The words that tell a worst case from a nominal figure."""
    return f" under {name} {gamma:g}" if gamma else ""


def _timetable(problem: Problem, tour: Route, route: int, travel: Floats, delay: Floats) -> list[Visit]:
    instance, gamma, path = problem.instance, problem.uncertainty.gamma, np.array(tour.path(problem.instance))
    ready, service, ends = problem.opens[path], instance.service[path[:-1]], path[1:]
    worst = worst_arrivals(ready, service + travel, delay, gamma).tolist() if gamma else None
    rows = np.array([travel, ready[1:], instance.due[ends], instance.service[ends], instance.demand[ends]])
    visits, departure = [], float(ready[0] + service[0])
    for leg, (stop, share, row) in enumerate(
        zip(tour.path(problem.instance)[1:], (*tour.shares, 0.0), rows.T.tolist(), strict=True)
    ):
        drive, opens, due, work, demand = row
        arrival = departure + drive
        start = max(arrival, opens)
        departure = start + work if stop else start
        latest = arrival if worst is None else worst[leg]
        lateness = latest - due if latest - due > TOLERANCE else 0.0
        delivery = (route, tour.vehicle, instance.arrival_ids[stop], share, share * demand)
        if problem.objective.is_risk:  # the window's start counts only with earliness
            opens = max(float(problem.deadlines[0][stop]), 0.0)
        visits.append(
            Visit(*delivery, opens, due, arrival, start - arrival, start, departure, latest, lateness)
        )
    return visits


def _arc_violations(problem: Problem, tour: Route, route: int, lengths: Floats) -> Iterator[Violation]:
    for leg in np.flatnonzero(np.isinf(lengths)):
        start, end = (
            problem.instance.ids[tour.path(problem.instance)[leg]],
            problem.instance.arrival_ids[tour.path(problem.instance)[leg + 1]],
        )
        message = f"route {route} drives from {start} to {end}, but there is no such arc"
        yield Violation("missing-arc", message, None, route, end)


def _window_violations(problem: Problem, visits: Sequence[Visit]) -> Iterator[Violation]:
    gamma, clock = problem.uncertainty.gamma, problem.instance.clock
    for visit in visits:
        if visit.lateness and not problem.objective.is_soft:
            is_return, end = visit is visits[-1], "destination" if problem.instance.destination else "depot"
            message = (
                f"route {visit.route} {'can reach' if gamma else 'reaches'} "
                f"{f'the {end}' if is_return else f'customer {visit.stop}'} "
                f"at {moment(visit.worst_arrival, clock)}{under_budget(gamma)}, "
                f"{duration(visit.lateness, clock)} after its due time {moment(visit.due, clock)}"
            )
            yield Violation(
                "return" if is_return else "window", message, visit.lateness, visit.route, visit.stop
            )


def _index_violations(risks: Sequence[Risk], visits: Sequence[Visit], clock: bool) -> Iterator[Violation]:
    for risk in (risk for risk in risks if risk.value == math.inf):
        if risk.kind == "overload":
            message = f"route {risk.route} has no capacity to spare at mean demands, so its index is infinite"
            yield Violation("capacity", message, None, risk.route)
            continue
        route = [visit for visit in visits if visit.route == risk.route]
        visit = next(visit for visit in route if visit.stop == risk.stop)
        ready, due, arrival = (moment(time, clock) for time in (visit.ready, visit.due, visit.arrival))
        limit = f"before its due time {due}" if risk.kind == "late" else f"after {ready}"
        message = (
            f"route {risk.route} reaches stop {risk.stop} at {arrival} on average, not {limit}, "
            "so its index is infinite"
        )
        size = max(visit.arrival - visit.due, visit.ready - visit.arrival, 0.0)
        yield Violation("return" if visit is route[-1] else "window", message, size, risk.route, risk.stop)


def _load_violations(problem: Problem, tour: Route, route: int) -> Iterator[Violation]:
    stops, shares, gamma = np.array(tour.stops, int), np.array(tour.shares), problem.uncertainty.demand_gamma
    load = float((problem.instance.demand[stops] * shares).sum()) + worst_sum(
        problem.demand_deviation[stops] * shares, gamma
    )
    capacity = problem.fleet[tour.vehicle].capacity
    if (excess := load - capacity) > TOLERANCE:
        message = (
            f"route {route} has a load of {load:g}{under_budget(gamma, 'demand gamma')}, "
            f"{excess:g} over the capacity {capacity:g}"
        )
        yield Violation("capacity", message, excess, route)


def _length_violations(problem: Problem, tour: Route, route: int, travel: Floats) -> Iterator[Violation]:
    taken = float(travel.sum() + problem.instance.service[list(tour.stops)].sum())
    limit = problem.fleet[tour.vehicle].longest_route
    if (excess := taken - limit) > TOLERANCE:
        total, over, most = (duration(time, problem.instance.clock) for time in (taken, excess, limit))
        message = f"route {route} takes {total} of travel and service, {over} over the limit {most}"
        yield Violation("longest-route", message, excess, route)


def _fleet_violations(problem: Problem, tours: Sequence[Route]) -> Iterator[Violation]:
    for vehicle, used in sorted(Counter(tour.vehicle for tour in tours).items()):
        available = problem.fleet[vehicle].available
        if used > available:
            of_type = f" of type {vehicle}" if len(problem.fleet) > 1 else ""
            message = f"the plan uses {used} vehicles{of_type}, but the fleet has {available}"
            yield Violation("fleet", message, float(used - available))


def _service_violations(problem: Problem, tours: Sequence[Route]) -> Iterator[Violation]:
    ids = problem.instance.ids
    stops = np.array([stop for tour in tours for stop in tour.stops], dtype=np.int64)
    routes = np.repeat(np.arange(1, len(tours) + 1), [len(tour.stops) for tour in tours])
    calls = np.bincount(stops, minlength=len(ids))
    served = np.bincount(stops, [share for tour in tours for share in tour.shares], len(ids))
    if (count := int((calls > 0).sum())) < (least := problem.instance.least_served):
        message = f"the plan serves {count} customers, but must serve at least {least}"
        yield Violation("least-served", message, float(least - count))
    is_odd = ((calls != 1) | (abs(served - 1) > TOLERANCE)) & ~(problem.instance.optional & (calls == 0))
    for stop in np.flatnonzero(is_odd)[1:]:  # the first is the depot
        name, total = ids[stop], float(served[stop])
        if not calls[stop]:
            yield Violation("unserved", f"customer {name} is not served", 1.0, None, name)
            continue
        callers = routes[stops == stop].tolist()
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
