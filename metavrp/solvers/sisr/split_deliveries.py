"""SISR's ruin and recreate steps for split deliveries."""

import numpy as np

from metavrp.core.insertion import NOWHERE
from metavrp.core.load import (
    MIN_SHARE,
    added_load,
    largest_share,
    max_load_per_share,
    round_share,
    share_of_vehicle,
    spare_load,
)
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import insert_visit
from metavrp.core.route_arrays import max_customers, position_of
from metavrp.jit import below, implements, inline, larger, move, smaller, uniform
from metavrp.solvers.sisr import recreate, ruin
from metavrp.solvers.sisr.shift_shares import grow_tree, rebuild_changed, shift_shares
from metavrp.solvers.sisr.split_visits import MAX_LINKED, SplitVisits, count_visitors, has_space, may_visit
from metavrp.solvers.sisr.state import SearchState, list_group, open_route, record_visit, touch

# How often a ruin removes all visits to the absent customers.
REMOVE_ALL_RATE = 0.7
MAX_COMBINED = 12
MAX_OPTIONS = 16
MAX_ROUTES_SCANNED = 400
ALMOST_ONE = 1 - 1e-12


@implements(ruin.untouched_route, SplitVisits)
def _untouched_route(splits: SplitVisits, search: SearchState, stop: int) -> int:
    count = count_visitors(splits, search.routes, stop)
    first = below(search.rng, count)
    for slot in range(first, first + count):
        route = splits.visitors[stop, slot if slot < count else slot - count]
        if not search.rows[route].touched:
            return int(route)
    return NOWHERE


@implements(ruin.finish_ruin, SplitVisits)
def _finish_ruin(splits: SplitVisits, search: SearchState, has_swapped: bool) -> None:
    """Remove second visits that a tail swap put in one route, and often all visits to absent customers."""
    routes, state = search.routes, search.state[0]
    for index in range(state.touched if has_swapped else 0):
        route = search.touched[index]
        for position in range(routes.totals[route].size - 1, 0, -1):
            if position_of(routes, route, routes.visits[route, position].stop) != position:
                ruin.remove_visit(search, route, position)
    for index in range(state.absent if uniform(search.rng) < REMOVE_ALL_RATE else 0):
        stop = search.absent[index]
        for slot in range(splits.listed[stop]):
            route = splits.visitors[stop, slot]
            position = position_of(routes, route, stop)
            if position:
                touch(search, route)
                ruin.remove_visit(search, route, position)


@implements(recreate.insert_customer, SplitVisits)
def _insert_shares(
    splits: SplitVisits, search: SearchState, stop: int, limit: float, is_first: bool
) -> float:
    """Deliver a customer's unmet share, one visit at a time. Return the cost, or infinity."""
    customer, added = search.customers[stop], 0.0
    customer.unmet = round_share(search.data, stop, customer.unmet)
    # Dropping a visit can make a route infeasible, and that must not undo a whole first plan.
    max_routes = 1 if limit == np.inf and not _only_load_counts(search.data) else MAX_LINKED
    prefers_new = is_first and uniform(search.rng) < recreate.OPEN_RATE
    count = 0
    while customer.unmet > 0:
        is_fresh = count == 0
        if is_fresh:
            count = _list_options(splits, search, stop, limit - added, prefers_new, max_routes)
            prefers_new = False
        shortens_two = count > 1 and splits.options[1].cost < -1e-9
        chosen, count = _choose_option(splits, search, stop, count, limit - added, max_routes)
        if chosen == NOWHERE:
            if is_fresh:
                return np.inf
            count = 0
            continue
        if shortens_two:
            _halve_option(splits, search, stop, chosen)
        rise, has_moved = _apply_option(splits, search, stop, chosen, max_routes)
        added += rise
        if added == np.inf:
            customer.unmet = 0.0  # tells the caller that a route is infeasible
        # The other options stay valid, unless shares moved, a vehicle was taken or no visit is left.
        is_stale = has_moved or splits.options[chosen].route < 0 or not has_space(splits, stop)
        count = 0 if is_stale else _remove_option(splits, count, chosen)
    return added


@inline
def _only_load_counts(data: ProblemData) -> bool:
    answer = not data.timed and not data.rule
    for vehicle in range(len(data.vehicles)):
        answer &= data.vehicles[vehicle].longest == np.inf
    return answer


@inline
def _remove_option(splits: SplitVisits, count: int, index: int) -> int:
    move(splits.options[index:], splits.options[index + 1 :], count - index - 1)
    return count - 1


@inline
def _dearest(splits: SplitVisits, count: int) -> int:
    """The dearest option that is no free vehicle."""
    index = count - 1
    while splits.options[index].route < 0:
        index -= 1
    return index


