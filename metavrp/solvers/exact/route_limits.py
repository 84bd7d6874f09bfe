"""Bounds on what one route can hold, which the formulations `pricing` and `compact` share."""

import math

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem


def tolerant(limit: float | Floats) -> Floats:
    """The limit plus the judge's tolerance, and a margin so that sums in another order lose no route."""
    return np.asarray(limit + TOLERANCE + 1e-14 * limit + 1e-12)


def max_customers(problem: Problem, kind: VehicleType) -> int:
    """An upper bound on the number of customers on one route, from service times and demands."""
    instance, objective = problem.instance, problem.objective
    shift = math.inf if objective.is_soft else tolerant(instance.due[DEPOT]) - instance.ready[DEPOT]
    capacity = math.inf if objective.split else tolerant(kind.capacity)
    limits = (instance.demand, capacity), (instance.service, min(shift, tolerant(kind.longest_route)))
    return max(1, min(int((np.sort(each[1:]).cumsum() <= limit).sum()) for each, limit in limits))


def min_loads(problem: Problem, customers: int) -> Floats:
    """Loads whose sum is at most the worst-case load, on any route of at most so many customers."""
    part = min(problem.uncertainty.demand_gamma / customers, 1.0)
    return problem.instance.demand + part * problem.demand_deviation


def largest_orders(problem: Problem) -> Floats:
    """The most that each order can add to the worst load of a route."""
    return problem.instance.demand + min(problem.uncertainty.demand_gamma, 1) * problem.demand_deviation
