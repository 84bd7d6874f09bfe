"""The search's steps when orders may be split."""

import numpy as np

from metavrp.core.evaluators.interface import RouteEvaluator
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
from metavrp.core.route_arrays import RouteArrays, max_customers, position_of
from metavrp.jit.decorators import implements, inline
from metavrp.jit.intrinsics import larger, move
from metavrp.jit.rng import below, uniform
from metavrp.solvers.sisr import recreate, ruin
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.split_visits import MAX_LINKED, SplitVisits, count_callers, has_space, may_call
from metavrp.solvers.sisr.state import SearchState, claim, open_route, touch
from metavrp.solvers.sisr.transfer import link, pass_on, settle_links

# How often a ruin takes back all visits to the customers that it hit.
RECALL_RATE = 0.7
MAX_OFFERS = 12
MAX_ROUTES_SCANNED = 120
ALL = 1 - 1e-12


@implements(ruin.untouched_route, SplitVisits)
def _untouched_route(splits: SplitVisits, walk: SearchState, stop: int) -> int:
    count = count_callers(splits, walk.routes, stop)
    first = below(walk.rng, count)
    for slot in range(first, first + count):
        route = splits.callers[stop, slot if slot < count else slot - count]
        if not walk.rows[route].touched:
            return int(route)
    return NOWHERE


@implements(ruin.finish_ruin, SplitVisits)
def _finish_ruin(splits: SplitVisits, walk: SearchState, has_swapped: bool) -> None:
    routes, state = walk.routes, walk.state[0]
    for index in range(state.touched if has_swapped else 0):  # a route calls only once
        route = walk.touched[index]
        for position in range(routes.totals[route].size - 1, 0, -1):
            if position_of(routes, route, routes.visits[route, position].stop) != position:
                ruin.remove_visit(walk, route, position)
    for index in range(state.pending if uniform(walk.rng) < RECALL_RATE else 0):
        stop = walk.pending[index]
        for slot in range(splits.listed[stop]):
            route = splits.callers[stop, slot]
            position = position_of(routes, route, stop)
            if position:
                touch(walk, route)
                ruin.remove_visit(walk, route, position)


@implements(recreate.place, SplitVisits)
def _place(
    splits: SplitVisits,
    data: ProblemData,
    evaluator: RouteEvaluator,
    search_data: SearchData,
    walk: SearchState,
    stop: int,
    limit: float,
    is_first: bool,
) -> float:
    """Deliver what a customer is owed, one visit at a time."""
    customer, added = walk.customers[stop], 0.0
    customer.owed = round_share(data, stop, customer.owed)
    # Dropping a visit can break a route, and that must not undo a whole first plan.
    most = 1 if limit == np.inf and not _only_load_counts(data) else MAX_LINKED
    prefers_new = is_first and uniform(walk.rng) < recreate.OPEN_RATE
    count = 0
    while customer.owed > 0:
        is_fresh = count == 0
        if is_fresh:
            count = _collect_offers(
                data, evaluator, search_data, splits, walk, stop, limit - added, prefers_new
            )
            prefers_new = False
        shortens_two = count > 1 and splits.offers[1].cost < -1e-9
        chosen, count = _choose_offer(data, splits, walk, stop, count, limit - added, most)
        if chosen == NOWHERE:
            if is_fresh:
                return np.inf
            count = 0
            continue
        if shortens_two:
            _halve_offer(data, splits, walk, stop, chosen)
        rise, has_moved = _accept_offer(data, evaluator, splits, walk, stop, chosen, most)
        added += rise
        if added == np.inf:
            customer.owed = 0.0  # tells the caller that a route is broken
        # The other offers still stand, unless quantities were moved or a vehicle or a call was the last.
        is_stale = has_moved or splits.offers[chosen].route < 0 or not has_space(splits, stop)
        count = 0 if is_stale else _withdraw_offer(splits, count, chosen)
    return added


@inline
def _only_load_counts(data: ProblemData) -> bool:
    answer = not data.timed and not data.rule
    for vehicle in range(len(data.vehicles)):
        answer &= data.vehicles[vehicle].longest == np.inf
    return answer


