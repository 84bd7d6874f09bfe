"""Hard windows that hold whichever Γ drives or services of a route are slow (Bertsimas and Sim, 2004)."""

import numpy as np

from metavrp.core.duration import make_leg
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
from metavrp.core.problem_data import ProblemData, max_visits, travel_for
from metavrp.core.route_arrays import RouteArrays, leg_to
from metavrp.core.travel import arc_rows
from metavrp.jit import implements, larger, routine
from metavrp.model.basics import Floats
from metavrp.model.problem import Problem


class Budget(RouteEvaluator):
    """Forbids routes that are not robust. A row holds the forward states and, from `half` on, the backward.

    An insertion is robust if its worst start after g slow arcs meets its latest start for the other Γ − g,
    for every g. That takes O(Γ). A changed route is tested in the same way, so rows are filled only as far
    as they are needed.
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
    visits, table, total, half = (
        routes.visits[route],
        routes.table[route],
        routes.totals[route],
        evaluator.half,
    )
    vehicle, end = data.vehicles[total.vehicle], total.size + 1
    levels, last = levels_for(evaluator.gamma, uncertain_steps(data, end)), last or total.size
    had_other_levels = half > 1 and evaluator.gamma >= uncertain_steps(data, total.size)
    if had_other_levels or total.penalty == np.inf:
        first, last = 1, total.size
    total.known_first, total.known_last = (
        min(total.known_first, first - 1),
        min(total.known_last, total.size - last),
    )
    leave, deadline = total.departure, leg_to(data, vehicle, visits, end).deadline
    for state in range(levels.states):
        table[0, state], table[end, half + state] = leave, deadline
    overrun, leg = _fill_rows(evaluator, routes, route, last), leg_to(data, vehicle, visits, last + 1)
    for state in range(levels.states):
        latest = table[last + 1, half + levels.states - 1 - state]
        overrun = larger(overrun, worst_start(table[last], state, levels, leg) - latest)
    return np.inf if overrun > 0 else 0.0


@routine
def _fill_rows(evaluator: Budget, routes: RouteArrays, route: int, after: int) -> float:
    """Fill the forward rows up to a position, and the backward rows behind it.

    Return the most by which a start in the new forward rows misses its deadline.
    """
    data, half = routes.data, evaluator.half
    visits, table, total = routes.visits[route], routes.table[route], routes.totals[route]
    vehicle, overrun = data.vehicles[total.vehicle], -np.inf
    levels = levels_for(evaluator.gamma, uncertain_steps(data, total.size + 1))  # room for one insertion
    for position in range(total.known_first + 1, after + 1):
        leg = leg_to(data, vehicle, visits, position)
        overrun = larger(overrun, advance(table[position - 1], table[position], levels, leg) - leg.deadline)
    out = leg_to(data, vehicle, visits, total.size + 1 - total.known_last)
    for position in range(total.size - total.known_last, after, -1):
        leg = leg_to(data, vehicle, visits, position)
        retreat(table[position + 1][half:], table[position][half:], levels, leg, out)
        out = leg
    total.known_first, total.known_last = (
        max(total.known_first, after),
        max(total.known_last, total.size - after),
    )
    return overrun


@implements(interface.insertion_delta, Budget)
def _insertion_delta(
    evaluator: Budget, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    data = routes.data
    if evaluator.gamma == 0:
        return 0.0
    total = routes.totals[route]
    if (after > total.known_first) | (total.size - after > total.known_last):
        _fill_rows(evaluator, routes, route, after)
    before, behind = routes.visits[route, after].stop, routes.visits[route, after + 1].stop
    forward, backward = routes.table[route, after], routes.table[route, after + 1][evaluator.half :]
    vehicle = data.vehicles[total.vehicle]
    arcs = arc_rows(travel_for(data, vehicle), stop)
    levels = levels_for(evaluator.gamma, uncertain_steps(data, total.size + 1))
    leg = make_leg(data, vehicle, before, stop, arcs.time_in[before])
    out = make_leg(data, vehicle, stop, behind, arcs.time_out[behind])
    overrun = -np.inf
    for state in range(levels.states):
        latest = safe_start(backward, levels.states - 1 - state, levels, leg, out)
        overrun = larger(overrun, worst_start(forward, state, levels, leg) - latest)
    return np.inf if overrun > 0 else 0.0
