"""An initial solution on a dense network, where the tree is slow to find a good one.

This is ruin and recreate on the estimated risk. It also chooses the optional stops: each repair tries a few
that were left out, and then drops the worst for as long as enough remain.
"""

import math

import numpy as np

from metavrp.core.packed import Packed, pack
from metavrp.jit import Rng, Struct, below, inline, kernel, make_rng, routine, uniform
from metavrp.model.basics import Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.estimate import RiskEstimate, route_value
from metavrp.solvers.exact.deadline_bnb.graph import DENSE, density
from metavrp.solvers.risk_incumbent import RiskIncumbent
from metavrp.solvers.run import Run

CURRENT, TRIAL, BEST = range(3)
# The first and the last temperature, as shares of the current plan's value for each stop.
HIGHEST, LOWEST = 25.0, 0.5
LONGEST_STRING, MAX_STRINGS, MAX_NEWCOMERS, NEIGHBOURS = 6, 3, 3, 40
STOPS_PER_CALL = 2_000
FEW = 10  # with so few customers, the tree needs no initial solution
SKIPPED, REMOVED = -1, -2


class RuinState(Struct):
    """The state of ruin and recreate: the current, the trial and the best plan."""

    estimate: RiskEstimate
    required: Flags
    least_served: int
    neighbours: Ints
    rng: Rng
    routes: Ints  # by plan, vehicle and position
    sizes: Ints
    values: Floats
    totals: Floats
    route_of: Ints  # in the trial; the vehicle, `SKIPPED` or `REMOVED`
    waiting: Ints

    @classmethod
    def empty(cls, problem: Problem, seed: int) -> "RuinState":
        instance, vehicles = problem.instance, problem.max_routes(problem.fleet[0])
        stops, times = len(instance.ids), instance.travel_time
        return cls(
            estimate=RiskEstimate.of(problem),
            required=~instance.optional,
            least_served=max(instance.least_visits, 1),
            neighbours=np.array([1 + np.argsort(row[1:], kind="stable")[:NEIGHBOURS] for row in times]),
            rng=make_rng(seed, 2),
            routes=np.zeros((3, vehicles, stops), np.int64),
            sizes=np.zeros((3, vehicles), np.int64),
            values=np.zeros((3, vehicles)),
            totals=np.full(3, math.inf),
            route_of=np.zeros(stops, np.int64),
            waiting=np.zeros(stops, np.int64),
        )

    def best_routes(self) -> list[Route]:
        routes = zip(self.routes[BEST], self.sizes[BEST], strict=True)
        return [Route.whole(route[:size].tolist()) for route, size in routes if size]


def needs_initial_solution(problem: Problem) -> bool:
    return problem.instance.customers > FEW and density(problem) > DENSE


