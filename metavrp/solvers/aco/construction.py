"""Solution construction in the MAX-MIN ant system (Stützle and Hoos, 2000), one feasible step at a time."""

import numpy as np

from metavrp.core.append import append, append_cost, may_append, next_leg
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.insertion import NOWHERE
from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import clear
from metavrp.core.route_arrays import RouteArrays, write_route
from metavrp.jit import Rng, Struct, inline, kernel, larger, routine, uniform
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.solvers.aco.orders import Orders, deliver, deliverable_share, reset_orders
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.penalty_weights import (
    NoPenaltyWeights,
    PenaltyWeights,
    draw_vehicle_value,
    make_penalty_weights,
    penalty_factor,
)
from metavrp.solvers.aco.pheromone import Pheromone, pheromone_weight, start_row
from metavrp.solvers.aco.swarm import BEST_SO_FAR, Swarm


class Ant(Struct):
    """One thread's construction parameters and scratch arrays."""

    data: ProblemData
    urgency: float
    impatience: float  # per unit of time
    early_return: bool
    due: Floats  # finite also for a customer that has no deadline
    routes: RouteArrays  # only the route being built
    left: Ints  # the customers still to serve, in no order
    index_of: Ints  # each customer's index in `left`, or NOWHERE
    free: Ints  # vehicles of each type
    options: Ints
    weights: Floats
    rng: Rng
    orders: Orders  # used only where they may be split
    penalties: PenaltyWeights | NoPenaltyWeights
    adjusts_weights: bool  # whether split deliveries or penalties change the weights

    @classmethod
    def of(cls, data: ProblemData, evaluator: RouteEvaluator, parameters: Ants, rng: Rng) -> "Ant":
        stops, due = data.stops, data.stops["due"]
        deadlines = data.customer_stops["due"][np.isfinite(data.customer_stops["due"])]
        opens = stops["ready"][data.vehicles["start"]].min()
        horizon = 2 * max(deadlines.max(initial=0.0), stops["ready"].max()) - opens
        longest_wait = float(stops["ready"].max() - opens)
        size = len(stops) + len(data.vehicles)
        penalties = make_penalty_weights(data, evaluator)
        return cls(
            data=data,
            urgency=float(parameters.urgency) if len(deadlines) else 0.0,
            impatience=parameters.impatience / longest_wait if data.timed and longest_wait else 0.0,
            early_return=parameters.early_return,
            due=np.minimum(due, horizon),
            routes=RouteArrays.of(data, evaluator, 1),
            left=np.zeros(size, np.int64),
            index_of=np.zeros(size, np.int64),
            free=np.zeros(len(data.vehicles), np.int64),
            options=np.zeros(size, np.int64),
            weights=np.zeros(size),
            rng=rng,
            orders=Orders.of(data),
            penalties=penalties,
            adjusts_weights=data.split or isinstance(penalties, PenaltyWeights),
        )


@kernel
def build(pheromone: Pheromone, ant: Ant, swarm: Swarm, first: int, end: int) -> None:
    """Fill the swarm's rows from `first` to before `end` with new plans."""
    for row in range(first, end):
        left, length, cost = _reset(ant), 0, 0.0
        # Until a plan serves everybody, vehicles may be short. So every other ant fills its routes.
        fills = swarm.scores[BEST_SO_FAR].unserved > 0 and row % 2 == 1
        early = ant.early_return and not fills
        draw_vehicle_value(ant.penalties, ant.rng, fills and swarm.scores[BEST_SO_FAR].length > 0)
        while left:
            vehicle = _choose_vehicle(pheromone, ant, left)
            if vehicle == NOWHERE:
                break
            ant.free[vehicle] -= 1  # while the route is built, for the weights of penalties
            left = _build_route(pheromone, ant, vehicle, left, early)
            if ant.routes.totals[0].size:
                _take_vehicle(ant, vehicle)
                cost += ant.routes.totals[0].cost
                length = write_route(swarm.plans[row], length, ant.routes, 0)
            else:
                ant.free[vehicle] = 0  # this type can serve nobody who is left
        score = swarm.scores[row]
        score.unserved, score.cost, score.length = left, cost, length


@inline
def _reset(ant: Ant) -> int:
    """Free all vehicles and mark all customers as unserved. Return their number."""
    data = ant.data
    for vehicle in range(len(ant.free)):
        ant.free[vehicle] = data.vehicles[data.vehicles[vehicle].row].count
    for stop in range(1, data.customers + 1):
        ant.left[stop - 1], ant.index_of[stop] = stop, stop - 1
    if data.split:
        reset_orders(ant.orders)
    return data.customers


@inline
def _take_vehicle(ant: Ant, vehicle: int) -> None:
    """Take a type's vehicle from the other types that share it."""
    vehicles = ant.data.vehicles
    for other in range(len(ant.free)):
        ant.free[other] -= (
            (vehicles[other].row == vehicles[vehicle].row) & (ant.free[other] > 0) & (other != vehicle)
        )


@inline
def _build_route(pheromone: Pheromone, ant: Ant, vehicle: int, left: int, early: bool) -> int:
    """Build one route, and return how many customers are then left."""
    data = ant.data
    clear(ant.routes, 0, vehicle)
    while left:
        stop = _choose_stop(pheromone, ant, left, early)
        if stop == NO_STOP:
            break
        share = deliverable_share(ant.orders, ant.routes, 0, stop) if data.split else 1.0
        append(ant.routes, 0, stop, share)
        if data.split and not deliver(data, ant.orders, stop, share):
            break  # the vehicle is full
        left = _mark_served(ant, stop, left)
    return left


