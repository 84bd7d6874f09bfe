"""Resources as flows along the driven arcs, which is tighter than a value for each stop with big Ms.

For each state and arc a column holds the resource where the arc begins, less the least that it can be
there; it is 0 if the arc is not driven. What leaves a customer is at least what came in, plus the growth.
"""

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.compact.graph import Graph
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.exact.compact.resources import Arcs, Resource, Step, Window

# Windows are wider by this many units, so that the solver's own tolerances cut off no plan.
PADDING = 1e-5
# The widest window is between these numbers of units.
NARROWEST, WIDEST = 10.0, 1e4


class Flow:
    def __init__(self, programme: Programme, graph: Graph, resource: Resource, window: Window) -> None:
        self._programme, self._graph, self._resource, self._least = programme, graph, resource, window.least
        tails, heads = graph.tails, graph.heads
        self._widths = np.where(tails > 0, window.most[:, tails, heads] - window.least[:, tails], 0.0)
        widest = max(
            float(self._widths.max(initial=0.0)), float(resource.work[tails, heads].max(initial=0.0))
        )
        self._unit = unit_for(widest)
        self._carries = np.flatnonzero(tails > 0)  # every route leaves the depot alike
        self._columns = [self._add_columns(state) for state in range(resource.states)]
        self._balances = {step: self._add_balance(step) for step in resource.steps}

    @property
    def grows(self) -> Arcs:
        """The arcs on which it grows so clearly that they cannot lie on a loop without the depot."""
        work = self._resource.work[self._graph.tails, self._graph.heads]
        return np.asarray(work / self._unit > 1e-5 * WIDEST)

    def charge_waiting(self, price: float) -> None:
        """A route's waits add up to its end less its work, so no schedule pays less than the true one."""
        programme, graph, step = self._programme, self._graph, self._resource.steps[0]
        name = f"wait_{graph.layer.name}"
        waits = programme.columns(name, graph.customers, cost=price * self._unit)
        programme.make_equal(self._balances[step])
        programme.add(self._balances[step], waits, -1)
        self._at_least(waits, graph.customers, -self._shift(step) - self._widths[0] / self._unit)

    def charge_lateness(self, due: Floats, price: float) -> tuple[Ints, float]:
        """Returns the columns of lateness, and the time that a unit of them stands for."""
        programme, graph, worst = self._programme, self._graph, self._resource.states - 1
        slack = np.minimum((due - self._least[worst]) / self._unit, 2 * WIDEST)
        name = f"late_{graph.layer.name}"
        late = programme.columns(name, graph.customers, cost=price * self._unit)
        rows = programme.rows(len(late), 0)
        programme.add(rows, late)
        programme.add(rows, graph.visits[1:], slack[1:])
        programme.add(rows[graph.tails[self._carries] - 1], self._columns[worst], -1)
        self._at_least(late, graph.customers, self._worst_shift(worst) - slack[graph.heads])
        return np.r_[late, self._charge_late_returns(due[0], price)], self._unit

    def _charge_late_returns(self, due: float, price: float) -> Ints:
        programme, graph, worst = self._programme, self._graph, self._resource.states - 1
        is_last = (graph.heads[self._carries] == 0) & (due < np.inf)
        arcs = self._carries[is_last]
        name = f"late_return_{graph.layer.name}"
        late = programme.columns(name, graph.tails[arcs], cost=price * self._unit)
        for step in (step for step in self._resource.steps if step.target == worst):
            slack = (due - self._least[worst, 0]) / self._unit - self._shift(step)[arcs]
            rows = programme.rows(len(late), 0)
            programme.add(rows, late)
            programme.add(rows, graph.drives[arcs], np.minimum(slack, 2 * WIDEST))
            programme.add(rows, self._columns[step.source][is_last], -1)
        return late

    def _add_columns(self, state: int) -> Ints:
        programme, graph, arcs = self._programme, self._graph, self._carries
        name = f"{self._resource.name}{state}_{graph.layer.name}"
        columns = programme.columns(name, graph.tails[arcs], graph.heads[arcs])
        rows = programme.rows(len(arcs), most=0)
        programme.add(rows, columns)
        programme.add(rows, graph.drives[arcs], -self._widths[state, arcs] / self._unit - PADDING)
        self._at_least(columns, graph.tails[arcs], self._worst_shift(state))
        return columns

    def _add_balance(self, step: Step) -> Ints:
        programme, graph = self._programme, self._graph
        rows, enters = programme.rows(len(graph.customers), 0), graph.heads > 0
        tails, heads = graph.tails[self._carries], graph.heads[self._carries]
        programme.add(rows[tails - 1], self._columns[step.target])
        programme.add(rows[heads[heads > 0] - 1], self._columns[step.source][heads > 0], -1)
        programme.add(rows[graph.heads[enters] - 1], graph.drives[enters], -self._shift(step)[enters])
        return rows

    def _at_least(self, columns: Ints, customers: Ints, by_arc: Floats) -> None:
        """A customer's columns add up to at least the value of the arc that leads there."""
        programme, graph = self._programme, self._graph
        counts = (graph.heads > 0) & (by_arc > PADDING)
        rows = programme.rows(len(graph.customers), 0)
        programme.add(rows[customers - 1], columns)
        programme.add(rows[graph.heads[counts] - 1], graph.drives[counts], -by_arc[counts])

    def _shift(self, step: Step) -> Floats:
        """For each arc, how far the earliest arrival lies beyond the least value at its end."""
        tails, heads = self._graph.tails, self._graph.heads
        gap = self._least[step.source, tails] - self._least[step.target, heads]
        return np.asarray((gap + self._resource.growth(step)[tails, heads]) / self._unit)

    def _worst_shift(self, state: int) -> Floats:
        shifts = [self._shift(step) for step in self._resource.steps if step.target == state]
        return np.asarray(np.max(shifts, axis=0))


def unit_for(largest: float) -> float:
    """The user's own unit, unless that would make the solver's tolerances too coarse or too fine."""
    return float(largest / np.clip(largest, NARROWEST, WIDEST)) if largest > 1e-3 else 1e-4
