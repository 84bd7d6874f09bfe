"""Time, load and duration in one form: an amount that grows along each arc, within limits at each stop."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.core.evaluators.budget_states import Levels, levels_for
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_price.paths import Flags

NARROWINGS = 3


class Resource(NamedTuple):
    work: Floats  # what each arc adds
    delay: Floats  # what it may add on top, within the budget
    floor: Floats
    ceiling: Floats
    levels: Levels

    @property
    def span(self) -> float:
        return float(self.ceiling[0] - self.floor[0])

    def reversed(self) -> "Resource":
        """Going backward, the amount is minus the most that may have been used so far."""
        return Resource(self.work.T, self.delay.T, -self.ceiling, -self.floor, self.levels)

    def allows(self) -> Flags:
        """The arcs that some route might take."""
        slow = 1.0 if self.levels.whole > 1 else self.levels.fraction
        arrival = np.maximum(self.floor[:, None] + self.work + slow * self.delay, self.floor)
        return np.asarray(arrival <= self.ceiling)

    def narrowed(self, arcs: Flags) -> "Resource":
        """With each customer's limits moved to what its neighbours leave possible."""
        floor, ceiling = self.floor.copy(), self.ceiling.copy()
        work = np.where(arcs, self.work, math.inf)
        for _ in range(NARROWINGS):
            floor[1:] = np.maximum(floor, (floor[:, None] + work).min(axis=0).clip(max=ceiling))[1:]
            ceiling[1:] = np.minimum(ceiling, (ceiling - work).max(axis=1).clip(min=floor))[1:]
        return self._replace(floor=floor, ceiling=ceiling)

    def least_work(self, arcs: Flags) -> Floats:
        """What the arc into each customer from another one adds, at least."""
        return np.asarray(np.where(arcs, self.work, self.span)[1:, 1:].min(axis=0))


def tolerant(limit: float | Floats) -> Floats:
    """A limit as the judge reads it, and a hair more: sums in another order must not lose a route."""
    return np.asarray(limit + TOLERANCE + 1e-14 * limit + 1e-12)


def max_customers(problem: Problem) -> int:
    """On one route."""
    instance, kind = problem.instance, problem.fleet[0]
    shift = min(tolerant(instance.due[0]) - instance.ready[0], tolerant(kind.longest_route))
    limits = (instance.demand, tolerant(kind.capacity)), (instance.service, shift)
    return max(1, min(int((np.sort(each[1:]).cumsum() <= limit).sum()) for each, limit in limits))


def time_of(problem: Problem, most: int) -> Resource | None:
    instance, speed, gamma = problem.instance, problem.fleet[0].speed, problem.uncertainty.gamma
    if np.isinf(instance.due).all():
        return None
    work = instance.service[:, None] + _driving(problem)
    delay = problem.delay / speed if gamma else np.zeros_like(work)
    longest = (work + delay).max(axis=1)
    # The depot may close late or never, but the steps of the labelling need a horizon that routes come near.
    latest = min(instance.ready.max() + np.sort(longest)[-most - 1 :].sum(), instance.due[0])
    latest = min(latest, max(instance.due[1:].max(), instance.ready[0]) + longest.max() + TOLERANCE)
    ceiling = tolerant(np.minimum(instance.due, latest))
    return _budgeted(work, delay, np.maximum(instance.ready, instance.ready[0]), ceiling, gamma, most + 1)


def load_of(problem: Problem, most: int) -> Resource | None:
    demand, capacity = problem.instance.demand, problem.fleet[0].capacity
    gamma, size = problem.uncertainty.demand_gamma, len(demand)
    if demand.sum() + (problem.demand_deviation.sum() if gamma else 0.0) <= capacity:
        return None
    work, delay = (np.broadcast_to(amount, (size, size)) for amount in (demand, problem.demand_deviation))
    return _budgeted(work, delay, np.zeros(size), np.full(size, tolerant(capacity)), gamma, most)


def duration_of(problem: Problem) -> Resource | None:
    limit = problem.fleet[0].longest_route
    if limit == math.inf:
        return None
    return _plain(_driving(problem) + np.r_[0.0, problem.instance.service[1:]], float(tolerant(limit)))


def count_of(stops: int, most: int) -> Resource:
    """The number of arcs. It ends the cycles that use up nothing else."""
    return _plain(np.ones((stops, stops)), most + 1.5)


def _driving(problem: Problem) -> Floats:
    time = problem.instance.travel_time
    return np.where(np.isfinite(time), time, 0.0) / problem.fleet[0].speed


def _plain(work: Floats, limit: float) -> Resource:
    return _budgeted(work, np.zeros_like(work), np.zeros(len(work)), np.full(len(work), limit), 0.0, 1)


def _budgeted(
    work: Floats, delay: Floats, floor: Floats, ceiling: Floats, gamma: float, arcs: int
) -> Resource:
    levels = levels_for(float(gamma), arcs)
    if levels.always:
        work, levels = work + delay, levels._replace(always=0.0)
    return Resource(work, delay, floor, ceiling, levels)
