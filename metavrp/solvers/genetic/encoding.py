"""From plans back to giant tours."""

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import NO_STOP, Packed, packed_arcs, route_numbers
from metavrp.model.basics import DEPOT, Floats


def encode(compiled: CompiledProblem, plan: Packed) -> tuple[list[int], Packed]:
    """A plan's giant tour, and the plan with its routes in that order.

    Neighbouring routes follow each other, and the unserved come last. A customer on several routes has the
    place of its first visit.
    """
    plan = plan[np.argsort(_polar_angles(compiled, plan)[route_numbers(plan)], kind="stable")]
    genes = dict.fromkeys((plan["stop"][plan["stop"] != NO_STOP] - 1).tolist())
    if len(genes) < compiled.data.customers:
        genes |= dict.fromkeys(range(compiled.data.customers))
    return list(genes), plan


def _polar_angles(compiled: CompiledProblem, plan: Packed) -> Floats:
    """Each route's angle at the depot or, without a map, its mean distance from an outlying stop."""
    instance, travel, routes = compiled.problem.instance, compiled.data.travel, route_numbers(plan)
    _, stops = packed_arcs(plan, instance.terminals)
    if (points := instance.coordinates) is None:
        outlier = travel.distances(DEPOT, np.arange(len(instance.ids))).argmax()
        return np.bincount(routes, travel.distances(outlier, stops)) / np.bincount(routes)
    east, north = (points[stops] - points[DEPOT]).T
    return np.arctan2(np.bincount(routes, north), np.bincount(routes, east))
