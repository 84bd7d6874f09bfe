"""SISR's ruin step on a planner's day. Shipments leave whole, and reloads stay unless their trip is empty."""

import numpy as np

from metavrp.core.day.data import DELIVERS, PICKS_UP
from metavrp.core.day.loads import is_depot
from metavrp.core.duration import make_leg, start_time
from metavrp.core.insertion import NOWHERE
from metavrp.core.load import excess_load
from metavrp.core.problem_data import travel_for
from metavrp.core.route import rebuild_part
from metavrp.core.route_arrays import max_customers
from metavrp.core.travel import arc_time
from metavrp.jit import below, default_of, implements, inline, routine, uniform
from metavrp.solvers.sisr import joint_insertion, reshape, ruin
from metavrp.solvers.sisr.day_state import DayState, is_served
from metavrp.solvers.sisr.overloads import load_penalty
from metavrp.solvers.sisr.state import (
    ALL_POSITIONS,
    add_absent,
    mark_changed,
    record_positions,
    return_vehicle,
    touch,
)

WHOLE_ROUTE_RATE = 0.01
MERGE_RATE = 0.3  # how often a string takes its reloads with it
SKIPPED_SEED_RATE, LIST_LIFE = 0.25, 64
UNREACHABLE_RATE = 0.05  # how often the list has the orders that no vehicle can serve alone

_remove_string = default_of(ruin.remove)
_remove_around = default_of(ruin.remove_string)
_random_seed = default_of(ruin.next_seed)


@implements(ruin.next_seed, DayState)
def _next_seed(search: DayState) -> int:
    """A random customer. Where the most stops are to be served, it is often one that is left out."""
    selection = search.selection[0]
    selection.seed = _random_seed(search)
    if search.data.is_ranked and not selection.is_region:
        if selection.age == 0:
            _list_skipped(search)
        selection.age = (selection.age + 1) % LIST_LIFE
        if selection.skipped and uniform(search.rng) < SKIPPED_SEED_RATE:
            selection.seed = search.skipped[below(search.rng, selection.skipped)]
    return int(selection.seed)


@inline
def _list_skipped(search: DayState) -> None:
    selection, takes_all = search.selection[0], uniform(search.rng) < UNREACHABLE_RATE
    selection.skipped = 0
    for order in range(1, search.data.customers + 1):
        stop = search.data.stops[order]
        if stop.is_optional and stop.order == order and not is_served(search, order):
            search.skipped[selection.skipped] = order
            selection.skipped += takes_all or is_reachable(search, order)


@inline
def is_reachable(search: DayState, order: int) -> bool:
    """Whether some vehicle can serve an order alone. A backhaul or a group is taken to be."""
    reachable = (search.data.stops[order].is_backhaul | search.data.stops[order].next_member) > 0
    for vehicle in range(search.direct_cost.shape[1]):
        reachable |= search.direct_cost[order, vehicle] < np.inf
    return bool(reachable)


@implements(joint_insertion.dependent_customer, DayState)
def _dependent_customer(search: DayState) -> int:
    order = search.absent[below(search.rng, search.state[0].absent)]
    return NOWHERE if is_reachable(search, order) else int(order)


@implements(ruin.remove_string, DayState)
def _remove_string_or_route(search: DayState, route: int, stop: int, longest: float) -> None:
    """Now and then, the first route goes whole: its prizes may not repay it, or its vehicle may be dear."""
    if search.state[0].touched or uniform(search.rng) >= WHOLE_ROUTE_RATE:
        _remove_around(search, route, stop, longest)
        return
    end = search.routes.totals[route].size + 1
    touch(search, route)
    search.rows[route].cut = 0
    _remove_string(search, route, 1, end, end, end)


@implements(reshape.may_take, DayState)
def _may_take(search: DayState, route: int, vehicle: int) -> bool:
    """Whether the type may serve all but at most one of the route's stops."""
    forbidden = 0
    for position in range(1, search.routes.totals[route].size + 1):
        forbidden += not search.data.allowed[vehicle, search.routes.visits[route, position].stop]
    return forbidden < 2


@implements(ruin.remove, DayState)
def _remove(search: DayState, route: int, start: int, gap: int, resume: int, end: int) -> None:
    visits = search.routes.visits[route]
    if not search.routes.totals[route].reloads or uniform(search.rng) < MERGE_RATE:
        _remove_string(search, route, start, gap, resume, end)
        return
    for position in range(start, end):
        if not (gap <= position < resume or is_depot(search.data, visits[position].stop)):
            visits[position].share = 0.0
    _remove_marked(search, route)


