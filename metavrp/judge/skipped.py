"""The optional stops that a plan leaves out, each with a reason."""

from collections.abc import Sequence

import numpy as np

from metavrp.model.basics import Flags
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import SkippedStop


def left_out(instance: Instance, routes: Sequence[Route]) -> Flags:
    """The customers that none of the routes serves."""
    is_left = instance.is_customer.copy()
    is_left[[stop for route in routes for stop in route.stops]] = False
    return is_left


def skipped_stops(problem: Problem, routes: Sequence[Route]) -> tuple[SkippedStop, ...]:
    """The optional stops that are left out, without the other members of a group that is served."""
    instance = problem.instance
    if instance.required is None:
        return ()
    is_left = left_out(instance, routes)
    is_covered = np.isin(instance.groups, instance.groups[instance.is_customer & ~is_left])
    stops = np.flatnonzero(is_left & instance.optional & ~is_covered).tolist()
    return tuple(SkippedStop(instance.ids[stop], "it was left out") for stop in stops)
