"""Proofs that a problem has no plan, in the user's terms. Finding none proves nothing.

Each proof states the features under which it is valid, and is skipped for a problem with any other.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from metavrp.judge.loads import load_text
from metavrp.judge.obstacles import hard_part, unservable
from metavrp.judge.time_bounds import TimeBounds
from metavrp.judge.worst_case import under_budget, worst_sum
from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats, Ints
from metavrp.model.features import (
    BASIC,
    BUDGETS,
    COST_OBJECTIVES,
    DAY_RULES,
    DEADLINE_OBJECTIVES,
    ROUTE_RULES,
    STOP_CHOICE,
    Feature,
    problem_features,
)
from metavrp.model.problem import Problem
from metavrp.model.result import Violation

# Shortest paths between all pairs take cubic time.
MAX_STOPS_FOR_ALL_PAIRS = 400
CLIQUE_STARTS = 20
# An instance without matrices looks for a clique among this many customers.
CLIQUE_CANDIDATES = 1_000
MAX_NAMED = 12
# How many stops the shortest-path searches of the quick proofs may settle in all.
MAX_SETTLED = 400_000

# These change only the cost or forbid routes, or else each proof allows for them. Add a feature here only if
# that is true of all three proofs; otherwise add it to those that stay valid.
_ALL_PROOFS = (
    BASIC
    | BUDGETS
    | {Feature.SERVICE_BUDGET}
    | COST_OBJECTIVES
    | DEADLINE_OBJECTIVES
    | {Feature.MIXED_FLEET, Feature.WAIT_COST, Feature.FEWEST_VEHICLES}
    | {Feature.SPLIT, Feature.EMPTY_VISITS, Feature.RULE, Feature.MANY_STOPS}
    | (ROUTE_RULES - {Feature.PROFILES})  # with traffic, as `hard_part` takes the fastest times
    | (STOP_CHOICE - {Feature.GROUPS})
    | {Feature.RELEASE_TIMES}
)
CUSTOMER_PROOF_FEATURES = _ALL_PROOFS | DAY_RULES
CAPACITY_PROOF_FEATURES = _ALL_PROOFS | DAY_RULES
# Assumes one depot and one set of matrices, and that a vehicle carries all of its orders at once.
CLIQUE_PROOF_FEATURES = _ALL_PROOFS


def infeasibility_proofs(problem: Problem) -> list[Violation]:
    """Customers that no vehicle can serve, and more than the fleet can take. Quick on any size."""
    features, hard = problem_features(problem), hard_part(problem)
    proofs = (_unservable, CUSTOMER_PROOF_FEATURES), (_too_little_capacity, CAPACITY_PROOF_FEATURES)
    return [found for proof, valid in proofs if features <= valid for found in proof(hard)]


def fleet_proofs(problem: Problem) -> list[Violation]:
    """More customers than vehicles, of whom no two can share a route. Too slow to run before every search."""
    vehicles = sum(kind.available for kind in problem.fleet)
    stops = _candidates(problem)
    if vehicles >= len(stops) - 1 or not problem_features(problem) <= CLIQUE_PROOF_FEATURES:
        return []
    clique = stops[_large_clique(_conflicts(hard_part(problem), stops))].tolist()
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
    """The required customers that no vehicle can serve on any route, and the groups of only such ones."""
    instance, groups = problem.instance, problem.instance.groups
    is_needed = np.isin(groups, groups[instance.is_customer & ~instance.optional]) & instance.is_customer
    reasons = unservable(problem, is_needed, MAX_SETTLED)
    sizes = np.bincount(groups[instance.is_customer], minlength=len(groups))
    failed = np.bincount(groups[list(reasons)], minlength=len(groups))
    for stop, reason in reasons.items():
        if sizes[groups[stop]] == 1:
            yield reason
        elif failed[groups[stop]] == sizes[groups[stop]] and instance.one_of is not None:
            message = f"no customer of the group {instance.one_of[stop]} can be served: {reason.message}"
            yield replace(reason, message=message)


def _largest_orders(problem: Problem, budget: float) -> Floats:
    """What one vehicle must be able to carry for each customer."""
    if problem.objective.split:
        return np.zeros_like(problem.demand_deviation)
    return problem.instance.demand + min(max(budget, 0), 1) * problem.demand_deviation


def _too_little_capacity(problem: Problem) -> Iterator[Violation]:
    """Required orders, pickups or customers beyond what all vehicles take on all their trips."""
    instance, gamma = problem.instance, problem.uncertainty.demand_gamma
    required = (
        instance.is_customer & ~instance.optional & (np.bincount(instance.groups)[instance.groups] == 1)
    )
    carried = required & (instance.partners < 0)  # shipments may take turns on board
    trips = np.array([[kind.available * (1 + kind.reloads)] for kind in instance.fleet])
    each = np.array([instance.capacities(kind) for kind in instance.fleet])
    capacities = (np.where(each > 0, trips, 0) * each).sum(axis=0)
    sides = zip(
        ("order", "hand over"), (instance.demands, instance.pickups), problem.load_deviations, strict=True
    )
    for verb, amounts, deviations in sides:
        if amounts is None:
            continue
        totals = amounts[carried].sum(axis=0) + worst_sum(deviations[carried].T, gamma)
        for dimension in np.flatnonzero(totals > capacities + TOLERANCE * instance.customers).tolist():
            total, capacity = totals[dimension], capacities[dimension]
            message = (
                f"the fleet is too small: it carries {capacity:g}, "
                f"but the customers {verb} {load_text(problem, total, dimension)}"
            )
            yield Violation("fleet", message, float(total - capacity))
    limits = ((kind.available, kind.max_stops) for kind in instance.fleet if kind.max_stops != 0)
    most = sum(math.inf if stops is None else count * stops for count, stops in limits)
    if (needed := int(required.sum())) > most:
        message = f"the fleet is too small: it makes at most {most:g} stops, but {needed} customers need one"
        yield Violation("fleet", message, float(needed - most))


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
