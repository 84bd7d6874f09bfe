"""Routes that grow only at their end, which spares them the backward pass.

Such a route is fit for the functions here and for `write_route`. Any other use must `rebuild` it first.
"""

import numpy as np

from metavrp.core.evaluators.interface import Evaluator
from metavrp.core.insertion import has_room, insertion_cost
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import RouteArrays, settle, splice
from metavrp.jit.decorators import inline
from metavrp.jit.intrinsics import larger


@inline
def may_append(data: ProblemData, routes: RouteArrays, route: int, stop: int, share: float) -> bool:
    """A quick test: the share has room, and `stop` and the return are on time at mean travel times."""
    fits = has_room(data, routes, route, stop, share)
    if data.timed:
        total, new = routes.totals[route], data.stops[stop]
        last, pace = routes.visits[route, total.size], data.vehicles[total.vehicle].pace
        start = larger(new.ready, last.leave + data.travel[last.stop, stop] * pace)
        home = start + new.service + data.travel_in[0, stop] * pace
        fits &= (start <= new.deadline) & (home <= data.stops[0].deadline)
    return fits


@inline
def append_cost(
    data: ProblemData, evaluator: Evaluator, routes: RouteArrays, route: int, stop: int, share: float
) -> float:
    """The rise in cost if `stop` comes last, with the return; infinite if that is not allowed.

    The route must be allowed as it is. For an empty one, add the vehicle's fixed cost.
    """
    if not may_append(data, routes, route, stop, share):
        return np.inf
    return insertion_cost(data, evaluator, routes, route, routes.totals[route].size, stop, np.inf)


@inline
def append(
    data: ProblemData, evaluator: Evaluator, routes: RouteArrays, route: int, stop: int, share: float
) -> float:
    """Add a last visit, allowed or not, to at most `max_customers`. Return the route's cost.

    Without the triangle inequality a route that cannot return in time may do so after a further visit.
    """
    splice(data, routes, route, routes.totals[route].size, stop, share)
    return settle(data, evaluator, routes, route, routes.totals[route].size, 0)
