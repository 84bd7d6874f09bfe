"""The simulator on a planner's day, against the judge on each drawn day."""

from dataclasses import replace

import numpy as np
from support.days import RULES, UNCERTAINTY, random_day, random_route

from metavrp.judge.routes import judge_route
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty
from metavrp.sampling.draws import Draws, demand_excess
from metavrp.simulation.estimates import simulate_routes

DAYS = 12


def drawn_days(problem, vehicle, seed):
    """The problem of each day, with that day's travel times, service times and loads as the means."""
    seen = problem.seen_by(vehicle)
    instance, stops = seen.instance, np.arange(len(seen.instance.ids))
    tails, heads = np.divmod(np.arange(len(stops) ** 2), len(stops))
    times, services = Draws.of_arcs(seen, tails, heads, seed), Draws.of_services(seen, stops, seed)
    factors = 1 + problem.uncertainty.demand_deviation * demand_excess(problem, stops, seed, 0, DAYS)
    for time, service, factor in zip(
        times.on_days(0, DAYS).T, services.on_days(0, DAYS).T, factors.T, strict=True
    ):
        loads = {name: getattr(instance, name) for name in ("loads", "pickups")}
        day = replace(
            instance,
            travel_time=time.reshape(len(stops), -1),
            service=service,
            service_low=None,
            service_high=None,
            demand=instance.demand * factor,
            fleet=tuple(replace(kind, profile=None, longest_route=np.inf) for kind in instance.fleet),
            place=instance.places,
            **{name: values * factor[:, None] for name, values in loads.items() if values is not None},
        )
        yield Problem(day, objective=problem.objective)


def is_about_load(message):
    return any(word in message for word in ("load of", "on board", "capacity"))


def test_a_day_is_late_or_overloaded_when_the_judge_says_so():
    late = overloaded = total = 0
    for seed in range(150):
        problem = random_day(seed, RULES - UNCERTAINTY | {"random_service"}, ("shifts", "capacity"))
        problem = replace(problem, uncertainty=Uncertainty(deviation=0.9, demand_deviation=0.9))
        routes = [
            judge_route(problem, random_route(problem, np.random.default_rng([seed, each])))
            for each in range(4)
        ]
        for route in [judged.route for judged in routes if not judged.violations][:1]:
            rules = [
                {each.message for each in judge_route(day, route).violations}
                for day in drawn_days(problem, route.vehicle, seed)
            ]
            is_over = [any(map(is_about_load, own)) for own in rules]
            is_late = [not all(map(is_about_load, own)) for own in rules]
            simulation = simulate_routes(problem, [route], DAYS, seed)
            assert round((1 - simulation.on_time) * DAYS) == sum(is_late), (seed, rules)
            assert round(simulation.overload * DAYS) == sum(is_over), (seed, rules)
            late, overloaded, total = late + sum(is_late), overloaded + sum(is_over), total + DAYS
    assert 40 < min(late, overloaded) <= max(late, overloaded) < total / 2
