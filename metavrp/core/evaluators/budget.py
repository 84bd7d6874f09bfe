"""Hard windows that hold whichever Γ drives or services of a route are slow (Bertsimas and Sim, 2004)."""

import numpy as np

from metavrp.core.duration import first_leave, leave_time, make_leg
from metavrp.core.evaluators import interface
from metavrp.core.evaluators.budget_states import (
    advance,
    levels_for,
    retreat,
    safe_start,
    uncertain_steps,
    worst_start,
)
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.problem_data import ProblemData, max_visits
from metavrp.core.route_arrays import RouteArrays, leg_to
from metavrp.core.travel import arc_rows
from metavrp.jit import implements, larger, smaller
from metavrp.model.basics import Floats
from metavrp.model.problem import Problem


class Budget(RouteEvaluator):
    """Forbids routes that are not robust. A row holds the forward states and, from `half` on, the backward.

    An insertion is robust if its worst start after g slow arcs meets its latest start for the other Γ − g,
    for every g. That takes O(Γ).
    """

    is_graded = False

    gamma: float
    half: int

    @classmethod
    def of(cls, problem: Problem, data: ProblemData) -> "Budget":
        gamma = float(problem.uncertainty.gamma) if data.timed else 0.0
        return cls(
            gamma, levels_for(gamma, uncertain_steps(data, max_visits(data) + 2)).states if gamma else 0
        )

    @property
    def is_nominal(self) -> bool:
        return not self.gamma

    def blank_row(self) -> Floats:
        return np.zeros(2 * self.half)


@implements(interface.refresh, Budget)
def _refresh(evaluator: Budget, routes: RouteArrays, route: int, first: int, last: int) -> float:
    data = routes.data
    if evaluator.gamma == 0:
        return 0.0
    visits, table, half = routes.visits[route], routes.table[route], evaluator.half
    vehicle, end = data.vehicles[routes.totals[route].vehicle], routes.totals[route].size + 1
    levels = levels_for(evaluator.gamma, uncertain_steps(data, end))  # leaves room for one insertion
    if half > 1 and evaluator.gamma >= uncertain_steps(data, end - 1):  # it may have had other levels
        first, last = 1, end - 1 if last else 0
    leave, deadline = first_leave(data, vehicle), leg_to(data, vehicle, visits, end).deadline
    for state in range(levels.states):
        table[0, state], table[end, half + state] = leave, deadline
    # A pass ends where even the worst state waits or meets the deadline, as it did before: all others do too.
    worst, unchanged = levels.states - 1, last if last else end
    for position in range(first, end + 1):
        leg, old = leg_to(data, vehicle, visits, position), table[position, worst]
        if advance(table[position - 1], table[position], levels, leg) > leg.deadline:
            table[position, worst] = np.inf  # carries on to the end, also in later refreshes
        elif (position > unchanged) & (larger(old, table[position, worst]) == leave_time(leg, leg.ready)):
            break
    out = leg_to(data, vehicle, visits, last + 1)
    for position in range(last, 0, -1):
        leg, old = leg_to(data, vehicle, visits, position), table[position, half + worst]
        retreat(table[position + 1][half:], table[position][half:], levels, leg, out)
        if (position < first) & (smaller(old, table[position, half + worst]) == leg.deadline):
            break
        out = leg
    return 0.0 if table[end, worst] < np.inf else np.inf


@implements(interface.insertion_delta, Budget)
def _insertion_delta(
    evaluator: Budget, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    data = routes.data
    if evaluator.gamma == 0:
        return 0.0
    before, behind = routes.visits[route, after].stop, routes.visits[route, after + 1].stop
    forward, backward = routes.table[route, after], routes.table[route, after + 1][evaluator.half :]
    vehicle, arcs = data.vehicles[routes.totals[route].vehicle], arc_rows(data.travel, stop)
    levels = levels_for(evaluator.gamma, uncertain_steps(data, routes.totals[route].size + 1))
    leg = make_leg(data, vehicle, before, stop, arcs.time_in[before])
    out = make_leg(data, vehicle, stop, behind, arcs.time_out[behind])
    overrun = -np.inf
    for state in range(levels.states):
        latest = safe_start(backward, levels.states - 1 - state, levels, leg, out)
        overrun = larger(overrun, worst_start(forward, state, levels, leg) - latest)
    return np.inf if overrun > 0 else 0.0
