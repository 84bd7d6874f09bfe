"""The departures and breaks that the kernels choose, written into a plan."""

import numpy as np

from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.data import DayData
from metavrp.core.day.timing import try_departure
from metavrp.core.packed import Packed, closes_route, unpack, unpack_timed
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import price_routes, read_route
from metavrp.core.route_arrays import RouteArrays
from metavrp.jit import kernel, larger
from metavrp.model.basics import Floats
from metavrp.model.plan import Route


def with_choices(routes: RouteArrays, plan: Packed) -> Packed:
    """The plan with the departures and breaks that are best for the evaluator of the scratch `routes`."""
    if not isinstance(routes, DayRoutes):
        return plan
    _follow(routes, chosen := plan.copy(), np.empty(len(plan)), False)
    return chosen


def price_as_chosen(routes: RouteArrays, plan: Packed) -> Floats:
    """The cost of each route with the departure and the breaks that the plan holds."""
    if not isinstance(routes, DayRoutes):
        return price_routes(routes, plan)[0]
    _follow(routes, plan, costs := np.empty(len(plan)), True)
    return costs[closes_route(plan)]


def routes_as_chosen(data: ProblemData, plan: Packed) -> list[Route]:
    """The routes of a plan that holds its choices. Only flexible departures are stated."""
    if not isinstance(data, DayData):
        return unpack(plan)
    return [route if data.is_flexible else route._replace(departure=None) for route in unpack_timed(plan)]


@kernel
def _follow(routes: DayRoutes, plan: Packed, costs: Floats, are_given: bool) -> None:
    """Write each route's choices into the plan or, if they `are_given`, its cost at its closing entry."""
    first, total, visits = 0, routes.totals[0], routes.visits[0]
    while first < len(plan):
        cost = read_route(routes, plan, first)
        for position in range(total.size + 1):
            visit, entry = visits[position + 1], plan[first + position]
            visit.breaks = entry.breaks = entry.breaks if are_given else visit.best_breaks
        if not are_given:
            plan[first].departure = total.best_departure
        elif cost < np.inf:
            cost, total.plan_cost = cost - total.plan_cost, np.inf
            try_departure(routes, 0, larger(plan[first].departure, total.earliest))
            cost += total.plan_cost
        costs[first + total.size] = cost
        first += total.size + 1
