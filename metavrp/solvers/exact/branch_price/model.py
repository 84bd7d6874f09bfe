"""A problem as column generation sees it: arcs with costs, and the resources that limit a route."""

import math

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_price import resources
from metavrp.solvers.exact.branch_price.paths import Flags, Paths
from metavrp.solvers.exact.branch_price.resources import Resource

# Costs are scaled until a short arc costs about this much, which suits the tolerances of the LP.
SHORT_ARC = 8.0
LARGEST_FIXED_COST = 1e6
MAX_DECIMALS = 4


class Model:
    """Costs are in multiples of `unit`. A route's fixed cost lies on its first arc."""

    def __init__(self, problem: Problem) -> None:
        instance, kind = problem.instance, problem.fleet[0]
        self.problem, self.stops = problem, len(instance.ids)
        self.max_customers = resources.max_customers(problem)
        self.capacity = float(resources.tolerant(kind.capacity))
        self.shares = load_shares(problem)
        self.fewest_routes, self.max_routes = fewest_routes(problem), problem.max_routes(kind)

        arcs = np.isfinite(instance.distance) & ~np.eye(self.stops, dtype=bool)
        found = (
            resources.time_of(problem, self.max_customers),
            resources.load_of(problem, self.max_customers),
            resources.duration_of(problem),
        )
        time, load, duration = (None if each is None else _narrow(each, arcs) for each in found)
        self.resources, self.spare_load = self._arrange(time, load, duration, arcs)

        cost = kind.distance_cost * np.where(arcs, instance.distance, 0.0)
        self.unit = _unit(cost, kind.fixed_cost)
        cost[0] += kind.fixed_cost
        self.step = _step(cost[arcs], kind.distance_cost) / self.unit  # all costs are multiples of it, or 0
        self.cost: Floats = np.where(arcs, cost / self.unit, math.inf)
        self.tolerance = 1e-6 + 1e-8 * self.max_routes
        dearest = np.where(arcs, self.cost, 0.0).max(axis=1)
        self.dearest_plan = float(dearest[1:].sum() + self.max_routes * dearest[0])

    def fits(self, paths: Paths) -> Flags:
        """Whether each route's load is allowed. A customer counts once."""
        problem, paths = self.problem, np.sort(paths, axis=1)
        paths[:, 1:][paths[:, 1:] == paths[:, :-1]] = 0
        load = problem.instance.demand[paths].sum(axis=1)
        if gamma := problem.uncertainty.demand_gamma:
            surges = -np.sort(-problem.demand_deviation[paths], axis=1)
            load += (surges * np.clip(gamma - np.arange(paths.shape[1]), 0, 1)).sum(axis=1)
        return np.asarray(load <= self.capacity)

    def _arrange(
        self, time: Resource | None, load: Resource | None, duration: Resource | None, arcs: Flags
    ) -> tuple[list[Resource], Resource | None]:
        """The resource that orders the labels comes first. The load is left out until it proves to matter."""
        if time and load and _reach(time, arcs) <= 2 * _reach(load, arcs) + 2:
            chosen, spare = [time, duration], load
        elif time and load and np.mean(time.ceiling - time.floor) < time.span / 2:
            chosen, spare = [time, load, duration], None
        else:
            chosen, spare = [load, time, duration], None
        present = [resource for resource in chosen if resource]
        if not present or (present[0].least_work(arcs) < present[0].span / (20 * self.stops)).sum() > 1:
            count = resources.count_of(self.stops, self.max_customers)
            present.append(count)
        return present, spare


def load_shares(problem: Problem) -> Floats:
    """Parts of a vehicle, which add up to 1 at most on any route."""
    sure = min(problem.uncertainty.demand_gamma / resources.max_customers(problem), 1.0)
    return (problem.instance.demand + sure * problem.demand_deviation) / resources.tolerant(
        problem.fleet[0].capacity
    )


def fewest_routes(problem: Problem) -> int:
    return max(math.ceil(load_shares(problem).sum() - 1e-9), 1)


def _narrow(resource: Resource, arcs: Flags) -> Resource:
    """Also strikes out the arcs that the resource rules out."""
    arcs &= resource.allows()
    resource = resource.narrowed(arcs)
    arcs &= resource.allows()
    return resource


def _reach(resource: Resource, arcs: Flags) -> float:
    """Roughly how many customers the resource allows on a route."""
    return min(resource.span / max(float(resource.least_work(arcs).mean()), 1e-9), len(arcs))


def _unit(cost: Floats, fixed_cost: float) -> float:
    """A power of two, so that scaling rounds nothing."""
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
