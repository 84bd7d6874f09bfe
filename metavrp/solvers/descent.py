"""A plain local search: relocate, swap and 2-opt*, each taken as soon as it lowers the cost.

All three exchange two strings of visits, of which one may be empty. A move is judged by rebuilding its
routes, so it honours every evaluator and rule. Bounds on distance and time spare most moves that test.
"""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import ENTRY, MIN_GAIN, NO_STOP, Packed
from metavrp.core.problem_data import ProblemData, travel_for
from metavrp.core.route import clear, rebuild
from metavrp.core.route_arrays import RouteArrays, copy_route, max_customers, position_of, write_route
from metavrp.core.travel import arc_distance
from metavrp.jit import Rng, Struct, below, inline, kernel, make_rng, routine
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.run import Candidate, Run

NEIGHBOURS = 20
WAIT_WEIGHT = 0.2  # of waiting against driving, in the choice of neighbours (Vidal et al., 2013)
CUSTOMERS_PER_CALL = 128  # then the clock is looked at
# `tried` and `changed` hold the number of moves that had been made by then.
PLACE = np.dtype([("route", "i8"), ("position", "i8"), ("tried", "i8")])
COUNTS = np.dtype([("rows", "i8"), ("moves", "i8")])


class DescentState(Struct):
    """A plan, and the scratch rows in which moves are tried."""

    routes: RouteArrays
    trial: RouteArrays
    neighbours: NDArray[np.uint32]
    places: Records  # each customer's visit, or one of them; position 0 if it has none
    driven: Floats  # the distance up to each position of each route
    changed: Ints  # for each route
    free: Ints  # vehicles of each type
    order: Ints  # in which the customers are tried
    counts: Records  # one record
    rng: Rng


class Descent:
    """One thread's local search. It stops when `run` is out of time."""

    def __init__(
        self, compiled: CompiledProblem, run: Run, neighbours: NDArray[np.uint32], thread: int = 0
    ) -> None:
        data, self._run = compiled.data, run
        fleet = int(data.vehicles["count"].sum())
        rows = (fleet if data.split else min(fleet, data.customers)) + 1
        routes = RouteArrays.of(data, compiled.evaluator, rows)
        self._state = DescentState(
            routes=routes,
            trial=RouteArrays.of(data, compiled.evaluator, rows),
            neighbours=neighbours,
            places=np.zeros(len(data.stops), PLACE),
            driven=np.zeros(routes.visits.shape),
            changed=np.zeros(rows, np.int64),
            free=np.zeros(len(data.vehicles), np.int64),
            order=np.arange(1, data.customers + 1),
            counts=np.zeros(1, COUNTS),
            rng=make_rng(run.stopping.seed, thread, 2),
        )

    def improve(self, candidate: Candidate) -> Candidate:
        """A plan that no move improves, if time allows. It serves the same customers."""
        state, counts, moves = self._state, self._state.counts[0], -1
        _load(state, candidate.plan)
        while moves < counts["moves"]:
            moves = int(counts["moves"])
            for first in range(0, len(state.order), CUSTOMERS_PER_CALL):
                if not self._run.out_of_time:
                    _sweep(state, first, min(first + CUSTOMERS_PER_CALL, len(state.order)))
        plan = np.empty(len(candidate.plan) + counts["rows"], ENTRY)
        cost = float(state.routes.totals["cost"][: counts["rows"]].sum())
        return Candidate(candidate.unserved, cost, plan[: _export(state, plan)])


def make_descents(compiled: CompiledProblem, run: Run, threads: int) -> list[Descent]:
    """A local search for each thread."""
    neighbours = _nearest_in_time(compiled.data)
    return [Descent(compiled, run, neighbours, thread) for thread in range(threads)]


def _nearest_in_time(data: ProblemData) -> NDArray[np.uint32]:
    """For each customer, those that suit best just before or after it, by distance, waiting and lateness."""
    customers, stops = np.arange(1, data.customers + 1), data.stops
    neighbours = np.zeros((len(stops), min(NEIGHBOURS, data.customers - 1)), np.uint32)

    def gaps(tails: Ints, heads: Ints) -> Floats:
        busy = stops["service"][tails] + data.travel.times(tails, heads)
        waiting = np.maximum(stops["ready"][heads] - busy - stops["due"][tails], 0.0)
        lateness = np.maximum(stops["ready"][tails] + busy - stops["due"][heads], 0.0)
        return np.asarray(data.travel.distances(tails, heads) + WAIT_WEIGHT * waiting + lateness)

    for stop in customers:
        others = np.delete(customers, stop - 1)
        own = np.full_like(others, stop)
        ranked = np.minimum(gaps(own, others), gaps(others, own)).argsort(kind="stable")
        neighbours[stop] = others[ranked[: neighbours.shape[1]]]
    return neighbours


