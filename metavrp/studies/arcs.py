"""Counting and ranking the arcs. An arc is known by its index in the flattened matrix."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem

_CONTROL_STREAM = 101  # apart from the simulator's streams


def existing(instance: Instance) -> Ints:
    return np.flatnonzero(np.isfinite(instance.distance) & ~np.eye(len(instance.ids), dtype=bool))


def end_ids(instance: Instance, arcs: Ints) -> tuple[tuple[StopId, StopId], ...]:
    """The ids of each arc's start and end."""
    ends = zip(*np.divmod(arcs, len(instance.ids)), strict=True)
    return tuple((instance.ids[start], instance.arrival_ids[end]) for start, end in ends)


def driven(instance: Instance, plan: Plan) -> Ints:
    """A plan's arcs, each as often as it is driven."""
    legs = [leg for route in plan.to_routes(instance) for leg in pairwise(route.path(instance))]
    for start, end in legs:
        if start == end or math.isinf(instance.distance[start, end]):
            raise InputError(f"there is no arc from {instance.ids[start]} to {instance.arrival_ids[end]}")
    return np.array([start * len(instance.ids) + end for start, end in legs], dtype=np.int64)


def counts_of(instance: Instance, plans: Iterable[Plan]) -> Ints:
    counts = np.zeros(instance.distance.size, np.int64)
    for plan in plans:
        np.add.at(counts, driven(instance, plan), 1)
    return counts


def busiest_first(instance: Instance, counts: Ints) -> Ints:
    """All arcs by falling count. Of equals the quicker comes first: a plan is more likely to turn to it."""
    arcs = existing(instance)
    return arcs[np.lexsort((instance.travel_time.flat[arcs], -counts[arcs]))]


def longest_delays_first(problem: Problem) -> Ints:
    """All arcs by how much longer than their mean they may take: the ant paper's equation 9."""
    arcs = existing(problem.instance)
    return arcs[np.argsort(-problem.delay.flat[arcs], kind="stable")]


def shuffled(instance: Instance, seed: int, draw: int) -> Ints:
    return np.random.default_rng((seed, _CONTROL_STREAM, draw)).permutation(existing(instance))


def shares(gamma: float, arcs: int) -> Floats:
    """How much of its delay each of the first arcs takes: all of it, but the last only Γ's fraction."""
    return np.asarray(np.minimum(gamma - np.arange(min(math.ceil(gamma), arcs)), 1.0))


def single_constraint_bound(gamma: float, arcs: int) -> float:
    """Bertsimas and Sim's (2004, Theorem 2) bound. No guarantee for fixed arcs, nor for a whole plan."""
    return math.exp(-(min(gamma, arcs) ** 2) / (2 * arcs))


def even_steps(counts: Ints) -> list[float]:
    """Γs from no arc to all that were used."""
    return sorted({float(round(gamma)) for gamma in np.linspace(0, np.count_nonzero(counts), 6)})
