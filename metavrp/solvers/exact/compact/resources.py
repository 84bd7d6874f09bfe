"""What a route uses up arc by arc: time, load and length. One recursion over the budget serves all."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.core.evaluators.budget_states import levels_for
from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem
from metavrp.solvers.exact.route_limits import max_customers

# The windows are valid after any number of rounds.
MAX_ROUNDS = 20


class Transition(NamedTuple):
    """A way to cross an arc: from one state of the budget to another, with this part of its deviation."""

    source: int
    target: int
    part: float


NOMINAL = (Transition(0, 0, 0.0),)


class FlowResource(NamedTuple):
    """An amount that grows over an arc by `usage`, and by `deviation` if the budget is spent there.

    At a stop it is at least `floor` and at most `limit`. The last state is the worst case.
    """

    name: str
    usage: Floats
    deviation: Floats
    floor: Floats
    limit: Floats
    steps: tuple[Transition, ...]

    @property
    def states(self) -> int:
        return states_of(self.steps)

    def growth(self, step: Transition) -> Floats:
        return self.usage + step.part * self.deviation


class ResourceWindow(NamedTuple):
    """What a resource can be, by state: at least at each stop, and at most where each arc begins."""

    resource: FlowResource
    lower: Floats
    upper: Floats


def states_of(steps: tuple[Transition, ...]) -> int:
    return steps[-1].target + 1 if steps else 0


def budget_steps(gamma: float, max_items: int) -> tuple[Transition, ...]:
    """The transitions of the recursion over budget levels (Agra et al., 2013)."""
    levels = levels_for(gamma, max_items)
    steps = []
    for state in range(levels.states):
        steps.append(Transition(state, state, levels.always))
        if state % levels.whole:
            steps.append(Transition(state - 1, state, 1.0))
        if state >= levels.whole:
            steps.append(Transition(state - levels.whole, state, levels.fraction))
    return tuple(steps)


def pays_for_waiting(problem: Problem, kind: VehicleType) -> bool:
    return bool(kind.wait_cost and problem.instance.ready.max() > problem.instance.ready[DEPOT])


def time_steps(problem: Problem, kind: VehicleType) -> tuple[Transition, ...]:
    """The transitions of time; none if it does not matter. With a waiting cost, state 0 is nominal."""
    waits = pays_for_waiting(problem, kind)
    if np.isinf(problem.instance.due).all():
        return NOMINAL if waits else ()
    steps = budget_steps(problem.uncertainty.gamma, max_customers(problem, kind) + 1)
    return (*NOMINAL, Transition(1, 1, 1.0)) if waits and steps[0].part else steps


def load_steps(problem: Problem, kind: VehicleType) -> tuple[Transition, ...]:
    """The transitions of the load; none if everything fits, or if the load depends on shares."""
    if problem.objective.split or problem.largest_orders.sum() <= kind.capacity:
        return ()
    return budget_steps(problem.uncertainty.demand_gamma, max_customers(problem, kind))


def windows_of(
    problem: Problem, kind: VehicleType, max_lateness: float, arcs: Flags
) -> tuple[list[ResourceWindow], Flags]:
    """The windows of the resources that can limit a route of this type or add to its cost; the arcs left."""
    instance, size = problem.instance, len(problem.instance.ids)
    _, mean, high = problem.time_range()
    usage, found = instance.service[:, None] + mean / kind.speed, []
    if steps := time_steps(problem, kind):
        limit = instance.due + max_lateness
        found.append(FlowResource("time", usage, (high - mean) / kind.speed, instance.ready, limit, steps))
    if steps := load_steps(problem, kind):
        demand, deviation = (np.tile(row, (size, 1)) for row in (instance.demand, problem.demand_deviation))
        empty, full = np.zeros(size), np.full(size, kind.capacity)
        found.append(FlowResource("load", demand, deviation, empty, full, steps))
    if kind.longest_route < math.inf:
        found.append(_plain_sum("length", usage, kind.longest_route + instance.service[DEPOT]))
    windows = []
    for resource in found * 2:  # each gains from the arcs that the others rule out
        window, arcs = _tighten(resource, arcs)
        windows.append(window)
    return windows[len(found) :], arcs


def rank_window(arcs: Flags) -> ResourceWindow:
    """The window of a resource that counts a route's arcs, and so rules out subtours."""
    return _tighten(_plain_sum("rank", np.ones(arcs.shape), math.inf), arcs)[0]


def _plain_sum(name: str, usage: Floats, limit: float) -> FlowResource:
    size = len(usage)
    return FlowResource(name, usage, np.zeros_like(usage), np.zeros(size), np.full(size, limit), NOMINAL)


def _tighten(resource: FlowResource, arcs: Flags) -> tuple[ResourceWindow, Flags]:
    """A window that every allowed route keeps to, and the arcs left. It needs no triangle inequality."""
    longest = np.where(arcs, resource.usage + resource.deviation, 0.0).max(axis=0)
    ceiling = np.minimum(resource.limit, resource.floor.max() + longest.sum()) + _allowance(resource)
    lower, upper = (np.tile(row, (resource.states, 1)) for row in (resource.floor, ceiling))
    for _ in range(MAX_ROUNDS):
        leaving = np.minimum(upper[:, :, None], np.full(arcs.shape, math.inf))
        leaving[:, DEPOT] = lower[:, [DEPOT]] + _allowance(resource)  # its `upper` is the return's
        earliest, latest = np.zeros_like(leaving), np.zeros_like(leaving)
        for step in resource.steps:
            source = leaving[step.source]
            np.minimum(source, upper[step.target] - resource.growth(step), out=source)
        for step in resource.steps:
            for ends, starts in ((earliest[step.target], lower[:, :, None]), (latest[step.target], leaving)):
                np.maximum(ends, starts[step.source] + resource.growth(step), out=ends)
        window, before = ResourceWindow(resource, lower.copy(), leaving), (lower.copy(), upper.copy())
        arcs = arcs & (lower[:, :, None] <= leaving).all(axis=0)
        is_open = arcs.any(axis=0) & arcs.any(axis=1)
        arcs &= is_open & is_open[:, None]
        is_open &= arcs.any(axis=0) & arcs.any(axis=1)
        is_open[DEPOT] = False
        soonest = np.where(arcs, earliest, math.inf).min(axis=1)
        reached = np.maximum(np.where(arcs, latest, 0.0).max(axis=1), resource.floor + _allowance(resource))
        left = np.where(arcs, leaving, 0.0).max(axis=2)
        lower[:, is_open] = np.maximum(lower, soonest)[:, is_open]
        upper[:, is_open] = np.minimum(reached, left)[:, is_open]
        if np.allclose(before, (lower, upper), rtol=0, atol=TOLERANCE):
            break
    return window, arcs


def _allowance(resource: FlowResource) -> float:
    """The judge's tolerance, and room for adding up in another order."""
    return TOLERANCE + 1e-14 * float(resource.floor.max() + resource.usage.max(axis=0).sum())
