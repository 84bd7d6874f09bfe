"""Routes that grow only at their end, which spares them the backward pass.

Such a route is fit for the functions here and for `write_route`. Any other use must `rebuild` it first.
"""

import numpy as np

from metavrp.core.duration import Leg, leave_time, make_leg, start_time
from metavrp.core.insertion import insertion_cost
from metavrp.core.load import has_room, is_overloaded
from metavrp.core.problem_data import travel_for
from metavrp.core.route import insert_visit, update
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_rows, arc_time
from metavrp.jit import inline


@inline
def next_leg(routes: RouteArrays, route: int, stop: int) -> Leg:
    """The leg from a route's last customer, or from its start, to `stop`."""
    data, total = routes.data, routes.totals[route]
    last = routes.visits[route, total.size].stop
    vehicle = data.vehicles[total.vehicle]
    return make_leg(data, vehicle, last, stop, arc_time(travel_for(data, vehicle), last, stop))


@inline
def may_append(routes: RouteArrays, route: int, stop: int, share: float) -> bool:
    """A quick test: the share has room, and `stop` and the return are on time at mean travel times."""
    data, fits = routes.data, has_room(routes, route, stop, share)
    if data.timed:
        total, leg = routes.totals[route], next_leg(routes, route, stop)
        vehicle = data.vehicles[total.vehicle]
        home = make_leg(
            data, vehicle, stop, vehicle.end, arc_rows(travel_for(data, vehicle), vehicle.end).time_in[stop]
        )
        start = start_time(leg, routes.visits[route, total.size].leave, leg.drive)
        fits &= (start <= leg.deadline) & (
            start_time(home, leave_time(leg, start), home.drive) <= home.deadline
        )
    return fits


@inline
def append_cost(routes: RouteArrays, route: int, stop: int, share: float) -> float:
    """The rise in cost if `stop` comes last, with the return; infinite if that is infeasible.

    The route must be feasible as it is. For an empty one, add the vehicle's fixed cost.
    """
    if not may_append(routes, route, stop, share):
        return np.inf
    return insertion_cost(routes, route, routes.totals[route].size, stop, np.inf)


@inline
def append(routes: RouteArrays, route: int, stop: int, share: float) -> float:
    """Add a last visit, feasible or not, to at most `max_customers`. Return the route's cost."""
    insert_visit(routes, route, routes.totals[route].size, stop, share)
    return update(routes, route, routes.totals[route].size, 0)


@inline
def stays_infeasible(routes: RouteArrays, route: int) -> bool:
    """Whether no further customer can mend an infeasible route.

    Without the triangle inequality one may, if only the way home is too long.
    """
    total = routes.totals[route]
    last, vehicle = routes.visits[route, total.size], routes.data.vehicles[total.vehicle]
    is_too_long = total.work - last.time * vehicle.pace > vehicle.longest
    return bool(is_overloaded(routes, route) or is_too_long or (routes.data.timed and last.leave == np.inf))
