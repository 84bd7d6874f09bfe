"""What routes can hold: bounds for one route, and the sets of stops that too few routes enter."""

import math
from collections.abc import Callable

import numpy as np

from metavrp.model.basics import TOLERANCE, Flags, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem

MIN_VIOLATION = 0.02


def tolerant(limit: float | Floats) -> Floats:
    """The limit plus the judge's tolerance, and a margin so that sums in another order lose no route."""
    return np.asarray(limit + TOLERANCE + 1e-14 * limit + 1e-12)


def max_customers(problem: Problem, kind: VehicleType) -> int:
    """An upper bound on the number of customers on one route, from service times and demands."""
    instance, objective = problem.instance, problem.objective
    is_customer = instance.is_customer
    day = tolerant(instance.due[~is_customer].max()) - instance.ready[~is_customer].min()
    shift = math.inf if objective.is_soft else day
    capacity = math.inf if objective.split else tolerant(kind.capacity)
    limits = (instance.demand, capacity), (instance.service, min(shift, tolerant(kind.longest_route)))
    return max(1, min(int((np.sort(each[is_customer]).cumsum() <= limit).sum()) for each, limit in limits))


def min_loads(problem: Problem, customers: int, dimension: int = 0) -> Floats:
    """Loads whose sum is at most the worst-case load, on any route of at most so many customers."""
    part = min(problem.uncertainty.demand_gamma / customers, 1.0)
    return (problem.instance.demands + part * problem.load_deviations[0])[:, dimension]


def violated_sets(driven: Floats, visits: Floats, routes_needed: Callable[[Flags], Floats]) -> Flags:
    """The sets whose rounded capacity cuts are violated, by a greedy separation.

    One grows from each customer by least added inflow, and its worst stage is kept. Each row of the answer,
    and of what `routes_needed` is given, marks the stops of one set.
    """
    size = len(driven)
    seeds, both_ways = np.arange(size - 1), driven + driven.T
    inside, worst_sets = np.zeros((2, size - 1, size), bool)
    added_inflow = np.tile(np.r_[np.inf, visits[1:]], (size - 1, 1))
    inflow, worst, newcomers = np.zeros(size - 1), np.full(size - 1, MIN_VIOLATION), seeds + 1
    for _ in seeds:
        inside[seeds, newcomers] = True
        inflow += added_inflow[seeds, newcomers]
        violation = routes_needed(inside) - inflow
        is_worse = violation > worst
        worst[is_worse], worst_sets[is_worse] = violation[is_worse], inside[is_worse]
        added_inflow -= both_ways[newcomers]
        added_inflow[seeds, newcomers] = np.inf
        newcomers = added_inflow.argmin(axis=1)
    return np.unique(worst_sets[worst > MIN_VIOLATION], axis=0)
