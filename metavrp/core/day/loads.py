"""The rules of load of a planner's day: dimensions, pickups, backhauls, shipments and reloads."""

import numpy as np

from metavrp.core import load
from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.data import DELIVERS, PICKS_UP, DayData
from metavrp.jit import default_of, implements, inline, larger, routine, smaller
from metavrp.model.basics import Floats

_excess_of_delivery = default_of(load.added_excess)


@inline
def is_depot(data: DayData, stop: int) -> bool:
    return (stop == 0) | (stop > data.customers)


@routine
def largest_sum(values: Floats, count: int, budget: float) -> float:
    """The sum of the `budget` largest of the first `count` values, the last in part. It reorders them."""
    total = 0.0
    for rank in range(min(int(np.ceil(budget)), count)):
        for other in range(rank + 1, count if budget < count else 0):
            values[rank], values[other] = (
                larger(values[rank], values[other]),
                smaller(values[rank], values[other]),
            )
        total += smaller(budget - rank, 1.0) * values[rank]
    return total


@inline
def dimensions_fit(routes: DayRoutes, route: int) -> bool:
    """Whether a route of deliveries keeps its capacity in all dimensions but the first, which `load` has."""
    data, visits, total, fits = routes.data, routes.visits[route], routes.totals[route], True
    for dimension in range(1, data.demands.shape[1]):
        room = data.capacities[total.vehicle, dimension]
        for position in range(1, total.size + 1):
            room -= data.demands[visits[position].stop, dimension]
        routes.rooms[route, dimension] = room
        if data.demand_gamma > 0:
            for position in range(total.size):
                routes.ranked[route, position] = data.demand_deviations[visits[position + 1].stop, dimension]
            room -= largest_sum(routes.ranked[route], total.size, data.demand_gamma)
        fits &= room >= 0
    return fits