@inline
def _withdraw_offer(splits: SplitVisits, count: int, index: int) -> int:
    move(splits.offers[index:], splits.offers[index + 1 :], count - index - 1)
    return count - 1


@inline
def _collect_offers(
    data: ProblemData,
    evaluator: RouteEvaluator,
    search_data: SearchData,
    splits: SplitVisits,
    walk: SearchState,
    stop: int,
    limit: float,
    prefers_new: bool,
) -> int:
    """List, cheapest first, the routes and free vehicles that could take part of the order below `limit`.

    A free vehicle has a route below 0, and a visit that is made already has a position below 0.
    """
    routes, owed, count = walk.routes, walk.customers[stop].owed, 0
    is_open, is_weightless = may_call(splits, routes, stop), max_load_per_share(data, stop) == 0
    if prefers_new and is_open:
        vehicle = below(walk.rng, len(data.vehicles))
        if walk.free[0, vehicle] and search_data.alone[stop, vehicle] < limit:
            return _add_offer(splits, 0, -1 - vehicle, 0, search_data.alone[stop, vehicle])
    for vehicle in range(len(data.vehicles) if is_open else 0):
        cost = search_data.alone[stop, vehicle]
        if walk.free[0, vehicle] and cost < limit:
            count = _add_offer(splits, count, -1 - vehicle, 0, cost)
            if owed * max_load_per_share(data, stop) <= data.vehicles[vehicle].capacity:
                limit = cost + 1e-9
    for slot in range(splits.listed[stop]):
        route = splits.callers[stop, slot]
        count = _add_offer(splits, count, route, -position_of(routes, route, stop), 0.0)
    nearby = search_data.nearby if walk.state[0].rows > MAX_ROUTES_SCANNED and limit < np.inf else 0
    for index in range(
        recreate.list_candidates(data, search_data, walk, stop, nearby, 0.0) if is_open else 0
    ):
        route = walk.candidates[index]
        if not (is_weightless or _may_take_more(data, routes, route)):
            continue
        cost, after = recreate.cheapest_position(data, evaluator, search_data, walk, route, stop, limit)
        if cost < limit and routes.totals[route].size < max_customers(routes):
            if splits.listed[stop] and position_of(routes, route, stop):
                continue
            count = _add_offer(splits, count, route, after, cost)
            if added_load(data, routes, route, stop, owed) <= spare_load(data, routes, route):
                limit = larger(cost + 1e-9, 0.0)
    return count


@inline
def _may_take_more(data: ProblemData, routes: RouteArrays, route: int) -> bool:
    """Whether the route has spare load, or a split order to pass on."""
    answer = spare_load(data, routes, route) > 0
    for position in range(1, 0 if answer else routes.totals[route].size + 1):
        answer |= routes.visits[route, position].share < 1
    return answer


@inline
def _add_offer(splits: SplitVisits, count: int, route: int, after: int, cost: float) -> int:
    offers, index = splits.offers, count
    while index and offers[index - 1].cost > cost:
        here, before = offers[index], offers[index - 1]
        here.route, here.after, here.cost = before.route, before.after, before.cost
        index -= 1
    offers[index].route, offers[index].after, offers[index].cost = route, after, cost
    return count + 1


