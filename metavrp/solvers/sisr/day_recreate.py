"""SISR's recreate step on a planner's day: optional orders, groups, shipments and reloads."""

from typing import NamedTuple

import numpy as np

from metavrp.core.day.data import NO_MEMBER
from metavrp.core.day.pairs import cheapest_reload, cheapest_shipment
from metavrp.core.insertion import NOWHERE, max_saving
from metavrp.core.load import excess_load
from metavrp.core.packed import NO_STOP
from metavrp.core.route import insert_visit
from metavrp.core.route_arrays import max_customers
from metavrp.jit import below, implements, inline, larger, routine, smaller, uniform
from metavrp.solvers.sisr import recreate
from metavrp.solvers.sisr.day_ruin import is_reachable
from metavrp.solvers.sisr.day_state import DayState, is_served
from metavrp.solvers.sisr.group_members import choose_members
from metavrp.solvers.sisr.overloads import change_in_excess, load_penalty
from metavrp.solvers.sisr.recreate import (
    MAX_SCANNED,
    OPEN_RATE,
    cheapest_place,
    cheapest_vehicle,
    insert_at,
    list_candidates,
    sort_absent,
)
from metavrp.solvers.sisr.state import add_absent, change_in_cost, is_free, open_route, touch

# An iteration offers up to so many orders that are left out: with prizes, by priority, and for a new route.
MAX_OFFERED, MAX_OFFERED_RANKED, MAX_OFFERED_ROUTE = 12, 2, 50
NEW_ROUTE_RATE = 0.01
# Stops that pay only together are inserted at a loss: in this share of iterations, of up to so many prizes.
BONUS_RATE, MAX_BONUS = 0.5, 2.0
# A hot plan wastes distance on each stop. So that it keeps them, each earns this share of the temperature.
HEAT_PRIZE = 0.25
# Beside a group's last member, each other is tried at this rate. The choice of all members comes last, and
# may still gain so many units of temperature.
MEMBER_RATE, MEMBER_GAIN = 0.5, 4.0
MID_TRIP_RATE = 0.6  # how often a new reload may cut a trip in two
FEW_ROUTES = 12


class Option(NamedTuple):
    """`stop` behind position `after`, and any `other` behind it and position `later`. Or else a new route."""

    cost: float
    route: int
    after: int
    stop: int
    later: int
    other: int
    vehicle: int


@implements(recreate.recreate, DayState)
def _recreate(search: DayState, threshold: float) -> bool:
    """To leave an optional order out is one more way to insert it, which costs its prize."""
    data, state, selection = search.data, search.state[0], search.selection[0]
    bonus, heat, opens, removed = 1.0, 0.0, uniform(search.rng) < OPEN_RATE, state.absent
    if data.has_optional and not (state.unserved or selection.is_region):
        most = MAX_OFFERED_RANKED if data.is_ranked else MAX_OFFERED
        if not data.is_ranked:
            heat = HEAT_PRIZE * larger(state.temperature - state.end_temperature, 0.0)
            bonus += MAX_BONUS * uniform(search.rng) * (uniform(search.rng) < BONUS_RATE)
            if uniform(search.rng) < NEW_ROUTE_RATE:
                most, opens, bonus = MAX_OFFERED_ROUTE, True, 2 + MAX_BONUS * uniform(search.rng)
        _offer_skipped(search, most)
    sort_absent(search)
    at_stake = heat * (state.absent - removed)
    for index in range(state.absent):
        at_stake += data.stops[search.absent[index]].order_prize
    gain = MEMBER_GAIN * search.shared.cost_scale * data.has_groups
    threshold -= change_in_cost(search) - at_stake - gain + load_penalty(search, change_in_excess(search))
    left_over, is_new, selection.is_new = 0, selection.is_new, 0
    for index in range(state.absent):
        order, limit = search.absent[index], threshold
        for touched in range(state.touched if index + 1 < state.absent else 0):
            limit += max_saving(search.routes, search.touched[touched])
        prize = data.stops[order].order_prize + heat if data.stops[order].is_optional else np.inf
        reach = limit if is_new or opens else smaller(limit, bonus * prize)
        (added, is_inserted), opens = _insert_order(search, order, reach, opens), False
        added = prize if prize < limit and not is_inserted else added
        if added < np.inf:
            threshold, search.customers[order].unmet = threshold - added, 0.0
        elif threshold < np.inf or is_inserted:  # a rounding error can make a route infeasible after all
            return False
        else:
            search.absent[index], search.absent[left_over] = search.absent[left_over], order
            left_over += 1
    state.absent = left_over
    for index in range(state.touched if data.has_groups else 0):
        threshold += choose_members(search, search.touched[index])
    return bool(threshold > gain)


