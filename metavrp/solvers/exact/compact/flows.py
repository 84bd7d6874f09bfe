"""Resources as flows along the driven arcs, which is tighter than a value for each stop with big Ms.

For each state and arc a column holds the resource where the arc begins, less the least that it can be
there; it is 0 if the arc is not driven. What leaves a customer is at least what came in, plus the growth.
"""

import numpy as np

from metavrp.model.basics import DEPOT, Flags, Floats, Ints
from metavrp.solvers.exact.compact.layers import LayerGraph
from metavrp.solvers.exact.compact.mip import MipBuilder
from metavrp.solvers.exact.compact.resources import ResourceWindow, Transition

# Windows are wider by this many units, so that the solver's own tolerances cut off no plan.
PADDING = 1e-5
# The widest window is between these numbers of units.
NARROWEST, WIDEST = 10.0, 1e4


class ResourceFlow:
    def __init__(self, mip: MipBuilder, graph: LayerGraph, window: ResourceWindow) -> None:
        self._mip, self._graph, self._resource, self._lower = mip, graph, window.resource, window.lower
        tails, heads = graph.tails, graph.heads
        self._widths = np.where(tails != DEPOT, window.upper[:, tails, heads] - window.lower[:, tails], 0.0)
        usage = self._resource.usage[tails, heads]
        self._unit = unit_for(float(max(self._widths.max(initial=0.0), usage.max(initial=0.0))))
        # The arcs on which it grows so clearly that they cannot lie on a subtour.
        self.grows: Flags = usage / self._unit > 1e-5 * WIDEST
        self._carries = np.flatnonzero(tails != DEPOT)  # every route leaves the depot alike
        self._columns = [self._add_columns(state) for state in range(self._resource.states)]
        self._balances = {step: self._add_balance(step) for step in self._resource.steps}

    def charge_waiting(self, price: float) -> None:
        """Add the waiting cost. A route's waits sum to its end less its work, so no schedule pays less."""
        mip, graph, step = self._mip, self._graph, self._resource.steps[0]
        waits = mip.columns(f"wait_{graph.layer.name}", graph.customers, cost=price * self._unit)
        mip.make_equal(self._balances[step])
        mip.add(self._balances[step], waits, -1)
        self._at_least(waits, graph.customers, -self._shift(step) - self._widths[0] / self._unit)

    def charge_lateness(self, due: Floats, price: float) -> tuple[Ints, float]:
        """Add the lateness cost. Return its columns, and the time that a unit of them stands for."""
        mip, graph, worst = self._mip, self._graph, self._resource.states - 1
        slack = np.minimum((due - self._lower[worst]) / self._unit, 2 * WIDEST)
        late = mip.columns(f"late_{graph.layer.name}", graph.customers, cost=price * self._unit)
        rows = mip.rows(len(late), (late, 1), (graph.visits[1:], slack[1:]), lb=0)
        mip.add(rows[graph.tails[self._carries] - 1], self._columns[worst], -1)
        self._at_least(late, graph.customers, self._worst_shift(worst) - slack[graph.heads])
        return np.r_[late, self._charge_late_returns(due[DEPOT], price)], self._unit

    def _charge_late_returns(self, due: float, price: float) -> Ints:
        mip, graph, worst = self._mip, self._graph, self._resource.states - 1
        is_last = (graph.heads[self._carries] == DEPOT) & (due < np.inf)
        arcs = self._carries[is_last]
        name = f"late_return_{graph.layer.name}"
        late = mip.columns(name, graph.tails[arcs], cost=price * self._unit)
        for step in (step for step in self._resource.steps if step.target == worst):
            slack = (due - self._lower[worst, DEPOT]) / self._unit - self._shift(step)[arcs]
            drives = graph.drives[arcs], np.minimum(slack, 2 * WIDEST)
            mip.rows(len(late), (late, 1), drives, (self._columns[step.source][is_last], -1), lb=0)
        return late

    def _add_columns(self, state: int) -> Ints:
        mip, graph, arcs = self._mip, self._graph, self._carries
        name = f"{self._resource.name}{state}_{graph.layer.name}"
        columns = mip.columns(name, graph.tails[arcs], graph.heads[arcs])
        widths = self._widths[state, arcs] / self._unit + PADDING
        mip.rows(len(arcs), (columns, 1), (graph.drives[arcs], -widths), ub=0)
        self._at_least(columns, graph.tails[arcs], self._worst_shift(state))
        return columns

    def _add_balance(self, step: Transition) -> Ints:
        mip, graph = self._mip, self._graph
        rows, enters = mip.rows(len(graph.customers), lb=0), graph.heads != DEPOT
        tails, heads = graph.tails[self._carries], graph.heads[self._carries]
        mip.add(rows[tails - 1], self._columns[step.target])
        mip.add(rows[heads[heads != DEPOT] - 1], self._columns[step.source][heads != DEPOT], -1)
        mip.add(rows[graph.heads[enters] - 1], graph.drives[enters], -self._shift(step)[enters])
        return rows

    def _at_least(self, columns: Ints, customers: Ints, by_arc: Floats) -> None:
        """Require a customer's columns to add up to at least the value of the arc that leads there."""
        mip, graph = self._mip, self._graph
        counts = (graph.heads != DEPOT) & (by_arc > PADDING)
        rows = mip.rows(len(graph.customers), lb=0)
        mip.add(rows[customers - 1], columns)
        mip.add(rows[graph.heads[counts] - 1], graph.drives[counts], -by_arc[counts])

    def _shift(self, step: Transition) -> Floats:
        """For each arc, how far the earliest arrival lies beyond the least value at its end."""
        tails, heads = self._graph.tails, self._graph.heads
        gap = self._lower[step.source, tails] - self._lower[step.target, heads]
        return np.asarray((gap + self._resource.growth(step)[tails, heads]) / self._unit)

    def _worst_shift(self, state: int) -> Floats:
        shifts = [self._shift(step) for step in self._resource.steps if step.target == state]
        return np.asarray(np.max(shifts, axis=0))


def unit_for(largest: float) -> float:
    """The unit for a resource: the user's, unless the solver's tolerances would not suit it."""
    return float(largest / np.clip(largest, NARROWEST, WIDEST)) if largest > 1e-3 else 1e-4
