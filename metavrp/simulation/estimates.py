"""From the counts of simulated days to the figures that users see."""

from collections.abc import Sequence

import numpy as np

from metavrp.core.packed import closes_route, pack, packed_arcs, route_numbers
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.simulation import RISK_LEVEL, RouteRisk, Simulation, StopRisk, wilson_interval
from metavrp.simulation.driving import drive


def simulate_routes(problem: Problem, routes: Sequence[Route], days: int, seed: int) -> Simulation:
    """Simulate routes that use no missing arc, on the days 0 to `days` − 1 of a seed."""
    instance, plan = problem.instance, pack(routes)
    tally, route_of = drive(problem, plan, days, seed), route_numbers(plan)
    counts, closing = tally.counts, tally.counts[closes_route(plan)]
    lateness = float(counts["lateness"].sum())
    by_route = zip(
        (days - closing["route_late_days"]).tolist(),
        np.bincount(route_of, counts["lateness"]).tolist(),
        closing["overloaded_days"].tolist(),
        strict=True,
    )
    by_stop = zip(
        (route_of + 1).tolist(),
        packed_arcs(plan, instance.terminals)[1].tolist(),
        (days - counts["late_days"]).tolist(),
        counts["lateness"].tolist(),
        strict=True,
    )
    return Simulation(
        days=days,
        on_time=(days - tally.late_days) / days,
        interval=wilson_interval(days - tally.late_days, days),
        overload=tally.overloaded_days / days,
        expected_lateness=lateness / days,
        lateness_if_late=lateness / tally.late_days if tally.late_days else None,
        value_at_risk=tally.quantile(RISK_LEVEL),
        routes=tuple(
            RouteRisk(route, good / days, wilson_interval(good, days), late / days, overloaded / days)
            for route, (good, late, overloaded) in enumerate(by_route, 1)
        ),
        stops=tuple(
            StopRisk(route, instance.arrival_ids[stop], good / days, wilson_interval(good, days), late / days)
            for route, stop, good, late in by_stop
        ),
    )