def initial_solution(problem: Problem, run: Run, stopping: StoppingCriteria) -> tuple[Packed, int]:
    """Return a plan, which may break rules, and the iterations that it took. Offer it to the run."""
    inner, state = Run(stopping, parent=run), RuinState.empty(problem, stopping.seed)
    limit, at_once = stopping.iterations, max(STOPS_PER_CALL // len(state.required), 1)
    try:
        while not inner.over:
            # The iteration limit decides unless it is out of reach, so that a generous time changes nothing.
            by_count, by_either = inner.iterations / (limit or math.inf), inner.share_done or 0.0
            share = by_count if limit and by_either < by_count + 0.25 else by_either
            iterations = int(min(at_once, inner.iterations_left))
            _anneal(state, iterations, HIGHEST * (LOWEST / HIGHEST) ** share / state.least_served)
            inner.count(iterations)
            inner.report()
    finally:
        RiskIncumbent(problem, run).offer(state.best_routes())
    return pack(state.best_routes()), inner.iterations


@kernel
def _anneal(state: RuinState, iterations: int, temperature: float) -> None:
    totals = state.totals
    for _ in range(iterations):
        _copy(state, CURRENT, TRIAL)
        totals[TRIAL] = _recreate(state, _ruin(state))
        if totals[TRIAL] <= totals[CURRENT] * (1 - temperature * math.log(1 - uniform(state.rng))):
            _copy(state, TRIAL, CURRENT)
        if totals[TRIAL] < totals[BEST]:
            _copy(state, TRIAL, BEST)


@routine
def _copy(state: RuinState, source: int, target: int) -> None:
    state.totals[target] = state.totals[source]
    for vehicle in range(len(state.sizes[0])):
        state.sizes[target, vehicle] = state.sizes[source, vehicle]
        state.values[target, vehicle] = state.values[source, vehicle]
        for position in range(state.sizes[source, vehicle]):
            state.routes[target, vehicle, position] = state.routes[source, vehicle, position]


@inline
def _ruin(state: RuinState) -> int:
    """Take strings out around a random stop. Returns how many stops are then to be inserted."""
    rng, route_of, sizes, stops = state.rng, state.route_of, state.sizes[TRIAL], len(state.route_of)
    for stop in range(stops):
        route_of[stop] = SKIPPED
    served = 0
    for vehicle in range(len(sizes)):
        served += sizes[vehicle]
        for position in range(sizes[vehicle]):
            route_of[state.routes[TRIAL, vehicle, position]] = vehicle
    strings, newcomers = 1 + below(rng, MAX_STRINGS), below(rng, MAX_NEWCOMERS + 1)
    near = state.neighbours[1 + below(rng, stops - 1)]
    for rank in range(len(near)):
        stop, vehicle = near[rank], route_of[near[rank]]
        if vehicle == SKIPPED and newcomers and uniform(rng) < 0.5:
            route_of[stop], newcomers = REMOVED, newcomers - 1
        elif vehicle >= 0 and strings:
            route, position, length = state.routes[TRIAL, vehicle], 0, 1 + below(rng, LONGEST_STRING)
            while route[position] != stop:
                position += 1
            position = max(position - below(rng, length), 0)
            for _ in range(min(length, sizes[vehicle] - position)):
                route_of[_take(state, vehicle, position)] = REMOVED
            _revalue(state, vehicle)
            strings -= 1
    waiting = 0
    for stop in range(1, stops):
        is_needed = state.required[stop] or uniform(rng) * (stops - served) < state.least_served - served
        if route_of[stop] == REMOVED or (route_of[stop] == SKIPPED and is_needed):
            place = below(rng, waiting + 1)
            state.waiting[waiting] = state.waiting[place]
            state.waiting[place], waiting = stop, waiting + 1
    return waiting


@inline
def _recreate(state: RuinState, waiting: int) -> float:
    """Insert the waiting stops, drop the optional ones that are not needed, and return the plan's value."""
    missing = served = 0
    for index in range(waiting):
        stop = state.waiting[index]
        missing += not _insert(state, stop) and state.required[stop]
    for vehicle in range(len(state.sizes[TRIAL])):
        served += state.sizes[TRIAL, vehicle]
    while served + missing > state.least_served and _drop_worst(state):
        served -= 1
    total: float = 100 * state.estimate.penalty * max(missing, state.least_served - served)
    for vehicle in range(len(state.sizes[TRIAL])):
        total += state.values[TRIAL, vehicle]
    return total


@inline
def _trial_route(state: RuinState, vehicle: int) -> tuple[Ints, int, float]:
    return state.routes[TRIAL, vehicle], state.sizes[TRIAL, vehicle], state.values[TRIAL, vehicle]


@inline
def _insert(state: RuinState, stop: int) -> bool:
    least, chosen, place, has_seen_empty = math.inf, -1, 0, False
    for vehicle in range(len(state.sizes[TRIAL])):
        route, size, old = _trial_route(state, vehicle)
        if size == 0 and has_seen_empty:
            continue
        has_seen_empty |= size == 0
        route[size] = stop
        for position in range(size, -1, -1):  # the stop moves forward, one place at a time
            value = route_value(state.estimate, route, size + 1, old + least)
            if value - old < least:
                least, chosen, place = value - old, vehicle, position
            if position:
                route[position], route[position - 1] = route[position - 1], stop
        state.sizes[TRIAL, vehicle] += 1
        _take(state, vehicle, 0)
    if chosen >= 0:
        _put(state, chosen, place, stop)
        _revalue(state, chosen)
    return chosen >= 0


@inline
def _drop_worst(state: RuinState) -> bool:
    """Leave out the optional stop that saves most, if any does."""
    least, chosen, place = 0.0, -1, 0
    for vehicle in range(len(state.sizes[TRIAL])):
        route, size, old = _trial_route(state, vehicle)
        for position in range(size):
            if not state.required[route[position]] and old + least > 0:
                stop = _take(state, vehicle, position)
                change = route_value(state.estimate, route, size - 1, old + least) - old
                _put(state, vehicle, position, stop)
                if change < least:
                    least, chosen, place = change, vehicle, position
    if chosen >= 0:
        _take(state, chosen, place)
        _revalue(state, chosen)
    return chosen >= 0


@routine
def _take(state: RuinState, vehicle: int, position: int) -> int:
    route = state.routes[TRIAL, vehicle]
    stop: int = route[position]
    state.sizes[TRIAL, vehicle] -= 1
    for index in range(position, state.sizes[TRIAL, vehicle]):
        route[index] = route[index + 1]
    return stop


@routine
def _put(state: RuinState, vehicle: int, position: int, stop: int) -> None:
    route = state.routes[TRIAL, vehicle]
    for index in range(state.sizes[TRIAL, vehicle], position, -1):
        route[index] = route[index - 1]
    route[position] = stop
    state.sizes[TRIAL, vehicle] += 1


@routine
def _revalue(state: RuinState, vehicle: int) -> None:
    route, size, _ = _trial_route(state, vehicle)
    state.values[TRIAL, vehicle] = route_value(state.estimate, route, size, math.inf)
