"""A problem as one vehicle type sees it. Stop 0 is its start as a tail, and its end as a head."""

from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, Flags, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.exact.route_limits import max_customers, tolerant


class LoadDimension(NamedTuple):
    demand: Floats
    deviation: Floats
    capacity: float  # with the judge's tolerance


class VehicleView(NamedTuple):
    kind: VehicleType
    uncertainty: Uncertainty
    max_customers: int
    arcs: Flags  # those that exist, between stops that the type may serve
    distance: Floats
    driving: Floats
    delay: Floats
    service: Floats
    ready: Floats
    due: Floats
    loads: list[LoadDimension]

    @classmethod
    def of(cls, problem: Problem, vehicle: int) -> "VehicleView":
        instance, kind = problem.instance, problem.fleet[vehicle]
        tails, heads = np.tile(np.arange(instance.customers + 1), (2, 1))
        tails[DEPOT], heads[DEPOT] = instance.terminals[vehicle]
        cells = np.ix_(tails, heads)
        arcs = np.isfinite(instance.distance[cells]) & ~np.eye(len(tails), dtype=bool)
        can_end = instance.ready[tails[DEPOT]] <= tolerant(instance.due[heads[DEPOT]])
        serves = instance.may_serve(kind)[tails] & can_end
        arcs &= serves & serves[:, None]
        distance, time = (
            np.where(arcs, each[cells], 0.0) for each in (instance.distance, instance.travel_time)
        )
        delay = problem.delay[cells] if problem.uncertainty.gamma else np.zeros_like(time)
        return cls(
            kind,
            problem.uncertainty,
            max_customers(problem, kind),
            arcs,
            distance,
            time / kind.speed,
            delay / kind.speed,
            instance.service[tails],
            instance.ready[tails],
            instance.due[heads] if can_end else np.full(len(heads), np.inf),
            _load_dimensions(problem, kind),
        )


def _load_dimensions(problem: Problem, kind: VehicleType) -> list[LoadDimension]:
    instance, stops = problem.instance, problem.instance.customers + 1
    columns = instance.demands[:stops].T, problem.load_deviations[0][:stops].T, instance.capacities(kind)
    return [
        LoadDimension(demand, deviation, float(tolerant(limit)))
        for demand, deviation, limit in zip(*columns, strict=True)
    ]
