"""The model that the methods share: the plans, a column for each risk, and the objective."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.risk.indices import EARLY, LATE
from metavrp.risk.sources import unknowns_of
from metavrp.solvers.exact.branch_cut.index import IndexMeasure, Summands
from metavrp.solvers.exact.branch_cut.linear import CutColumns, CutRow
from metavrp.solvers.exact.branch_cut.measure import RiskMeasure
from metavrp.solvers.exact.branch_cut.probability import NormalTail, NormalTimes, ScenarioShare, ScenarioTimes
from metavrp.solvers.exact.branch_cut.routing import RoutingRows
from metavrp.solvers.exact.legs import leg_terms, mean_durations, normal_legs, scenario_legs

BY_SCENARIO = ("big-m", "km")  # these have a row for each scenario
_PERCENT = 0.01
# Takes the fields of `RiskMeasure`.
_Maker: TypeAlias = Callable[..., RiskMeasure]


class CutModel:
    """The MIP. It minimises the column `total` times `unit`: the risk, or under any-vehicle a bound."""

    def __init__(self, problem: Problem, formulation: str) -> None:
        self.problem, self.columns = problem, CutColumns()
        self.routing = RoutingRows(problem, self.columns, formulation == "ro", formulation == "km")
        self.total = self._new_column()
        self.terms = [*self._arrival_terms(), *self._load_terms()]  # each is one stop's, or one load's
        self.measures = [measure for term in self.terms for measure in term]
        self.unit = max((each.unit * each.weight for each in self.measures), default=1.0)
        self.late_days = self._late_days() if formulation in BY_SCENARIO else {}

    def rows(self) -> Iterator[CutRow]:
        yield from self.routing.rows()
        yield from self.cutoff_rows({}, math.inf)
        for term in [self.measures] if self.problem.objective.combine == "sum" else self.terms:
            parts = {each.column: each.weight * each.unit / self.unit for each in term}
            yield CutRow.of(*parts.items(), (self.total, -1))
        for measure, is_late in self.late_days.items():
            yield from measure.day_rows(is_late)

    def risks(self, paths: dict[int, Ints]) -> dict[RiskMeasure, float]:
        """The risks of the arrivals that take place."""
        reached = (each for each in self.measures if each.flow.reached in paths)
        return {each: each.value(paths[each.flow.reached]) for each in reached}

    def total_bound(self, risks: dict[RiskMeasure, float]) -> float:
        objective = self.problem.objective
        both_sides = max if objective.shared_index else sum
        terms = [both_sides(risks.get(each, 0.0) * each.weight for each in term) for term in self.terms]
        return sum(terms) if objective.combine == "sum" else max(terms, default=0.0)

    def cutoff_rows(self, paths: dict[int, Ints], cutoff: float) -> Iterator[CutRow]:
        """Rows for plans whose total risk is at most the cutoff. They are tightest near these paths."""
        for each in self.measures:
            yield from each.cutoff_rows(self._shares(paths.get(each.flow.reached)), cutoff / each.weight)

    def risk_cuts(
        self, paths: dict[int, Ints], risks: dict[RiskMeasure, float], cutoff: float
    ) -> Iterator[CutRow]:
        """Cuts that charge each path's risk to every plan that has the path."""
        for each, risk in risks.items():
            if not risk:
                continue
            path, own_cutoff = paths[each.flow.reached], cutoff / each.weight
            yield from each.tangents(self._shares(path), risk, own_cutoff)
            if risk == math.inf or risk > own_cutoff:
                yield self.no_good(path)
            elif not self.problem.objective.is_index:
                size, arcs = risk / each.unit, self.routing.drives[path]
                yield CutRow.of((arcs, size), (each.column, -1), upper=size * (len(path) - 1))

    def fractional_cuts(self, point: Floats, cutoff: float) -> Iterator[CutRow]:
        for each in self.measures:
            shares, flow = self._shares(None), each.flow
            shares[flow.arcs] = point[flow.columns].clip(0, 1)
            risk = max(float(point[each.column]), 0.0) * each.unit
            yield from each.fractional_cuts(shares, float(point[flow.reached]), risk, cutoff / each.weight)

    def no_good(self, arcs: Ints) -> CutRow:
        """The no-good cut: no plan drives all of these arcs."""
        return CutRow.of((self.routing.drives[arcs], 1), upper=len(arcs) - 1)

    def _shares(self, path: Ints | None) -> Floats:
        shares = np.zeros(len(self.routing.drives))
        if path is not None:
            shares[path] = 1.0
        return shares

    def _new_column(self) -> int:
        return int(self.columns.add(1, math.inf)[0])

    def _arrival_terms(self) -> Iterator[list[RiskMeasure]]:
        problem, routing, objective = self.problem, self.routing, self.problem.objective
        instance, maker = problem.instance, cache(partial(_maker, routing))
        times = mean_durations(problem, routing.tails, routing.heads, served=routing.tails)
        unit = _typical(times) if objective.is_index else _PERCENT
        for flow in [*routing.to_stops.values(), *routing.ends]:
            weight = 1.0 if objective.combine == "any-vehicle" else float(instance.weights[flow.stop])
            term: list[RiskMeasure] = []
            for side, limits, own in zip(
                (EARLY, LATE), problem.deadlines, objective.side_weights, strict=True
            ):
                if (limit := side * float(limits[flow.stop] - instance.ready[DEPOT])) < math.inf:
                    column = term[0].column if term and objective.shared_index else self._new_column()
                    term.append(maker(side)(flow, limit, column, unit / own, weight * own))
            if term:
                yield term

    def _load_terms(self) -> Iterator[list[RiskMeasure]]:
        problem, routing = self.problem, self.routing
        if problem.weighs_load and routing.ends:
            unknowns = unknowns_of(problem, routing.tails, routing.heads)
            unit = _typical(problem.instance.demand)
            rows = unknowns.first_demand + routing.tails[None]
            demands = Summands(unknowns, rows, np.ones(1), np.zeros((len(routing.tails), 1)))
            for flow in routing.ends:
                yield [IndexMeasure(flow, routing.kind.capacity, self._new_column(), unit, 1.0, demands)]

    def _late_days(self) -> dict[ScenarioShare, Ints]:
        new_days = partial(self.columns.add, self.problem.scenarios, binary=True)
        shared = new_days() if self.problem.objective.combine == "any-vehicle" else None
        measures = (each for each in self.measures if isinstance(each, ScenarioShare))
        return {each: new_days() if shared is None else shared for each in measures}


def _maker(routing: RoutingRows, side: float) -> _Maker:
    """The constructor of the measures of early or of late arrivals."""
    problem, tails = routing.problem, routing.tails
    if problem.scenarios and not problem.objective.is_index:
        times = np.empty((len(tails), problem.scenarios))
        for arcs, block in scenario_legs(problem, tails, routing.heads):
            times[arcs] = side * block
        return partial(ScenarioShare, days=ScenarioTimes(times, tails))
    unknowns = unknowns_of(problem, tails, routing.heads)
    if problem.objective.is_index:
        rows, factors, loadings = leg_terms(problem, unknowns, tails)
        return partial(IndexMeasure, summands=Summands(unknowns, rows, side * factors, side * loadings))
    means, variances, loadings = normal_legs(problem, unknowns, tails)
    return partial(NormalTail, normals=NormalTimes(side * means, variances, side * loadings))


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if values.any() else 1.0