@routine
def goods_fit(routes: DayRoutes, route: int) -> bool:
    """Follow a route's trips and its load on every leg. Return whether all rules of load are kept."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    fits = _find_trips(routes, route)
    for dimension in range(data.demands.shape[1] - 1, -1, -1):  # the visits keep the first
        carried = shipped = 0.0
        for position in range(total.size + 1):
            visit = visits[position]
            if visit.trip == position:
                carried = shipped + _loaded(routes, route, position, dimension)
            else:
                change = data.pickups[visit.stop, dimension] - data.demands[visit.stop, dimension]
                carried, shipped = carried + change, shipped + change * (data.stops[visit.stop].ships != 0)
            visit.load = worst = carried
            if data.demand_gamma > 0:
                worst += _deviation_on_leg(routes, route, position, dimension)
            routes.on_board[position, dimension] = worst
            fits &= worst <= data.capacities[total.vehicle, dimension]
    first_least = last_least = np.inf
    for position in range(total.size + 1):
        visit, back = visits[position], visits[total.size - position]
        if visit.trip == position:
            visit.head_load, first_least = visit.load, smaller(first_least, visit.load)
        else:
            visit.head_load = larger(visit.load, visits[position - 1].head_load)
        behind = visits[total.size - position + 1]
        if behind.trip != back.trip:
            back.tail_load, last_least = back.load, smaller(last_least, back.load)
        else:
            back.tail_load = larger(back.load, behind.tail_load)
    capacity = data.capacities[total.vehicle, 0]
    total.delivery_room, total.pickup_room = capacity - first_least, capacity - last_least
    total.room, total.deviation = np.inf, 0.0  # so that nothing counts as an overload with a price
    return fits


@inline
def _find_trips(routes: DayRoutes, route: int) -> bool:
    """Mark the trips and their release times. Return whether backhauls and shipments are in order."""
    data, visits, total = routes.data, routes.visits[route], routes.totals[route]
    trip, open_shipments, in_order, total.reloads = 0, 0, True, 0
    visits[0].trip = 0
    for position in range(1, total.size + 1):
        stop = visits[position].stop
        own, before = data.stops[stop], data.stops[visits[position - 1].stop]
        routes.positions[stop] = position
        if is_depot(data, stop):
            trip, total.reloads = position, total.reloads + 1
        elif data.has_backhauls:
            in_order &= (position > trip + 1) if own.is_backhaul else (before.is_backhaul == 0)
        if own.ships == DELIVERS:
            pickup = routes.positions[own.partner]
            in_order &= pickup < position and visits[pickup].stop == own.partner
        visits[position].trip, open_shipments = trip, open_shipments + own.ships
        visits[trip].opens = larger(visits[trip].opens, own.release)
    visits[total.size + 1].trip = total.size + 1
    return in_order and open_shipments == 0 and total.reloads <= data.vehicles[total.vehicle].reloads


@inline
def _loaded(routes: DayRoutes, route: int, trip: int, dimension: int) -> float:
    """What a trip takes on board at its depot."""
    data, visits, position, amount = routes.data, routes.visits[route], trip + 1, 0.0
    while visits[position].trip == trip:
        stop = visits[position].stop
        amount, position = (
            amount + data.demands[stop, dimension] * (data.stops[stop].ships == 0),
            position + 1,
        )
    return amount


@routine
def _deviation_on_leg(routes: DayRoutes, route: int, leg: int, dimension: int) -> float:
    """What the demand budget adds to the load with which the vehicle leaves a position."""
    data, visits, ranked, count = routes.data, routes.visits[route], routes.ranked[route], 0
    for position in range(1, routes.totals[route].size + 1):
        stop = visits[position].stop
        own, deviations = (
            data.stops[stop],
            data.pickup_deviations if position <= leg else data.demand_deviations,
        )
        if own.ships:
            is_on_board = own.ships == PICKS_UP and position <= leg < routes.positions[own.partner]
        else:
            is_on_board = visits[position].trip == visits[leg].trip
        ranked[count] = deviations[stop, dimension]
        count += is_on_board
    return largest_sum(ranked, count, data.demand_gamma)


@inline
def admits(routes: DayRoutes, route: int, stop: int) -> bool:
    """Whether the skills, the limit on stops and the further dimensions let a route take a customer."""
    data, total = routes.data, routes.totals[route]
    fits = data.allowed[total.vehicle, stop] & (
        total.size - total.reloads < data.vehicles[total.vehicle].max_stops
    )
    for dimension in range(1, 1 if data.has_goods else data.demands.shape[1]):
        fits &= data.demands[stop, dimension] <= routes.rooms[route, dimension]
    return bool(fits)


@inline
def goods_fit_after(routes: DayRoutes, route: int, after: int, stop: int) -> bool:
    """Whether a customer's nominal goods fit behind a position, in the first dimension and in order."""
    data, before = routes.data, routes.visits[route, after]
    own, capacity = data.stops[stop], data.capacities[routes.totals[route].vehicle, 0]
    fits = (before.head_load + own.demand <= capacity) & (before.tail_load + own.pickup <= capacity)
    if data.has_backhauls:
        behind = routes.visits[route, after + 1]
        ends_deliveries = (before.trip != after) & (
            (behind.trip != before.trip) | (data.stops[behind.stop].is_backhaul > 0)
        )
        fits &= ends_deliveries if own.is_backhaul else data.stops[before.stop].is_backhaul == 0
    return bool(fits)


@implements(load.added_excess, DayRoutes)
def _added_excess(routes: DayRoutes, route: int, stop: int, share: float) -> float:
    """With goods on board, it is 0 if some trip may have room, and else infinite."""
    if not routes.data.has_goods:
        return _excess_of_delivery(routes, route, stop, share)
    total, own = routes.totals[route], routes.data.stops[stop]
    has_room = (own.demand <= total.delivery_room) & (own.pickup <= total.pickup_room)
    return 0.0 if has_room | (own.ships != 0) else np.inf


@implements(load.has_room, DayRoutes)
def _has_room(routes: DayRoutes, route: int, stop: int, share: float) -> bool:
    is_alone = routes.data.stops[stop].ships == 0
    return bool(
        is_alone and load.added_excess(routes, route, stop, share) == 0 and admits(routes, route, stop)
    )