@kernel
def _load(state: DescentState, plan: Packed) -> None:
    routes, counts, size = state.routes, state.counts[0], 0
    counts.rows = counts.moves = 0
    for vehicle in range(len(state.free)):
        state.free[vehicle] = routes.data.vehicles[vehicle].count
    for index in range(len(state.order)):
        place, other = state.places[index + 1], below(state.rng, index + 1)
        place.position, place.tried = 0, -1
        state.order[index], state.order[other] = state.order[other], state.order[index]
    for index in range(len(plan)):
        entry, route = plan[index], counts.rows
        if entry.stop != NO_STOP:
            size += 1
            routes.visits[route, size].stop, routes.visits[route, size].share = entry.stop, entry.share
        else:
            routes.totals[route].size, routes.totals[route].vehicle = size, entry.vehicle
            rebuild(routes, route)
            _record(state, route)
            state.free[routes.data.vehicles[entry.vehicle].row] -= 1
            counts.rows, size = route + 1, 0


@kernel
def _export(state: DescentState, plan: Packed) -> int:
    length = 0
    for route in range(state.counts[0].rows):
        if state.routes.totals[route].size:
            length = write_route(plan, length, state.routes, route)
    return length


@kernel
def _sweep(state: DescentState, first: int, end: int) -> None:
    """Try the moves of some customers, but not those whose routes are as they were at the last try."""
    for index in range(first, end):
        stop = state.order[index]
        own = state.places[stop]
        if not own.position:
            continue
        tried, own.tried = own.tried, state.counts[0].moves
        for rank in range(state.neighbours.shape[1]):
            near = state.places[state.neighbours[stop, rank]]
            if near.position and max(state.changed[own.route], state.changed[near.route]) > tried:
                _join(state, own.route, own.position, near.route, near.position)
        for vehicle in range(len(state.free)):
            if state.free[state.routes.data.vehicles[vehicle].row]:
                _open(state, own.route, own.position, vehicle)


@inline
def _join(state: DescentState, one: int, at: int, other: int, near: int) -> bool:
    """Make the first move that pays, of those that put one visit next to another or in its place."""
    rest, others = state.routes.totals[one].size - at, state.routes.totals[other].size - near
    return (
        _exchange(state, one, at, 1, other, near + 1, 0)
        or _exchange(state, one, at, 1, other, near, 0)
        or _exchange(state, one, at, 1, other, near, 1)
        or (one != other and _exchange(state, one, at + 1, rest, other, near, others + 1))
        or (one != other and _exchange(state, one, at, rest + 1, other, near + 1, others))
    )


@inline
def _open(state: DescentState, route: int, at: int, vehicle: int) -> bool:
    """Give a free vehicle one visit, or the rest of its route, if that pays."""
    totals, counts, spare = state.routes.totals, state.counts[0], 0
    while spare < counts.rows and totals[spare].size:
        spare += 1
    if spare == counts.rows or totals[spare].vehicle != vehicle:
        counts.rows = max(counts.rows, spare + 1)
        clear(state.routes, spare, vehicle)
        _record(state, spare)
    rest = totals[route].size - at + 1
    return _exchange(state, route, at, 1, spare, 1, 0) or _exchange(state, route, at, rest, spare, 1, 0)


@routine
def _exchange(state: DescentState, one: int, at: int, count: int, other: int, to: int, back: int) -> bool:
    """Exchange `count` visits from position `at` of one route for `back` from position `to`, if that pays."""
    if one == other:
        if to < at:
            at, count, to, back = to, back, at, count
        return _exchange_within(state, one, at, count, to, back)
    cost = state.routes.totals[one].cost + state.routes.totals[other].cost - MIN_GAIN
    others = _least_cost(state, other, to, back, one, at, count)
    if not (others < cost and others + _least_cost(state, one, at, count, other, to, back) < cost):
        return False
    others = _replace(state, other, to, back, one, at, count)
    if not (others < cost and others + _replace(state, one, at, count, other, to, back) < cost):
        return False
    _commit(state, one)
    _commit(state, other)
    return True


