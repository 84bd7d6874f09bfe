"""Proofs that no vehicle can serve a customer on any route, with the rule that is in the way."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from metavrp.judge.loads import load_text
from metavrp.judge.routes import lacking
from metavrp.judge.time_bounds import DirectTimes, Measure, TimeBounds, Way
from metavrp.judge.worst_case import under_budget
from metavrp.model.basics import TOLERANCE, Flags, Floats
from metavrp.model.features import DAY_RULES, problem_features
from metavrp.model.fleet import Break
from metavrp.model.instance import Instance
from metavrp.model.merging import equal_rows
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.result import Violation
from metavrp.model.units import duration, moment

MAX_TYPES_NAMED = 6


class _Miss(NamedTuple):
    """By how much each stop misses a rule, and the words that follow the name of one that does."""

    rule: str
    excess: Floats
    words: Callable[[int], str]


def hard_part(problem: Problem) -> Problem:
    """The problem with only its hard constraints.

    Soft windows rule nothing out, but an index is infinite where the mean is late. Under traffic each arc
    takes its fastest time.
    """
    if problem.instance.traffic:
        problem = replace(problem, instance=_at_fastest(problem.instance))
    instance, objective = problem.instance, problem.objective
    if not objective.is_soft:
        return problem
    keeps_means = objective.is_index and not problem.is_normal  # which centres a one-sided range
    due = problem.deadlines[1] if keeps_means else np.full(len(instance.ids), math.inf)
    instance = replace(instance, ready=problem.opens, due=due)
    return Problem(instance, problem.uncertainty, Objective(split=objective.split))


def _at_fastest(instance: Instance) -> Instance:
    assert instance.traffic, "the instance has traffic"
    least = instance.traffic.least[instance.traffic.rows]

    def scaled(held: Any) -> dict[str, Any]:
        matrices = {name: getattr(held, name) for name in ("travel_time", "low", "high")}
        return {name: times * least for name, times in matrices.items() if times is not None}

    profiles = {name: replace(own, **scaled(own)) for name, own in instance.profiles.items()}
    return replace(instance, traffic=None, profiles=profiles, **scaled(instance))


def unservable(problem: Problem, among: Flags, max_settled: int) -> dict[int, Violation]:
    """Those of the stops that no vehicle can serve, each with the reason. The problem has hard windows.

    No further search for shortest paths begins once `max_settled` stops have been settled.
    """
    searches, types, suspects = _Searches(problem, max_settled), [], among.copy()
    firsts = [rows[0] for rows in equal_rows(problem)]
    for vehicle in np.flatnonzero(np.isin(problem.instance.bases.rows, firsts)).tolist():
        types.append(_Obstacles(problem, vehicle, searches))
        suspects &= types[-1].suspects
        if not suspects.any():
            return {}
    for each in types:
        suspects &= each.proven(suspects)
    return {stop: _for_all_types(problem, types, stop) for stop in np.flatnonzero(suspects).tolist()}


class _Searches:
    """The bounds that vehicle types share, and the work that all of them may take."""

    def __init__(self, problem: Problem, max_settled: int) -> None:
        self._problem, self._max_settled = problem, max_settled
        self._known: dict[object, TimeBounds] = {}

    def bounds(self, vehicle: int, kind_of_bounds: type[TimeBounds], measure: Measure) -> TimeBounds:
        kind, (_, terminals, reload_at) = self._problem.fleet[vehicle], self._problem.instance.bases
        start, end = terminals[vehicle].tolist()
        way = Way(start, end, kind.shift_start * (measure == "work"), reload_at[vehicle])
        speed = 1.0 if measure == "distance" else kind.speed
        if (key := (kind_of_bounds, kind.profile, speed, way, measure)) not in self._known:
            self._known[key] = kind_of_bounds(self._problem.seen_by(vehicle), speed, way, measure)
        return self._known[key]

    @property
    def may_go_on(self) -> bool:
        searched = (each for each in self._known.values() if not isinstance(each, DirectTimes))
        return sum(each.settled for each in searched) < self._max_settled


_Rule = Callable[[TimeBounds], _Miss]


class _Obstacles:
    """What keeps one vehicle type from each stop.

    Each rule of time or distance is first tried on routes of one stop. Only a stop that fails there needs
    the bounds that hold on every route.
    """

    def __init__(self, problem: Problem, vehicle: int, searches: _Searches) -> None:
        self._problem, self._instance, self._kind = problem, problem.instance, problem.fleet[vehicle]
        self.row, self.start = (
            int(problem.instance.bases.rows[vehicle]),
            int(problem.instance.terminals[vehicle, 0]),
        )
        self._searches, self._bounds = searches, partial(searches.bounds, vehicle)
        self._closing = float(problem.instance.due[problem.instance.terminals[vehicle, 1]])
        self._budget = under_budget(problem.uncertainty.gamma)
        self._at = partial(moment, clock=problem.instance.clock)
        self._span = partial(duration, clock=problem.instance.clock)
        self._misses = list(self._misses_of_goods())
        self._doubts = [
            (rule, measure, rule(self._bounds(DirectTimes, measure)).excess > TOLERANCE)
            for rule, measure in self._rules()
        ]

    @cached_property
    def suspects(self) -> Flags:
        """The stops that fail on a route of their own."""
        return self._with_partners(
            np.any([self._failed(), *(doubts for _, _, doubts in self._doubts)], axis=0)
        )

    def proven(self, among: Flags) -> Flags:
        """The stops that fail on every route. Only those `among` these are sure to be looked at."""
        for rule, measure, doubts in self._doubts:
            is_open = among & self._with_partners(doubts) & ~self._with_partners(self._failed())
            if is_open.any() and self._searches.may_go_on:
                self._misses.append(rule(self._bounds(TimeBounds, measure)))
        return self._with_partners(self._failed())

    def reason(self, stop: int) -> Violation:
        """The first rule that a proven stop misses, or else that the other end of its shipment does."""
        ids, ends = self._instance.ids, (stop, int(self._instance.partners[stop]))
        at, miss = next((at, miss) for at in ends for miss in self._misses if miss.excess[at] > TOLERANCE)
        message = f"customer {ids[at]} {miss.words(at)}"
        if at != stop:
            message = f"customer {ids[stop]} is one end of a shipment, and {message}"
        size = float(miss.excess[at])
        return Violation(miss.rule, message, size if size < math.inf else None, None, ids[stop])

    def _failed(self) -> Flags:
        return np.asarray(np.any([miss.excess > TOLERANCE for miss in self._misses], axis=0))

    def _with_partners(self, stops: Flags) -> Flags:
        partners = self._instance.partners
        return stops if self._instance.deliver_to is None else stops | (stops[partners] & (partners >= 0))

    def _misses_of_goods(self) -> Iterator[_Miss]:
        problem, instance, kind = self._problem, self._instance, self._kind
        yield _Miss("skills", _never(~instance.may_serve(kind)), partial(lacking, instance, kind))
        if kind.max_stops is not None:
            words = f"needs a route with more stops than the limit of {kind.max_stops}"
            yield _Miss("stops", 1.0 + (instance.partners >= 0) - kind.max_stops, lambda _: words)
        if instance.backhauls and instance.deliver_to is not None and not kind.reloads:
            assert instance.pickups is not None
            order = "hands over a shipment, but with backhauls no delivery may follow a pickup"
            ships = (instance.deliver_to >= 0) & instance.pickups.any(axis=1)
            yield _Miss("backhaul", _never(ships), lambda _: order)
        if problem.objective.split:
            return
        share, capacities = (
            min(problem.uncertainty.demand_gamma, 1),
            instance.capacities(instance.fleet[self.row]),
        )
        sides = zip(
            ("orders", "hands over"),
            (instance.demands, instance.pickups),
            problem.load_deviations,
            strict=True,
        )
        for verb, amounts, deviations in sides:
            for dimension, capacity in enumerate(() if amounts is None else capacities):
                assert amounts is not None
                orders = amounts[:, dimension] + share * deviations[:, dimension]
                yield _Miss(
                    "capacity", orders - capacity, partial(self._too_heavy, verb, orders, dimension, capacity)
                )

    def _too_heavy(self, verb: str, orders: Floats, dimension: int, capacity: float, stop: int) -> str:
        return (
            f"{verb} {load_text(self._problem, orders[stop], dimension)}, "
            f"{orders[stop] - capacity:g} more than a vehicle's capacity of {capacity:g}{self._hint}"
        )

    @cached_property
    def _hint(self) -> str:
        return "" if problem_features(self._problem) & DAY_RULES else "; --split lets vehicles share an order"

    def _rules(self) -> Iterator[tuple[_Rule, Measure]]:
        instance, kind = self._instance, self._kind
        has_windows = instance.due.min() < math.inf
        rules: list[tuple[bool, _Rule, Measure]] = [
            (True, self._unreachable, "work"),
            (kind.longest_route < math.inf, self._too_long, "work"),
            (kind.max_distance < math.inf, self._too_far, "distance"),
            (kind.max_drive < math.inf, self._too_much_driving, "drive"),
            (has_windows, self._late, "work"),
            (has_windows and instance.deliver_to is not None, self._late_shipment, "work"),
            (min(self._closing, kind.shift_end) < math.inf, self._late_end, "work"),
            (kind.duration_limit < math.inf, self._too_long_a_day, "work"),
            (bool(kind.breaks), self._no_time_for_breaks, "work"),
        ]
        return ((rule, measure) for applies, rule, measure in rules if applies)

    def _unreachable(self, bounds: TimeBounds) -> _Miss:
        start, end = ("origin", "destination") if self._instance.destination else ("depot", "depot")

        def words(stop: int) -> str:
            if math.isinf(bounds.outward[stop]):
                return f"cannot be reached: no arcs lead there from the {start}"
            return f"cannot be left: no arcs lead from there to the {end}"

        return _Miss("missing-arc", _never(np.isinf(bounds.outward + bounds.homeward)), words)

    def _over(self, rule: str, least: Floats, limit: float, what: str, budget: str = "") -> _Miss:
        text = "{:g}".format if rule == "distance" else self._span

        def words(stop: int) -> str:
            needed = f"{what} of at least {text(least[stop])}{budget}"
            return f"needs {needed}, but the longest allowed is {text(limit)}"

        return _Miss(rule, least - limit, words)

    def _too_long(self, bounds: TimeBounds) -> _Miss:
        return self._over(
            "longest-route", bounds.outward + bounds.homeward, self._kind.longest_route, "a route"
        )

    def _too_far(self, bounds: TimeBounds) -> _Miss:
        return self._over("distance", bounds.outward + bounds.homeward, self._kind.max_distance, "a distance")

    def _too_much_driving(self, bounds: TimeBounds) -> _Miss:
        return self._over("drive", bounds.totals, self._kind.max_drive, "a driving time", self._budget)

    def _too_long_a_day(self, bounds: TimeBounds) -> _Miss:
        least = bounds.totals + sum(rest.length for rest in self._kind.breaks)
        return self._over("duration", least, self._kind.duration_limit, "a duration", self._budget)

    def _arrivals(self, bounds: TimeBounds) -> Floats:
        """The worst-case arrivals, after the release of each stop's goods."""
        release, start = self._instance.release, bounds.way.start
        if release is None:
            return np.asarray(bounds.arrivals[-1])
        if set(bounds.way.through) <= {start}:  # its trip begins there
            release = release + self._instance.service[start] + bounds.outward
        return np.asarray(np.maximum(bounds.arrivals[-1], release))

    def _late(self, bounds: TimeBounds) -> _Miss:
        arrivals, due, at = self._arrivals(bounds), self._instance.due, self._at

        def words(stop: int) -> str:
            if math.isinf(arrival := arrivals[stop]):
                return f"can be reached only through customers that would be served late{self._budget}"
            cause = ""
            if arrival > bounds.arrivals[-1, stop] + TOLERANCE and self._instance.release is not None:
                cause = f", as its goods are released at {at(self._instance.release[stop])}"
            elif bounds.leaves == self._kind.shift_start > 0:
                cause = f", on a shift that starts at {at(bounds.leaves)}"
            return (
                f"cannot be reached in time{self._budget}: not before {at(arrival)}, "
                f"{self._span(arrival - due[stop])} after its due time {at(due[stop])}{cause}"
            )

        return _Miss("window", arrivals - np.where(np.isinf(arrivals), 0.0, due), words)

    def _late_shipment(self, bounds: TimeBounds) -> _Miss:
        instance, at = self._instance, self._at
        assert instance.deliver_to is not None
        loaded = bounds.opened(self._arrivals(bounds)) + bounds.service
        due = np.where(instance.deliver_to >= 0, instance.due[instance.deliver_to], math.inf)

        def words(stop: int) -> str:
            return (
                f"cannot hand over its shipment before {at(loaded[stop])}{self._budget}, but that is due at "
                f"customer {instance.ids[instance.partners[stop]]} by {at(due[stop])}"
            )

        return _Miss("shipment", np.where(np.isinf(loaded), 0.0, loaded) - due, words)

    def _late_end(self, bounds: TimeBounds) -> _Miss:
        ends = np.maximum(bounds.returns, bounds.opened(self._arrivals(bounds)) + bounds.homeward)
        limit, is_shift = min(self._closing, self._kind.shift_end), self._kind.shift_end < self._closing
        event = (
            "its shift ends"
            if is_shift
            else f"the {'destination' if self._instance.destination else 'depot'} closes"
        )

        def words(stop: int) -> str:
            return (
                f"keeps its vehicle out until {self._at(ends[stop])} or later{self._budget}, "
                f"{self._span(ends[stop] - limit)} after {event} at {self._at(limit)}"
            )

        return _Miss("shift" if is_shift else "return", ends - limit, words)

    def _no_time_for_breaks(self, bounds: TimeBounds) -> _Miss:
        """Some of the breaks come before the stop, and the others after it: each such division fails."""
        rests, limit = self._kind.breaks, min(self._closing, self._kind.shift_end)
        leaves, arrivals = np.full(len(self._instance.ids), bounds.leaves), self._arrivals(bounds)
        if (release := self._instance.release) is not None and not self._kind.reloads:
            leaves = np.maximum(leaves, release + self._instance.service[self.start])
        is_possible = np.zeros(len(leaves), bool)
        for count in range(len(rests) + 1):
            before, after = (sum(rest.length for rest in part) for part in (rests[:count], rests[count:]))
            arrival = np.max(
                [arrivals, leaves + bounds.outward + before, _after(rests[:count], leaves)], axis=0
            )
            start = bounds.opened(arrival)
            end = np.maximum(_after(rests[count:], start + bounds.service), start + bounds.homeward + after)
            is_possible |= (
                (arrival <= self._instance.due + TOLERANCE) & (end <= limit + TOLERANCE) & (end < math.inf)
            )
        breaks = "breaks" if len(rests) > 1 else "break"

        def words(stop: int) -> str:
            for count, rest in enumerate(rests, 1):
                ends = _after(rests[:count], np.array([bounds.leaves, leaves[stop]]))
                is_missed = (ends > limit + TOLERANCE) | (ends == math.inf)
                which = f"its break {count if rest.name is None else rest.name}"
                if is_missed[0]:
                    return f"needs a vehicle, which cannot take {which} in its window and its working day"
                if is_missed[1]:
                    return f"lets no vehicle leave before {self._at(leaves[stop])}, too late for {which}"
            return f"leaves its vehicle no time for its {breaks}{self._budget}, before the visit or after it"

        return _Miss("break", _never(~is_possible), words)


