"""What a route uses up arc by arc: time, load and length. One recursion over the budget serves all."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.core.evaluators.budget_states import levels_for
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem

Arcs: TypeAlias = NDArray[np.bool_]

# The windows are valid after any number of rounds.
MAX_ROUNDS = 20


class Step(NamedTuple):
    """A way to cross an arc: from one state of the budget to another, with this part of the arc's excess."""

    source: int
    target: int
    part: float


NOMINAL = (Step(0, 0, 0.0),)


class Resource(NamedTuple):
    """Over an arc it grows by `work`, and by `excess` if the budget is spent there.

    At a stop it is at least `floor` and at most `limit`. The last state is the worst case.
    """

    name: str
    work: Floats
    excess: Floats
    floor: Floats
    limit: Floats
    steps: tuple[Step, ...]

    @property
    def states(self) -> int:
        return states_of(self.steps)

    def growth(self, step: Step) -> Floats:
        return self.work + step.part * self.excess


class Window(NamedTuple):
    """What a resource can be, by state: at least at each stop, and at most where each arc begins."""

    least: Floats
    most: Floats


def states_of(steps: tuple[Step, ...]) -> int:
    return steps[-1].target + 1 if steps else 0


def budget_steps(gamma: float, most_items: int) -> tuple[Step, ...]:
    """The recursion of `evaluate.levels`, spelt out."""
    levels = levels_for(gamma, most_items)
    steps = []
    for state in range(levels.states):
        steps.append(Step(state, state, levels.always))
        if state % levels.whole:
            steps.append(Step(state - 1, state, 1.0))
        if state >= levels.whole:
            steps.append(Step(state - levels.whole, state, levels.fraction))
    return tuple(steps)


def pays_for_waiting(problem: Problem, kind: VehicleType) -> bool:
    return bool(kind.wait_cost and problem.instance.ready.max() > problem.instance.ready[0])


def time_steps(problem: Problem, kind: VehicleType) -> tuple[Step, ...]:
    """No steps if time does not matter. Where waiting costs, the first state is at mean travel times."""
    waits = pays_for_waiting(problem, kind)
    if np.isinf(problem.instance.due).all():
        return NOMINAL if waits else ()
    steps = budget_steps(problem.uncertainty.gamma, _most_stops(problem, kind) + 1)
    return (*NOMINAL, Step(1, 1, 1.0)) if waits and steps[0].part else steps


def load_steps(problem: Problem, kind: VehicleType) -> tuple[Step, ...]:
    """No steps if everything fits, or if the load depends on shares."""
    if problem.objective.split or largest_orders(problem).sum() <= kind.capacity:
        return ()
    return budget_steps(problem.uncertainty.demand_gamma, _most_stops(problem, kind))


def largest_orders(problem: Problem) -> Floats:
    """The most that each order can add to the worst load of a route."""
    return problem.instance.demand + min(problem.uncertainty.demand_gamma, 1) * problem.demand_deviation


def resources_of(problem: Problem, kind: VehicleType, most_lateness: float) -> list[Resource]:
    """Those that can limit a route of this type, or add to its cost."""
    instance, size = problem.instance, len(problem.instance.ids)
    _, mean, high = problem.time_range()
    work, found = instance.service[:, None] + mean / kind.speed, []
    if steps := time_steps(problem, kind):
        limit = instance.due + most_lateness
        found.append(Resource("time", work, (high - mean) / kind.speed, instance.ready, limit, steps))
    if steps := load_steps(problem, kind):
        demand, surge = (np.tile(row, (size, 1)) for row in (instance.demand, problem.demand_deviation))
        found.append(Resource("load", demand, surge, np.zeros(size), np.full(size, kind.capacity), steps))
    if kind.longest_route < math.inf:
        found.append(plain_sum("length", work, kind.longest_route + instance.service[0]))
    return found


def plain_sum(name: str, work: Floats, limit: float) -> Resource:
    size = len(work)
    return Resource(name, work, np.zeros_like(work), np.zeros(size), np.full(size, limit), NOMINAL)


def tighten(resource: Resource, arcs: Arcs) -> tuple[Window, Arcs]:
    """A window that every allowed route keeps to, and the arcs left. It needs no triangle inequality."""
    longest = np.where(arcs, resource.work + resource.excess, 0.0).max(axis=0)
    ceiling = np.minimum(resource.limit, resource.floor.max() + longest.sum()) + _allowance(resource)
    least, most = (np.tile(row, (resource.states, 1)) for row in (resource.floor, ceiling))
    for _ in range(MAX_ROUNDS):
        leaving = np.minimum(most[:, :, None], np.full(arcs.shape, math.inf))
        leaving[:, 0] = least[:, :1] + _allowance(resource)  # the depot's `most` is that of the return
        earliest, latest = np.zeros_like(leaving), np.zeros_like(leaving)
        for step in resource.steps:
            source = leaving[step.source]
            np.minimum(source, most[step.target] - resource.growth(step), out=source)
        for step in resource.steps:
            for ends, starts in ((earliest, least[:, :, None]), (latest, leaving)):
                np.maximum(
                    ends[step.target], starts[step.source] + resource.growth(step), out=ends[step.target]
                )
        window, before = Window(least.copy(), leaving), (least.copy(), most.copy())
        arcs = arcs & (least[:, :, None] <= leaving).all(axis=0)
        is_open = arcs.any(axis=0) & arcs.any(axis=1)
        arcs &= is_open & is_open[:, None]
        is_open &= arcs.any(axis=0) & arcs.any(axis=1)
        is_open[0] = False
        soonest = np.where(arcs, earliest, math.inf).min(axis=1)
        reached = np.maximum(np.where(arcs, latest, 0.0).max(axis=1), resource.floor + _allowance(resource))
        left = np.where(arcs, leaving, 0.0).max(axis=2)
        least[:, is_open] = np.maximum(least, soonest)[:, is_open]
        most[:, is_open] = np.minimum(reached, left)[:, is_open]
        if np.allclose(before, (least, most), rtol=0, atol=TOLERANCE):
            break
    return window, arcs


def _allowance(resource: Resource) -> float:
    """The judge's tolerance, and room for adding up in another order."""
    return TOLERANCE + 1e-14 * float(resource.floor.max() + resource.work.max(axis=0).sum())


def _most_stops(problem: Problem, kind: VehicleType) -> int:
    """A bound on the customers of one route."""
    instance = problem.instance
    shift = math.inf if problem.objective.is_soft else instance.due[0] - instance.ready[0]
    room = math.inf if problem.objective.split else kind.capacity
    pairs = ((instance.service, min(shift, kind.longest_route)), (instance.demand, room))
    return max(
        min(int((np.sort(row[1:]).cumsum() <= limit + 2 * TOLERANCE).sum()) for row, limit in pairs), 1
    )