@inline
def _exchange_within(state: DescentState, route: int, at: int, count: int, to: int, back: int) -> bool:
    """`_exchange` for two strings of one route, of which that at `at` comes first."""
    total, between = state.routes.totals[route], to - at - count
    if between < 1:  # neighbours are swapped by a relocation
        return False
    distance = _distance_with(state, route, at, count, route, to, back) - total.distance
    distance += _distance_with(state, route, to, back, route, at, count)
    vehicle = state.routes.data.vehicles[total.vehicle]
    if vehicle.fixed_cost + vehicle.distance_cost * distance >= total.cost - MIN_GAIN:
        return False
    size = _copy(state, route, 0, route, 1, at - 1)
    size = _copy(state, route, size, route, to, back)
    size = _copy(state, route, size, route, at + count, between)
    size = _copy(state, route, size, route, at, count)
    size = _copy(state, route, size, route, to + back, total.size + 1 - to - back)
    if not _price(state, route, size) < total.cost - MIN_GAIN:
        return False
    _commit(state, route)
    return True


@inline
def _least_cost(state: DescentState, route: int, at: int, count: int, donor: int, to: int, new: int) -> float:
    """A lower bound on the cost that `_replace` would return."""
    routes, data = state.routes, state.routes.data
    total = routes.totals[route]
    size = total.size - count + new
    if size == 0:
        return 0.0
    if size > max_customers(routes):
        return np.inf
    head = routes.visits[donor, to] if new else routes.visits[route, at + count]
    if data.timed and routes.visits[route, at - 1].leave > data.stops[head.stop].deadline:
        return np.inf
    vehicle, distance = data.vehicles[total.vehicle], _distance_with(state, route, at, count, donor, to, new)
    return float(vehicle.fixed_cost + vehicle.distance_cost * distance)


@inline
def _distance_with(
    state: DescentState, route: int, at: int, count: int, donor: int, to: int, new: int
) -> float:
    """The length of the route that `_replace` would make."""
    data, visits, driven = state.routes.data, state.routes.visits, state.driven
    travel = travel_for(data, data.vehicles[state.routes.totals[route].vehicle])
    distance: float = state.routes.totals[route].distance - driven[route, at + count] + driven[route, at - 1]
    tail = visits[route, at - 1].stop
    if new:
        distance += arc_distance(travel, tail, visits[donor, to].stop)
        distance += driven[donor, to + new - 1] - driven[donor, to]
        tail = visits[donor, to + new - 1].stop
    return distance + arc_distance(travel, tail, visits[route, at + count].stop)


@routine
def _replace(state: DescentState, route: int, at: int, count: int, donor: int, to: int, new: int) -> float:
    """The cost of a trial route that has `new` of the donor's visits from `to` for `count` from `at`."""
    routes = state.routes
    for position in range(to, to + new if routes.data.split else to):  # a route calls once at a customer
        known = position_of(routes, route, routes.visits[donor, position].stop)
        if known and not at <= known < at + count:
            return np.inf
    size = _copy(state, route, 0, route, 1, at - 1)
    size = _copy(state, route, size, donor, to, new)
    size = _copy(state, route, size, route, at + count, routes.totals[route].size + 1 - at - count)
    return _price(state, route, size)


@routine
def _copy(state: DescentState, route: int, size: int, source: int, first: int, count: int) -> int:
    """Append visits to the trial route of this size, and return its new size."""
    for index in range(count):
        new, old = state.trial.visits[route, size + 1 + index], state.routes.visits[source, first + index]
        new.stop, new.share = old.stop, old.share
    return size + count


@inline
def _price(state: DescentState, route: int, size: int) -> float:
    total = state.trial.totals[route]
    total.size, total.vehicle = size, state.routes.totals[route].vehicle
    return rebuild(state.trial, route)


@routine
def _commit(state: DescentState, route: int) -> None:
    total = state.routes.totals[route]
    row = state.routes.data.vehicles[total.vehicle].row
    state.free[row] += int(total.size > 0) - int(state.trial.totals[route].size > 0)
    state.counts[0].moves += 1
    copy_route(state.routes, state.trial, route)
    _record(state, route)


@routine
def _record(state: DescentState, route: int) -> None:
    visits, driven, size = state.routes.visits[route], state.driven[route], state.routes.totals[route].size
    for position in range(1, size + 2):
        driven[position] = driven[position - 1] + visits[position - 1].distance
    for position in range(1, size + 1):
        place = state.places[visits[position].stop]
        place.route, place.position = route, position
    state.changed[route] = state.counts[0].moves
