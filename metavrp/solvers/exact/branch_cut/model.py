"""The model that the three methods share: the plans, a column for each risk, and the objective."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.problem import Problem
from metavrp.risk.indices import EARLY, LATE
from metavrp.risk.sources import scenario_services, scenario_times, unknowns_of
from metavrp.solvers.exact.branch_cut.index import Index, Summands
from metavrp.solvers.exact.branch_cut.linear import Columns, Row
from metavrp.solvers.exact.branch_cut.measure import Measure
from metavrp.solvers.exact.branch_cut.probability import Days, Normals, NormalTail, ShareOfDays
from metavrp.solvers.exact.branch_cut.routing import Routing

_PERCENT = 0.01
# Takes the fields of `Measure`.
_Maker: TypeAlias = Callable[..., Measure]


class Model:
    """It minimises the column `total`, in multiples of `unit`. Under any-vehicle that is a lower bound."""

    def __init__(self, problem: Problem, formulation: str) -> None:
        self.problem, self.columns = problem, Columns()
        self.routing = Routing(problem, self.columns, every_stop=formulation == "ro")
        self.total = self._new_column()
        self.terms = [*self._arrival_terms(), *self._load_terms()]  # each is one stop's, or one load's
        self.measures = [measure for term in self.terms for measure in term]
        self.unit = max((each.unit * each.weight for each in self.measures), default=1.0)
        self.late_days = self._late_days() if formulation == "big-m" else {}

    def rows(self) -> Iterator[Row]:
        yield from self.routing.rows()
        yield from self.ceiling_rows({}, math.inf)
        for term in [self.measures] if self.problem.objective.combine == "sum" else self.terms:
            parts = {each.column: each.weight * each.unit / self.unit for each in term}
            yield Row.of(*parts.items(), (self.total, -1))
        for measure, is_late in self.late_days.items():
            yield from measure.day_rows(is_late)

    def risks(self, paths: dict[int, Ints]) -> dict[Measure, float]:
        """Of the arrivals that take place."""
        return {
            each: each.value(paths[each.flow.reached]) for each in self.measures if each.flow.reached in paths
        }

    def least_total(self, risks: dict[Measure, float]) -> float:
        objective = self.problem.objective
        both_sides = max if objective.shared_index else sum
        terms = [both_sides(risks.get(each, 0.0) * each.weight for each in term) for term in self.terms]
        return sum(terms) if objective.combine == "sum" else max(terms, default=0.0)

    def ceiling_rows(self, paths: dict[int, Ints], ceiling: float) -> Iterator[Row]:
        """For plans whose whole risk is at most the ceiling. They are tightest near these paths."""
        for each in self.measures:
            yield from each.ceiling_rows(self._shares(paths.get(each.flow.reached)), ceiling / each.weight)

    def risk_cuts(self, paths: dict[int, Ints], risks: dict[Measure, float], ceiling: float) -> Iterator[Row]:
        """Make every plan that has one of these paths pay for it."""
        for each, risk in risks.items():
            if not risk:
                continue
            path, own_ceiling = paths[each.flow.reached], ceiling / each.weight
            yield from each.tangents(self._shares(path), risk, own_ceiling)
            if risk == math.inf or risk > own_ceiling:
                yield self.ban(path)
            elif not self.problem.objective.is_index:
                size = risk / each.unit
                yield Row.of(
                    (self.routing.drives[path], size), (each.column, -1), most=size * (len(path) - 1)
                )

    def fractional_cuts(self, point: Floats, ceiling: float) -> Iterator[Row]:
        for each in self.measures:
            shares, flow = self._shares(None), each.flow
            shares[flow.arcs] = point[flow.columns].clip(0, 1)
            risk = max(float(point[each.column]), 0.0) * each.unit
            yield from each.fractional_cuts(shares, float(point[flow.reached]), risk, ceiling / each.weight)

    def ban(self, arcs: Ints) -> Row:
        """No plan drives all of these."""
        return Row.of((self.routing.drives[arcs], 1), most=len(arcs) - 1)

    def _shares(self, path: Ints | None) -> Floats:
        shares = np.zeros(len(self.routing.drives))
        if path is not None:
            shares[path] = 1.0
        return shares

    def _new_column(self) -> int:
        return int(self.columns.add(1, math.inf)[0])

    def _arrival_terms(self) -> Iterator[list[Measure]]:
        problem, routing, objective = self.problem, self.routing, self.problem.objective
        instance, maker = problem.instance, cache(partial(_maker, routing))
        times = instance.travel_time[routing.tails, routing.heads] / routing.kind.speed
        unit = _typical(times + instance.service[routing.tails]) if objective.is_index else _PERCENT
        for flow in [*routing.to_stops.values(), *routing.ends]:
            weight = 1.0 if objective.combine == "any-vehicle" else float(instance.weights[flow.stop])
            term: list[Measure] = []
            for side, limits in zip((EARLY, LATE), problem.deadlines, strict=True):
                if (limit := side * float(limits[flow.stop] - instance.ready[0])) < math.inf:
                    column = term[0].column if term and objective.shared_index else self._new_column()
                    term.append(maker(side)(flow, limit, column, unit, weight))
            if term:
                yield term

    def _load_terms(self) -> Iterator[list[Measure]]:
        problem, routing = self.problem, self.routing
        if problem.weighs_load and routing.ends:
            unknowns, unit = (
                unknowns_of(problem, routing.tails, routing.heads),
                _typical(problem.instance.demand),
            )
            rows = unknowns.first_demand + routing.tails[None]
            demands = Summands(unknowns, rows, np.ones(1), np.zeros(len(routing.tails)))
            for flow in routing.ends:
                yield [Index(flow, routing.kind.capacity, self._new_column(), unit, 1.0, demands)]

    def _late_days(self) -> dict[ShareOfDays, Ints]:
        new_days = partial(self.columns.add, self.problem.scenarios, whole=True)
        shared = new_days() if self.problem.objective.combine == "any-vehicle" else None
        measures = (each for each in self.measures if isinstance(each, ShareOfDays))
        return {each: new_days() if shared is None else shared for each in measures}


def _maker(routing: Routing, side: float) -> _Maker:
    """An arc's time includes the service at its tail."""
    problem, tails, pace = routing.problem, routing.tails, 1 / routing.kind.speed
    if problem.scenarios and not problem.objective.is_index:
        times = scenario_times(problem, tails, routing.heads)
        times *= pace
        for stop in np.flatnonzero(problem.service_range[2]):
            times[tails == stop] += scenario_services(problem, np.array([stop]))
        times *= side
        return partial(ShareOfDays, days=Days(times, tails))
    unknowns = unknowns_of(problem, tails, routing.heads)
    rows = np.array([np.arange(len(tails)), unknowns.first_service + tails])
    factors, loadings = side * np.array([pace, 1.0]), side * pace * unknowns.loadings
    if problem.objective.is_index:
        return partial(Index, summands=Summands(unknowns, rows, factors, loadings))
    known = unknowns.quantities
    return partial(
        NormalTail, normals=Normals(factors @ known.values[rows], factors**2 @ known.variance[rows], loadings)
    )


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if values.any() else 1.0