@inline
def _list_options(
    splits: SplitVisits, search: SearchState, stop: int, limit: float, prefers_new: bool, max_routes: int
) -> int:
    """List, cheapest first, the routes and free vehicles that could take part of the order below `limit`.

    A free vehicle has a route below 0, and an existing visit has a position below 0.
    """
    data, routes, unmet, count = search.data, search.routes, search.customers[stop].unmet, 0
    is_open, is_bounded = may_visit(splits, routes, stop), limit < np.inf
    if prefers_new and is_open:
        vehicle = below(search.rng, len(data.vehicles))
        if search.free[0, vehicle] and search.direct_cost[stop, vehicle] < limit:
            return _add_option(splits, 0, -1 - vehicle, 0, search.direct_cost[stop, vehicle])
    for vehicle in range(len(data.vehicles) if is_open else 0):
        cost = search.direct_cost[stop, vehicle]
        if search.free[0, vehicle] and cost < limit:
            count = _add_option(splits, count, -1 - vehicle, 0, cost)
            if unmet * max_load_per_share(data, stop) <= data.vehicles[vehicle].capacity:
                limit = cost + 1e-9
    for slot in range(splits.listed[stop]):
        route = splits.visitors[stop, slot]
        count = _add_option(splits, count, route, -position_of(routes, route, stop), 0.0)
    most = count + (MAX_OPTIONS if is_bounded else len(search.rows))
    nearby = search.shared.nearby if search.state[0].rows > MAX_ROUTES_SCANNED and limit < np.inf else 0
    for index in range(_list_receivers(splits, search, stop, nearby, max_routes) if is_open else 0):
        route = search.candidates[index]
        cost, after = recreate.cheapest_position(search, route, stop, limit)
        if cost < limit and routes.totals[route].size < max_customers(routes):
            if splits.listed[stop] and position_of(routes, route, stop):
                continue
            count = _add_option(splits, count, route, after, cost)
            if added_load(routes, route, stop, unmet) <= spare_load(routes, route):
                limit = larger(cost + 1e-9, 0.0)
            if count > most:
                count = _remove_option(splits, count, _dearest(splits, count))
                limit = smaller(limit, larger(splits.options[_dearest(splits, count)].cost, 0.0))
    return count


