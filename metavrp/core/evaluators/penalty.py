"""Soft windows: each visit pays for its own worst lateness under Γ."""

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.budget_states import advance, levels_for, max_states
from metavrp.core.problem_data import ProblemData, max_visits
from metavrp.core.route import RouteArrays
from metavrp.jit.decorators import implements, inline
from metavrp.jit.structs import Struct, frozen
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.problem import Problem


class Penalty(Struct):
    """A position's row holds its forward states and, at `tally`, the lateness up to there."""

    gamma: float
    delay: Floats
    tally: int
    rate: float  # the cost of a unit of lateness, in units of transport cost

    @classmethod
    def of(cls, problem: Problem, data: ProblemData) -> "Penalty":
        gamma = float(problem.uncertainty.gamma)
        delay = frozen(problem.delay if gamma else np.zeros((1, 1)))
        return cls(gamma, delay, max_states(gamma, max_visits(data) + 3), problem.late_rate)

    def blank_row(self) -> Floats:
        return np.zeros(self.tally + 1)


@inline
def _delay(evaluator: Penalty, start: int, end: int) -> float:
    return float(evaluator.delay[start, end]) if evaluator.gamma > 0 else 0.0


@inline
def _lateness(start: float, due: float) -> float:
    return start - due if start - due > TOLERANCE else 0.0


@implements(interface.refresh, Penalty)
def _refresh(
    evaluator: Penalty, data: ProblemData, routes: RouteArrays, route: int, first: int, last: int
) -> float:
    visits, table, tally = routes.visits[route], routes.table[route], evaluator.tally
    end = routes.totals[route].size + 1
    pace = data.vehicles[routes.totals[route].vehicle].pace
    levels = levels_for(evaluator.gamma, end + 1)  # leaves room for one insertion
    if end <= evaluator.gamma < end + 1:  # the route had other levels when it was one shorter
        first = 1
    for state in range(levels.states):
        table[0, state] = data.stops[0].ready
    table[0, tally] = 0.0
    for position in range(first, end + 1):
        before, stop = visits[position - 1], data.stops[visits[position].stop]
        work = data.stops[before.stop].service + before.drive * pace
        delay = _delay(evaluator, before.stop, visits[position].stop) * pace
        advance(table[position - 1], table[position], levels, work, delay, stop.ready)
        late = _lateness(table[position, levels.states - 1], stop.due)
        table[position, tally] = table[position - 1, tally] + late
    return float(evaluator.rate * table[end, tally]) if end > 1 else 0.0


@implements(interface.price, Penalty)
def _price(
    evaluator: Penalty,
    data: ProblemData,
    routes: RouteArrays,
    route: int,
    after: int,
    stop: int,
    limit: float,
) -> float:
    """Follow the shift down the route, until waiting has absorbed it or it has become too dear."""
    visits, table, tally = routes.visits[route], routes.table[route], evaluator.tally
    end = routes.totals[route].size + 1
    pace = data.vehicles[routes.totals[route].vehicle].pace
    levels = levels_for(evaluator.gamma, end + 1)
    row, spare = table[len(table) - 1], table[len(table) - 2]
    before, new = visits[after].stop, data.stops[stop]
    work = data.stops[before].service + data.travel_in[stop, before] * pace
    advance(table[after], row, levels, work, _delay(evaluator, before, stop) * pace, new.ready)
    lateness = table[after, tally] + _lateness(row[levels.states - 1], new.due)
    previous, drive, rise = stop, data.travel[stop, visits[after + 1].stop], 0.0
    for position in range(after + 1, end + 1):
        visit, old = visits[position], table[position]
        here, work = data.stops[visit.stop], data.stops[previous].service + drive * pace
        advance(row, spare, levels, work, _delay(evaluator, previous, visit.stop) * pace, here.ready)
        row, spare = spare, row
        lateness += _lateness(row[levels.states - 1], here.due)
        rise = evaluator.rate * (lateness - old[tally])
        is_earlier = is_later = False
        for state in range(levels.states):
            is_earlier |= row[state] < old[state]
            is_later |= row[state] > old[state]
        if not is_earlier and (rise >= limit or not is_later):
            break
        previous, drive = visit.stop, visit.drive
    return float(rise)
