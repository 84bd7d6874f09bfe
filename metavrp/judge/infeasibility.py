"""Proofs that a problem has no plan, in the user's terms. Finding none proves nothing.

Each proof states the features under which it is valid, and is skipped for a problem with any other.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from metavrp.judge.time_bounds import TimeBounds
from metavrp.judge.worst_case import under_budget, worst_sum
from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats, Ints
from metavrp.model.features import (
    BASIC,
    BUDGETS,
    COST_OBJECTIVES,
    DEADLINE_OBJECTIVES,
    Feature,
    problem_features,
)
from metavrp.model.fleet import VehicleType
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.result import Violation
from metavrp.model.units import duration, moment

# Shortest paths between all pairs take cubic time.
MAX_STOPS_FOR_ALL_PAIRS = 400
CLIQUE_STARTS = 20
# An instance without matrices looks for a clique among this many customers.
CLIQUE_CANDIDATES = 1_000
MAX_NAMED = 12

# These change only the cost or forbid routes, or else each proof allows for them. Add a feature here only if
# that is true of all three proofs; otherwise add it to those that stay valid.
_ALL_PROOFS = (
    BASIC
    | BUDGETS
    | {Feature.SERVICE_BUDGET}
    | COST_OBJECTIVES
    | DEADLINE_OBJECTIVES
    | {Feature.MIXED_FLEET, Feature.WAIT_COST, Feature.OPTIONAL_STOPS}
    | {Feature.SPLIT, Feature.EMPTY_VISITS, Feature.RULE, Feature.MANY_STOPS}
)
# Assumes one depot, one window for each stop, and travel times that vary only by the vehicle's speed.
CUSTOMER_PROOF_FEATURES = _ALL_PROOFS
# Assumes that a vehicle carries all of its orders at once: no reloads and no pickups.
CAPACITY_PROOF_FEATURES = _ALL_PROOFS
# Assumes both.
CLIQUE_PROOF_FEATURES = CUSTOMER_PROOF_FEATURES & CAPACITY_PROOF_FEATURES


def infeasibility_proofs(problem: Problem) -> list[Violation]:
    """Customers that no vehicle can serve, and a demand that the fleet cannot carry. Quick on any size."""
    features = problem_features(problem)
    proofs = (_unservable, CUSTOMER_PROOF_FEATURES), (_too_little_capacity, CAPACITY_PROOF_FEATURES)
    return [found for proof, valid in proofs if features <= valid for found in proof(_hard_part(problem))]


def fleet_proofs(problem: Problem) -> list[Violation]:
    """More customers than vehicles, of whom no two can share a route. Too slow to run before every search."""
    vehicles = sum(kind.available for kind in problem.fleet)
    stops = _candidates(problem)
    if vehicles >= len(stops) - 1 or not problem_features(problem) <= CLIQUE_PROOF_FEATURES:
        return []
    clique = stops[_large_clique(_conflicts(_hard_part(problem), stops))].tolist()
    if len(clique) <= vehicles:
        return []
    names = ", ".join(str(problem.instance.ids[stop]) for stop in sorted(clique)[:MAX_NAMED])
    more = f" and {len(clique) - MAX_NAMED} more" if len(clique) > MAX_NAMED else ""
    budget = under_budget(problem.uncertainty.gamma)
    message = (
        f"the fleet is too small: at least {len(clique)} vehicles are needed{budget} and it has {vehicles}, "
        f"as no two of the customers {names}{more} can share a route"
    )
    return [Violation("fleet", message, float(len(clique) - vehicles))]


def _unservable(problem: Problem) -> Iterator[Violation]:
    """The required customers that no vehicle type can serve on any route."""
    by_speed = {kind.speed: TimeBounds(problem, kind.speed) for kind in problem.fleet}
    in_time = [_in_time_alone(problem, kind, by_speed[kind.speed]) for kind in problem.fleet]
    orders = _largest_orders(problem, problem.uncertainty.demand_gamma)
    fits = [orders <= kind.capacity + TOLERANCE for kind in problem.fleet]
    is_served = np.logical_and(in_time, fits).any(axis=0) | problem.instance.optional
    is_served[DEPOT] = True
    for stop in np.flatnonzero(~is_served):
        reasons = []
        for kind, is_in_time, has_room in zip(problem.fleet, in_time, fits, strict=True):
            if not has_room[stop]:
                reasons.append(_too_heavy(problem, kind, int(stop), float(orders[stop])))
            elif not is_in_time[stop]:
                reasons.extend(_too_far(problem, kind, by_speed[kind.speed], int(stop)))
        if len(reasons) == len(problem.fleet):
            yield _for_all_types(reasons)


def _hard_part(problem: Problem) -> Problem:
    """The problem with only its hard constraints.

    Soft windows rule nothing out, but an index is infinite where the mean is late.
    """
    if not problem.objective.is_soft:
        return problem
    instance = problem.instance
    keeps_means = problem.objective.is_index and not problem.is_normal  # which centres a one-sided range
    due = problem.deadlines[1] if keeps_means else np.full(len(instance.ids), math.inf)
    instance = replace(instance, ready=problem.opens, due=due, demand=instance.demand * ~instance.optional)
    return Problem(instance, problem.uncertainty, Objective(split=problem.objective.split))


def _largest_orders(problem: Problem, budget: float) -> Floats:
    """What one vehicle must be able to carry for each customer."""
    if problem.objective.split:
        return np.zeros_like(problem.demand_deviation)
    return problem.instance.demand + min(max(budget, 0), 1) * problem.demand_deviation


def _in_time_alone(problem: Problem, kind: VehicleType, bounds: TimeBounds) -> Flags:
    """Who is surely in time on a route of their own. Only the others need shortest paths."""
    instance, slow = problem.instance, min(problem.uncertainty.gamma, 1)
    (out, out_delay), (back, back_delay) = bounds.legs(DEPOT), bounds.legs(DEPOT, backward=True)
    arrival = instance.ready[DEPOT] + out + slow * out_delay
    home = np.maximum(arrival, instance.ready) + back + slow * back_delay
    return np.asarray(
        np.isfinite(home)
        & (arrival <= instance.due + TOLERANCE)
        & (home <= instance.due[DEPOT] + TOLERANCE)
        & (out + back - instance.service[DEPOT] <= kind.longest_route + TOLERANCE)
    )


def _too_heavy(problem: Problem, kind: VehicleType, stop: int, order: float) -> Violation:
    name, excess = problem.instance.ids[stop], order - kind.capacity
    budget = under_budget(problem.uncertainty.demand_gamma, "demand gamma")
    message = (
        f"customer {name} orders {order:g}{budget}, "
        f"{excess:g} more than a vehicle's capacity of {kind.capacity:g}; "
        "--split lets vehicles share an order"
    )
    return Violation("capacity", message, excess, None, name)


def _too_far(problem: Problem, kind: VehicleType, bounds: TimeBounds, stop: int) -> Iterator[Violation]:
    """The first reason, if any, why no route of this type can reach the stop and end in time."""
    instance, budget = problem.instance, under_budget(problem.uncertainty.gamma)
    name, limit = instance.ids[stop], kind.longest_route
    due, closing = instance.due[stop], instance.due[DEPOT]
    at, span = partial(moment, clock=instance.clock), partial(duration, clock=instance.clock)
    start, end = ("origin", "destination") if instance.destination else ("depot", "depot")

    def reason(rule: str, words: str, size: float | None = None) -> Violation:
        return Violation(rule, f"customer {name} {words}", None if size is None else float(size), None, name)

    if math.isinf(instance.lengths[DEPOT, stop]) and math.isinf(bounds.outward[stop]):
        yield reason("missing-arc", f"cannot be reached: no arcs lead there from the {start}")
    elif math.isinf(instance.lengths[stop, DEPOT]) and math.isinf(bounds.homeward[stop]):
        yield reason("missing-arc", f"cannot be left: no arcs lead from there to the {end}")
    elif limit < math.inf and (least := bounds.outward[stop] + bounds.homeward[stop]) > limit + TOLERANCE:
        words = f"needs a route of at least {span(least)}, but the longest allowed is {span(limit)}"
        yield reason("longest-route", words, least - limit)
    elif math.isinf(instance.due.min()):
        return
    elif math.isinf(arrival := bounds.arrivals[-1, stop]):
        yield reason("window", f"can be reached only through customers that would be served late{budget}")
    elif arrival > due + TOLERANCE:
        words = f"cannot be reached in time{budget}: not before {at(arrival)}, {span(arrival - due)} after"
        yield reason("window", f"{words} its due time {at(due)}", arrival - due)
    elif (home := bounds.returns[stop]) > closing + TOLERANCE:
        words = f"keeps its vehicle out until {at(home)} or later{budget}, {span(home - closing)} after"
        yield reason("return", f"{words} the {end} closes at {at(closing)}", home - closing)


def _for_all_types(reasons: list[Violation]) -> Violation:
    """The nearest miss if all vehicle types fail alike, else each type's own reason."""
    nearest = min(reasons, key=lambda reason: math.inf if reason.size is None else reason.size)
    if all(reason.rule == nearest.rule for reason in reasons):
        return nearest
    each = "; ".join(f"with type {kind}, {reason.message}" for kind, reason in enumerate(reasons))
    return Violation("fleet", f"no vehicle type can serve customer {nearest.stop}: {each}", stop=nearest.stop)