@inline
def _list_receivers(splits: SplitVisits, search: SearchState, stop: int, nearby: int, max_routes: int) -> int:
    """List in `search.candidates` the routes with spare load, or that can pass shares on to one."""
    routes, state, candidates = search.routes, search.state[0], search.candidates
    listed, count = recreate.list_candidates(search, stop, nearby, 0.0, 0.0), 0
    if max_load_per_share(search.data, stop) == 0:
        return listed
    state.stamp += 1
    for index in range(listed):
        route = candidates[index]
        if spare_load(routes, route) > 0:
            candidates[count], search.rows[route].stamp = route, state.stamp
            count += 1
    first = 0
    for _ in range(max_routes // 2):
        last = count
        for index in range(first, last):
            count = _add_linked(splits, search, candidates[index], count)
        first = last
    return count


@inline
def _add_linked(splits: SplitVisits, search: SearchState, route: int, count: int) -> int:
    """Stamp the routes that share a customer with this one, and add the new ones to `count` candidates."""
    routes, stamp = search.routes, search.state[0].stamp
    for position in range(1, routes.totals[route].size + 1):
        visit = routes.visits[route, position]
        for slot in range(splits.listed[visit.stop] if visit.share < 1 else 0):
            other = splits.visitors[visit.stop, slot]
            if search.rows[other].stamp != stamp and position_of(routes, other, visit.stop):
                search.candidates[count], search.rows[other].stamp = other, stamp
                count += 1
    return count


@implements(list_group, SplitVisits)
def _list_group(splits: SplitVisits, search: SearchState, route: int) -> int:
    search.candidates[0], search.rows[route].stamp = route, search.state[0].stamp
    index, count = 0, 1
    while index < count:
        count = _add_linked(splits, search, search.candidates[index], count)
        index += 1
    return count


@inline
def _add_option(splits: SplitVisits, count: int, route: int, after: int, cost: float) -> int:
    options, index = splits.options, count
    while index and options[index - 1].cost > cost:
        here, before = options[index], options[index - 1]
        here.route, here.after, here.cost = before.route, before.after, before.cost
        index -= 1
    options[index].route, options[index].after, options[index].cost = route, after, cost
    return count + 1


@inline
def _choose_option(
    splits: SplitVisits, search: SearchState, stop: int, count: int, limit: float, max_routes: int
) -> tuple[int, int]:
    """Pick from the cheapest set of options that covers the order: any one, two or three, or the first few.

    Return its index, or `NOWHERE`, and the number of options left once the useless ones are removed.
    """
    options, unmet = splits.options, search.customers[stop].unmet * ALMOST_ONE
    chosen, useful, best = NOWHERE, 0, limit
    total_cost = total_share = 0.0
    for index in range(count):
        if options[index].cost >= best:
            break
        new = options[useful]
        new.route, new.after, new.cost = options[index].route, options[index].after, options[index].cost
        _set_share(splits, search, stop, useful, max_routes)
        if new.share >= unmet:
            return useful, useful + 1
        if new.share < MIN_SHARE:
            continue
        if total_share < unmet and _is_first_of_group(splits, useful):
            total_cost, total_share = total_cost + new.cost, total_share + new.share
            if total_share >= unmet and total_cost < best and useful > 2:
                best, chosen = total_cost, 0
        for second in range(min(useful, MAX_COMBINED)):
            cost, share = new.cost + options[second].cost, new.share + options[second].share
            if cost >= best or options[second].group == new.group:
                continue
            smallest = second if options[second].share < new.share else useful
            if share >= unmet:
                best, chosen = cost, smallest
                continue
            for third in range(second):
                last = options[third]
                is_apart = last.group != new.group and last.group != options[second].group
                if is_apart and cost + last.cost < best and share + last.share >= unmet:
                    best, chosen = (
                        cost + last.cost,
                        third if last.share < options[smallest].share else smallest,
                    )
        useful += 1
    return _cheapest_per_share(splits, useful, limit) if chosen == NOWHERE else chosen, useful


@inline
def _is_first_of_group(splits: SplitVisits, index: int) -> bool:
    answer = True
    for earlier in range(index):
        answer &= splits.options[earlier].group != splits.options[index].group
    return answer


@inline
def _cheapest_per_share(splits: SplitVisits, count: int, limit: float) -> int:
    """The option of least cost per share, for an order that needs new vehicles or has no other choice."""
    chosen, best, is_allowed = NOWHERE, np.inf, limit == np.inf
    for index in range(count):
        option = splits.options[index]
        is_allowed |= option.route < 0
        if option.cost / option.share < best:
            chosen, best = index, option.cost / option.share
    return chosen if is_allowed else NOWHERE


@inline
def _halve_option(splits: SplitVisits, search: SearchState, stop: int, index: int) -> None:
    """Limit an option to half the unmet share, so that a second route can take the rest."""
    half = round_share(search.data, stop, search.customers[stop].unmet / 2)
    if MIN_SHARE < half < splits.options[index].share and max_load_per_share(search.data, stop) > 0:
        splits.options[index].share = half


@inline
def _set_share(splits: SplitVisits, search: SearchState, stop: int, index: int, max_routes: int) -> None:
    """Set the largest share that an option can deliver, and its group."""
    option, routes = splits.options[index], search.routes
    option.group = option.route
    if option.route < 0:
        option.share = share_of_vehicle(search.data, stop, -1 - option.route)
        return
    spare, unmet = spare_load(routes, option.route), search.customers[stop].unmet * ALMOST_ONE
    if _load(search, stop, option.route, option.after, unmet) > spare:
        for linked in range(grow_tree(splits, search, option.route, stop, max_routes)):
            option.group = min(option.group, splits.links[linked].route)
        spare = splits.links[0].spare
    if option.after < 0:
        option.share = spare / max_load_per_share(search.data, stop)
    else:
        option.share = largest_share(routes, option.route, stop, spare)


@inline
def _load(search: SearchState, stop: int, route: int, after: int, share: float) -> float:
    """The load that a share adds to a route, in a new visit or (`after` below 0) an existing one."""
    return (
        share * max_load_per_share(search.data, stop)
        if after < 0
        else added_load(search.routes, route, stop, share)
    )


@inline
def _apply_option(
    splits: SplitVisits, search: SearchState, stop: int, index: int, max_routes: int
) -> tuple[float, bool]:
    """Deliver by an option. Return the rise in cost, and whether other routes changed too."""
    data = search.data
    option, customer, routes = splits.options[index], search.customers[stop], search.routes
    route = option.route if option.route >= 0 else open_route(search, -1 - option.route)
    share = (
        customer.unmet
        if option.share >= customer.unmet * ALMOST_ONE
        else round_share(data, stop, option.share)
    )
    customer.unmet = round_share(data, stop, customer.unmet - share)
    load, count = _load(search, stop, route, option.after, share), 1
    touch(search, route)
    splits.links[0].route, splits.links[0].changed = route, 1
    if load * ALMOST_ONE > spare_load(routes, route):
        count = grow_tree(splits, search, route, stop, max_routes)
        shift_shares(splits, search, count, load)
    if option.after < 0:
        visit = routes.visits[route, -option.after]
        visit.share = round_share(data, stop, visit.share + share)
    else:
        insert_visit(routes, route, option.after, stop, share)
        record_visit(splits, search, stop, route)
    return rebuild_changed(splits, search, count), count > 1
