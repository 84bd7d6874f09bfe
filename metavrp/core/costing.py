"""The costs of packed routes."""

from metavrp.core.evaluators.interface import Evaluator
from metavrp.core.packed import Packed
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import RouteArrays, rebuild
from metavrp.jit.decorators import kernel
from metavrp.model.basics import Floats


@kernel
def price_routes(
    data: ProblemData,
    evaluator: Evaluator,
    routes: RouteArrays,
    plan: Packed,
    costs: Floats,
    penalties: Floats,
) -> int:
    """The cost of each route of a plan whose routes are all allowed, and its penalty. Counts the routes."""
    total, route = routes.totals[0], 0
    total.size = 0
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop:
            total.size += 1
            routes.visits[0, total.size].stop, routes.visits[0, total.size].share = entry.stop, entry.share
        else:
            total.vehicle = entry.vehicle
            costs[route] = rebuild(data, evaluator, routes, 0)
            penalties[route] = total.extra
            total.size, route = 0, route + 1
    return route
