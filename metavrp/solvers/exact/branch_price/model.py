"""A problem as column generation sees it: arcs with costs, and the resources that limit a route."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.judge.worst_case import worst_sum
from metavrp.model.basics import DEPOT, Flags, Floats
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths
from metavrp.solvers.exact.branch_price.resources import LabelResource, resources_of
from metavrp.solvers.exact.branch_price.vehicle import LoadDimension, VehicleView
from metavrp.solvers.exact.route_limits import max_customers, min_loads, tolerant

# Costs are scaled until a short arc costs about this much, which suits the tolerances of the LP.
SHORT_ARC = 8.0
LARGEST_FIXED_COST = 1e6
MAX_DECIMALS = 4


class Subproblem(NamedTuple):
    """The pricing problem of one vehicle type."""

    cost: Floats
    resources: list[LabelResource]
    relaxed_loads: list[LabelResource]
    loads: list[LoadDimension]
    max_customers: int
    max_routes: int


class PricingModel:
    """A subproblem for each vehicle type. Costs are in multiples of `unit`.

    `cost` holds them by type and arc, with a route's fixed cost on its first arc. `prizes` is what it costs
    to leave each customer out: infinity where that is not allowed.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.stops = problem, problem.instance.customers + 1
        self.shares = load_shares(problem)
        self.min_routes, self.max_routes = min_routes(problem), max_routes(problem)

        views = [VehicleView.of(problem, vehicle) for vehicle in range(len(problem.fleet))]
        arcs = np.stack([view.arcs for view in views])
        resources = [resources_of(view, own) for view, own in zip(views, arcs, strict=True)]

        cost = np.where(arcs, [view.kind.distance_cost * view.distance for view in views], 0.0)
        fixed_costs = np.array([kind.fixed_cost for kind in problem.fleet], float)
        prizes = prizes_of(problem)
        paid = prizes[np.isfinite(prizes)]
        self.unit = _unit(cost, float(fixed_costs.min()))
        cost[:, DEPOT] += fixed_costs[:, None]
        # All costs are multiples of the step, unless it is 0.
        self.step = _step(np.r_[cost[arcs], paid], problem.fleet[0].distance_cost) / self.unit
        self.cost: Floats = np.where(arcs, cost / self.unit, math.inf)
        self.prizes = prizes / self.unit
        self.tolerance = 1e-6 + 1e-8 * self.max_routes
        max_arc = np.where(arcs, self.cost, 0.0).max(axis=(0, 2))
        self.max_plan_cost = float(
            max_arc[1:].sum() + self.max_routes * max_arc[DEPOT] + paid.sum() / self.unit
        )
        self.subproblems = [
            Subproblem(own, *found, view.loads, view.max_customers, problem.max_routes(view.kind))
            for view, own, found in zip(views, self.cost, resources, strict=True)
        ]

    def fits(self, paths: Paths) -> Flags:
        """Whether each route's load is allowed. A customer counts once."""
        stops, fits = np.sort(paths[:, 1:], axis=1), np.ones(len(paths), bool)
        stops[:, 1:][stops[:, 1:] == stops[:, :-1]] = DEPOT
        for vehicle, subproblem in enumerate(self.subproblems):
            is_own = paths[:, VEHICLE] == vehicle
            for demand, deviation, capacity in subproblem.loads:
                load = demand[stops[is_own]].sum(axis=1)
                if gamma := self.problem.uncertainty.demand_gamma:
                    load += worst_sum(deviation[stops[is_own]], gamma)
                fits[is_own] &= load <= capacity
        return fits

    def least_total(self, least: Floats, max_routes: int) -> float:
        """The least sum of a plan's reduced costs, if no route of a type has less than its `least` ≤ 0."""
        total, left = 0.0, max_routes
        for vehicle in np.argsort(least):
            routes = min(self.subproblems[vehicle].max_routes, left)
            total, left = total + routes * float(least[vehicle]), left - routes
        return total


def prizes_of(problem: Problem) -> Floats:
    """What it costs to leave out each customer."""
    return np.where(problem.instance.optional, problem.prizes, math.inf)[problem.instance.is_customer]


def load_shares(problem: Problem) -> Floats:
    """Each required customer's share of a vehicle, in the dimension that takes the most vehicles.

    The shares add up to at most 1 on any route.
    """
    instance = problem.instance
    shares = np.ones(instance.demands.T.shape)
    for kind in problem.fleet[: len(instance.fleet)]:
        serves, most = instance.may_serve(kind), max_customers(problem, kind)
        for dimension, capacity in enumerate(instance.capacities(kind)):
            own = min_loads(problem, most, dimension) / tolerant(capacity)
            np.minimum(shares[dimension], own, out=shares[dimension], where=serves)
    shares = shares[:, : instance.customers + 1] * np.r_[False, np.isinf(prizes_of(problem))]
    return np.asarray(shares[shares.sum(axis=1).argmax()])


def min_routes(problem: Problem) -> int:
    """Of a plan that serves anyone."""
    return max(math.ceil(load_shares(problem).sum() - 1e-9), 1)


def max_routes(problem: Problem) -> int:
    return min(sum(map(problem.max_routes, problem.instance.fleet)), problem.instance.customers)


def _unit(cost: Floats, fixed_cost: float) -> float:
    """The unit of cost: a power of two, so that scaling rounds nothing.

    The tolerances are in this unit, so it goes by the cheapest types: a dear one may never be used.
    """
    shortest = np.where(cost > 0, cost, math.inf).min(axis=(0, 2))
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
