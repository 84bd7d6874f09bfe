"""SISR's state on a planner's day, where what is absent or left out is an order.

An order is one stop, one stop of a group, or both ends of a shipment. A stop that no route visits has the
spare row as its route. The cost of a plan includes the prizes that it forgoes.
"""

import numpy as np

from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.data import NO_MEMBER, PICKS_UP, DayData
from metavrp.core.day.loads import is_depot
from metavrp.core.insertion import NOWHERE
from metavrp.core.load import is_overloaded
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.route import rebuild
from metavrp.core.route_arrays import max_customers
from metavrp.jit import default_of, implements, inline
from metavrp.model.basics import Ints, Records
from metavrp.solvers.sisr import loading, state
from metavrp.solvers.sisr.state import SearchState, open_route

# `skipped` counts the list of that name. `age` is the number of iterations since that was made.
SELECTION = np.dtype([(name, "i8") for name in ("skipped", "age", "seed", "is_region", "is_new")])

# A shortest path reaches a stop at `cost`, from `before`. `last` is the member of an order that was served.
LABEL = np.dtype([("cost", "f8"), ("before", "i8"), ("last", "i8")])

_add_absent = default_of(state.add_absent)
_roll_back = default_of(state.roll_back)


class DayState(SearchState):
    data: DayData
    routes: DayRoutes
    accepted: DayRoutes
    selection: Records  # one record
    skipped: Ints  # the optional orders that were left out a few iterations ago
    labels: Records  # scratch, for the choice of the groups' members


@state.extended_state.register
def _day_state(data: DayData, fields: dict) -> DayState:  # type: ignore[type-arg]
    stops = len(data.stops)
    return DayState(
        **fields,
        selection=np.zeros(1, SELECTION),
        skipped=np.zeros(stops, np.int64),
        labels=np.zeros(stops, LABEL),
    )


@inline
def spare_row(search: DayState) -> int:
    return len(search.rows) - 1


@inline
def is_served(search: DayState, order: int) -> bool:
    while order != NO_MEMBER and search.customers[order].route == spare_row(search):
        order = search.data.stops[order].next_member
    return order != NO_MEMBER


@implements(state.add_absent, DayState)
def _add_absent_order(search: DayState, stop: int, share: float) -> None:
    if not is_depot(search.data, stop):
        order = search.data.stops[stop].order
        search.customers[stop].route, search.labels[order].last = spare_row(search), stop
        if search.customers[order].unmet == 0:
            _add_absent(search, order, 1.0)


@implements(state.change_in_cost, DayState)
def _change_in_cost(search: DayState) -> float:
    change = lost = 0.0
    for index in range(search.state[0].touched):
        new, old = search.routes.totals[search.touched[index]], search.accepted.totals[search.touched[index]]
        change, lost = change + new.cost - old.cost, lost + old.prize * (old.size > 0) - new.prize
    return change + lost


@implements(state.roll_back, DayState)
def _roll_back_day(search: DayState) -> None:
    for index in range(search.state[0].touched):
        route = search.touched[index]
        for position in range(1, search.routes.totals[route].size + 1):
            search.customers[search.routes.visits[route, position].stop].route = spare_row(search)
    _roll_back(search)


@implements(loading.fill_direct_costs, DayState)
def _fill_direct_costs(search: DayState) -> None:
    data, total, visits = search.data, search.routes.totals[0], search.routes.visits[0]
    for stop in range(1, data.customers + 1):
        for vehicle in range(len(data.vehicles)):
            total.size, total.vehicle = 1 + (data.stops[stop].ships == PICKS_UP), vehicle
            visits[1].stop, visits[2].stop, visits[1].share, visits[2].share = (
                stop,
                data.stops[stop].partner,
                1.0,
                1.0,
            )
            cost = rebuild(search.routes, 0)
            search.direct_cost[stop, vehicle] = np.inf if is_overloaded(search.routes, 0) else cost
    total.size, total.cost = 0, 0.0


@implements(loading.fill, DayState)
def _fill(search: DayState, plan: Packed, is_region: bool) -> None:
    data, routes, own, route = search.data, search.routes, search.state[0], NOWHERE
    for index in range(len(plan)):
        entry = plan[index]
        if entry.stop == NO_STOP:
            route = NOWHERE
            continue
        stop = data.stops[entry.stop]
        if is_depot(data, entry.stop) or not is_served(search, entry.stop if stop.ships else stop.order):
            if route == NOWHERE and state.is_free(search, entry.vehicle):
                route = open_route(search, entry.vehicle)
            if route != NOWHERE and routes.totals[route].size < max_customers(routes):
                routes.totals[route].size += 1
                visit = routes.visits[route, routes.totals[route].size]
                visit.stop, visit.share, search.customers[entry.stop].route = entry.stop, 1.0, route
    for number in range(len(data.stops)):
        search.customers[number].unmet = 0.0
    for number in range(1, data.customers + 1):
        is_in_plan = is_served(search, data.stops[number].order)
        if is_in_plan or not is_region:
            search.members[own.members] = number
            own.members, own.cost = own.members + 1, own.cost + data.stops[number].prize
            if not is_in_plan and number == data.stops[number].order:
                state.add_absent(search, number, 1.0)
    selection = search.selection[0]
    selection.skipped, selection.age, selection.is_region, selection.is_new = 0, 0, is_region, own.rows == 0
