"""The routes of a user's plan, with the vehicles and depots chosen that it does not name."""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.judge.risks import assess
from metavrp.judge.routes import judge_route
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.features import DAY_RULES, Feature, problem_features, require_support
from metavrp.model.merging import equal_rows
from metavrp.model.plan import PlanLike, Route, as_plan
from metavrp.model.problem import Problem

MAX_MATCHES = 10**8


def routes_of(problem: Problem, plan: PlanLike) -> list[Route]:
    """The routes of a user's plan, with vehicle types and depots chosen if it names none."""
    given, instance = as_plan(plan), problem.instance
    routes = given.to_routes(instance)
    _require_judged(problem, routes)
    has_choice = len(problem.fleet) > len(instance.fleet) and given.depots is None
    if not routes or len(problem.fleet) == 1 or (given.vehicles is not None and not has_choice):
        return routes
    types_of: list[list[int]] = [[] for _ in instance.fleet]
    for vehicle, row in enumerate(instance.bases.rows.tolist()):
        types_of[row].append(vehicle)
    if given.vehicles is None:
        return _with_best_types(problem, routes, types_of, keeps_depots=given.depots is not None)
    options = [[route._replace(vehicle=vehicle) for vehicle in types_of[route.vehicle]] for route in routes]
    return [min(own, key=lambda route: _rank(problem, route)) for own in options]


def _require_judged(problem: Problem, routes: Sequence[Route]) -> None:
    """Refuse the rules of a day under a deadline objective, and with split deliveries."""
    objective = problem.objective
    if not (objective.is_risk or objective.split):
        return
    used = set(problem_features(problem) & DAY_RULES)
    if problem.instance.priority is None:  # plain optional stops can be judged under any objective
        used.discard(Feature.PRIORITIES)
    for route in routes if objective.is_risk else ():
        if route.departure is not None:
            used.add(Feature.FLEXIBLE_DEPARTURE)
        if not problem.instance.is_customer[list(route.stops)].all():
            used.add(Feature.RELOADS)
    subject = f"the objective {objective.kind}" if objective.is_risk else "a plan with split deliveries"
    require_support(subject, frozenset(), frozenset(used))


def _rank(problem: Problem, route: Route) -> tuple[int, float]:
    """How many rules a route breaks, and its part of the objective."""
    judged = judge_route(problem, route)
    broken, cost = len(judged.violations), judged.cost
    if problem.objective.is_risk:
        risk = assess(problem, [route]).value
        broken, cost = broken + math.isinf(risk), cost + problem.late_rate * risk
    elif problem.objective.is_soft:
        cost += problem.late_rate * judged.lateness
    return broken, cost if math.isfinite(cost) else 0.0


def _with_best_types(
    problem: Problem, routes: Sequence[Route], types_of: list[list[int]], keeps_depots: bool
) -> list[Route]:
    """A type for each route, so that the fewest rules are broken and then the whole objective is least."""
    fleet, terminals, classes = problem.instance.fleet, problem.instance.terminals, equal_rows(problem)
    # For each route and class, the violations and cost at the best of its depots, and which that is.
    ranks = np.full((len(routes), len(classes), 3), math.inf)
    for index, route in enumerate(routes):
        for column, rows in enumerate(classes):
            options = [
                (*_rank(problem, route._replace(vehicle=vehicle)), depot)
                for depot, vehicle in enumerate(types_of[rows[0]])
                if not keeps_depots or terminals[vehicle, 0] == terminals[route.vehicle, 0]
            ]
            ranks[index, column] = min(options, default=math.inf)
    counts = [sum(fleet[row].available for row in rows) for rows in classes]
    left, chosen = [kind.available for kind in fleet], []
    for index, column in enumerate(_best_classes(ranks[..., 0], ranks[..., 1], counts).tolist()):
        row = next((row for row in classes[column] if left[row] > 0), classes[column][0])
        left[row] -= 1
        chosen.append(routes[index]._replace(vehicle=types_of[row][int(ranks[index, column, 2])]))
    return chosen


def _best_classes(broken: Floats, cost: Floats, counts: Sequence[float]) -> Ints:
    size, kinds = len(cost), range(len(counts))
    penalty = 2 * np.nan_to_num(cost, posinf=0.0).max(axis=1).sum() + 1
    cost = cost + penalty * broken
    best: Ints = cost.argmin(axis=1)
    if (np.bincount(best, minlength=len(counts)) <= counts).all():
        return best
    if len(kinds) * size**2 > MAX_MATCHES:
        raise InputError(f"{size:,} routes are too many to choose vehicle types for: name them in the plan")
    from scipy.optimize import linear_sum_assignment

    # Every type offers a place to every route, but a place beyond its count breaks a rule too.
    kind_of = np.repeat(kinds, size)
    beyond = np.concatenate([np.arange(size) >= count for count in counts])
    places: Ints = linear_sum_assignment(cost[:, kind_of] + penalty * beyond)[1]
    return kind_of[places]
