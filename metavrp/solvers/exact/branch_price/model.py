"""A problem as column generation sees it: arcs with costs, and the resources that limit a route."""

import math

import numpy as np

from metavrp.judge.worst_case import worst_sum
from metavrp.model.basics import DEPOT, Flags, Floats
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_price.paths import Paths
from metavrp.solvers.exact.branch_price.resources import resources_of
from metavrp.solvers.exact.route_limits import max_customers, min_loads, tolerant

# Costs are scaled until a short arc costs about this much, which suits the tolerances of the LP.
SHORT_ARC = 8.0
LARGEST_FIXED_COST = 1e6
MAX_DECIMALS = 4


class PricingModel:
    """Arc costs in multiples of `unit`, and resources. A route's fixed cost lies on its first arc."""

    def __init__(self, problem: Problem) -> None:
        instance, kind = problem.instance, problem.fleet[0]
        self.problem, self.stops = problem, len(instance.ids)
        self.max_customers = max_customers(problem, kind)
        self.capacity = float(tolerant(kind.capacity))
        self.shares = load_shares(problem)
        self.min_routes, self.max_routes = min_routes(problem), problem.max_routes(kind)

        arcs = np.isfinite(instance.distance) & ~np.eye(self.stops, dtype=bool)
        self.resources, self.relaxed_load = resources_of(problem, self.max_customers, arcs)

        cost = kind.distance_cost * np.where(arcs, instance.distance, 0.0)
        self.unit = _unit(cost, kind.fixed_cost)
        cost[DEPOT] += kind.fixed_cost
        self.step = _step(cost[arcs], kind.distance_cost) / self.unit  # all costs are multiples of it, or 0
        self.cost: Floats = np.where(arcs, cost / self.unit, math.inf)
        self.tolerance = 1e-6 + 1e-8 * self.max_routes
        max_arc = np.where(arcs, self.cost, 0.0).max(axis=1)
        self.max_plan_cost = float(max_arc[1:].sum() + self.max_routes * max_arc[DEPOT])

    def fits(self, paths: Paths) -> Flags:
        """Whether each route's load is allowed. A customer counts once."""
        problem, paths = self.problem, np.sort(paths, axis=1)
        paths[:, 1:][paths[:, 1:] == paths[:, :-1]] = DEPOT
        load = problem.instance.demand[paths].sum(axis=1)
        if gamma := problem.uncertainty.demand_gamma:
            load += worst_sum(problem.demand_deviation[paths], gamma)
        return np.asarray(load <= self.capacity)


def load_shares(problem: Problem) -> Floats:
    """Each customer's share of a vehicle. The shares add up to at most 1 on any route."""
    kind = problem.fleet[0]
    return min_loads(problem, max_customers(problem, kind)) / tolerant(kind.capacity)


def min_routes(problem: Problem) -> int:
    return max(math.ceil(load_shares(problem).sum() - 1e-9), 1)


def _unit(cost: Floats, fixed_cost: float) -> float:
    """The unit of cost: a power of two, so that scaling rounds nothing."""
    shortest = np.where(cost > 0, cost, math.inf).min(axis=1)
    shortest = shortest[np.isfinite(shortest)]
    typical = float(np.median(shortest)) if len(shortest) else fixed_cost
    unit = max(typical / SHORT_ARC, fixed_cost / LARGEST_FIXED_COST)
    return math.ldexp(1.0, round(math.log2(unit))) if unit else 1.0


def _step(costs: Floats, rate: float) -> float:
    for base in (1.0, rate or 1.0):
        for step in (base / 10**decimals for decimals in range(MAX_DECIMALS + 1)):
            if all(_are_whole(part / step) for part in (costs[:100], costs)):
                return float(np.gcd.reduce(np.rint(costs / step).astype(np.int64), initial=0) * step)
    return 0.0


def _are_whole(values: Floats) -> bool:
    return bool(((abs(values - np.rint(values)) <= 1e-14 * values) & (values < 1e11)).all())