def _never(fails: Flags) -> Floats:
    """The excess of a rule that has no measure."""
    return np.where(fails, math.inf, 0.0)


def _after(rests: tuple[Break, ...], times: Floats) -> Floats:
    """When breaks that may begin at each of these times are over; infinity if one is missed."""
    for rest in rests:
        starts = [
            np.where(times <= closes + TOLERANCE, np.maximum(times, opens), math.inf)
            for opens, closes in rest.windows
        ]
        times = np.min(starts, axis=0) + rest.length
    return times


def _for_all_types(problem: Problem, types: list[_Obstacles], stop: int) -> Violation:
    """The nearest miss if all vehicle types fail alike, else each type's own reason."""
    instance, reasons = problem.instance, [each.reason(stop) for each in types]
    name = instance.ids[stop]
    if all(reason.rule == "skills" for reason in reasons) and (words := _lacked_by_all(problem, types, stop)):
        return Violation("skills", f"customer {name} {words}", stop=name)
    if len({reason.rule for reason in reasons}) == 1 and reasons[0].rule != "skills":
        return min(reasons, key=lambda reason: math.inf if reason.size is None else reason.size)
    # The types that have the skills tell most.
    pairs = sorted(zip(types, reasons, strict=True), key=lambda pair: pair[1].rule == "skills")
    parts = [f"with {_named(problem, each)}, {reason.message}" for each, reason in pairs[:MAX_TYPES_NAMED]]
    more = [f"and {len(pairs) - MAX_TYPES_NAMED} more types fail too"] * (len(pairs) > MAX_TYPES_NAMED)
    return Violation(
        "fleet", f"no vehicle type can serve customer {name}: {'; '.join(parts + more)}", stop=name
    )


def _lacked_by_all(problem: Problem, types: list[_Obstacles], stop: int) -> str:
    instance = problem.instance
    kinds = [instance.fleet[each.row] for each in types]
    needed = frozenset() if instance.skills is None else instance.skills[stop]
    if unknown := sorted(needed.difference(*(kind.skills for kind in kinds))):
        return f"needs the skill{'s' * (len(unknown) > 1)} {', '.join(unknown)}, which no vehicle has"
    if not any(needed <= kind.skills for kind in kinds):
        return f"needs the skills {', '.join(sorted(needed))}, and no vehicle has them all"
    if all(lacking(instance, kind, stop) for kind in kinds):
        return f"is not among those that any vehicle{' with its skills' * bool(needed)} may serve"
    return ""


def _named(problem: Problem, each: _Obstacles) -> str:
    kind = problem.instance.fleet[each.row]
    depot = f" from {problem.instance.ids[each.start]}" * (
        kind.start is None and len(problem.fleet) > len(problem.instance.fleet)
    )
    return f"type {each.row}{depot}" if kind.name is None else f"vehicle {kind.name}{depot}"
