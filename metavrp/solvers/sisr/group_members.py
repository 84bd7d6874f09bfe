"""The best member of each group on a route, by a shortest path (Fischetti, Salazar and Toth, 1997)."""

import numpy as np

from metavrp.core.day.data import NO_MEMBER
from metavrp.core.day.insertion import time_rate
from metavrp.core.load import excess_load
from metavrp.core.packed import MIN_GAIN
from metavrp.core.problem_data import travel_for
from metavrp.core.route import rebuild
from metavrp.core.travel import arc_rows
from metavrp.jit import inline, routine
from metavrp.solvers.sisr.day_state import DayState, spare_row
from metavrp.solvers.sisr.state import record_visits


@routine
def choose_members(search: DayState, route: int) -> float:
    """Give a touched route the members of least driving cost, if that makes it cheaper. Return the gain."""
    data, visits, total = search.data, search.routes.visits[route], search.routes.totals[route]
    vehicle, labels, chosen = data.vehicles[total.vehicle], search.labels, search.routes.listed[route]
    travel, old, best, last = travel_for(data, vehicle), -total.prize, np.inf, vehicle.start
    for position in range(1, total.size + 2):
        before, member = visits[position - 1], _first_member(search, visits[position].stop)
        old += vehicle.distance_cost * before.distance + time_rate(vehicle) * before.time
        while True:
            arcs, tail, best = arc_rows(travel, member), _first_member(search, before.stop), np.inf
            while True:
                cost = (
                    labels[tail].cost if position > 1 else 0.0
                ) + vehicle.distance_cost * arcs.distance_in[tail]
                cost += time_rate(vehicle) * arcs.time_in[tail] if time_rate(vehicle) else 0.0
                best, last = (cost, tail) if cost < best else (best, last)
                tail = data.stops[tail].next_member
                if tail == NO_MEMBER:
                    break
            labels[member].cost, labels[member].before = best - data.stops[member].prize, last
            member = data.stops[member].next_member
            if member == NO_MEMBER:
                break
    if best > old - MIN_GAIN or total.reloads:  # a depot that comes twice would share its label
        return 0.0
    for position in range(total.size, 0, -1):
        chosen[position], last = last, labels[last].before
    cost, excess = total.cost - total.prize, excess_load(search.routes, route)
    gain = cost - _exchange(search, route)
    if gain > 0 and excess_load(search.routes, route) <= excess:
        return float(gain)
    _exchange(search, route)
    return 0.0


@inline
def _first_member(search: DayState, stop: int) -> int:
    return stop if search.data.stops[stop].ships else search.data.stops[stop].order


@routine
def _exchange(search: DayState, route: int) -> float:
    """Exchange a route's stops with its listed ones. Return its cost less its prizes."""
    visits, total, listed = (
        search.routes.visits[route],
        search.routes.totals[route],
        search.routes.listed[route],
    )
    for position in range(1, total.size + 1):
        search.customers[visits[position].stop].route = spare_row(search)
        visits[position].stop, listed[position] = listed[position], visits[position].stop
    record_visits(search, route)
    return float(rebuild(search.routes, route) - total.prize)
