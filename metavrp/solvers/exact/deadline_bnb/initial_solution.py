"""A first plan on a dense network, where the tree is slow to find a good one.

This is ruin and recreate on the estimated risk. It also chooses the optional stops: each repair tries a few
that were left out, and then drops the worst for as long as enough remain.
"""

import math

import numpy as np

from metavrp.core.packed import Packed, pack
from metavrp.jit.decorators import inline, kernel, routine
from metavrp.jit.rng import Rng, below, make_rng, uniform
from metavrp.jit.structs import Struct
from metavrp.model.basics import Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.estimate import Estimate, route_value
from metavrp.solvers.exact.deadline_bnb.graph import DENSE, density
from metavrp.solvers.run import Run
from metavrp.solvers.safest import Safest

PRESENT, TRIAL, BEST = range(3)
# Temperatures, as shares of the present plan's value for each stop.
HOT, COLD = 25.0, 0.5
LONGEST_STRING, MAX_STRINGS, MAX_NEWCOMERS, NEIGHBOURS = 6, 3, 3, 40
STOPS_PER_CALL = 2_000
FEW = 10  # with so few customers, the tree needs no help


class Sketch(Struct):
    estimate: Estimate
    required: Flags
    least_served: int
    neighbours: Ints
    rng: Rng
    routes: Ints  # by plan, vehicle and position
    sizes: Ints
    values: Floats
    totals: Floats
    route_of: Ints  # in the trial; -1 for a stop that is left out, and -2 for one that waits
    waiting: Ints


def is_worth_sketching(problem: Problem) -> bool:
    return problem.instance.customers > FEW and density(problem) > DENSE