@inline
def _choose_offer(
    data: ProblemData, splits: SplitVisits, walk: SearchState, stop: int, count: int, limit: float, most: int
) -> tuple[int, int]:
    """The smallest of the cheapest one, two or three offers that together cover the order.

    Offers of no use are struck off, and the number that is left is returned too.
    """
    offers, owed = splits.offers, walk.customers[stop].owed * ALL
    chosen, useful, best = NOWHERE, 0, limit
    for index in range(count):
        if offers[index].cost >= best:
            break
        new = offers[useful]
        new.route, new.after, new.cost = offers[index].route, offers[index].after, offers[index].cost
        _size_up(data, splits, walk, stop, useful, most)
        if new.share >= owed:
            return useful, useful + 1
        if new.share < MIN_SHARE:
            continue
        for second in range(min(useful, MAX_OFFERS)):
            cost, share = new.cost + offers[second].cost, new.share + offers[second].share
            if cost >= best or offers[second].group == new.group:
                continue
            smallest = second if offers[second].share < new.share else useful
            if share >= owed:
                best, chosen = cost, smallest
                continue
            for third in range(second):
                last = offers[third]
                is_apart = last.group != new.group and last.group != offers[second].group
                if is_apart and cost + last.cost < best and share + last.share >= owed:
                    best, chosen = (
                        cost + last.cost,
                        third if last.share < offers[smallest].share else smallest,
                    )
        useful += 1
    return _best_value(splits, useful, limit) if chosen == NOWHERE else chosen, useful


@inline
def _best_value(splits: SplitVisits, count: int, limit: float) -> int:
    """The least cost per share, for an order that needs several new vehicles or has no other choice."""
    chosen, best, goes_on = NOWHERE, np.inf, limit == np.inf
    for index in range(count):
        offer = splits.offers[index]
        goes_on |= offer.route < 0
        if offer.cost / offer.share < best:
            chosen, best = index, offer.cost / offer.share
    return chosen if goes_on else NOWHERE


@inline
def _halve_offer(data: ProblemData, splits: SplitVisits, walk: SearchState, stop: int, index: int) -> None:
    half = round_share(data, stop, walk.customers[stop].owed / 2)
    if MIN_SHARE < half < splits.offers[index].share and max_load_per_share(data, stop) > 0:
        splits.offers[index].share = half


@inline
def _size_up(
    data: ProblemData, splits: SplitVisits, walk: SearchState, stop: int, index: int, most: int
) -> None:
    """Work out an offer's share and group."""
    offer, routes = splits.offers[index], walk.routes
    offer.group = offer.route
    if offer.route < 0:
        offer.share = share_of_vehicle(data, stop, -1 - offer.route)
        return
    spare = spare_load(data, routes, offer.route)
    if _load(data, walk, stop, offer.route, offer.after, walk.customers[stop].owed * ALL) > spare:
        for linked in range(link(data, splits, walk, offer.route, stop, most)):
            offer.group = min(offer.group, splits.links[linked].route)
        spare = splits.links[0].spare
    if offer.after < 0:
        offer.share = spare / max_load_per_share(data, stop)
    else:
        offer.share = largest_share(data, routes, offer.route, stop, spare)


@inline
def _load(data: ProblemData, walk: SearchState, stop: int, route: int, after: int, share: float) -> float:
    return (
        share * max_load_per_share(data, stop)
        if after < 0
        else added_load(data, walk.routes, route, stop, share)
    )


@inline
def _accept_offer(
    data: ProblemData,
    evaluator: RouteEvaluator,
    splits: SplitVisits,
    walk: SearchState,
    stop: int,
    index: int,
    most: int,
) -> tuple[float, bool]:
    """Return the rise in cost, and whether other routes changed too."""
    offer, customer, routes = splits.offers[index], walk.customers[stop], walk.routes
    route = offer.route if offer.route >= 0 else open_route(data, evaluator, walk, -1 - offer.route)
    share = customer.owed if offer.share >= customer.owed * ALL else round_share(data, stop, offer.share)
    customer.owed = round_share(data, stop, customer.owed - share)
    load, count = _load(data, walk, stop, route, offer.after, share), 1
    touch(walk, route)
    splits.links[0].route, splits.links[0].changed = route, 1
    if load * ALL > spare_load(data, routes, route):
        count = link(data, splits, walk, route, stop, most)
        pass_on(data, splits, walk, count, load)
    if offer.after < 0:
        visit = routes.visits[route, -offer.after]
        visit.share = round_share(data, stop, visit.share + share)
    else:
        insert_visit(data, routes, route, offer.after, stop, share)
        claim(splits, walk, stop, route)
    return settle_links(data, evaluator, splits, walk, count), count > 1
