"""Additions to SISR's ruin step that insertion would hardly ever achieve: 2-opt* and a change of vehicle."""

from metavrp.core.duration import first_leave, leave_time, make_leg, start_time
from metavrp.core.load import room_after
from metavrp.core.route_arrays import max_customers
from metavrp.core.travel import arc_time
from metavrp.jit import below, inline, uniform
from metavrp.solvers.sisr.state import SearchState, open_route, record_visits

VEHICLE_CHANGE_RATE = 0.15
NEW_ROUTE_RATE = 0.1


@inline
def swap_tails(search: SearchState) -> None:
    """Join the head of one ruined route to the tail of another, and the reverse (2-opt*).

    With an empty second route this cuts a route in two. The gaps that the ruin left give both joints slack.
    """
    routes, state = search.routes, search.state[0]
    one = search.touched[0]
    cut, size = search.rows[one].cut, routes.totals[one].size
    if state.touched > 1 and uniform(search.rng) > NEW_ROUTE_RATE:
        other = search.touched[1 + below(search.rng, state.touched - 1)]
        other_cut = search.rows[other].cut
    elif 0 < cut < size and search.free[0, routes.totals[one].vehicle] and _none_emptied(search):
        other, other_cut = open_route(search, routes.totals[one].vehicle), 0
    else:
        return
    tail, other_tail = size - cut, routes.totals[other].size - other_cut
    if max(cut + other_tail, other_cut + tail) > max_customers(routes):
        return
    if not (_can_join(search, one, cut, other, other_cut) and _can_join(search, other, other_cut, one, cut)):
        return
    for offset in range(1, max(tail, other_tail) + 1):
        here, there = routes.visits[one, cut + offset], routes.visits[other, other_cut + offset]
        here.stop, there.stop = there.stop, here.stop
        here.share, there.share = there.share, here.share
    routes.totals[one].size, routes.totals[other].size = cut + other_tail, other_cut + tail
    record_visits(search, one)
    record_visits(search, other)


@inline
def _none_emptied(search: SearchState) -> bool:
    """Whether all ruined routes have customers. An emptied one holds its vehicle, so cannot be reopened."""
    smallest = 1
    for index in range(search.state[0].touched):
        smallest = min(smallest, search.routes.totals[search.touched[index]].size)
    return smallest > 0


@inline
def _can_join(search: SearchState, head: int, cut: int, tail: int, tail_cut: int) -> bool:
    """Whether `head` up to `cut`, then `tail` after `tail_cut`, is feasible at nominal demands and times."""
    data, routes = search.data, search.routes
    vehicle = data.vehicles[routes.totals[head].vehicle]
    size = cut + routes.totals[tail].size - tail_cut
    room, clock, previous = vehicle.capacity, first_leave(data, vehicle), vehicle.start
    for position in range(1, size + 1):
        visit = (
            routes.visits[head, position]
            if position <= cut
            else routes.visits[tail, tail_cut + position - cut]
        )
        leg = make_leg(data, vehicle, previous, visit.stop, arc_time(data.travel, previous, visit.stop))
        start = start_time(leg, clock, leg.drive)
        room = room_after(room, visit.share, data.stops[visit.stop].demand)
        if room < 0 or start > leg.deadline:
            return False
        clock, previous = leave_time(leg, start), visit.stop
    return True


@inline
def change_vehicle(search: SearchState) -> None:
    """Now and then give a ruined route a free vehicle of another type, or that of another ruined route."""
    if uniform(search.rng) > VEHICLE_CHANGE_RATE:
        return
    one = search.routes.totals[search.touched[0]]
    other = search.routes.totals[search.touched[below(search.rng, search.state[0].touched)]]
    vehicle = below(search.rng, len(search.data.vehicles))
    if search.free[0, vehicle] and vehicle != one.vehicle:
        search.free[0, vehicle] -= 1
        search.free[0, one.vehicle] += 1
        one.vehicle = vehicle
    else:
        one.vehicle, other.vehicle = other.vehicle, one.vehicle
