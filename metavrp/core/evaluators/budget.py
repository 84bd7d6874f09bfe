"""Hard windows that must hold whichever Γ arcs of a route are slow."""

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.budget_states import advance, levels_for, max_states, slowest
from metavrp.core.problem_data import ProblemData, max_visits
from metavrp.core.route import RouteArrays
from metavrp.jit.decorators import implements
from metavrp.jit.intrinsics import larger
from metavrp.jit.structs import Struct, frozen
from metavrp.model.basics import Floats
from metavrp.model.problem import Problem


class Budget(Struct):
    """A position's row holds its forward states and, from `half` on, its backward states."""

    gamma: float
    delay: Floats
    half: int

    @classmethod
    def of(cls, problem: Problem, data: ProblemData) -> "Budget":
        gamma = float(problem.uncertainty.gamma)
        if not gamma or not data.timed:
            return cls(0.0, frozen(np.zeros((1, 1))), 0)
        return cls(gamma, frozen(problem.delay), max_states(gamma, max_visits(data) + 3))

    def blank_row(self) -> Floats:
        return np.zeros(2 * self.half)


@implements(interface.refresh, Budget)
def _refresh(
    evaluator: Budget, data: ProblemData, routes: RouteArrays, route: int, first: int, last: int
) -> float:
    if evaluator.gamma == 0:
        return 0.0
    visits, table, half = routes.visits[route], routes.table[route], evaluator.half
    end = routes.totals[route].size + 1
    pace = data.vehicles[routes.totals[route].vehicle].pace
    levels = levels_for(evaluator.gamma, end + 1)  # leaves room for one insertion
    if evaluator.gamma >= end:  # the levels may differ from those of the shorter route
        first, last = 1, end - 1 if last else 0
    for state in range(levels.states):
        table[0, state] = data.stops[0].ready
        table[end, half + state] = -data.stops[0].deadline
    for position in range(first, end + 1):
        before, stop = visits[position - 1], data.stops[visits[position].stop]
        work = data.stops[before.stop].service + before.drive * pace
        delay = evaluator.delay[before.stop, visits[position].stop] * pace
        advance(table[position - 1], table[position], levels, work, delay, stop.ready)
        if table[position, levels.states - 1] > stop.deadline:
            table[position, levels.states - 1] = np.inf  # carries on to the end, also in later refreshes
    for position in range(last, 0, -1):
        visit, stop = visits[position], data.stops[visits[position].stop]
        work = stop.service + visit.drive * pace
        delay = evaluator.delay[visit.stop, visits[position + 1].stop] * pace
        advance(table[position + 1][half:], table[position][half:], levels, work, delay, -stop.deadline)
    return 0.0 if table[end, levels.states - 1] < np.inf else np.inf


@implements(interface.price, Budget)
def _price(
    evaluator: Budget, data: ProblemData, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    if evaluator.gamma == 0:
        return 0.0
    before, behind = routes.visits[route, after].stop, routes.visits[route, after + 1].stop
    forward, backward = routes.table[route, after], routes.table[route, after + 1][evaluator.half :]
    pace, new = data.vehicles[routes.totals[route].vehicle].pace, data.stops[stop]
    levels = levels_for(evaluator.gamma, routes.totals[route].size + 2)
    work_in = data.stops[before].service + data.travel_in[stop, before] * pace
    work_out = new.service + data.travel[stop, behind] * pace
    delay_in, delay_out = evaluator.delay[before, stop] * pace, evaluator.delay[stop, behind] * pace
    overrun = -np.inf
    for state in range(levels.states):
        rest = levels.states - 1 - state
        start = larger(new.ready, slowest(forward, state, levels, delay_in) + work_in)
        latest = -larger(-new.deadline, slowest(backward, rest, levels, delay_out) + work_out)
        overrun = larger(overrun, start - latest)
    return np.inf if overrun > 0 else 0.0