def _too_little_capacity(problem: Problem) -> Iterator[Violation]:
    gamma, required = problem.uncertainty.demand_gamma, ~problem.instance.optional
    demand = problem.instance.demand[required].sum() + worst_sum(problem.demand_deviation[required], gamma)
    capacity = sum(kind.available * kind.capacity for kind in problem.fleet)
    if demand > capacity + TOLERANCE * problem.instance.customers:
        message = (
            f"the fleet is too small: it carries {capacity:g}, "
            f"but the customers order {demand:g}{under_budget(gamma, 'demand gamma')}"
        )
        yield Violation("fleet", message, float(demand - capacity))


def _candidates(problem: Problem) -> Ints:
    """The depot and all customers or, without matrices, those with the largest orders and first due times."""
    instance = problem.instance
    if isinstance(instance.lengths, np.ndarray) or instance.customers <= CLIQUE_CANDIDATES:
        return np.arange(len(instance.ids))
    firsts = [
        np.argsort(key, kind="stable")[: CLIQUE_CANDIDATES // 2] for key in (-instance.demand, instance.due)
    ]
    return np.union1d([DEPOT], firsts)


def _conflicts(problem: Problem, stops: Ints) -> Flags:
    """The pairs of `stops` that could not share a vehicle with the fleet's best speed, capacity and range."""
    conflicts = ~_fit_together(problem, stops)
    longest = max(kind.longest_route for kind in problem.fleet)
    if min(problem.instance.due.min(), longest) < math.inf:
        precedes = _can_precede(problem, stops, longest)
        conflicts |= ~(precedes | precedes.T)
    spared = np.r_[DEPOT, np.flatnonzero(problem.instance.optional[stops])]
    conflicts[spared] = conflicts[:, spared] = False
    np.fill_diagonal(conflicts, False)
    return conflicts


def _fit_together(problem: Problem, stops: Ints) -> Flags:
    room = max(kind.capacity for kind in problem.fleet) + TOLERANCE
    first = _largest_orders(problem, problem.uncertainty.demand_gamma)[stops]
    second = _largest_orders(problem, problem.uncertainty.demand_gamma - 1)[stops]
    fits = first[:, None] <= room - second
    return np.asarray(fits & fits.T)


def _can_precede(problem: Problem, stops: Ints, longest: float) -> Flags:
    """Whether a route might visit the row's customer, and at some later point the column's."""
    instance = problem.instance
    bounds = TimeBounds(problem, max(kind.speed for kind in problem.fleet))
    starts = np.maximum(bounds.arrivals, instance.ready)
    # The start with one slow arc left in the budget, or with all that there is.
    slow, spared = min(problem.uncertainty.gamma, 1), starts[-2 if bounds.gamma >= 1 else 0]
    precedes, due, homeward = np.empty((len(stops),) * 2, bool), instance.due[stops], bounds.homeward[stops]
    for row, stop, detour in zip(precedes, stops.tolist(), _detours(bounds, stops), strict=True):
        work, delay = bounds.legs(stop, others=stops)
        direct = work + np.maximum(starts[-1, stop], spared[stop] + slow * delay)
        arrival = np.minimum(direct, starts[-1, stop] + detour)
        row[:] = (arrival <= due + TOLERANCE) & (arrival + homeward <= instance.due[DEPOT] + TOLERANCE)
        if longest < math.inf:
            row &= bounds.outward[stop] + np.minimum(work, detour) + homeward <= longest + TOLERANCE
    return precedes


def _detours(bounds: TimeBounds, stops: Ints) -> Iterator[Floats]:
    """From each of `stops`, the least mean time to each by way of at least one more customer."""
    from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

    size = len(bounds.problem.instance.ids)

    def between_customers(stop: int, backward: bool = False) -> Floats:
        work = bounds.work(stop, backward)
        work[[DEPOT, stop]] = math.inf
        return work if stop != DEPOT else np.full(size, math.inf)

    if size > MAX_STOPS_FOR_ALL_PAIRS:  # any detour has a first and a last arc
        last = np.array([between_customers(stop, backward=True).min() for stop in stops.tolist()])
        yield from (between_customers(stop).min() + last for stop in stops.tolist())
        return
    direct = np.array([between_customers(stop) for stop in range(size)])
    shortest = floyd_warshall(csgraph_from_dense(direct, null_value=math.inf))
    np.fill_diagonal(shortest, math.inf)  # a path of no arcs would make the direct arc a detour
    yield from ((row[:, None] + shortest).min(axis=0)[stops] for row in direct[stops])


def _large_clique(conflicts: Flags) -> list[int]:
    """A large clique, grown greedily from each of the customers with the most conflicts."""
    degree = conflicts.sum(axis=1)
    best: list[int] = []
    for start in np.argsort(-degree, kind="stable")[:CLIQUE_STARTS]:
        clique, candidates = [int(start)], np.flatnonzero(conflicts[start])
        while len(candidates):
            is_small = len(candidates) <= MAX_STOPS_FOR_ALL_PAIRS
            merit = conflicts[np.ix_(candidates, candidates)].sum(axis=1) if is_small else degree[candidates]
            clique.append(int(candidates[merit.argmax()]))
            candidates = candidates[conflicts[clique[-1], candidates]]
        best = max(best, clique, key=len)
    return best
