"""Insertions of several customers at once, for plans that no series of cheapest insertions reaches."""

import numpy as np

from metavrp.core.insertion import NOWHERE
from metavrp.core.load import MIN_SHARE, has_room, largest_share, round_share, spare_load
from metavrp.core.route import insert_visit, rebuild
from metavrp.core.route_arrays import max_customers, position_of
from metavrp.core.travel import arc_distance, arc_time
from metavrp.jit import below, implements, inline, routine, smaller, uniform
from metavrp.solvers.sisr.recreate import cheapest_position
from metavrp.solvers.sisr.ruin import make_feasible, remove
from metavrp.solvers.sisr.split_visits import SplitVisits, WholeOrders, count_visitors, may_visit
from metavrp.solvers.sisr.state import (
    SearchState,
    is_free,
    open_route,
    record_positions,
    record_visit,
    return_vehicle,
    touch,
)

# The share of iterations with a joint insertion: where there is a sign that one is needed, and elsewhere.
HIGH_RATE, LOW_RATE = 0.3, 0.02
MAX_JOINED = 8  # customers that enter a route together, or routes that share their orders
MAX_BLINK_RATE = 0.8


@inline
def insert_jointly(search: SearchState) -> bool:
    """Now and then, insert some absent customers together. Return whether all routes are still feasible."""
    state = search.state[0]
    if not state.absent or (state.unserved and not search.customers[search.unserved[0]].absences):
        return True  # a plan that was just loaded is completed without this risk
    if _spread_orders(search.splits, search):
        return _close(search)
    stop, rate = dependent_customer(search), HIGH_RATE
    if stop == NOWHERE:
        if not state.unserved:
            return True
        stop, rate = search.unserved[below(search.rng, state.unserved)], LOW_RATE
    if uniform(search.rng) >= rate:
        return True
    _insert_with_partners(search, stop)
    return _close(search)


@inline
def dependent_customer(search: SearchState) -> int:
    """A random absent customer that no vehicle can serve alone, or `NOWHERE`."""
    chosen, count = NOWHERE, 0
    for index in range(search.state[0].absent):
        stop, cost = search.absent[index], np.inf
        for vehicle in range(search.direct_cost.shape[1]):
            cost = smaller(cost, search.direct_cost[stop, vehicle])
        if cost == np.inf:
            count += 1
            chosen = stop if below(search.rng, count) == 0 else chosen
    return chosen


@routine
def _insert_with_partners(search: SearchState, stop: int) -> None:
    """Put a customer into a ruined or new route, and then absent neighbours until that is feasible.

    Without the triangle inequality, or under a budget, a further visit can make a route quicker.
    """
    routes, state = search.routes, search.state[0]
    index, vehicle = below(search.rng, state.touched + 1), below(search.rng, search.free.shape[1])
    if index < state.touched and routes.totals[search.touched[index]].size:
        route = search.touched[index]
    elif is_free(search, vehicle):
        route = open_route(search, vehicle)
    else:
        return
    blink_rate, least = MAX_BLINK_RATE * uniform(search.rng), 1 + below(search.rng, 3)
    for joined in range(MAX_JOINED):
        best, chosen, position, share = np.inf, NOWHERE, 0, 0.0
        for rank in range(search.shared.neighbours.shape[1] if joined else 1):
            other: int = np.int64(search.shared.neighbours[stop, rank])  # type: ignore[assignment]
            fitting = _fitting_share(search.splits, search, route, other, search.customers[other].unmet)
            for after in range(routes.totals[route].size + 1 if fitting else 0):
                detour = _time_detour(search, route, after, other)
                if detour < best and (chosen == NOWHERE or uniform(search.rng) >= blink_rate):
                    best, chosen, position, share = detour, other, after, fitting
        if chosen == NOWHERE:
            break
        if _deliver(search, route, position, chosen, share) < np.inf and joined >= least:
            break
    if routes.totals[route].size == 0:
        return_vehicle(search, vehicle)


@inline
def _time_detour(search: SearchState, route: int, after: int, stop: int) -> float:
    """The driving time that a visit adds; infinite if the windows rule out its place in the order."""
    data, visits = search.data, search.routes.visits[route]
    before, behind, new = visits[after].stop, visits[after + 1].stop, data.stops[stop]
    if data.stops[before].ready > new.deadline or new.ready > data.stops[behind].deadline:
        return np.inf
    return _time(search, before, stop) + _time(search, stop, behind) - _time(search, before, behind)


@inline
def _time(search: SearchState, tail: int, head: int) -> float:
    """An arc's mean time, or the prohibitive length of a missing one."""
    travel = search.data.travel
    is_missing = arc_distance(travel, tail, head) >= travel.missing
    return float(travel.missing if is_missing else arc_time(travel, tail, head))


