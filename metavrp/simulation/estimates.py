"""From the counts of simulated days to the figures that users see, with their intervals."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from metavrp.core.packed import Packed, closes_route, pack, packed_arcs, route_numbers
from metavrp.model.basics import Floats
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.model.simulation import RISK_LEVEL, Interval, RouteRisk, Simulation, StopRisk, share_interval
from metavrp.model.uncertainty import SAMPLED
from metavrp.sampling.observations import held_out_count, shifted, split_off
from metavrp.simulation.driving import Tally, drive

# The arrivals' quantiles come from the first days, which give them to half a percentage point.
ARRIVAL_DAYS = 2_000
MAX_ARRIVALS = 20_000_000  # a plan of more than 10,000 visits takes fewer days
# For a fitted plan: by how many standard errors the observations are raised for the estimate, and for the
# lower end of its interval.
ESTIMATE_SHIFT, LOWER_SHIFT = 0.5, 1.5


def simulate_routes(
    problem: Problem, routes: Sequence[Route], days: int, seed: int, per: str = "plan", seen: str = "none"
) -> Simulation:
    """Simulate routes that use no missing arc, on the days 0 to `days` − 1 of a seed.

    `per` names the level of service. `seen` says which of the instance's observations the routes were fitted
    to: `none`, `all`, or the `part` that `split_off` leaves for planning.
    """
    instance, plan = problem.instance, pack(routes)
    tails, heads = packed_arcs(plan, instance.terminals)
    borrowed = int(problem.borrows(tails, heads).sum())
    samples = instance.samples and instance.samples.behind(tails, heads, borrowed > 0)
    observed = trials = samples.count if samples else None
    if samples and seen == "part":
        samples, trials = split_off(samples)[1], held_out_count(samples.count)
    if samples and seen == "all" and problem.distribution in SAMPLED:
        raw, tally, worst = (
            _drive(
                problem, plan, days, seed, samples.map(partial(shifted, errors=errors)) if errors else samples
            )
            for errors in (0, ESTIMATE_SHIFT, LOWER_SHIFT)
        )
    else:
        raw = tally = worst = _drive(problem, plan, days, seed, samples)
    shares, lowest, highest = (on_time_shares(each, plan) for each in (tally, worst, raw))

    def intervals(level: str, comparisons: int = 1) -> list[Interval]:
        ends = zip(lowest[level].tolist(), np.maximum(highest[level], shares[level]).tolist(), strict=True)
        return [share_interval(low, high, days, trials, comparisons) for low, high in ends]

    counts, route_of = tally.counts, route_numbers(plan)
    lateness, levels = float(counts["lateness"].sum()), intervals(per, len(shares[per]))
    by_route = zip(
        range(1, len(routes) + 1),
        shares["route"].tolist(),
        intervals("route"),
        (np.bincount(route_of, counts["lateness"]) / days).tolist(),
        (counts["overloaded_days"][closes_route(plan)] / days).tolist(),
        strict=True,
    )
    by_stop = zip(
        (route_of + 1).tolist(),
        [instance.arrival_ids[stop] for stop in heads.tolist()],
        shares["stop"].tolist(),
        intervals("stop"),
        (counts["lateness"] / days).tolist(),
        *_quantiles(tally.arrivals).tolist(),
        strict=True,
    )
    return Simulation(
        days=days,
        on_time=float(shares["plan"][0]),
        interval=intervals("plan")[0],
        overload=tally.overloaded_days / days,
        expected_lateness=lateness / days,
        lateness_if_late=lateness / tally.late_days if tally.late_days else None,
        value_at_risk=tally.quantile(RISK_LEVEL),
        service_level=float(shares[per].min()),
        service_interval=Interval(*map(min, zip(*levels, strict=True))),
        observed_days=observed,
        held_out_days=trials if seen == "part" else None,
        borrowed_arcs=borrowed,
        routes=tuple(RouteRisk(*each) for each in by_route),
        stops=tuple(StopRisk(*each) for each in by_stop),
    )


def on_time_shares(tally: Tally, plan: Packed) -> dict[str, Floats]:
    """The on-time shares at each level of service: one for the plan and its deliveries, else one each."""
    closes, days = closes_route(plan), tally.days
    by_stop = (days - tally.counts["late_days"]) / days
    return {
        "plan": np.array([(days - tally.late_days) / days]),
        "route": (days - tally.counts["route_late_days"][closes]) / days,
        "stop": by_stop,
        "delivery": np.array([1.0 if closes.all() else by_stop[~closes].mean()]),
    }


def _drive(problem: Problem, plan: Packed, days: int, seed: int, samples: Samples | None) -> Tally:
    kept = min(ARRIVAL_DAYS, max(MAX_ARRIVALS // len(plan), 1))
    return drive(problem, plan, days, seed, samples=samples, arrival_days=kept)


def _quantiles(arrivals: Floats) -> Floats:
    """The 5%, 50% and 95% quantiles of each row, which this sorts."""
    ranks = np.ceil(np.array([0.05, 0.5, 0.95]) * arrivals.shape[1]).astype(int) - 1
    arrivals.sort()
    return arrivals[:, ranks].T
