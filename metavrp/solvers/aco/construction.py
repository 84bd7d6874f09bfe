"""An ant builds a plan, one allowed step at a time."""

import numpy as np

from metavrp.core.append import append, append_cost, may_append, next_leg
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.insertion import NOWHERE
from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import clear, make_routes
from metavrp.core.route_arrays import RouteArrays, write_route
from metavrp.jit.decorators import inline, kernel, routine
from metavrp.jit.intrinsics import larger
from metavrp.jit.rng import Rng, uniform
from metavrp.jit.structs import Struct
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.solvers.aco.orders import Orders, deliver, portion, reopen
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.penalty_weights import NoTolls, Tolls, appeal, draw_premium, make_tolls
from metavrp.solvers.aco.pheromone import Pheromone, start_row, strength
from metavrp.solvers.aco.swarm import ELITE, Swarm


class Ant(Struct):
    """One thread's habits and scratch."""

    urgency: float
    impatience: float  # per unit of time
    early_return: bool
    due: Floats  # finite also for a customer that has no deadline
    routes: RouteArrays  # only the route being built
    left: Ints  # the customers still to serve, in no order
    place: Ints  # each customer's index in `left`, or NOWHERE
    free: Ints  # vehicles of each type
    options: Ints
    weights: Floats
    rng: Rng
    orders: Orders  # used only where they may be split
    tolls: Tolls | NoTolls
    is_choosy: bool  # whether shares or tolls weigh on a step

    @classmethod
    def of(cls, data: ProblemData, evaluator: RouteEvaluator, parameters: Ants, rng: Rng) -> "Ant":
        stops, due = data.stops, data.stops["due"]
        deadlines = data.customer_stops["due"][np.isfinite(data.customer_stops["due"])]
        opens = stops["ready"][data.vehicles["start"]].min()
        horizon = 2 * max(deadlines.max(initial=0.0), stops["ready"].max()) - opens
        longest_wait = float(stops["ready"].max() - opens)
        size = len(stops) + len(data.vehicles)
        tolls = make_tolls(data, evaluator)
        return cls(
            urgency=float(parameters.urgency) if len(deadlines) else 0.0,
            impatience=parameters.impatience / longest_wait if data.timed and longest_wait else 0.0,
            early_return=parameters.early_return,
            due=np.minimum(due, horizon),
            routes=make_routes(data, evaluator, 1),
            left=np.zeros(size, np.int64),
            place=np.zeros(size, np.int64),
            free=np.zeros(len(data.vehicles), np.int64),
            options=np.zeros(size, np.int64),
            weights=np.zeros(size),
            rng=rng,
            orders=Orders.of(data),
            tolls=tolls,
            is_choosy=data.split or isinstance(tolls, Tolls),
        )


@kernel
def build(
    data: ProblemData,
    evaluator: RouteEvaluator,
    trail: Pheromone,
    ant: Ant,
    swarm: Swarm,
    first: int,
    end: int,
) -> None:
    """Fill the swarm's rows from `first` to before `end` with new plans."""
    for row in range(first, end):
        left, length, cost = _set_out(data, ant), 0, 0.0
        # Until a plan serves everybody, vehicles may be short. So every other ant fills its routes.
        fills = swarm.scores[ELITE].unserved > 0 and row % 2 == 1
        early = ant.early_return and not fills
        draw_premium(ant.tolls, ant.rng, fills and swarm.scores[ELITE].length > 0)
        while left:
            vehicle = _choose_vehicle(trail, ant, left)
            if vehicle == NOWHERE:
                break
            ant.free[vehicle] -= 1
            left = _drive(data, evaluator, trail, ant, vehicle, left, early)
            if ant.routes.totals[0].size:
                cost += ant.routes.totals[0].cost
                length = write_route(swarm.plans[row], length, ant.routes, 0)
            else:
                ant.free[vehicle] = 0  # this type can serve nobody who is left
        score = swarm.scores[row]
        score.unserved, score.cost, score.length = left, cost, length


@inline
def _set_out(data: ProblemData, ant: Ant) -> int:
    for vehicle in range(len(ant.free)):
        ant.free[vehicle] = data.vehicles[vehicle].count
    for stop in range(1, data.customers + 1):
        ant.left[stop - 1], ant.place[stop] = stop, stop - 1
    if data.split:
        reopen(ant.orders)
    return data.customers


@inline
def _drive(
    data: ProblemData,
    evaluator: RouteEvaluator,
    trail: Pheromone,
    ant: Ant,
    vehicle: int,
    left: int,
    early: bool,
) -> int:
    """Build one route, and return how many customers are then left."""
    clear(data, evaluator, ant.routes, 0, vehicle)
    while left:
        stop = _choose_stop(data, evaluator, trail, ant, left, early)
        if stop == NO_STOP:
            break
        share = portion(data, ant.orders, ant.routes, 0, stop) if data.split else 1.0
        append(data, evaluator, ant.routes, 0, stop, share)
        if data.split and not deliver(data, ant.orders, stop, share):
            break  # the vehicle is full
        left = _strike_off(ant, stop, left)
    return left


@inline
def _strike_off(ant: Ant, stop: int, left: int) -> int:
    moved = ant.left[left - 1]
    ant.left[ant.place[stop]], ant.place[moved] = moved, ant.place[stop]
    ant.place[stop] = NOWHERE
    return left - 1