@inline
def _spread_orders(splits: SplitVisits | WholeOrders, search: SearchState) -> bool:
    """Now and then, share out orders among several vehicles. Return whether it was done."""
    return False


@implements(_spread_orders, SplitVisits)
def _spread_split_orders(splits: SplitVisits, search: SearchState) -> bool:
    rate = HIGH_RATE if search.state[0].unserved else LOW_RATE
    if search.data.demand_gamma == 0 or uniform(search.rng) >= rate:
        return False
    wanted = 2 + below(search.rng, 1 + below(search.rng, MAX_JOINED - 1))
    _empty_routes(splits, search, search.absent[search.state[0].absent - 1], wanted + below(search.rng, 2))
    _share_by_capacity(splits, search, wanted)
    return True


@routine
def _empty_routes(splits: SplitVisits, search: SearchState, stop: int, count: int) -> None:
    """Remove all visits from up to `count` routes near a customer."""
    routes = search.routes
    for rank in range(search.shared.neighbours.shape[1]):
        near: int = np.int64(search.shared.neighbours[stop, rank])  # type: ignore[assignment]
        while count and count_visitors(splits, routes, near):
            route = splits.visitors[near, 0]
            end = routes.totals[route].size + 1
            touch(search, route)
            remove(search, route, 1, end, end, end)
            make_feasible(search)
            count -= 1


@routine
def _share_by_capacity(splits: SplitVisits, search: SearchState, wanted: int) -> None:
    """Give up to `wanted` free vehicles a part of each absent order, in proportion to their capacities.

    The worst load is sublinear in the shares, so no other way leaves less for the demand budget to add.
    """
    data, vehicles, count, capacity = search.data, search.candidates, 0, 0.0
    for _ in range(wanted):
        first = below(search.rng, len(data.vehicles))
        for offset in range(len(data.vehicles)):
            vehicle = (first + offset) % len(data.vehicles)
            if search.free[0, vehicle]:
                search.free[0, vehicle] -= 1
                vehicles[count], count, capacity = (
                    vehicle,
                    count + 1,
                    capacity + data.vehicles[vehicle].capacity,
                )
                break
    for slot in range(count):
        search.free[0, vehicles[slot]] += 1
        route, own = open_route(search, vehicles[slot]), data.vehicles[vehicles[slot]].capacity
        part = own / capacity if slot + 1 < count and own < capacity else 1.0
        capacity -= own
        for index in range(search.state[0].absent):
            stop = search.absent[index]
            share = _fitting_share(splits, search, route, stop, part * search.customers[stop].unmet)
            after = cheapest_position(search, route, stop, np.inf)[1] if share else NOWHERE
            if after != NOWHERE:
                _deliver(search, route, after, stop, share)
        if search.routes.totals[route].size == 0:
            search.free[0, vehicles[slot]] += 1


@inline
def _fitting_share(
    splits: SplitVisits | WholeOrders, search: SearchState, route: int, stop: int, share: float
) -> float:
    """How much of a share a new visit can deliver."""
    routes = search.routes
    fits = (
        share and routes.totals[route].size < max_customers(routes) and has_room(routes, route, stop, share)
    )
    return share if fits else 0.0


@implements(_fitting_share, SplitVisits)
def _fitting_split_share(
    splits: SplitVisits, search: SearchState, route: int, stop: int, share: float
) -> float:
    routes = search.routes
    if not share or routes.totals[route].size >= max_customers(routes):
        return 0.0
    if position_of(routes, route, stop) or not may_visit(splits, routes, stop):
        return 0.0
    share = smaller(share, largest_share(routes, route, stop, spare_load(routes, route)))
    return round_share(search.data, stop, share) if share >= MIN_SHARE else 0.0


@routine
def _deliver(search: SearchState, route: int, after: int, stop: int, share: float) -> float:
    """Add a visit to a touched route, and return the route's cost."""
    customer = search.customers[stop]
    insert_visit(search.routes, route, after, stop, share)
    record_visit(search.splits, search, stop, route)
    record_positions(search, route, after + 1)
    customer.unmet = round_share(search.data, stop, customer.unmet - share)
    return rebuild(search.routes, route)


@routine
def _close(search: SearchState) -> bool:
    """Keep only the customers with an unmet share absent. Return whether all routes are feasible."""
    state, count, cost = search.state[0], 0, 0.0
    for index in range(state.absent):
        search.absent[count] = search.absent[index]
        count += search.customers[search.absent[index]].unmet > 0
    state.absent = count
    for index in range(state.touched):
        cost += search.routes.totals[search.touched[index]].cost
    return cost < np.inf
