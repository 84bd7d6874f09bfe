"""A path's on-time share on the days to come, and its interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.paths import Arrivals
from metavrp.model.roads import RoadNetwork
from metavrp.model.simulation import Interval, share_interval
from metavrp.paths.sampler import ArcSampler
from metavrp.sampling.observations import shifted
from metavrp.simulation.estimates import ESTIMATE_SHIFT, LOWER_SHIFT

# The time of some arcs on each day, with their observations shifted by so many standard errors.
Totals = Callable[[Ints, float], Floats]
_DAYS_PER_LENDER = 2_000


def drive_path(
    sampler: ArcSampler, arcs: Ints, deadline: float, days: int
) -> tuple[Arrivals | None, Arrivals | None]:
    """A path's arrivals on simulated days and on the joint days, where there are any."""
    network = sampler.network

    def simulated(some: Ints, errors: float) -> Floats:
        return replace(sampler, errors=errors).totals(some, days)

    def observed(some: Ints, errors: float) -> Floats:
        assert network.joint_days is not None
        times = network.joint_days[some]
        return np.asarray(np.sum([shifted(row, errors) for row in times] if errors else times, axis=0))

    simulation = _arrivals(network, arcs, deadline, simulated) if days else None
    joint = None if network.joint_days is None else _arrivals(network, arcs, deadline, observed)
    if simulation and joint and joint.observed_days and sampler.scenarios_are_observed:
        # Independent draws miss that arcs are slow together, which the joint days show.
        lows, highs = zip(simulation.interval, joint.interval, strict=True)
        simulation = replace(simulation, interval=Interval(min(lows), max(highs)))
    return simulation, joint


def _arrivals(network: RoadNetwork, arcs: Ints, deadline: float, totals: Totals) -> Arrivals:
    """The observations also chose the path, so the estimate and the lower end shift them against it."""
    times, observed, latest = totals(arcs, 0.0), network.observations(arcs), deadline + TOLERANCE
    shares = [
        float(np.mean((totals(arcs, errors) if errors and observed else times) <= latest))
        for errors in (ESTIMATE_SHIFT, LOWER_SHIFT, 0.0)
    ]
    if nominal := sum(network.borrowed.get(arc, 0.0) for arc in arcs.tolist()):
        # No number of days tells which observed arc the borrowing ones are like, so each is tried.
        own = totals(np.setdiff1d(arcs, list(network.borrowed)), 0.0)[:_DAYS_PER_LENDER]
        each = [np.mean(own + nominal * np.resize(ratios, len(own)) <= latest) for ratios in network.lent]
        shares += np.quantile(each, [0.025, 0.975]).tolist()
    interval = share_interval(min(shares), max(shares), len(times), observed)
    return Arrivals(times, deadline, shares[0], interval, observed)