@inline
def _choose_vehicle(trail: Pheromone, ant: Ant, left: int) -> int:
    """A free type, by the pheromone on its arcs to the customers that are left."""
    count = 0
    for vehicle in range(len(ant.free)):
        ant.options[count] = vehicle
        count += ant.free[vehicle] > 0
    if count < 2:
        return int(ant.options[0]) if count else NOWHERE
    for option in range(count):
        ant.weights[option] = 0.0
        for index in range(left):
            ant.weights[option] += strength(trail, start_row(trail, ant.options[option]), ant.left[index])
    return int(ant.options[_spin(ant, count)])


@inline
def _choose_stop(
    data: ProblemData, evaluator: RouteEvaluator, trail: Pheromone, ant: Ant, left: int, early: bool
) -> int:
    """The next customer, or `NO_STOP` to end the route.

    Only the customer that the roulette picks gets the full test. If it fails, the wheel is spun again without
    it, which gives the same chances as testing them all.
    """
    total = ant.routes.totals[0]
    here = ant.routes.visits[0, total.size].stop
    row, end = here if total.size else start_row(trail, total.vehicle), data.vehicles[total.vehicle].end
    by_urgency = ant.urgency > 0 and uniform(ant.rng) < ant.urgency
    may_return = early and total.size > 0 and not by_urgency and trail.sight[here, end] > 0
    listed = total.size > 0 and left > trail.lists.shape[1]
    least = 0.0 if data.split else 1.0  # the share that must fit
    while True:
        count = _gather(data, trail, ant, here, left, listed, least)
        if by_urgency:
            _weigh_by_urgency(data, ant, count)
        else:
            _weigh_by_trail(data, trail, ant, row, count)
        if ant.is_choosy:
            count = _weigh_by_terms(data, evaluator, ant, count)
        while count:
            ant.options[count] = NO_STOP
            ant.weights[count] = strength(trail, row, end) * trail.sight[here, end]
            index = _spin(ant, count + may_return)
            stop = ant.options[index]
            if stop == NO_STOP or append_cost(data, evaluator, ant.routes, 0, stop, least) < np.inf:
                return int(stop)
            count -= 1
            ant.options[index], ant.weights[index] = ant.options[count], ant.weights[count]
        if not listed:
            return NO_STOP
        listed = False


@inline
def _gather(
    data: ProblemData, trail: Pheromone, ant: Ant, here: int, left: int, listed: bool, share: float
) -> int:
    """Make options of the customers that pass the quick test: those on the candidate list, or all."""
    source = ant.left
    if listed:
        source, left = ant.options, 0
        for index in range(trail.lists.shape[1]):
            source[left] = trail.lists[here, index]
            left += ant.place[source[left]] != NOWHERE
    count = 0
    for index in range(left):
        stop = source[index]
        ant.options[count] = stop
        count += may_append(data, ant.routes, 0, stop, share) & (trail.sight[here, stop] > 0)
    return count


@inline
def _weigh_by_trail(data: ProblemData, trail: Pheromone, ant: Ant, row: int, count: int) -> None:
    """Pheromone times visibility, and less for a customer that the ant would have to wait for."""
    last = ant.routes.visits[0, ant.routes.totals[0].size]
    for index in range(count):
        stop = ant.options[index]
        weight = strength(trail, row, stop) * trail.sight[last.stop, stop]
        if ant.impatience > 0:
            leg = next_leg(data, ant.routes, 0, stop)
            wait = leg.ready - last.leave - leg.drive
            dislike = 1 + ant.impatience * larger(wait, 0.0)
            weight /= dislike * dislike
        ant.weights[index] = weight


@inline
def _weigh_by_urgency(data: ProblemData, ant: Ant, count: int) -> None:
    """One over the square of the time until a customer's window closes.

    A window that cannot be met any more counts as one that just can.
    """
    last = ant.routes.visits[0, ant.routes.totals[0].size]
    for index in range(count):
        stop = ant.options[index]
        remaining = larger(ant.due[stop] - last.leave, TOLERANCE)
        if ant.is_choosy:
            remaining = larger(remaining, next_leg(data, ant.routes, 0, stop).drive)
        ant.weights[index] = 1 / (remaining * remaining)


@routine
def _weigh_by_terms(data: ProblemData, evaluator: RouteEvaluator, ant: Ant, count: int) -> int:
    """Less for a visit that leaves part of the order open, or has a toll. Return how many options remain."""
    kept, has_begun = 0, ant.routes.totals[0].size > 0
    for index in range(count):
        stop, factor = ant.options[index], 1.0
        if data.split:
            factor = portion(data, ant.orders, ant.routes, 0, stop) / ant.orders.owed[stop]
        if factor > 0:
            # A route's first visit is as full and as early as it can be.
            factor = (
                factor * appeal(ant.tolls, data, evaluator, ant.routes, ant.free, stop) if has_begun else 1.0
            )
        ant.options[kept], ant.weights[kept] = stop, ant.weights[index] * factor
        kept += factor > 0
    return kept


@inline
def _spin(ant: Ant, count: int) -> int:
    """An index below `count`, with a chance in proportion to its weight."""
    whole = 0.0
    for index in range(count):
        whole += ant.weights[index]
    mark, passed, chosen = whole * uniform(ant.rng), 0.0, 0
    for index in range(count - 1):
        passed += ant.weights[index]
        chosen += passed <= mark
    return chosen
