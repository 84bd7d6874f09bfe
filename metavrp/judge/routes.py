"""The judge of one route: its timetable, its cost and the rules that it breaks by itself."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import repeat
from operator import mul, sub
from typing import NamedTuple

import numpy as np

from metavrp.judge.breaks import best_places
from metavrp.judge.durations import best_departure
from metavrp.judge.loads import Loads, load_text
from metavrp.judge.timing import ARRIVALS, ENDS, STARTS, Times, Timing
from metavrp.judge.worst_case import under_budget
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import TakenBreak, Violation, Visit
from metavrp.model.rule import Rule, Schedule
from metavrp.model.units import duration, moment

_as_visit = partial(tuple.__new__, Visit)  # twice as quick as `Visit._make`


class JudgedRoute(NamedTuple):
    """What one route costs and breaks. Over a missing arc the distance and the cost are infinite."""

    cost: float  # without the penalty for lateness
    distance: float
    waiting: float
    lateness: float
    visits: list[Visit]  # the last is the arrival at the route's end
    violations: list[Violation]
    route: Route  # with its departure and the places of its breaks
    departure: float
    duration: float  # at mean times
    breaks: list[TakenBreak]
    on_board: list[tuple[float, ...]]  # after each visit


def judge_route(problem: Problem, route: Route, number: int = 1) -> JudgedRoute:
    """Judge one route by itself, and choose its departure and breaks unless it has them.

    Messages call it by `number`.
    """
    timing = Timing(problem, route)
    kind, path = timing.kind, timing.path
    loads = Loads(problem, route, path, timing.calls)
    rule = None if problem.objective.rule is None else Rule(problem)
    departure, places = _choices(timing, loads, route, rule)
    times = timing.times(places, departure)
    lateness = timing.lateness(times)
    visits = _visits(timing, route, number, times, lateness)
    breaks = _taken_breaks(kind, times, number) if places else []
    lengths = timing.seen.instance.lengths[timing.arcs]
    distance = float(lengths.sum())
    waiting = sum(map(sub, times.nominal[STARTS], times.nominal[ARRIVALS]))
    driving = timing.driving(places, times)
    if breaks:  # a vehicle may also have to wait for a break
        waiting = max(times.duration - timing.busy(len(breaks), driving), 0.0)
    who = f"route {number}" if kind.name is None else f"route {number} (vehicle {kind.name})"
    violations = [
        *(_arc_violations(timing, lengths, who, number) if distance == math.inf else ()),
        *(_window_violations(timing, visits, who) if any(lateness) else ()),
        *loads.violations(who, number),
        *_limit_violations(timing, places, times, distance, who, number),
        *_stop_violations(timing, route, who, number),
        *(_departure_violations(timing, departure, who, number) if departure < timing.earliest else ()),
        *(_break_violations(timing, loads, breaks, places, who, number) if places or kind.breaks else ()),
    ]
    cost = kind.fixed_cost + work_cost(timing, distance, driving) + timing.price(times.duration, waiting)
    if rule is not None:
        if (custom := _rule_cost(rule, timing, loads, route, times)) < math.inf:
            cost += custom
        else:
            violations.append(Violation("rule", f"{who} is not allowed by {rule}", None, number))
    return JudgedRoute(
        cost if distance < math.inf else math.inf,
        distance,
        waiting,
        sum(lateness),
        visits,
        violations,
        Route(route.stops, route.shares, route.vehicle, departure, places),
        departure,
        times.duration,
        breaks,
        loads.nominal[1:],
    )


def with_choices(problem: Problem, route: Route) -> Route:
    """The route with the places of its breaks and, if the problem is flexible, its departure."""
    if not (problem.is_flexible or problem.fleet[route.vehicle].breaks):
        return route
    chosen = judge_route(problem, route).route
    return chosen if problem.is_flexible else chosen._replace(departure=route.departure)


def _choices(timing: Timing, loads: Loads, route: Route, rule: Rule | None) -> tuple[float, tuple[int, ...]]:
    places = route.breaks or ()
    if route.breaks is None and timing.kind.breaks:
        extra = partial(_rule_cost, rule, timing, loads, route) if rule and rule.takes_schedule else None
        places = best_places(timing, loads, route.departure, extra)
    return best_departure(timing, places) if route.departure is None else route.departure, places


def _visits(timing: Timing, route: Route, number: int, times: Times, lateness: list[float]) -> list[Visit]:
    problem, instance, stops = timing.problem, timing.problem.instance, timing.arcs[1]
    arrival, start = times.nominal[ARRIVALS], times.nominal[STARTS]
    opens = timing.opens
    if problem.objective.is_risk:  # the window's start counts only with earliness
        opens = np.maximum(problem.deadlines[0][stops], 0).tolist()
    ids, shares = [instance.arrival_ids[stop] for stop in stops.tolist()], (*route.shares, 0.0)
    quantities = map(mul, shares, instance.demand[stops].tolist())
    deliveries = repeat(number), repeat(instance.bases.rows.item(route.vehicle)), ids, shares, quantities
    nominal = arrival, map(sub, start, arrival), start, times.nominal[ENDS]
    worst = times.worst[ARRIVALS], lateness
    return list(map(_as_visit, zip(*deliveries, opens, timing.due, *nominal, *worst, strict=False)))


def _taken_breaks(kind: VehicleType, times: Times, number: int) -> list[TakenBreak]:
    return [
        TakenBreak(number, leg, index, start, start + kind.breaks[index].length, worst)
        for index, (leg, start, worst) in enumerate(times.breaks())
    ]


def work_cost(timing: Timing, distance: float, driving: float) -> float:
    """What driving and tasks cost."""
    kind = timing.kind
    cost = kind.task_cost * sum(timing.work) if kind.task_cost else 0.0
    if (prices := timing.arc_prices) is not None:
        return cost + float(prices[timing.arcs].sum())
    return cost + kind.drive_cost * driving + kind.distance_cost * distance


def _rule_cost(rule: Rule, timing: Timing, loads: Loads, route: Route, times: Times) -> float:
    """The answer of a user's rule, which sees the customers and the row of the fleet."""
    instance, stops = timing.problem.instance, timing.path[1:]
    served, schedule = instance.is_customer[stops], None
    if rule.takes_schedule:
        if timing.problem.objective.split:
            loads = Loads(timing.problem, Route.whole(route.stops, route.vehicle), timing.path, timing.calls)
        starts = (np.array(each[STARTS])[served] for each in (times.nominal, times.worst))
        schedule = Schedule(next(starts), next(starts), np.array(loads.nominal)[:-1, 0][served])
    return rule(stops[served], int(instance.bases.rows[route.vehicle]), schedule)