@inline
def _offer_skipped(search: DayState, most: int) -> None:
    """Make some orders absent that are left out: those nearest to the seed, and one from anywhere."""
    data, selection, neighbours = search.data, search.selection[0], search.shared.neighbours
    if data.is_ranked and not selection.skipped:
        return
    wanted = 1 + below(search.rng, most)
    for rank in range(min(neighbours.shape[1], max(3 * most, 32))):
        order = data.stops[neighbours[selection.seed, rank]].order
        if _is_skipped(search, order) and (rank == 0 or is_reachable(search, order)):
            add_absent(search, order, 1.0)
            wanted -= 1
            if not wanted:
                return
    if selection.skipped:
        order = search.skipped[below(search.rng, selection.skipped)]
        if _is_skipped(search, order):
            add_absent(search, order, 1.0)


@inline
def _is_skipped(search: DayState, order: int) -> bool:
    return search.customers[order].unmet == 0 and not is_served(search, order)


@inline
def _insert_order(search: DayState, order: int, limit: float, opens: bool) -> tuple[float, bool]:
    """Insert an order if that costs less than `limit`. Return the cost or infinity, and whether it did.

    A member of a group also costs the prize that another would have earned beyond its own.
    """
    data, best, member, best_loss = search.data, _no_option(limit), order, 0.0
    last = order if data.stops[order].ships else search.labels[order].last
    while member != NO_MEMBER:
        if member == last or limit == np.inf or uniform(search.rng) < MEMBER_RATE:
            loss = (
                0.0 if data.stops[member].ships else data.stops[order].order_prize - data.stops[member].prize
            )
            option = _cheapest_option(search, member, best.cost + best_loss - loss, opens, member != last)
            if option.stop != NO_STOP:
                best, best_loss = option, loss
        member = data.stops[member].next_member
    if best.stop == NO_STOP:
        return np.inf, False
    route = open_route(search, best.vehicle) if best.route == NOWHERE else best.route
    excess = excess_load(search.routes, route)
    if best.other != NO_STOP:
        touch(search, route)
        insert_visit(search.routes, route, best.later, best.other, 1.0)
        search.customers[best.other].route = route
    added = best_loss + insert_at(search, route, best.after, best.stop)
    return added + load_penalty(search, excess_load(search.routes, route) - excess), True


@inline
def _no_option(limit: float) -> Option:
    return Option(limit, NOWHERE, 0, NO_STOP, 0, NO_STOP, NOWHERE)


@inline
def _cheapest_option(search: DayState, stop: int, limit: float, opens: bool, is_alternative: bool) -> Option:
    """The cheapest way below `limit` to serve a stop, with the delivery if it is a shipment's pickup."""
    data, state = search.data, search.state[0]
    cost, vehicle = cheapest_vehicle(search, stop, limit)
    partner, best = data.stops[stop].partner if data.stops[stop].ships else NO_STOP, _no_option(limit)
    if vehicle != NOWHERE:
        other = below(search.rng, len(data.vehicles)) if opens else vehicle
        if is_free(search, other) and search.direct_cost[stop, other] < limit:
            vehicle = other
        best = Option(cost, NOWHERE, 0, stop, 0, partner, vehicle)
        if opens:
            return best
    nearby = search.shared.nearby if state.rows > FEW_ROUTES or not data.has_goods else 0
    while True:
        if partner == NO_STOP:
            cost, route, after = cheapest_place(search, stop, nearby, best.cost)
            if route != NOWHERE:
                best = Option(cost, route, after, stop, after, partner, vehicle)
        if partner != NO_STOP or data.may_reload:
            best = _with_second_visit(search, stop, partner, nearby, best)
        is_settled = best.route != NOWHERE or (is_alternative and limit < np.inf)
        if is_settled or nearby == 0 or (state.rows > MAX_SCANNED and best.stop != NO_STOP):
            return best
        nearby = 0


@routine
def _with_second_visit(search: DayState, stop: int, partner: int, nearby: int, best: Option) -> Option:
    """The cheaper of `best` and an insertion of two visits: a shipment, or a stop with a new reload."""
    routes, anywhere = search.routes, uniform(search.rng) < MID_TRIP_RATE
    for index in range(list_candidates(search, stop, nearby, 1.0, np.inf)):
        route = search.candidates[index]
        if (
            routes.totals[route].size + 2 > max_customers(routes)
            or uniform(search.rng) < search.shared.blink_rate
        ):
            continue
        if partner != NO_STOP:
            cost, after, later = cheapest_shipment(routes, route, stop, best.cost)
            first, second = stop, partner
        else:
            cost, after, first, second = cheapest_reload(routes, route, stop, best.cost, anywhere)
            later = after
        if after != NOWHERE:
            best = Option(cost, route, after, first, later, second, best.vehicle)
    return best
