"""A linear programme that is solved again after each small change.

A master problem has few rows and dense columns, and takes thousands of short solves. There a dense inverse
that is kept between solves is several times faster than HiGHS. No bound depends on its precision.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.model.basics import Flags, Floats, Ints
from metavrp.solvers.exact.branch_price.pivoting import (
    FEASIBLE,
    Tableau,
    dual_pivots,
    invert,
    primal_pivots,
    recompute,
)
from metavrp.solvers.exact.branch_price.work import SLICE, UnsolvedNodeError, WorkCounter

OPTIMAL = 2e-8  # by how much a reduced cost may have the wrong sign
PERTURBATION = 1e-6
MAX_PHASES = 40
CELLS_PER_WORK = 40


class Simplex:
    """Minimises the cost of columns x ≥ 0 within one-sided or equal limits on the rows.

    An optimum must exist. The arrays over all variables begin with those of the rows.
    `cost`, `lower` and `upper` may be changed between solves.
    """

    def __init__(self, counter: WorkCounter) -> None:
        self._counter = counter
        self._matrix = np.zeros((0, 0), np.int16)
        self.cost, self.lower, self.upper, self.values, self.reduced, self.duals = np.zeros((6, 0))
        self._is_basic = np.zeros(0, bool)
        self._basic: Ints = np.zeros(0, np.int64)
        self._inverse: Floats | None = None
        self._rng = np.random.default_rng(0)

    @property
    def rows(self) -> int:
        return len(self._matrix)

    @property
    def basis(self) -> Flags:
        """Which variables are basic. Any choice can be set, as a start."""
        return self._is_basic

    @basis.setter
    def basis(self, is_basic: Flags) -> None:
        self._is_basic, self._inverse = is_basic, None

    def add_columns(self, costs: Floats, columns: Any) -> None:
        self._matrix = np.concatenate([self._matrix, columns.T], axis=1, dtype=np.int16, casting="unsafe")
        self._insert(len(self.cost), costs, np.zeros(len(costs)), np.full(len(costs), math.inf), False)

    def add_rows(self, lower: Floats, upper: Floats, rows: Any) -> None:
        self._insert(self.rows, np.zeros(len(rows)), lower, upper, True)
        self._matrix, self._inverse = np.concatenate([self._matrix, rows.astype(np.int16)]), None

    def keep(self, is_kept: Flags) -> None:
        """Drop the rows and columns of the other variables."""
        if is_kept[: self.rows].all() and is_kept[self._is_basic].all() and self._inverse is not None:
            self._basic = (is_kept.cumsum() - 1)[self._basic]
        else:
            self._inverse = None
        self._matrix = self._matrix[is_kept[: self.rows]].compress(is_kept[self.rows :], axis=1)
        self.cost, self.lower, self.upper = self.cost[is_kept], self.lower[is_kept], self.upper[is_kept]
        self._is_basic = self._is_basic[is_kept]

    def solve(self) -> int:
        """Find the optimal `values`, `duals` and `reduced` costs. Return the number of pivots."""
        lp, pivots = self._tableau(), 0
        for phase in range(MAX_PHASES):
            if recompute(lp) > FEASIBLE or phase % 8 == 7:
                self._inverse = None
                recompute(lp := self._tableau())
            self._counter.add(1e4 + 8 * self._pivot_work)
            tolerance = (OPTIMAL + 1e-14 * abs(lp.duals).max()) * 2 ** (phase // 4)
            size, limit = PERTURBATION / 10 ** (phase // 2 % 4), 1000 + 20 * self.rows
            if np.maximum(lp.lower - lp.value, lp.value - lp.upper).max() > 2 * FEASIBLE * 2 ** (phase // 8):
                self._perturb_costs(lp, 10 * size)
                pivots += self._pivots(dual_pivots, lp, tolerance / 2, limit)
            elif (lp.move * lp.reduced).min() < -2 * tolerance:
                self._perturb_values(lp, size)
                pivots += self._pivots(primal_pivots, lp, tolerance, limit)
            elif np.isfinite(lp.value).all() and np.isfinite(lp.reduced).all():
                self.values, self.reduced, self.duals = lp.value, lp.reduced, lp.duals
                return pivots
            self._is_basic = np.zeros(len(self.cost), bool)
            self._is_basic[self._basic] = True
        raise UnsolvedNodeError

    def probe(self, row: int, lower: float, upper: float, pivots: int) -> float:
        """The objective after so many dual pivots with other limits on a basic row. Follows `solve`."""
        lp = self._tableau()
        lp = replace(
            lp, **{name: getattr(lp, name).copy() for name in ("lower", "upper", "basic", "inverse")}
        )
        lp.lower[row], lp.upper[row] = lower, upper
        recompute(lp)
        self._perturb_costs(lp, 10 * PERTURBATION)
        self._pivots(dual_pivots, lp, OPTIMAL, pivots)
        return float((lp.cost * lp.value).sum())

    @property
    def _pivot_work(self) -> float:
        return 100 + (self._matrix.size + 2 * self.rows**2) / CELLS_PER_WORK

    def _pivots(self, method: Callable[..., int], lp: Tableau, tolerance: float, limit: int) -> int:
        done = 0
        while done < limit:
            allowed = min(1 + int(SLICE / self._pivot_work), limit - done)
            made = method(lp, tolerance, allowed)
            done += made
            self._counter.add(made * self._pivot_work)
            if made < allowed:
                break
        return done

    def _perturb_values(self, lp: Tableau, size: float) -> None:
        """Move the basic variables off their bounds, so that no primal pivot is degenerate."""
        inward = (lp.upper[lp.basic] == math.inf) * 1.0 - (lp.lower[lp.basic] == -math.inf)
        lp.value[lp.basic] += inward * self._rng.uniform(size, 2 * size, len(inward))

    def _perturb_costs(self, lp: Tableau, size: float) -> None:
        """Give all reduced costs the right sign, so that dual pivots are possible and not degenerate."""
        noise = self._rng.uniform(size, 2 * size, len(lp.move))
        lp.reduced[:] = lp.move * (abs(lp.reduced) + noise)

    def _tableau(self) -> Tableau:
        rows, count, is_stale = self.rows, len(self.cost), self._inverse is None
        if self._inverse is None:
            self._basic, self._inverse = np.arange(rows), -np.eye(rows)
        value, reduced, move, weight, row = np.ones((5, count))
        duals, column, factors = np.empty((3, rows))
        lp = Tableau(
            *(
                np.ascontiguousarray(self._matrix),
                self.cost,
                self.lower,
                self.upper,
                value,
                reduced,
                move,
                weight,
                row,
            ),
            *(self._basic, self._inverse, duals, column, factors, np.empty(rows, np.int64)),
        )
        if is_stale:
            stride = 1 + int(SLICE / self._pivot_work)
            for first in range(rows, count, stride):
                invert(lp, self._is_basic, first, min(first + stride, count))
                self._counter.add(self._is_basic[first : first + stride].sum() * rows**2 / CELLS_PER_WORK)
            self._is_basic = np.zeros(count, bool)
            self._is_basic[self._basic] = True
        return lp

    def _insert(self, place: int, cost: Floats, lower: Floats, upper: Floats, is_basic: bool) -> None:
        old = self.cost, self.lower, self.upper, self._is_basic
        self.cost, self.lower, self.upper, self._is_basic = (
            np.concatenate([array[:place], new, array[place:]])
            for array, new in zip(old, (cost, lower, upper, np.full(len(cost), is_basic)), strict=True)
        )