@routine
def _remove_marked(search: DayState, route: int) -> bool:
    """Remove the visits whose share is 0. Return whether there were any."""
    visits, total, size = search.routes.visits[route], search.routes.totals[route], 0
    for position in range(1, total.size + 1):
        if visits[position].share:
            size += 1
            visits[size].stop, visits[size].share = visits[position].stop, 1.0
        else:
            add_absent(search, visits[position].stop, 1.0)
    if size == total.size:
        return False
    total.size = size
    mark_changed(search, route, 1, ALL_POSITIONS)
    return True


@routine
def _remove_misplaced(search: DayState, route: int) -> bool:
    """Remove what no change of times or loads could mend. Return whether there was any.

    That is a stop that the vehicle may not serve, half a shipment, a backhaul out of order, and a needless
    or forbidden reload.
    """
    data, positions = search.data, search.routes.positions
    visits, total = search.routes.visits[route], search.routes.totals[route]
    for position in range(1, total.size + 1):
        positions[visits[position].stop] = position
    in_trip, reloads, has_backhaul = 0, data.vehicles[total.vehicle].reloads, False
    for position in range(1, total.size + 1):
        visit = visits[position]
        stop, stays = data.stops[visit.stop], data.allowed[total.vehicle, visit.stop]
        if is_depot(data, visit.stop):
            stays &= (in_trip > 0) & (position < total.size) & (reloads > 0)
            in_trip, reloads, has_backhaul = (
                in_trip * (not stays),
                reloads - stays,
                has_backhaul & (not stays),
            )
        else:
            if stop.ships:
                other = positions[stop.partner]
                stays &= position < other <= total.size if stop.ships == PICKS_UP else 0 < other < position
                stays &= visits[other].stop == stop.partner
            stays &= in_trip > 0 if stop.is_backhaul else not has_backhaul
            in_trip, has_backhaul = in_trip + stays, has_backhaul | (stays & (stop.is_backhaul > 0))
        visit.share = 1.0 if stays else 0.0
    return _remove_marked(search, route)


@implements(ruin.make_feasible, DayState)
def _make_feasible(search: DayState) -> None:
    _make_day_feasible(search)


@routine
def _make_day_feasible(search: DayState) -> None:
    for index in range(search.state[0].touched):
        route = search.touched[index]
        row, total = search.rows[route], search.routes.totals[route]
        while row.first:
            while (search.data.has_goods or row.last == ALL_POSITIONS) and _remove_misplaced(search, route):
                pass
            first, last, row.first = max(min(row.first, total.size), 1), min(row.last, total.size), 0
            record_positions(search, route, first)
            cost = rebuild_part(search.routes, route, first, last)
            if cost + load_penalty(search, excess_load(search.routes, route)) == np.inf:
                search.routes.visits[route, _first_at_fault(search, route)].share = 0.0
                _remove_marked(search, route)
            elif total.size == 0:
                return_vehicle(search, total.vehicle)


@inline
def _first_at_fault(search: DayState, route: int) -> int:
    """The position to drop from an infeasible route: the first late or overloaded one, or the last."""
    data, visits, total = search.data, search.routes.visits[route], search.routes.totals[route]
    for position in range(1, total.size):
        is_over = data.has_goods and visits[position - 1].load > data.capacities[total.vehicle, 0]
        if ((data.timed and visits[position].leave == np.inf) or is_over) and not is_depot(
            data, visits[position].stop
        ):
            return position
    return int(total.size)


@implements(reshape.can_join, DayState)
def _can_join(search: DayState, head: int, cut: int, tail: int, tail_cut: int) -> bool:
    data, routes = search.data, search.routes
    own, other = routes.totals[head], routes.totals[tail]
    if not own.size or cut + other.size - tail_cut > max_customers(routes):
        return False
    vehicle, before, behind = (
        data.vehicles[own.vehicle],
        routes.visits[head, cut],
        routes.visits[tail, tail_cut + 1],
    )
    if data.timed and tail_cut < other.size:
        time = arc_time(travel_for(data, vehicle), before.stop, behind.stop)
        leg = make_leg(data, vehicle, before.stop, behind.stop, time)
        if start_time(leg, before.leave, leg.drive) > behind.latest:
            return False
    delivered = picked_up = 0.0
    for route, first, last in (
        (head, before.trip + 1 if data.has_goods else 1, cut),
        (tail, tail_cut + 1, other.size),
    ):
        for position in range(first, last + 1):
            visit = routes.visits[route, position]
            stop = data.stops[visit.stop]
            if not data.allowed[own.vehicle, visit.stop]:
                return False
            if route == head or visit.trip == routes.visits[tail, tail_cut].trip:
                delivered += stop.demand * (stop.ships != DELIVERS)
                picked_up += stop.pickup * (stop.ships != PICKS_UP)
    return bool(max(delivered, picked_up) <= vehicle.capacity)