def _arc_violations(timing: Timing, lengths: Floats, who: str, number: int) -> Iterator[Violation]:
    instance, path = timing.problem.instance, timing.path
    for leg in np.flatnonzero(np.isinf(lengths)):
        start, end = instance.ids[path[leg]], instance.arrival_ids[path[leg + 1]]
        message = f"{who} drives from {start} to {end}, but there is no such arc"
        yield Violation("missing-arc", message, None, number, end)


def _window_violations(timing: Timing, visits: Sequence[Visit], who: str) -> Iterator[Violation]:
    instance, gamma, clock = timing.problem.instance, timing.gamma, timing.problem.instance.clock
    for place, visit in enumerate(() if timing.problem.objective.is_soft else visits, 1):
        if not visit.lateness:
            continue
        is_return, is_reload = place == len(visits), place in timing.calls[:-1]
        where = f"customer {visit.stop}"
        if is_reload or (is_return and instance.depots > 1):
            where = f"the depot {visit.stop}{' to reload' * is_reload}"
        elif is_return:
            where = "the destination" if instance.destination else "the depot"
        event = f"{'can reach' if gamma else 'reaches'} {where} at {moment(visit.worst_arrival, clock)}"
        event += under_budget(gamma)
        if visit.ready > visit.worst_arrival:
            event = f"waits at {where} for goods that are released at {moment(visit.ready, clock)}"
        message = (
            f"{who} {event}, {duration(visit.lateness, clock)} after its due time {moment(visit.due, clock)}"
        )
        yield Violation("return" if is_return else "window", message, visit.lateness, visit.route, visit.stop)


def _limit_violations(
    timing: Timing, places: Sequence[int], times: Times, distance: float, who: str, number: int
) -> Iterator[Violation]:
    """The limits on a whole route's time and distance."""
    kind, gamma, clock, end = timing.kind, timing.gamma, timing.problem.instance.clock, times.worst[-1]

    def over(rule: str, words: str, taken: float, limit: float) -> Iterator[Violation]:
        if (excess := taken - limit) > TOLERANCE:
            total, by, most = (
                duration(value, clock and rule != "distance") for value in (taken, excess, limit)
            )
            yield Violation(rule, f"{who} {words.format(total)}, {by} over the limit {most}", excess, number)

    if kind.longest_route < math.inf:
        work = timing.busy(0, timing.driving(places, times))
        yield from over("longest-route", "takes {} of travel and service", work, kind.longest_route)
    if (excess := end - kind.shift_end) > TOLERANCE:
        message = (
            f"{who} {'can end' if gamma else 'ends'} at {moment(end, clock)}{under_budget(gamma)}, "
            f"{duration(excess, clock)} after its shift ends at {moment(kind.shift_end, clock)}"
        )
        yield Violation("shift", message, excess, number)
    if kind.max_duration < math.inf:
        words = f"{'can last' if gamma else 'lasts'} {{}}{under_budget(gamma)}"
        yield from over("duration", words, end - times.worst[0], kind.duration_limit)
    if kind.max_drive < math.inf:
        drive = timing.driving(places, times, gamma)
        words = f"{'can drive' if gamma else 'drives'} for {{}}{under_budget(gamma)}"
        yield from over("drive", words, drive, kind.max_drive)
    if kind.max_distance < distance < math.inf:
        yield from over("distance", "covers a distance of {}", distance, kind.max_distance)


