"""The judge of a planner's day against brute force, on tiny days with random mixes of rules."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support.day_twins import TOLERANCE, SlowRoute
from support.days import RULES, random_day, random_route

from metavrp.judge import breaks
from metavrp.judge.departures import cautious_departures
from metavrp.judge.infeasibility import fleet_proofs, infeasibility_proofs
from metavrp.judge.insertions import least_costs, route_value
from metavrp.judge.obstacles import hard_part, unservable
from metavrp.judge.plans import judge
from metavrp.judge.routes import judge_route
from metavrp.judge.skipped import NO_FIT
from metavrp.model.plan import Route

TIME_RULES = {"windows", "several_windows", "shifts", "duration", "overtime", "breaks", "release", "reloads"}
TIME_RULES |= {"soft", "seconds", "open", "setup", "wait_cost", "gamma"}


def cases(count, *rules, most=4, **options):
    for seed in range(count):
        problem, rng = random_day(seed, *rules, **options), np.random.default_rng([seed, 1])
        yield seed, problem, random_route(problem, rng, most), rng


def test_a_route_with_given_choices_is_judged_as_by_brute_force():
    seen = Counter()
    for seed, problem, route, rng in cases(250):
        slow = SlowRoute(problem, route)
        places = tuple(sorted(rng.integers(len(route.stops) + 1, size=len(slow.kind.breaks)).tolist()))
        departure = slow.earliest + rng.choice([0, 0, 7, 30])
        judged = judge_route(problem, route._replace(departure=departure, breaks=places))
        expected = slow.verdict(departure, places)
        assert sorted(found.rule for found in judged.violations) == expected.broken, seed
        assert (judged.cost, judged.lateness, judged.duration) == pytest.approx(expected[1:4]), seed
        assert list(map(list, judged.on_board[:-1])) == expected.on_board, seed
        day = slow.drive(departure, places, slow.mean)
        assert [visit.start for visit in judged.visits] == pytest.approx(day.starts), seed
        assert [rest.start for rest in judged.breaks] == pytest.approx(day.break_starts), seed
        seen.update(set(expected.broken) or ["none"])
    rules = "none window capacity backhaul skills duration drive break distance stops shipment shift"
    assert all(seen[rule] > 2 for rule in rules.split())


def test_the_departure_is_the_first_robust_one_of_the_shortest_day():
    moved = 0
    for seed, problem, route, rng in cases(100, TIME_RULES, always={"flexible"}, chance=0.45, most=3):
        # With a whole budget, all times are multiples of a half.
        uncertainty = replace(problem.uncertainty, gamma=math.ceil(problem.uncertainty.gamma))
        whole = replace(problem, uncertainty=uncertainty)
        slow = SlowRoute(whole, route)
        places = tuple(sorted(rng.integers(len(route.stops) + 1, size=len(slow.kind.breaks)).tolist()))
        judged = judge_route(whole, route._replace(breaks=places))
        expected = slow.best_departure(
            places, 0.5 if uncertainty.gamma and not problem.instance.seconds else 1
        )
        if expected is not None:
            assert judged.departure == pytest.approx(expected, abs=1e-4), seed
            assert not slow.timed(judged.departure, places)[0], seed
            moved += expected > slow.earliest
    assert moved > 30


def rank(problem, judged):
    return len(judged.violations), round(route_value(problem, judged), 4), round(judged.duration, 4)


def test_breaks_get_the_best_of_all_places():
    feasible = 0
    for seed, problem, route, _ in cases(150, TIME_RULES | {"break_loads", "flexible"}, always={"breaks"}):
        every = [
            judge_route(problem, route._replace(breaks=each))
            for each in SlowRoute(problem, route).all_places()
        ]
        best = min(rank(problem, each) for each in every)
        assert rank(problem, judge_route(problem, route)) == best, seed
        feasible += not best[0]
    assert feasible > 50


def test_the_search_for_places_ends_with_all_breaks_when_its_work_is_used_up(monkeypatch):
    monkeypatch.setattr(breaks, "MAX_TIMED_LEGS", 0)
    for _, problem, route, _ in cases(10, (), always={"breaks"}):
        assert len(judge_route(problem, route).breaks) == len(problem.fleet[0].breaks)


def test_a_cautious_departure_makes_no_day_late():
    moved = 0
    rules, always = TIME_RULES | {"random_service"}, {"flexible", "gamma"}
    for seed, robust, route, rng in cases(150, rules, always=always, chance=0.4):
        problem = replace(robust, uncertainty=replace(robust.uncertainty, gamma=0))
        slow = SlowRoute(problem, route)
        before = slow.earliest + rng.choice([0, 0, 5])
        (chosen,) = cautious_departures(problem, [route._replace(departure=before)])
        after, places = chosen.departure, chosen.breaks or ()
        assert after >= before
        assert slow.timed(after, places)[2] <= slow.timed(before, places)[2] + TOLERANCE, seed
        moved += after > before
        low, _, high = np.array(slow.ranges).T
        for parts in [0, 1, *rng.integers(0, 2, (15, len(low))), *rng.random((15, len(low)))]:
            times = (low + parts * (high - low)).tolist()
            old, new = (slow.excesses(at, slow.drive(at, places, times)) for at in (before, after))
            assert all(
                now <= TOLERANCE or then > TOLERANCE for (_, then), (_, now) in zip(old, new, strict=True)
            ), seed
    assert moved > 30


def all_routes(problem):
    instance = problem.instance
    for vehicle, depots in enumerate(instance.bases.reload_at):
        for size in range(1, instance.customers + 1):
            for stops in itertools.permutations(range(1, instance.customers + 1), size):
                yield Route.whole(stops, vehicle)
                for calls in itertools.product([None, *depots], repeat=size - 1):
                    if any(depot is not None for depot in calls):
                        mixed = itertools.chain(*zip(stops, [*calls, None], strict=True))
                        yield Route.whole((stop for stop in mixed if stop is not None), vehicle)


def tightened(problem, rng):
    """The day with limits at which some stops cannot be served."""
    factor, instance = rng.uniform(0.3, 0.8), problem.instance
    names = ("capacity", "longest_route", "max_duration", "max_drive", "max_distance", "shift_end")
    fleet = tuple(
        replace(kind, **{name: factor * getattr(kind, name) for name in names}) for kind in instance.fleet
    )
    longer = ([replace(rest, length=3 * rest.length) for rest in kind.breaks] for kind in fleet)
    fleet = tuple(replace(kind, breaks=own) for kind, own in zip(fleet, longer, strict=True))
    return replace(problem, instance=replace(instance, fleet=fleet))


def has_plan(problem, routes):
    distinct = {(frozenset(route.stops), route.vehicle): route for route in routes}.values()
    plans = (plan for size in range(4) for plan in itertools.combinations(distinct, size))
    is_customer = problem.instance.is_customer
    served = ((plan, [stop for route in plan for stop in route.stops if is_customer[stop]]) for plan in plans)
    return any(
        judge(problem, plan, explains=False).feasible
        for plan, stops in served
        if len(stops) == len(set(stops))
    )


def test_proofs_are_never_wrong_and_mostly_found():
    rules, proven, hopeless = set(), 0, 0
    timed = cases(30, TIME_RULES | {"asymmetric", "shipments"}, always={"breaks"}, customers=3)
    for seed, given, _, rng in itertools.chain(cases(50, customers=3, chance=0.2), timed):
        problem = tightened(given, rng)
        allowed = [route for route in all_routes(problem) if not judge_route(problem, route).violations]
        servable = {stop for route in allowed for stop in route.stops} - {0, 4}
        reasons = unservable(hard_part(problem), problem.instance.is_customer, 10_000)
        assert not servable & reasons.keys(), seed
        if proofs := infeasibility_proofs(problem) + fleet_proofs(problem):
            assert not has_plan(problem, allowed), (seed, proofs)
        rules |= {reason.rule for reason in reasons.values()}
        proven, hopeless = proven + len(reasons), hopeless + 3 - len(servable)
    assert proven > 0.7 * hopeless
    assert rules >= {"capacity", "shift", "duration", "drive", "distance", "break", "fleet"}


def insertions(problem, route, stop):
    instance = problem.instance
    ends = [stop] if (partner := instance.partners[stop]) < 0 else [stop, partner]
    for places in itertools.permutations(range(len(route.stops) + len(ends)), len(ends)):
        rest, added = iter(route.stops), dict(zip(places, ends, strict=True))
        stops = [added[at] if at in added else next(rest) for at in range(len(route.stops) + len(ends))]
        yield places[0], judge_route(problem, Route.whole(stops, route.vehicle))


def test_the_reasons_for_skipped_stops_are_true():
    seen = Counter()
    for seed, problem, route, _ in cases(120, RULES - {"groups"}, always={"prizes"}, chance=0.25, most=2):
        instance, judged = problem.instance, judge_route(problem, route)
        for name, reason in () if judged.violations else judge(problem, [route]).skipped:
            stop = instance.positions[str(name)]
            costs = [
                (leg, route_value(problem, each) - route_value(problem, judged))
                for leg, each in insertions(problem, route, stop)
                if not each.violations
            ]
            if (partner := instance.partners[stop]) < 0:
                (bounds,) = least_costs(problem, judged, np.array([stop]))
                assert all(bounds[leg] <= cost + TOLERANCE for leg, cost in costs), seed
            prize = instance.prize[stop] + instance.prize[partner] * (partner >= 0)
            least = min((cost for _, cost in costs), default=math.inf)
            kind = "prize" if "its prize" in reason else "fits" if "although" in reason else "no fit"
            assert {"prize": least > prize, "fits": least <= prize, "no fit": not costs}[kind], (seed, reason)
            seen[kind] += kind != "no fit" or reason == NO_FIT
    assert min(seen[kind] for kind in ("prize", "fits", "no fit")) > 8
