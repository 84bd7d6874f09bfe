"""The costs of packed routes."""

from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import kernel
from metavrp.evaluate.network import Network
from metavrp.evaluate.packed import Packed
from metavrp.evaluate.routes import Routes, rebuild
from metavrp.model.basics import Floats


@kernel
def price_routes(
    network: Network, evaluator: Evaluator, routes: Routes, plan: Packed, costs: Floats, penalties: Floats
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
            costs[route] = rebuild(network, evaluator, routes, 0)
            penalties[route] = total.extra
            total.size, route = 0, route + 1
    return route
