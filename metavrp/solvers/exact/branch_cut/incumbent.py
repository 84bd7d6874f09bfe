"""The best plan so far, and the cuts that each plan gives."""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.model.basics import TOLERANCE, Ints
from metavrp.model.plan import Route
from metavrp.solvers.conclusion import risk_margin
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.model import CutModel
from metavrp.solvers.exact.branch_cut.separation import capacity_row
from metavrp.solvers.exact.branch_cut.watchdog import Watchdog
from metavrp.solvers.risk_incumbent import RiskIncumbent


class CutIncumbent:
    """The best risk, as the judge values it. The solver is only asked for plans under the cutoff.

    Each plan that comes up gets a no-good cut. So no proof rests on a risk cut's being exact at its own plan.
    """

    def __init__(
        self, model: CutModel, risk_incumbent: RiskIncumbent, risk: float, watchdog: Watchdog
    ) -> None:
        self.model, self._risk_incumbent, self._watchdog = model, risk_incumbent, watchdog
        self.risk = risk
        problem = model.problem
        weights = np.outer(problem.instance.weights, problem.objective.side_weights)
        counts_days = not (problem.objective.is_index or (weights % 1).any())
        self._step = 1 / problem.scenarios if counts_days and problem.scenarios else 0.0

    @property
    def cutoff(self) -> float:
        """The highest risk of a better plan. If risks count scenarios, that plan saves a whole one."""
        if self.risk == math.inf:
            return math.inf
        return self.risk - max(0.99 * self._step, risk_margin(self.risk) / 4)

    @property
    def is_unbeatable(self) -> bool:
        return self.cutoff <= 0

    def examine(self, route_arcs: list[Ints]) -> list[CutRow]:
        """Keep the plan if it is the best. Return rows that cut off it and others with its faults."""
        model, routing, before = self.model, self.model.routing, self.risk
        paths, routes = routing.arrivals(route_arcs), routing.to_routes(route_arcs)
        risks = model.risks(paths)
        rows = [model.no_good(np.concatenate(route_arcs)), *self._overloads(routes)]
        if len(rows) == 1 and model.total_bound(risks) < self.risk:
            with self._watchdog.access():
                self.risk = min(self.risk, self._risk_incumbent.offer(routes))
        if self.is_unbeatable or model.late_days:
            return rows
        if self.risk < before:
            rows += model.cutoff_rows(paths, self.cutoff)
        return [*rows, *model.risk_cuts(paths, risks, self.cutoff)]

    def prove(self, bound: float) -> None:
        """Give the run a bound that holds for the plans that are not yet cut off."""
        with self._watchdog.access():
            self._risk_incumbent.prove(self.risk if bound > self.cutoff else max(bound, 0.0))

    def _overloads(self, routes: Sequence[Route]) -> list[CutRow]:
        routing, demand = self.model.routing, self.model.problem.instance.demand
        sets = (np.isin(np.arange(len(demand)), route.stops) for route in routes)
        capacity = routing.kind.capacity + TOLERANCE
        return [capacity_row(routing, inside) for inside in sets if demand[inside].sum() > capacity]