def sketch_plan(problem: Problem, run: Run, stopping: StoppingCriteria) -> tuple[Packed, int]:
    """A plan that may break rules, and how many iterations it took. The run is offered it."""
    inner, sketch = Run(stopping, lambda *_: run.report()), _empty(problem, stopping.seed)
    limit, at_once = stopping.iterations, max(STOPS_PER_CALL // len(sketch.required), 1)
    try:
        while not (inner.over or run.cancelled):
            # The iteration limit decides unless it is out of reach, so that a generous time changes nothing.
            by_count, by_either = inner.iterations / (limit or math.inf), inner.share_done or 0.0
            share = by_count if limit and by_either < by_count + 0.25 else by_either
            iterations = int(min(at_once, inner.iterations_left))
            _anneal(sketch, iterations, HOT * (COLD / HOT) ** share / sketch.least_served)
            inner.count(iterations)
            inner.report()
    finally:
        Safest(problem, run).offer(_best_tours(sketch))
    return pack(_best_tours(sketch)), inner.iterations


def _best_tours(sketch: Sketch) -> list[Route]:
    routes = zip(sketch.routes[BEST], sketch.sizes[BEST], strict=True)
    return [Route.whole(route[:size].tolist()) for route, size in routes if size]


def _empty(problem: Problem, seed: int) -> Sketch:
    instance, vehicles = problem.instance, problem.max_routes(problem.fleet[0])
    stops = len(instance.ids)
    return Sketch(
        estimate=Estimate.of(problem),
        required=~instance.optional,
        least_served=max(instance.least_visits, 1),
        neighbours=np.array(
            [1 + np.argsort(row[1:], kind="stable")[:NEIGHBOURS] for row in instance.travel_time]
        ),
        rng=make_rng(seed, 2),
        routes=np.zeros((3, vehicles, stops), np.int64),
        sizes=np.zeros((3, vehicles), np.int64),
        values=np.zeros((3, vehicles)),
        totals=np.full(3, math.inf),
        route_of=np.zeros(stops, np.int64),
        waiting=np.zeros(stops, np.int64),
    )


@kernel
def _anneal(sketch: Sketch, iterations: int, heat: float) -> None:
    totals = sketch.totals
    for _ in range(iterations):
        _copy(sketch, PRESENT, TRIAL)
        totals[TRIAL] = _recreate(sketch, _ruin(sketch))
        if totals[TRIAL] <= totals[PRESENT] * (1 - heat * math.log(1 - uniform(sketch.rng))):
            _copy(sketch, TRIAL, PRESENT)
        if totals[TRIAL] < totals[BEST]:
            _copy(sketch, TRIAL, BEST)


@routine
def _copy(sketch: Sketch, source: int, target: int) -> None:
    sketch.totals[target] = sketch.totals[source]
    for vehicle in range(len(sketch.sizes[0])):
        sketch.sizes[target, vehicle] = sketch.sizes[source, vehicle]
        sketch.values[target, vehicle] = sketch.values[source, vehicle]
        for position in range(sketch.sizes[source, vehicle]):
            sketch.routes[target, vehicle, position] = sketch.routes[source, vehicle, position]


@inline
def _ruin(sketch: Sketch) -> int:
    """Take strings out around a random stop. Returns how many stops then wait for a place."""
    rng, route_of, sizes, stops = sketch.rng, sketch.route_of, sketch.sizes[TRIAL], len(sketch.route_of)
    for stop in range(stops):
        route_of[stop] = -1
    served = 0
    for vehicle in range(len(sizes)):
        served += sizes[vehicle]
        for position in range(sizes[vehicle]):
            route_of[sketch.routes[TRIAL, vehicle, position]] = vehicle
    strings, newcomers = 1 + below(rng, MAX_STRINGS), below(rng, MAX_NEWCOMERS + 1)
    near = sketch.neighbours[1 + below(rng, stops - 1)]
    for rank in range(len(near)):
        stop, vehicle = near[rank], route_of[near[rank]]
        if vehicle == -1 and newcomers and uniform(rng) < 0.5:
            route_of[stop], newcomers = -2, newcomers - 1
        elif vehicle >= 0 and strings:
            route, position, length = sketch.routes[TRIAL, vehicle], 0, 1 + below(rng, LONGEST_STRING)
            while route[position] != stop:
                position += 1
            position = max(position - below(rng, length), 0)
            for _ in range(min(length, sizes[vehicle] - position)):
                route_of[_take(sketch, vehicle, position)] = -2
            _revalue(sketch, vehicle)
            strings -= 1
    waiting = 0
    for stop in range(1, stops):
        is_needed = sketch.required[stop] or uniform(rng) * (stops - served) < sketch.least_served - served
        if route_of[stop] == -2 or (route_of[stop] == -1 and is_needed):
            place = below(rng, waiting + 1)
            sketch.waiting[waiting] = sketch.waiting[place]
            sketch.waiting[place], waiting = stop, waiting + 1
    return waiting


@inline
def _recreate(sketch: Sketch, waiting: int) -> float:
    """Returns the plan's value."""
    missing = served = 0
    for index in range(waiting):
        stop = sketch.waiting[index]
        missing += not _insert(sketch, stop) and sketch.required[stop]
    for vehicle in range(len(sketch.sizes[TRIAL])):
        served += sketch.sizes[TRIAL, vehicle]
    while served + missing > sketch.least_served and _drop_worst(sketch):
        served -= 1
    total: float = 100 * sketch.estimate.forbidden * max(missing, sketch.least_served - served)
    for vehicle in range(len(sketch.sizes[TRIAL])):
        total += sketch.values[TRIAL, vehicle]
    return total


@inline
def _insert(sketch: Sketch, stop: int) -> bool:
    least, chosen, place, has_seen_empty = math.inf, -1, 0, False
    for vehicle in range(len(sketch.sizes[TRIAL])):
        route, size, old = (
            sketch.routes[TRIAL, vehicle],
            sketch.sizes[TRIAL, vehicle],
            sketch.values[TRIAL, vehicle],
        )
        if size == 0 and has_seen_empty:
            continue
        has_seen_empty |= size == 0
        route[size] = stop
        for position in range(size, -1, -1):  # the stop moves forward, one place at a time
            value = route_value(sketch.estimate, route, size + 1, old + least)
            if value - old < least:
                least, chosen, place = value - old, vehicle, position
            if position:
                route[position], route[position - 1] = route[position - 1], stop
        sketch.sizes[TRIAL, vehicle] += 1
        _take(sketch, vehicle, 0)
    if chosen >= 0:
        _put(sketch, chosen, place, stop)
        _revalue(sketch, chosen)
    return chosen >= 0


@inline
def _drop_worst(sketch: Sketch) -> bool:
    """Leave out the optional stop that saves most, if any does."""
    least, chosen, place = 0.0, -1, 0
    for vehicle in range(len(sketch.sizes[TRIAL])):
        route, size, old = (
            sketch.routes[TRIAL, vehicle],
            sketch.sizes[TRIAL, vehicle],
            sketch.values[TRIAL, vehicle],
        )
        for position in range(size):
            if not sketch.required[route[position]] and old + least > 0:
                stop = _take(sketch, vehicle, position)
                change = route_value(sketch.estimate, route, size - 1, old + least) - old
                _put(sketch, vehicle, position, stop)
                if change < least:
                    least, chosen, place = change, vehicle, position
    if chosen >= 0:
        _take(sketch, chosen, place)
        _revalue(sketch, chosen)
    return chosen >= 0


@routine
def _take(sketch: Sketch, vehicle: int, position: int) -> int:
    route = sketch.routes[TRIAL, vehicle]
    stop: int = route[position]
    sketch.sizes[TRIAL, vehicle] -= 1
    for index in range(position, sketch.sizes[TRIAL, vehicle]):
        route[index] = route[index + 1]
    return stop


@routine
def _put(sketch: Sketch, vehicle: int, position: int, stop: int) -> None:
    route = sketch.routes[TRIAL, vehicle]
    for index in range(sketch.sizes[TRIAL, vehicle], position, -1):
        route[index] = route[index - 1]
    route[position] = stop
    sketch.sizes[TRIAL, vehicle] += 1


@routine
def _revalue(sketch: Sketch, vehicle: int) -> None:
    route, size = sketch.routes[TRIAL, vehicle], sketch.sizes[TRIAL, vehicle]
    sketch.values[TRIAL, vehicle] = route_value(sketch.estimate, route, size, math.inf)
