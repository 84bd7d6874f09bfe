"""The restricted master problem: the linear programme over the routes found so far."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from metavrp.model.basics import Flags, Floats
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import Paths, lengths, paths_of, stacked, trimmed
from metavrp.solvers.exact.branch_price.rows import Row, RowTable
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError, WorkCounter
from metavrp.solvers.highs import make_highs, optimise

ZERO = 1e-7
COLUMNS_PER_ROW = 4
_DUAL, _PRIMAL = 1, 4


class LpSolution(NamedTuple):
    value: float
    duals: Floats
    paths: Paths  # the routes in use
    weights: Floats
    artificial: float  # how much the artificial columns are used
    pivots: int


class RestrictedMaster:
    """The LP in HiGHS, with an artificial column for each customer and one for all other lower limits.

    They cost `penalty` each, and so keep the programme feasible and its duals moderate. That of an optional
    customer costs its prize, and is part of a plan.
    """

    def __init__(
        self, model: PricingModel, counter: WorkCounter, rows: Sequence[Row], paths: Paths, penalty: float
    ) -> None:
        self._model, self._counter, self._first = model, counter, model.stops
        self._highs = make_highs(
            presolve="off", dual_feasibility_tolerance=ZERO / 5, simplex_scale_strategy=0
        )
        self._strategy = _DUAL
        self._is_forbidden = np.zeros(0, bool)
        self.rows: list[Row] = []
        self.paths, self.penalty = paths_of([]), penalty
        self.table = RowTable([], model)
        customers = model.stops - 1
        self.centre = np.zeros(customers)  # the stability centre: the best duals so far
        self._highs.addRows(customers, np.ones(customers), np.ones(customers), 0, [], [], [])
        self._prizes = np.r_[model.prizes, math.inf]
        self._add_columns(self._first_costs(), np.eye(model.stops, customers))
        self.add_rows(rows)
        self.add_paths(paths)
        self._strategy = _DUAL

    def add_paths(self, paths: Paths, duals: Floats | None = None) -> int:
        """Add routes as columns; with `duals`, only those of negative reduced cost. Return how many."""
        costs, matrix = lengths(paths, self._model.cost), self.table.coefficients(paths)
        if duals is not None:
            helps = costs - (matrix * duals).sum(axis=1) < -ZERO
            paths, costs, matrix = paths[helps], costs[helps], matrix[helps]
        if len(paths):
            self._add_columns(costs, matrix)
            self.paths = stacked(self.paths, paths)
            self._is_forbidden = np.r_[self._is_forbidden, np.zeros(len(paths), bool)]
            self._strategy = _PRIMAL
        return len(paths)

    def add_rows(self, rows: Sequence[Row]) -> None:
        table, own = RowTable(rows, self._model), slice(self._model.stops - 1, None)
        matrix = np.zeros((len(rows), self._first + len(self.paths)))
        matrix[:, self._first - 1] = table.lower[own] > 0
        matrix[:, self._first :] = table.coefficients(self.paths)[:, own].T
        self._highs.addRows(len(rows), table.lower[own], table.upper[own], *_sparse(matrix))
        self._set_rows([*self.rows, *rows], np.r_[self.centre, np.zeros(len(rows))])

    def drop_rows(self, is_dropped: Flags) -> None:
        places = np.flatnonzero(is_dropped) + self._model.stops - 1
        self._highs.deleteRows(len(places), places.astype(np.int32))
        rows = [row for row, goes in zip(self.rows, is_dropped, strict=True) if not goes]
        self._set_rows(rows, np.delete(self.centre, places))

    def forbid(self, is_forbidden: Flags) -> None:
        """Fix columns at 0. They stay until they have left the basis, which so remains a good start."""
        places = (np.flatnonzero(is_forbidden & ~self._is_forbidden) + self._first).astype(np.int32)
        if len(places):
            self._highs.changeColsBounds(len(places), places, np.zeros(len(places)), np.zeros(len(places)))
            self._is_forbidden |= is_forbidden
            self._strategy = _DUAL

    def raise_penalty(self) -> None:
        self.penalty *= 10
        if self.penalty > 1e8 * (self._model.max_plan_cost + 1):
            raise UnsolvedNodeError
        places = np.arange(self._first, dtype=np.int32)
        self._highs.changeColsCost(self._first, places, self._first_costs())

    def _first_costs(self) -> Floats:
        return np.where(np.isinf(self._prizes), self.penalty, self._prizes)

    def solve(self) -> LpSolution:
        pivots = self._optimise()
        found = self._highs.getSolution()
        weights, duals = np.array(found.col_value), self.table.signed(np.array(found.row_dual))
        used = np.flatnonzero(weights[self._first :] > ZERO)
        value, artificial = (
            self._highs.getObjectiveValue(),
            float(weights[: self._first] @ np.isinf(self._prizes)),
        )
        return LpSolution(value, duals, self.paths[used], weights[self._first + used], artificial, pivots)

    def purge(self, slack: float = 2.0) -> None:
        """Drop the columns of highest reduced cost if there are `slack` times too many. Follows `solve`."""
        room = COLUMNS_PER_ROW * len(self.centre) + 100
        if len(self.paths) <= slack * room and 4 * self._is_forbidden.sum() <= len(self.paths):
            return
        costs = np.array(self._highs.getSolution().col_dual)[self._first :]
        is_dropped = self._is_forbidden.copy()
        is_dropped[np.argsort(np.where(is_dropped, math.inf, costs), kind="stable")[room:]] = True
        is_dropped &= abs(costs) > ZERO
        places = (np.flatnonzero(is_dropped) + self._first).astype(np.int32)
        self._highs.deleteCols(len(places), places)
        self.paths, self._is_forbidden = trimmed(self.paths[~is_dropped]), self._is_forbidden[~is_dropped]

    def strong_branch(self, pairs: Sequence[tuple[Row, Row]], pivots: int) -> Floats:
        """The LP's value with each row by itself, after so many pivots. This spoils the master."""
        first, highs = len(self.centre), self._highs
        self.add_rows([above._replace(lower=1e-9, upper=math.inf) for _, above in pairs])
        for index in range(len(pairs)):
            highs.changeRowBounds(first + index, -math.inf, math.inf)
        self._optimise()
        basis, values = highs.getBasis(), np.empty((len(pairs), 2))
        highs.setOptionValue("simplex_iteration_limit", pivots)
        for index, pair in enumerate(pairs):
            for which, row in enumerate(pair):
                highs.changeRowBounds(first + index, row.lower, row.upper)
                highs.setBasis(basis)
                self._run()
                values[index, which] = highs.getObjectiveValue()
            highs.changeRowBounds(first + index, -math.inf, math.inf)
        return values

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        """Warm-start from the basis of a master that lacked only the last row."""
        longer = highspy.HighsBasis()
        longer.col_status = basis.col_status
        longer.row_status = [*basis.row_status, highspy.HighsBasisStatus.kBasic]
        self._highs.setBasis(longer)

    def _optimise(self) -> int:
        for strategy in (self._strategy, _DUAL, _PRIMAL):
            self._highs.setOptionValue("simplex_strategy", strategy)
            is_solved, pivots = self._run()
            if is_solved:
                return pivots
            self._highs.clearSolver()
        raise UnsolvedNodeError

    def _run(self) -> tuple[bool, int]:
        is_solved = optimise(self._highs, self._counter.run)
        pivots = max(int(self._highs.getInfoValue("simplex_iteration_count")[1]), 0)
        self._counter.add(2e5 + (pivots + 20) * (30 * len(self.centre) + self._highs.getNumNz() / 5))
        return is_solved, pivots

    def _add_columns(self, costs: Floats, matrix: Floats) -> None:
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, math.inf), *_sparse(matrix))

    def _set_rows(self, rows: list[Row], centre: Floats) -> None:
        self.rows, self.centre, self._strategy = rows, centre, _DUAL
        self.table = RowTable(rows, self._model)


def _sparse(matrix: Floats) -> tuple[int, Any, Any, Floats]:
    lines, places = np.nonzero(matrix)
    starts = np.searchsorted(lines, np.arange(len(matrix)))
    return len(places), starts.astype(np.int32), places.astype(np.int32), matrix[lines, places]
