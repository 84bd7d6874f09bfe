"""Simulate tours, and turn the counts into the figures that users see."""

from collections.abc import Sequence

import numpy as np

from metavrp.core.packed import Packed
from metavrp.model.basics import Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.simulation import RISK_LEVEL, RouteRisk, Simulation, StopRisk, wilson_interval
from metavrp.sampling.draws import Draws
from metavrp.simulation.tally import STEP, Tally, tally_days


def simulate_routes(problem: Problem, tours: Sequence[Route], days: int, seed: int) -> Simulation:
    """Drive tours, none over a missing arc, on the days 0 to `days` − 1 of a seed."""
    starts = np.array([stop for tour in tours for stop in (0, *tour.stops)], dtype=np.int64)
    ends = np.roll(starts, -1)
    route_of = np.cumsum(starts == 0) - 1
    vehicles = np.array([tour.vehicle for tour in tours])[route_of]
    late = _drive(problem, vehicles, starts, ends, days, seed)
    route_overload, overload = _overload(problem, tours, ends, route_of, days, seed)
    bad_days, lateness = int(late.histogram.sum()), float(late.step_excess.sum())
    by_route = zip(
        (days - late.route_days[ends == 0]).tolist(),
        np.bincount(route_of, late.step_excess).tolist(),
        route_overload.tolist(),
        strict=True,
    )
    by_stop = zip(
        route_of.tolist(),
        ends.tolist(),
        (days - late.step_days).tolist(),
        late.step_excess.tolist(),
        strict=True,
    )
    return Simulation(
        days=days,
        on_time=(days - bad_days) / days,
        interval=wilson_interval(days - bad_days, days),
        overload=overload,
        expected_lateness=lateness / days,
        lateness_if_late=lateness / bad_days if bad_days else None,
        value_at_risk=late.quantile(RISK_LEVEL, days),
        routes=tuple(
            RouteRisk(route, good / days, wilson_interval(good, days), excess / days, overloaded)
            for route, (good, excess, overloaded) in enumerate(by_route, 1)
        ),
        stops=tuple(
            StopRisk(
                route + 1,
                problem.instance.arrival_ids[stop],
                good / days,
                wilson_interval(good, days),
                excess / days,
            )
            for route, stop, good, excess in by_stop
        ),
    )


def late_days(problem: Problem, packed: Packed, days: int, seed: int) -> tuple[Ints, int]:
    """On how many days each of the routes is late, and on how many any is."""
    ends = packed["stop"]
    starts = np.roll(ends, 1)
    late = _drive(problem, packed["vehicle"], starts, ends, days, seed)
    return late.route_days[ends == 0], int(late.histogram.sum())


def _drive(problem: Problem, vehicles: Ints, starts: Ints, ends: Ints, days: int, seed: int) -> Tally:
    instance, steps = problem.instance, np.zeros(len(ends), STEP)
    steps["fixed"] = instance.ready[0] * (starts == 0)
    steps["scale"] = np.array([1 / kind.speed for kind in problem.fleet])[vehicles]
    steps["limit"], steps["floor"], steps["last"] = instance.due[ends], problem.opens[ends], ends == 0
    travel = Draws.of_arcs(problem, starts, ends, seed)
    if not problem.services_vary:
        steps["fixed"] += instance.service[starts]
        return tally_days(steps, travel.fill, days)
    services = Draws.of_services(problem, starts, seed)

    def fill(first_day: int, block: Floats) -> None:
        travel.fill(first_day, block)
        block += services.on_days(first_day, block.shape[1]) / steps["scale"][:, None]

    return tally_days(steps, fill, days)


def _overload(
    problem: Problem, tours: Sequence[Route], ends: Ints, route_of: Ints, days: int, seed: int
) -> tuple[Floats, float]:
    """The share of days on which each route is overloaded, and on which any is."""
    days = days if problem.demands_vary else 1
    steps = np.zeros(len(ends), STEP)
    steps["scale"] = [share for tour in tours for share in (*tour.shares, 0.0)]
    steps["limit"] = np.array([problem.fleet[tour.vehicle].capacity for tour in tours])[route_of]
    steps["last"] = ends == 0
    over = tally_days(steps, Draws.of_demands(problem, ends, seed).fill, days)
    return over.route_days[ends == 0] / days, int(over.histogram.sum()) / days
