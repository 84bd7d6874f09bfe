"""The judge of one route: its timetable, its cost and the rules that it breaks by itself."""

import math
from collections.abc import Iterator, Sequence
from itertools import repeat
from operator import mul, sub
from typing import NamedTuple

import numpy as np

from metavrp.judge.worst_case import Activity, Wait, nominal_ends, under_budget, worst_ends, worst_sum
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Violation, Visit
from metavrp.model.rule import Rule, Schedule
from metavrp.model.units import duration, moment


class JudgedRoute(NamedTuple):
    """What one route costs and breaks. Over a missing arc the distance and the cost are infinite."""

    cost: float  # without the penalty for lateness
    distance: float
    waiting: float
    lateness: float
    visits: list[Visit]  # the last is the arrival at the route's end
    violations: list[Violation]


def judge_route(problem: Problem, route: Route, number: int = 1) -> JudgedRoute:
    """Judge one route by itself. Messages call it by `number`."""
    instance, kind = problem.instance, problem.fleet[route.vehicle]
    path = np.array(route.path(instance))
    lengths = instance.lengths[path[:-1], path[1:]]
    _, mean, high = problem.time_range(path[:-1], path[1:])  # 0 for a missing arc, which so makes nobody late
    travel = mean / kind.speed
    visits, worst_starts = _timetable(problem, route, number, path, travel, (high - mean) / kind.speed)
    distance = float(lengths.sum())
    waiting = sum(visit.waiting for visit in visits)
    violations = [
        *(_arc_violations(problem, path, number, lengths) if distance == math.inf else ()),
        *_window_violations(problem, visits),
        *_load_violations(problem, route, number),
        *_length_violations(problem, route, number, travel),
    ]
    cost = kind.fixed_cost + kind.distance_cost * distance + kind.wait_cost * waiting
    if problem.objective.rule is not None:
        rule = Rule(problem)
        schedule = _schedule(visits, worst_starts, instance.demand[path]) if rule.takes_schedule else None
        if (custom := rule(path[1:-1].copy(), route.vehicle, schedule)) < math.inf:
            cost += custom
        else:
            violations.append(Violation("rule", f"route {number} is not allowed by {rule}", None, number))
    lateness = sum(visit.lateness for visit in visits)
    cost = cost if distance < math.inf else math.inf
    return JudgedRoute(cost, distance, waiting, lateness, visits, violations)


def _timetable(
    problem: Problem, route: Route, number: int, path: Ints, travel: Floats, delay: Floats
) -> tuple[list[Visit], list[float]]:
    """The visits, and the start of service of each in the worst case."""
    instance, gamma, stops = problem.instance, problem.uncertainty.gamma, path[1:]
    opens, due, services = problem.opens[stops], instance.due[stops].tolist(), instance.service[path].tolist()
    leaves = float(problem.opens[path[0]]) + services[0]
    delays = (problem.service_range[2][stops] - instance.service[stops]).tolist()
    serving = map(Activity, [*services[1:-1], 0.0], delays)
    drives = map(Activity, travel.tolist(), delay.tolist())
    by_stop = zip(drives, map(Wait, opens.tolist()), serving, strict=True)
    steps = [step for three in by_stop for step in three]
    nominal = nominal_ends(steps, leaves)
    worst = worst_ends(steps, leaves, gamma) if gamma else nominal
    arrival, start, departure, latest = nominal[0::3], nominal[1::3], nominal[2::3], worst[0::3]
    if problem.objective.is_risk:  # the window's start counts only with earliness
        opens = np.maximum(problem.deadlines[0][stops], 0)
    ids, shares = [instance.arrival_ids[stop] for stop in stops.tolist()], (*route.shares, 0.0)
    quantities = map(mul, shares, instance.demand[stops].tolist())
    deliveries = repeat(number), repeat(route.vehicle), ids, shares, quantities
    lateness = [excess if excess > TOLERANCE else 0.0 for excess in map(sub, latest, due)]
    times = opens.tolist(), due, arrival, map(sub, start, arrival), start, departure, latest, lateness
    return list(map(Visit._make, zip(*deliveries, *times, strict=False))), worst[1::3]


def _schedule(visits: Sequence[Visit], worst_starts: Sequence[float], demands: Floats) -> Schedule:
    """What a user's rule sees of the visits to customers. `demands` are those of the whole path."""
    on_board = demands[1:-1][::-1].cumsum()[::-1].copy()
    return Schedule(np.array([visit.start for visit in visits[:-1]]), np.array(worst_starts[:-1]), on_board)


def _arc_violations(problem: Problem, path: Ints, number: int, lengths: Floats) -> Iterator[Violation]:
    for leg in np.flatnonzero(np.isinf(lengths)):
        start, end = problem.instance.ids[path[leg]], problem.instance.arrival_ids[path[leg + 1]]
        message = f"route {number} drives from {start} to {end}, but there is no such arc"
        yield Violation("missing-arc", message, None, number, end)


def _window_violations(problem: Problem, visits: Sequence[Visit]) -> Iterator[Violation]:
    gamma, clock = problem.uncertainty.gamma, problem.instance.clock
    for visit in () if problem.objective.is_soft else visits:
        if visit.lateness:
            is_return, end = visit is visits[-1], "destination" if problem.instance.destination else "depot"
            message = (
                f"route {visit.route} {'can reach' if gamma else 'reaches'} "
                f"{f'the {end}' if is_return else f'customer {visit.stop}'} "
                f"at {moment(visit.worst_arrival, clock)}{under_budget(gamma)}, "
                f"{duration(visit.lateness, clock)} after its due time {moment(visit.due, clock)}"
            )
            rule = "return" if is_return else "window"
            yield Violation(rule, message, visit.lateness, visit.route, visit.stop)


def _load_violations(problem: Problem, route: Route, number: int) -> Iterator[Violation]:
    gamma, capacity = problem.uncertainty.demand_gamma, problem.fleet[route.vehicle].capacity
    load = math.fsum(problem.instance.demand[list(route.stops)] * route.shares)
    if gamma:
        load += float(worst_sum(problem.demand_deviation[list(route.stops)] * route.shares, gamma))
    if (excess := load - capacity) > TOLERANCE:
        message = (
            f"route {number} has a load of {load:g}{under_budget(gamma, 'demand gamma')}, "
            f"{excess:g} over the capacity {capacity:g}"
        )
        yield Violation("capacity", message, excess, number)


def _length_violations(problem: Problem, route: Route, number: int, travel: Floats) -> Iterator[Violation]:
    if (limit := problem.fleet[route.vehicle].longest_route) == math.inf:
        return
    taken = float(travel.sum() + problem.instance.service[list(route.stops)].sum())
    if (excess := taken - limit) > TOLERANCE:
        total, over, most = (duration(time, problem.instance.clock) for time in (taken, excess, limit))
        message = f"route {number} takes {total} of travel and service, {over} over the limit {most}"
        yield Violation("longest-route", message, excess, number)
