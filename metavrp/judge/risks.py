"""The judge's figure for a plan under a deadline objective: each stop's risk, and their combination."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Risk
from metavrp.risk.indices import chance_beyond, combine, index_of, window_index
from metavrp.risk.sources import scenario_services, scenario_times, unknowns_of


class Assessment(NamedTuple):
    value: float
    risks: list[Risk]


class _Drive(NamedTuple):
    """One route's risks: for each arrival, the last of which is the return, and for its load."""

    early: Floats
    late: Floats
    overload: float = 0.0
    late_days: Floats | None = None  # of the return, by scenario


def assess(problem: Problem, tours: Sequence[Route]) -> Assessment:
    """A missing arc counts as taking no time."""
    objective, instance = problem.objective, problem.instance
    drive = _indices if objective.is_index else _scenario_shares if problem.scenarios else _normal_chances
    drives = [drive(problem, tour) for tour in tours]
    risks = [
        risk
        for route, (tour, found) in enumerate(zip(tours, drives, strict=True), 1)
        for risk in _listed(problem, tour, found, route)
    ]
    if objective.combine == "any-vehicle":
        return Assessment(_any_late(drives), risks)
    terms, weights = [], []
    for tour, found in zip(tours, drives, strict=True):
        sides = zip(found.early.tolist(), found.late.tolist(), strict=True)
        terms += [
            *(window_index(early, late, objective.shared_index) for early, late in sides),
            found.overload,
        ]
        weights += [*instance.weights[tour.path(problem.instance)[1:]].tolist(), 1.0]
    return Assessment(combine(terms, objective.combine, weights), risks)


def _indices(problem: Problem, tour: Route) -> _Drive:
    kind, path = problem.fleet[tour.vehicle], np.array(tour.path(problem.instance))
    unknowns, (earliest, latest) = unknowns_of(problem, path[:-1], path[1:]), problem.deadlines
    quantities, leaves = unknowns.quantities, problem.instance.ready[0]
    rows, weights, early, late = [unknowns.common], [0.0], [], []
    for leg, stop in enumerate(tour.path(problem.instance)[1:]):
        rows += [unknowns.first_service + tour.path(problem.instance)[leg], leg]
        weights += [1.0, 1 / kind.speed]
        weights[0] += unknowns.loadings[leg] / kind.speed
        early.append(index_of(quantities, rows, weights=weights, ready=earliest[stop] - leaves))
        late.append(index_of(quantities, rows, latest[stop] - leaves, weights=weights))
    demands = unknowns.first_demand + path[1:-1]
    overload = index_of(quantities, demands, kind.capacity) if problem.demands_vary else 0.0
    return _Drive(np.array(early), np.array(late), overload)


def _scenario_shares(problem: Problem, tour: Route) -> _Drive:
    path = np.array(tour.path(problem.instance))
    legs = scenario_times(problem, path[:-1], path[1:]) / problem.fleet[tour.vehicle].speed
    arrivals = problem.instance.ready[0] + (legs + scenario_services(problem, path[:-1])).cumsum(axis=0)
    earliest, latest = (limit[path[1:], None] for limit in problem.deadlines)
    is_late = arrivals - latest > TOLERANCE
    return _Drive((earliest - arrivals > TOLERANCE).mean(axis=1), is_late.mean(axis=1), late_days=is_late[-1])


def _normal_chances(problem: Problem, tour: Route) -> _Drive:
    path, pace = np.array(tour.path(problem.instance)), 1 / problem.fleet[tour.vehicle].speed
    unknowns = unknowns_of(problem, path[:-1], path[1:])
    means, variances = unknowns.quantities.values, unknowns.quantities.variance
    arcs, services = np.arange(len(path) - 1), unknowns.first_service + path[:-1]
    mean = problem.instance.ready[0] + (pace * means[arcs] + means[services]).cumsum()
    own = (pace**2 * variances[arcs] + variances[services]).cumsum()
    spread = np.sqrt(own + (pace * unknowns.loadings.cumsum()) ** 2)
    earliest, latest = (limit[path[1:]] for limit in problem.deadlines)
    beyond = np.vectorize(chance_beyond, otypes=[float])
    return _Drive(beyond(mean - earliest, spread), beyond(latest - mean, spread))


def _any_late(drives: Sequence[_Drive]) -> float:
    if days := [drive.late_days for drive in drives if drive.late_days is not None]:
        return float(np.any(days, axis=0).mean())
    return float(1 - math.prod(1 - drive.late[-1] for drive in drives))  # routes share no arc


def _listed(problem: Problem, tour: Route, drive: _Drive, route: int) -> Iterator[Risk]:
    instance, (earliest, latest) = problem.instance, problem.deadlines
    for stop, early, late in zip(
        tour.path(problem.instance)[1:], drive.early.tolist(), drive.late.tolist(), strict=True
    ):
        if earliest[stop] > -math.inf:
            yield Risk("early", route, instance.arrival_ids[stop], early)
        if latest[stop] < math.inf:
            yield Risk("late", route, instance.arrival_ids[stop], late)
    if problem.weighs_load and problem.fleet[tour.vehicle].capacity < math.inf:
        yield Risk("overload", route, None, drive.overload)
