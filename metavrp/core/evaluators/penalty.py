"""Soft windows: each visit pays for its own worst lateness under Γ (Sun and Wang, 2016)."""

import numpy as np

from metavrp.core.duration import lateness, make_leg
from metavrp.core.evaluators import interface
from metavrp.core.evaluators.budget_states import advance, levels_for, uncertain_steps
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.problem_data import ProblemData, max_visits, travel_for
from metavrp.core.route_arrays import RouteArrays, leg_to
from metavrp.core.travel import arc_rows
from metavrp.jit import implements
from metavrp.model.basics import Floats
from metavrp.model.problem import Problem


class Penalty(RouteEvaluator):
    """Prices lateness. A row holds the forward states and, at `late_column`, the lateness so far."""

    gamma: float
    late_column: int
    rate: float  # the cost of a unit of lateness, in units of transport cost

    @classmethod
    def of(cls, problem: Problem, data: ProblemData) -> "Penalty":
        gamma = float(problem.uncertainty.gamma)
        return cls(
            gamma, levels_for(gamma, uncertain_steps(data, max_visits(data) + 2)).states, problem.late_rate
        )

    def blank_row(self) -> Floats:
        return np.zeros(self.late_column + 1)

    def temperature_scale(self, penalties: Floats, short_drive: float) -> float:
        return self.rate * short_drive if penalties.any() else 0.0


@implements(interface.refresh, Penalty)
def _refresh(evaluator: Penalty, routes: RouteArrays, route: int, first: int, last: int) -> float:
    data = routes.data
    visits, table, late_column = routes.visits[route], routes.table[route], evaluator.late_column
    vehicle, end = data.vehicles[routes.totals[route].vehicle], routes.totals[route].size + 1
    levels = levels_for(evaluator.gamma, uncertain_steps(data, end))  # leaves room for one insertion
    if late_column > 1 and evaluator.gamma >= uncertain_steps(data, end - 1):  # it may have had other levels
        first = 1
    for state in range(levels.states):
        table[0, state] = routes.totals[route].departure
    table[0, late_column] = 0.0
    for position in range(first, end + 1):
        leg = leg_to(data, vehicle, visits, position)
        start = advance(table[position - 1], table[position], levels, leg)
        table[position, late_column] = table[position - 1, late_column] + lateness(leg, start)
    if end == 1:  # an empty route is not driven
        table[end, late_column] = 0.0
    return float(evaluator.rate * table[end, late_column])


@implements(interface.insertion_delta, Penalty)
def _insertion_delta(
    evaluator: Penalty, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    """Follow the shift down the route, until waiting has absorbed it or it has become too dear."""
    data = routes.data
    visits, table, late_column = routes.visits[route], routes.table[route], evaluator.late_column
    vehicle, end = data.vehicles[routes.totals[route].vehicle], routes.totals[route].size + 1
    levels, arcs = (
        levels_for(evaluator.gamma, uncertain_steps(data, end)),
        arc_rows(travel_for(data, vehicle), stop),
    )
    row, spare = table[len(table) - 1], table[len(table) - 2]
    leg = make_leg(data, vehicle, visits[after].stop, stop, arcs.time_in[visits[after].stop])
    late = table[after, late_column] + lateness(leg, advance(table[after], row, levels, leg))
    time, rise = arcs.time_out[visits[after + 1].stop], 0.0
    for position in range(after + 1, end + 1):
        leg, old = make_leg(data, vehicle, leg.head, visits[position].stop, time), table[position]
        late += lateness(leg, advance(row, spare, levels, leg))
        row, spare, time = spare, row, visits[position].time
        rise = evaluator.rate * (late - old[late_column])
        is_earlier = is_later = False
        for state in range(levels.states):
            is_earlier |= row[state] < old[state]
            is_later |= row[state] > old[state]
        if not is_earlier and (rise >= limit or not is_later):
            break
    return float(rise)
