"""Routes that grow only at their end, which spares them the backward pass.

Such a route is fit for the functions here and for `write_route`. Any other use must `rebuild` it first.
"""

import numpy as np

from metavrp.evaluate.insertion import has_room, insertion_cost
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import inline
from metavrp.evaluate.network import Network, larger
from metavrp.evaluate.routes import Routes, settle, splice


@inline
def may_append(network: Network, routes: Routes, route: int, stop: int, share: float) -> bool:
    """A quick test: the share has room, and `stop` and the return are on time at mean travel times."""
    fits = has_room(network, routes, route, stop, share)
    if network.timed:
        total, new = routes.totals[route], network.stops[stop]
        last, pace = routes.visits[route, total.size], network.vehicles[total.vehicle].pace
        start = larger(new.ready, last.leave + network.travel[last.stop, stop] * pace)
        home = start + new.service + network.travel_in[0, stop] * pace
        fits &= (start <= new.deadline) & (home <= network.stops[0].deadline)
    return fits


@inline
def append_cost(
    network: Network, evaluator: Evaluator, routes: Routes, route: int, stop: int, share: float
) -> float:
    """The rise in cost if `stop` comes last, with the return; infinite if that is not allowed.

    The route must be allowed as it is. For an empty one, add the vehicle's fixed cost.
    """
    if not may_append(network, routes, route, stop, share):
        return np.inf
    return insertion_cost(network, evaluator, routes, route, routes.totals[route].size, stop, np.inf)


@inline
def append(
    network: Network, evaluator: Evaluator, routes: Routes, route: int, stop: int, share: float
) -> float:
    """Add a last visit, allowed or not, to at most `most_customers`. Return the route's cost.

    Without the triangle inequality a route that cannot return in time may do so after a further visit.
    """
    splice(network, routes, route, routes.totals[route].size, stop, share)
    return settle(network, evaluator, routes, route, routes.totals[route].size, 0)
