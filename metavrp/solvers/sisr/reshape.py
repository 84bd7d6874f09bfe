"""Additions to SISR's ruin step that insertion would hardly ever achieve: 2-opt* and a change of vehicle."""

from metavrp.core.duration import make_leg, start_time
from metavrp.core.load import room_after
from metavrp.core.route_arrays import max_customers
from metavrp.core.travel import arc_time
from metavrp.jit import below, inline, routine, uniform
from metavrp.solvers.sisr.state import (
    ALL_POSITIONS,
    SearchState,
    is_free,
    mark_changed,
    open_route,
    record_visits,
)

VEHICLE_CHANGE_RATE = 0.15
NEW_ROUTE_RATE = 0.1


@inline
def swap_tails(search: SearchState) -> None:
    """Join the head of one ruined route to the tail of another, and the reverse (2-opt*).

    With an empty second route this cuts a route in two. The gaps that the ruin left give both joints slack.
    """
    routes, state = search.routes, search.state[0]
    one = search.touched[0]
    size, vehicle = routes.totals[one].size, routes.totals[one].vehicle
    cut, is_new = min(search.rows[one].cut, size), state.touched == 1 or uniform(search.rng) < NEW_ROUTE_RATE
    if is_new:
        if 0 < cut < size and is_free(search, vehicle):
            _exchange_tails(search, one, cut, open_route(search, vehicle), 0)
        return
    other = search.touched[1 + below(search.rng, state.touched - 1)]
    other_cut = min(search.rows[other].cut, routes.totals[other].size)
    if can_join(search, one, cut, other, other_cut) and can_join(search, other, other_cut, one, cut):
        _exchange_tails(search, one, cut, other, other_cut)


@routine
def _exchange_tails(search: SearchState, one: int, cut: int, other: int, other_cut: int) -> None:
    routes = search.routes
    tail, other_tail = routes.totals[one].size - cut, routes.totals[other].size - other_cut
    for offset in range(1, max(tail, other_tail) + 1):
        here, there = routes.visits[one, cut + offset], routes.visits[other, other_cut + offset]
        here.stop, there.stop = there.stop, here.stop
        here.share, there.share = there.share, here.share
    routes.totals[one].size, routes.totals[other].size = cut + other_tail, other_cut + tail
    for route in (one, other):
        record_visits(search, route)
        mark_changed(search, route, 1, ALL_POSITIONS)


@inline
def can_join(search: SearchState, head: int, cut: int, tail: int, tail_cut: int) -> bool:
    """Whether `head` up to `cut`, then `tail` after `tail_cut`, seems feasible without any budget."""
    data, routes = search.data, search.routes
    own, other = routes.totals[head], routes.totals[tail]
    if not own.size or cut + other.size - tail_cut > max_customers(routes):  # an emptied one has no vehicle
        return False
    vehicle, before, behind = (
        data.vehicles[own.vehicle],
        routes.visits[head, cut],
        routes.visits[tail, tail_cut + 1],
    )
    if data.timed:
        leg = make_leg(
            data, vehicle, before.stop, behind.stop, arc_time(data.travel, before.stop, behind.stop)
        )
        if start_time(leg, before.leave, leg.drive) > behind.latest:
            return False
    room = vehicle.capacity
    for route, first, last in ((head, 1, cut), (tail, tail_cut + 1, other.size)):
        for position in range(first, last + 1):
            visit = routes.visits[route, position]
            room = room_after(room, visit.share, data.stops[visit.stop].demand)
    return bool(room >= 0)


@inline
def change_vehicle(search: SearchState) -> None:
    """Now and then give a ruined route a free vehicle of another type, or that of another ruined route."""
    if uniform(search.rng) > VEHICLE_CHANGE_RATE:
        return
    first, second = search.touched[0], search.touched[below(search.rng, search.state[0].touched)]
    one, other = search.routes.totals[first], search.routes.totals[second]
    vehicle = below(search.rng, len(search.data.vehicles))
    row, own_row = search.data.vehicles[vehicle].row, search.data.vehicles[one.vehicle].row
    if (
        (search.free[0, row] or row == own_row)
        and vehicle != one.vehicle
        and may_take(search, first, vehicle)
    ):
        search.free[0, row] -= 1
        search.free[0, own_row] += 1
        one.vehicle = vehicle
    elif may_take(search, first, other.vehicle) and may_take(search, second, one.vehicle):
        one.vehicle, other.vehicle = other.vehicle, one.vehicle
    else:
        return
    mark_changed(search, first, 1, ALL_POSITIONS)
    mark_changed(search, second, 1, ALL_POSITIONS)


@inline
def may_take(search: SearchState, route: int, vehicle: int) -> bool:
    """Whether it is worth trying a route on a vehicle type."""
    return True
