"""The times of legs, for the deadline formulations. A leg is the service at a stop and the arc out of it.

Under a deadline objective nobody waits, so an arrival is the sum of the legs before it.
"""

from collections.abc import Iterator

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.risk.sources import Unknowns, scenario_services, scenario_times

_TIMES_AT_ONCE = 200_000


def mean_durations(problem: Problem, tails: Ints, heads: Ints, served: Ints) -> Floats:
    """Each arc's mean travel time, plus the service at its stop in `served` unless that is the depot."""
    service = problem.instance.service[served] * (served != DEPOT)
    return np.asarray(problem.instance.travel_time[tails, heads] / problem.fleet[0].speed + service)


def leg_terms(problem: Problem, unknowns: Unknowns, tails: Ints) -> tuple[Ints, Floats, Floats]:
    """The rows of `unknowns` for travel and for service, a factor for each of the two, and the loadings."""
    rows, pace = np.array([np.arange(len(tails)), unknowns.first_service + tails]), 1 / problem.fleet[0].speed
    return rows, np.array([pace, 1.0]), pace * unknowns.loadings


def normal_legs(problem: Problem, unknowns: Unknowns, tails: Ints) -> tuple[Floats, Floats, Floats]:
    """Each leg's mean, own variance and loading on the common factor, for normal times."""
    (rows, factors, loadings), known = leg_terms(problem, unknowns, tails), unknowns.quantities
    return factors @ known.values[rows], factors**2 @ known.variance[rows], loadings[:, 0]


def scenario_legs(problem: Problem, tails: Ints, heads: Ints) -> Iterator[tuple[slice, Floats]]:
    """The times by leg and scenario, in blocks of legs."""
    at_once = max(_TIMES_AT_ONCE // problem.scenarios, 1)
    for first in range(0, len(tails), at_once):
        arcs = slice(first, first + at_once)
        block = scenario_times(problem, tails[arcs], heads[arcs]) / problem.fleet[0].speed
        if problem.service_range[2].any():
            stops, rows = np.unique(tails[arcs], return_inverse=True)
            block += scenario_services(problem, stops)[rows]
        yield arcs, block
