"""The judge and the simulator under traffic, against routes that are driven by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from support.days import RULES, TEXTBOOK, random_day, random_route
from support.traffic import SlowTrafficRoute, with_traffic

from metavrp.judge.infeasibility import infeasibility_proofs
from metavrp.judge.routes import judge_route
from metavrp.model.plan import Route
from metavrp.model.uncertainty import Uncertainty
from metavrp.sampling.draws import Draws
from metavrp.simulation.estimates import simulate_routes

TIMED = {"window", "return", "break", "shift", "duration"}
RULES_OF_TIME = (TEXTBOOK - {"longest_route"}) | {
    *("gamma", "random_service", "depots", "open", "shifts", "duration", "profiles"),
    *("several_windows", "setup", "breaks", "reloads", "release"),
}


def gentle_day(seed, always):
    """A day on which no slow arc lets a later departure overtake, so brute force finds the worst case."""
    problem = random_day(seed, RULES_OF_TIME, always)
    return with_traffic(problem, seed, 1.2 if problem.uncertainty.gamma else 3)


def test_a_timetable_and_its_worst_case_are_those_of_brute_force():
    broken = 0
    for seed in range(200):
        problem, rng = gentle_day(seed, ("windows", "wait_cost")), np.random.default_rng(seed)
        judged = judge_route(problem, random_route(problem, rng))
        slow, places = SlowTrafficRoute(problem, judged.route), judged.route.breaks
        rules, lateness, duration = slow.timed(judged.departure, places)
        assert sorted(each.rule for each in judged.violations if each.rule in TIMED) == sorted(rules), seed
        assert (judged.lateness, judged.duration) == pytest.approx((lateness, duration), abs=1e-6), seed
        busy = slow.driven + sum(slow.mean[len(slow.arcs) :]) + sum(rest.length for rest in slow.kind.breaks)
        assert judged.waiting == pytest.approx(duration - busy, abs=1e-6), seed
        broken += bool(rules)
    assert 40 < broken < 160


@pytest.mark.parametrize("is_whole", [False, True])
def test_no_departure_on_a_grid_gives_a_shorter_day(is_whole):
    later = 0
    for seed in range(60):
        problem = gentle_day(seed, ("flexible", *["seconds"] * is_whole))
        judged = judge_route(problem, random_route(problem, np.random.default_rng(seed), 3))
        slow, places = SlowTrafficRoute(problem, judged.route), judged.route.breaks
        if (best := slow.best_departure(places, 1.0)) is not None:
            rules, _, duration = slow.timed(judged.departure, places)
            assert not rules, seed
            assert duration <= slow.timed(best, places)[2] + 1e-6, seed
            assert judged.departure.is_integer() or not is_whole
            later += judged.departure > slow.earliest
    assert later > 20


def test_a_proof_never_rules_out_a_customer_that_a_route_serves():
    proven = 0
    for seed in range(150):
        problem = with_traffic(random_day(seed, RULES - {"soft", "groups"}, ("windows", "shifts"), 3), seed)
        for stop in {proof.stop for proof in infeasibility_proofs(problem)} - {None}:
            proven += 1
            for vehicle in range(len(problem.fleet)):
                assert judge_route(problem, Route.whole([stop], vehicle)).violations, seed
    assert proven > 10


def test_a_simulated_day_is_late_when_brute_force_says_so():
    late, days = [], 12
    for seed in range(80):
        problem = with_traffic(
            random_day(seed, RULES_OF_TIME - {"gamma", "random_service"}, ("shifts",)), seed
        )
        problem = replace(problem, uncertainty=Uncertainty(deviation=0.9))
        if (judged := judge_route(problem, random_route(problem, np.random.default_rng(seed)))).violations:
            continue
        route, slow = judged.route, SlowTrafficRoute(problem, judged.route)
        draws = Draws.of_arcs(problem.seen_by(route.vehicle), *np.transpose(slow.arcs), seed)
        for drives in draws.on_days(0, days).T / slow.kind.speed:
            day = slow.drive(route.departure, route.breaks, [*drives, *slow.mean[len(drives) :]])
            late.append(max(excess for _, excess in slow.excesses(route.departure, day)) > 1e-6)
        assert round((1 - simulate_routes(problem, [route], days, seed).on_time) * days) == sum(late[-days:])
    assert 20 < sum(late) < len(late) / 2
