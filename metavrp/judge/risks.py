"""The judge of a deadline objective: each stop's risk, and their combination."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.fleet import VehicleType
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Risk
from metavrp.risk.indices import chance_beyond, combine, index_of, window_index
from metavrp.risk.sources import scenario_services, scenario_times, unknowns_of


class Assessment(NamedTuple):
    value: float
    risks: list[Risk]


class _RouteRisks(NamedTuple):
    """One route's risks: for each arrival, the last of which is the return, and for its load."""

    early: list[float]
    late: list[float]
    overload: float = 0.0
    late_days: Floats | None = None  # of the return, by scenario


def assess(problem: Problem, routes: Sequence[Route]) -> Assessment:
    """The deadline objective's value, and the risks that it combines. A missing arc takes no time."""
    objective, instance = problem.objective, problem.instance
    measure = _indices if objective.is_index else _scenario_shares if problem.scenarios else _normal_chances
    measured, risks, terms, weights = [], [], [], []
    early_weight, late_weight = objective.side_weights
    for number, route in enumerate(routes, 1):
        kind, path = problem.fleet[route.vehicle], np.array(route.path(instance))
        measured.append(found := measure(problem, kind, path))
        risks += list(_listed(problem, route, found, number))
        sides = zip(found.early, found.late, strict=True)
        terms += [window_index(early_weight * e, late_weight * t, objective.shared_index) for e, t in sides]
        terms.append(found.overload)
        weights += [*instance.weights[path[1:]].tolist(), 1.0]
    if objective.combine == "any-vehicle":
        return Assessment(_any_late(measured), risks)
    return Assessment(combine(terms, objective.combine, weights), risks)


def _indices(problem: Problem, kind: VehicleType, path: Ints) -> _RouteRisks:
    unknowns, (earliest, latest) = unknowns_of(problem, path[:-1], path[1:]), problem.deadlines
    quantities, leaves = unknowns.quantities, problem.instance.ready[path[0]]
    on_factors = unknowns.loadings.cumsum(axis=0) / kind.speed
    factors = on_factors.shape[1]
    rows, weights, early, late = [unknowns.common + k for k in range(factors)], [0.0] * factors, [], []
    for leg, stop in enumerate(path[1:]):
        rows += [unknowns.first_service + path[leg], leg]
        weights += [1.0, 1 / kind.speed]
        weights[:factors] = on_factors[leg].tolist()
        early.append(index_of(quantities, rows, weights=weights, ready=earliest[stop] - leaves))
        late.append(index_of(quantities, rows, latest[stop] - leaves, weights=weights))
    demands = unknowns.first_demand + path[1:-1]
    overload = index_of(quantities, demands, kind.capacity) if problem.demands_vary else 0.0
    return _RouteRisks(early, late, overload)


def _scenario_shares(problem: Problem, kind: VehicleType, path: Ints) -> _RouteRisks:
    legs = scenario_times(problem, path[:-1], path[1:]) / kind.speed + scenario_services(problem, path[:-1])
    arrivals = problem.instance.ready[path[0]] + legs.cumsum(axis=0)
    earliest, latest = (limit[path[1:], None] for limit in problem.deadlines)
    is_early, is_late = earliest - arrivals > TOLERANCE, arrivals - latest > TOLERANCE
    return _RouteRisks(is_early.mean(axis=1).tolist(), is_late.mean(axis=1).tolist(), late_days=is_late[-1])


def _normal_chances(problem: Problem, kind: VehicleType, path: Ints) -> _RouteRisks:
    unknowns, pace = unknowns_of(problem, path[:-1], path[1:]), 1 / kind.speed
    means, variances = unknowns.quantities.values, unknowns.quantities.variance
    arcs, services = np.arange(len(path) - 1), unknowns.first_service + path[:-1]
    mean = problem.instance.ready[path[0]] + (pace * means[arcs] + means[services]).cumsum()
    own = (pace**2 * variances[arcs] + variances[services]).cumsum()
    sd = np.sqrt(own + (pace * unknowns.loadings[:, 0].cumsum()) ** 2)
    earliest, latest = (limit[path[1:]] for limit in problem.deadlines)
    beyond = np.vectorize(chance_beyond, otypes=[float])
    return _RouteRisks(beyond(mean - earliest, sd).tolist(), beyond(latest - mean, sd).tolist())


def _any_late(routes: Sequence[_RouteRisks]) -> float:
    if days := [route.late_days for route in routes if route.late_days is not None]:
        return float(np.any(days, axis=0).mean())
    return float(1 - math.prod(1 - route.late[-1] for route in routes))  # routes share no arc


def _listed(problem: Problem, route: Route, found: _RouteRisks, number: int) -> Iterator[Risk]:
    ids, (earliest, latest) = problem.instance.arrival_ids, problem.deadlines
    for stop, early, late in zip(route.path(problem.instance)[1:], found.early, found.late, strict=True):
        if earliest[stop] > -math.inf:
            yield Risk("early", number, ids[stop], early)
        if latest[stop] < math.inf:
            yield Risk("late", number, ids[stop], late)
    if problem.weighs_load and problem.fleet[route.vehicle].capacity < math.inf:
        yield Risk("overload", number, None, found.overload)