@inline
def _mark_served(ant: Ant, stop: int, left: int) -> int:
    moved = ant.left[left - 1]
    ant.left[ant.index_of[stop]], ant.index_of[moved] = moved, ant.index_of[stop]
    ant.index_of[stop] = NOWHERE
    return left - 1


@inline
def _choose_vehicle(pheromone: Pheromone, ant: Ant, left: int) -> int:
    """Draw a free vehicle type, by the pheromone on its arcs to the customers that are left."""
    count = 0
    for vehicle in range(len(ant.free)):
        ant.options[count] = vehicle
        count += ant.free[vehicle] > 0
    if count < 2:
        return int(ant.options[0]) if count else NOWHERE
    for option in range(count):
        row = start_row(pheromone, ant.options[option])
        ant.weights[option] = 0.0
        for index in range(left):
            ant.weights[option] += pheromone_weight(pheromone, row, ant.left[index])
    return int(ant.options[_roulette(ant, count)])


@inline
def _choose_stop(pheromone: Pheromone, ant: Ant, left: int, early: bool) -> int:
    """Draw the next customer, or `NO_STOP` to end the route.

    Only the customer drawn gets the full feasibility test. If it fails, the draw is repeated without it,
    which gives the same probabilities as testing them all.
    """
    total = ant.routes.totals[0]
    here = ant.routes.visits[0, total.size].stop
    row, end = (
        here if total.size else start_row(pheromone, total.vehicle),
        ant.data.vehicles[total.vehicle].end,
    )
    by_urgency = ant.urgency > 0 and uniform(ant.rng) < ant.urgency
    may_return = early and total.size > 0 and not by_urgency and pheromone.visibility[here, end] > 0
    listed = total.size > 0 and left > pheromone.candidates.shape[1]
    min_share = 0.0 if ant.data.split else 1.0  # the share that must fit
    while True:
        count = _list_options(pheromone, ant, here, left, listed, min_share)
        if by_urgency:
            _weigh_by_urgency(ant, count)
        else:
            _weigh_by_pheromone(pheromone, ant, row, count)
        if ant.adjusts_weights:
            count = _adjust_weights(ant, count)
        while count:
            ant.options[count] = NO_STOP
            ant.weights[count] = pheromone_weight(pheromone, row, end) * pheromone.visibility[here, end]
            index = _roulette(ant, count + may_return)
            stop = ant.options[index]
            if stop == NO_STOP or append_cost(ant.routes, 0, stop, min_share) < np.inf:
                return int(stop)
            count -= 1
            ant.options[index], ant.weights[index] = ant.options[count], ant.weights[count]
        if not listed:
            return NO_STOP
        listed = False


@inline
def _list_options(pheromone: Pheromone, ant: Ant, here: int, left: int, listed: bool, share: float) -> int:
    """List the customers that pass `may_append`, from the candidate list or from all. Return how many."""
    source = ant.left
    if listed:
        source, left = ant.options, 0
        for index in range(pheromone.candidates.shape[1]):
            source[left] = pheromone.candidates[here, index]
            left += ant.index_of[source[left]] != NOWHERE
    count = 0
    for index in range(left):
        stop = source[index]
        ant.options[count] = stop
        count += may_append(ant.routes, 0, stop, share) & (pheromone.visibility[here, stop] > 0)
    return count


@inline
def _weigh_by_pheromone(pheromone: Pheromone, ant: Ant, row: int, count: int) -> None:
    """Weigh options by pheromone times visibility, and lower where the ant would have to wait."""
    last = ant.routes.visits[0, ant.routes.totals[0].size]
    for index in range(count):
        stop = ant.options[index]
        weight = pheromone_weight(pheromone, row, stop) * pheromone.visibility[last.stop, stop]
        if ant.impatience > 0:
            leg = next_leg(ant.routes, 0, stop)
            wait = leg.ready - last.leave - leg.drive
            divisor = 1 + ant.impatience * larger(wait, 0.0)
            weight /= divisor * divisor
        ant.weights[index] = weight


@inline
def _weigh_by_urgency(ant: Ant, count: int) -> None:
    """Weigh options by the inverse square of the time until their windows close.

    A window that cannot be met any more counts as one that just can.
    """
    last = ant.routes.visits[0, ant.routes.totals[0].size]
    for index in range(count):
        stop = ant.options[index]
        remaining = larger(ant.due[stop] - last.leave, TOLERANCE)
        if ant.adjusts_weights:
            remaining = larger(remaining, next_leg(ant.routes, 0, stop).drive)
        ant.weights[index] = 1 / (remaining * remaining)


@routine
def _adjust_weights(ant: Ant, count: int) -> int:
    """Lower the weights of partial deliveries and of visits with a penalty. Return how many stay above 0."""
    kept, has_begun = 0, ant.routes.totals[0].size > 0
    for index in range(count):
        stop, factor = ant.options[index], 1.0
        if ant.data.split:
            factor = deliverable_share(ant.orders, ant.routes, 0, stop) / ant.orders.unmet[stop]
        if factor > 0 and has_begun:
            factor *= penalty_factor(ant.penalties, ant.routes, ant.free, stop)
        elif factor > 0:  # a route's first visit is as full and as early as it can be
            factor = 1.0
        ant.options[kept], ant.weights[kept] = stop, ant.weights[index] * factor
        kept += factor > 0
    return kept


@inline
def _roulette(ant: Ant, count: int) -> int:
    """Draw an index below `count`, with a probability in proportion to its weight."""
    total = 0.0
    for index in range(count):
        total += ant.weights[index]
    threshold, cumulative, chosen = total * uniform(ant.rng), 0.0, 0
    for index in range(count - 1):
        cumulative += ant.weights[index]
        chosen += cumulative <= threshold
    return chosen
