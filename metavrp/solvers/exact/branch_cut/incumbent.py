"""The best plan so far, and the rows that each plan teaches."""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.model.basics import TOLERANCE, Ints
from metavrp.model.plan import Route
from metavrp.solvers.conclusion import risk_margin
from metavrp.solvers.exact.branch_cut.linear import Row
from metavrp.solvers.exact.branch_cut.model import Model
from metavrp.solvers.exact.branch_cut.separation import capacity_row
from metavrp.solvers.exact.branch_cut.watch import Watch
from metavrp.solvers.safest import Safest


class Incumbent:
    """The solver is only ever asked for a plan under the ceiling, and the judge says what a plan is worth.

    Each plan that comes up is banned from then on. So no proof rests on a cut's being exact at its own plan.
    """

    def __init__(self, model: Model, safest: Safest, risk: float, watch: Watch) -> None:
        self.model, self._safest, self._watch = model, safest, watch
        self.risk = risk
        problem = model.problem
        counts_days = not (problem.objective.is_index or (problem.instance.weights % 1).any())
        self._step = 1 / problem.scenarios if counts_days and problem.scenarios else 0.0

    @property
    def ceiling(self) -> float:
        """A better plan has at most this risk. If risks count days, it saves a whole day."""
        if self.risk == math.inf:
            return math.inf
        return self.risk - max(0.99 * self._step, risk_margin(self.risk) / 4)

    @property
    def is_unbeatable(self) -> bool:
        return self.ceiling <= 0

    def first_rows(self) -> list[Row]:
        if self.risk == math.inf or self.model.late_days:
            return []
        return list(self.model.ceiling_rows({}, self.ceiling))

    def examine(self, routes: list[Ints]) -> list[Row]:
        """Keep the plan if it is the best. The rows rule it out, and others that share its faults."""
        model, routing, before = self.model, self.model.routing, self.risk
        paths, tours = routing.arrivals(routes), routing.tours(routes)
        risks, rows = model.risks(paths), [model.ban(np.concatenate(routes)), *self._overloads(tours)]
        if len(rows) == 1 and model.least_total(risks) < self.risk:
            with self._watch.access():
                self.risk = min(self.risk, self._safest.offer(tours))
        if self.is_unbeatable or model.late_days:
            return rows
        if self.risk < before:
            rows += model.ceiling_rows(paths, self.ceiling)
        return [*rows, *model.risk_cuts(paths, risks, self.ceiling)]

    def prove(self, bound: float) -> None:
        """The bound holds for the plans that are not yet ruled out."""
        with self._watch.access():
            self._safest.prove(self.risk if bound > self.ceiling else max(bound, 0.0))

    def _overloads(self, tours: Sequence[Route]) -> list[Row]:
        routing, demand = self.model.routing, self.model.problem.instance.demand
        sets = (np.isin(np.arange(len(demand)), tour.stops) for tour in tours)
        most = routing.kind.capacity + TOLERANCE
        return [capacity_row(routing, inside) for inside in sets if demand[inside].sum() > most]
