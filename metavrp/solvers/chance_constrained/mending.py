"""Mending the routes of a plan that miss a target which each route must reach by itself."""

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators.scenarios import Scenarios
from metavrp.core.packed import Packed, closes_route, pack, route_numbers, unpack, vehicles_used
from metavrp.jit import make_rng
from metavrp.model.basics import Flags, Floats
from metavrp.model.plan import Route
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.search_data import SearchData

ITERATIONS_PER_CUSTOMER, MIN_SECONDS = 100, 0.02


def replan(
    compiled: CompiledProblem,
    shared: SearchData,
    run: Run,
    plan: Packed,
    failing: Flags,
    prices: Floats,
    stretch: float,
    seed: int,
    seconds: float,
) -> Packed:
    """The plan after SISR has replanned the failing routes alone, against new days at these prices."""
    problem, data = compiled.problem, compiled.data
    inside = failing | data.split  # a region must hold all visits to its customers
    stops = np.unique(plan["stop"][inside[route_numbers(plan)] & ~closes_route(plan)])
    days = Scenarios.of(problem, data, seed, prices, stretch, among=stops)
    improver = Improver(compiled._replace(evaluator=days), run, shared, rng=make_rng(seed))
    improver.load_region(plan, inside, np.zeros(len(inside)))
    best = improver.anneal(ITERATIONS_PER_CUSTOMER * len(stops), seconds=max(seconds, MIN_SECONDS))
    return plan if best.unserved else best.plan


def halve(compiled: CompiledProblem, plan: Packed, failing: Flags) -> Packed:
    """The plan with each failing route cut in two, as long as vehicles are free."""
    vehicles = compiled.data.vehicles
    free, routes = vehicles["count"] - vehicles_used(plan, vehicles), []
    for route, fails in zip(unpack(plan), failing, strict=True):
        if fails and (half := len(route.stops) // 2) and free[row := vehicles["row"][route.vehicle]]:
            free[row] -= 1
            parts = slice(half), slice(half, None)
            routes += [Route(route.stops[part], route.shares[part], route.vehicle) for part in parts]
        else:
            routes.append(route)
    return pack(routes)