def _stop_violations(timing: Timing, route: Route, who: str, number: int) -> Iterator[Violation]:
    """The rules on which stops a vehicle calls at, and on how many."""
    instance, kind, reloads = timing.problem.instance, timing.kind, timing.calls[1:-1]
    if kind.max_stops is not None and (count := len(route.stops) - len(reloads)) > kind.max_stops:
        message = f"{who} serves {count} customers, {count - kind.max_stops} over the limit {kind.max_stops}"
        yield Violation("stops", message, float(count - kind.max_stops), number)
    for stop in route.stops if instance.skills is not None or kind.serves is not None else ():
        name = instance.ids[stop]
        if instance.is_customer[stop] and (lack := lacking(instance, kind, stop)):
            yield Violation("skills", f"{who} serves customer {name}, which {lack}", None, number, name)
    if len(reloads) > kind.reloads:
        allowed = f"at most {kind.reloads:g}" if kind.reloads else "none"
        message = f"{who} has {len(reloads)} reload{'s' * (len(reloads) > 1)}, but may have {allowed}"
        yield Violation("reload", message, float(len(reloads) - kind.reloads), number)
    for depot in timing.path[reloads].tolist() if reloads and kind.reloads else ():
        if depot not in instance.bases.reload_at[route.vehicle]:
            name = instance.ids[depot]
            yield Violation("reload", f"{who} may not reload at the depot {name}", None, number, name)


def lacking(instance: Instance, kind: VehicleType, stop: int) -> str:
    """Why a vehicle may not serve a customer, as words that follow the customer's name. Empty if it may."""
    if instance.skills is not None and (skills := sorted(instance.skills[stop] - kind.skills)):
        return f"needs the skill{'s' * (len(skills) > 1)} {', '.join(skills)} that the vehicle lacks"
    is_listed = kind.serves is None or str(instance.ids[stop]) in kind.serves
    return "" if is_listed else "is not among those that the vehicle may serve"


def _departure_violations(timing: Timing, departure: float, who: str, number: int) -> Iterator[Violation]:
    instance, earliest = timing.problem.instance, timing.earliest
    if (excess := earliest - departure) <= TOLERANCE:
        return
    rule, cause = "departure", "the depot lets it go"
    if earliest == timing.kind.shift_start:
        rule, cause = "shift", "its shift starts"
    elif timing.release > instance.ready[timing.path[0]]:
        rule, cause = "release", "its goods are released" + " and loaded" * bool(timing.loading)
    leaves, allowed = moment(departure, instance.clock), moment(earliest, instance.clock)
    message = f"{who} leaves at {leaves}, {duration(excess, instance.clock)} before {cause} at {allowed}"
    yield Violation(rule, message, excess, number)


def _break_violations(
    timing: Timing, loads: Loads, breaks: Sequence[TakenBreak], places: Sequence[int], who: str, number: int
) -> Iterator[Violation]:
    problem, rests, gamma, clock = (
        timing.problem,
        timing.kind.breaks,
        timing.gamma,
        timing.problem.instance.clock,
    )
    if len(places) != len(rests):
        message = f"{who} takes {len(places)} break{'s' * (len(places) != 1)}, but must take {len(rests)}"
        yield Violation("break", message, float(abs(len(places) - len(rests))), number)
    for rest, taken in zip(rests, breaks, strict=False):
        stop = problem.instance.ids[timing.path[taken.after]] if taken.after else None
        name = f"break {taken.index + 1 if rest.name is None else rest.name}"
        name += f" after stop {stop}" if taken.after else " before its first stop"
        if (excess := taken.worst_start - (latest := rest.windows[-1][1])) > TOLERANCE:
            message = (
                f"{who} {'may start' if gamma else 'starts'} {name} at {moment(taken.worst_start, clock)}"
                f"{under_budget(gamma)}, {duration(excess, clock)} "
                f"after its latest start {moment(latest, clock)}"
            )
            yield Violation("break", message, excess, number, stop)
        for dimension, load in loads.excesses(taken.after, rest.max_load):
            limit = rest.max_load[dimension]
            message = (
                f"{who} takes {name} with a load of {load_text(problem, load, dimension)}, "
                f"{load - limit:g} over the break's limit {limit:g}"
            )
            yield Violation("break", message, load - limit, number, stop)
