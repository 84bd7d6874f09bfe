"""Judge and simulate anybody's plan."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metavrp.judge.plans import judge, judge_route
from metavrp.model.errors import InputError, require_seed, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike, Route, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS, Simulation
from metavrp.model.uncertainty import Uncertainty
from metavrp.simulation.estimates import simulate_routes

MAX_MATCHES = 10**8


def check_plan(problem: Problem, plan: PlanLike, days: int, seed: int) -> Result:
    result = with_simulation(judge(problem, routes_of(problem, plan)), days, seed)
    return replace(result, settings=describe(problem, days=days, seed=seed))


def simulate(
    instance: Instance,
    plan: PlanLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    days: int = DEFAULT_DAYS,
    seed: int = 0,
) -> Simulation:
    """Drive a plan on random days, and see how often it is late or overloaded.

    The routes are driven as they are: use `check` to learn whether they serve every customer.
    Plans that are simulated with one seed see the same days. Under a deadline objective nobody waits.
    """
    problem = Problem.of(instance, uncertainty, objective)
    require_whole("days", days, least=1)
    require_seed(seed)
    tours = routes_of(problem, plan)
    if not tours:
        raise InputError("the plan has no routes to simulate")
    for route, tour in enumerate(tours, 1):
        if np.isinf(instance.distance[tour.path(instance)[:-1], tour.path(instance)[1:]]).any():
            raise InputError(judge_route(problem, tour, route).violations[0].message)
    return simulate_routes(problem, tours, days, seed)


def with_simulation(result: Result, days: int, seed: int) -> Result:
    """Add a simulation, if days are asked for, something varies, and there is a plan that can be driven."""
    problem = result.problem
    if not (days and problem.varies and result.plan.routes) or result.distance == math.inf:
        return result
    return replace(
        result, simulation=simulate_routes(problem, result.plan.to_routes(problem.instance), days, seed)
    )


def routes_of(problem: Problem, plan: PlanLike) -> list[Route]:
    """A user's plan as tours, with vehicle types chosen if it names none."""
    given = as_plan(plan)
    tours = given.to_routes(problem.instance)
    if given.vehicles is None and tours and len(problem.fleet) > 1:
        return _match_vehicles(problem, tours)
    return tours


def _match_vehicles(problem: Problem, tours: Sequence[Route]) -> list[Route]:
    from scipy.optimize import linear_sum_assignment

    kinds, routes = range(len(problem.fleet)), len(tours)
    verdicts = [[judge_route(problem, tour._replace(vehicle=kind)) for kind in kinds] for tour in tours]
    cost = np.nan_to_num([[verdict.cost for verdict in row] for row in verdicts], posinf=0.0)
    broken = np.array([[len(verdict.violations) for verdict in row] for row in verdicts])
    penalty = 2 * cost.max(axis=1).sum() + 1
    best = (cost + penalty * broken).argmin(axis=1)
    if all((best == kind).sum() <= problem.fleet[kind].available for kind in kinds):
        return [tour._replace(vehicle=int(kind)) for tour, kind in zip(tours, best, strict=True)]
    if len(kinds) * routes**2 > MAX_MATCHES:
        raise InputError(f"{routes:,} routes are too many to choose vehicle types for: name them in the plan")
    # Every type offers a place to every route, but a place beyond its count breaks a rule too.
    kind_of = np.repeat(kinds, routes)
    beyond = np.concatenate([np.arange(routes) >= kind.available for kind in problem.fleet])
    _, places = linear_sum_assignment((cost + penalty * broken)[:, kind_of] + penalty * beyond)
    return [tour._replace(vehicle=int(kind)) for tour, kind in zip(tours, kind_of[places], strict=True)]
