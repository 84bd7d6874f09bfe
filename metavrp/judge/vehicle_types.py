"""The choice of vehicle types for a plan that names none."""

from collections.abc import Sequence

import numpy as np

from metavrp.judge.risks import assess
from metavrp.judge.routes import judge_route
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError
from metavrp.model.plan import PlanLike, Route, as_plan
from metavrp.model.problem import Problem

MAX_MATCHES = 10**8


def routes_of(problem: Problem, plan: PlanLike) -> list[Route]:
    """The routes of a user's plan, with vehicle types chosen if it names none."""
    given = as_plan(plan)
    routes = given.to_routes(problem.instance)
    if given.vehicles is not None or not routes or len(problem.fleet) == 1:
        return routes
    kinds = _best_types(problem, routes).tolist()
    return [route._replace(vehicle=kind) for route, kind in zip(routes, kinds, strict=True)]


def _best_types(problem: Problem, routes: Sequence[Route]) -> Ints:
    """A type for each route, so that the fewest rules are broken and then the whole objective is least."""
    kinds, size = range(len(problem.fleet)), len(routes)
    judged = [[judge_route(problem, route._replace(vehicle=kind)) for kind in kinds] for route in routes]
    broken = np.array([[len(each.violations) for each in row] for row in judged])
    cost = np.array([[each.cost for each in row] for row in judged])
    if problem.objective.is_risk:
        risks = [
            [assess(problem, [route._replace(vehicle=kind)]).value for kind in kinds] for route in routes
        ]
        broken, cost = broken + np.isinf(risks), cost + problem.late_rate * np.array(risks)
    elif problem.objective.is_soft:
        cost += problem.late_rate * np.array([[each.lateness for each in row] for row in judged])
    cost = np.nan_to_num(cost, posinf=0.0)
    penalty = 2 * cost.max(axis=1).sum() + 1
    cost = cost + penalty * broken
    best: Ints = cost.argmin(axis=1)
    if all((best == kind).sum() <= problem.fleet[kind].available for kind in kinds):
        return best
    if len(kinds) * size**2 > MAX_MATCHES:
        raise InputError(f"{size:,} routes are too many to choose vehicle types for: name them in the plan")
    from scipy.optimize import linear_sum_assignment

    # Every type offers a place to every route, but a place beyond its count breaks a rule too.
    kind_of = np.repeat(kinds, size)
    beyond = np.concatenate([np.arange(size) >= kind.available for kind in problem.fleet])
    places: Ints = linear_sum_assignment(cost[:, kind_of] + penalty * beyond)[1]
    return kind_of[places]
