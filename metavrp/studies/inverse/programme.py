"""Stage 2: the linear programme, with its rows and columns generated as they are needed.

A column raises or cuts the price of one arc. A row keeps the chosen plan from costing more than one rival.
Row 0 stands for a rival without arcs that costs what the cheapest plan did: the ceiling on the new cost.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from metavrp.model.basics import Floats, Ints
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.highs import make_highs, optimise
from metavrp.solvers.run import Run

ROWS_PER_ROUND = 40
COLUMNS_PER_ROUND = 100
# HiGHS's own tolerance. The chosen plan's cost is scaled to about 2**10, which makes it a relative one.
EPSILON = 1e-7
MAGNITUDE = 10
_NO_SOLUTION = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


class Repricing(NamedTuple):
    """A solution of stage 2. `before` and `after` hold the chosen plan's cost, and then each rival's."""

    arcs: Ints
    new: Floats
    adjustment: float
    before: Floats
    after: Floats
    # The rivals, from 1, whose rows have a dual value. With the cheapest, they force the change.
    binding: Ints


class RepricingProgramme:
    def __init__(self, prices: Floats, chosen: csr_array, rest: float) -> None:
        """Start from the chosen plan: its row of arc uses, and the `rest` of its cost, which is fixed."""
        self._prices, self._uses = prices, chosen
        self._before: Floats = chosen @ prices + rest
        self._unit = 2.0 ** (math.frexp(self._before[0])[1] - MAGNITUDE)
        self.tolerance = EPSILON * self._unit
        self.rows: Ints = np.zeros(1, np.int64)  # the plan of each
        self.arcs: Ints = np.zeros(0, np.int64)  # the arc of each column
        self._signs: Floats = np.zeros(0)
        self._gaps = chosen  # for each row: the chosen plan's uses less the rival's
        self._highs = make_highs(presolve="off")  # which would discard the basis
        self._highs.addRow(-math.inf, 0.0, 0, [], [])
        own = chosen.indices.astype(np.int64)  # Sun and Wang's Property 1
        self._add_columns(own, -np.ones(len(own)))

    def add_rivals(self, uses: csr_array, rests: Floats) -> None:
        self._uses = vstack([self._uses, uses], format="csr")
        self._before = np.r_[self._before, uses @ self._prices + rests]

    def solve(self) -> Repricing | None:
        """The optimum over all arcs and rivals, or `None` if no prices will do. Goes on from the last one."""
        excess = self._before[0] - self._before.min()
        if excess <= self.tolerance:
            return self._repricing(np.zeros(len(self._prices)), np.zeros(len(self.rows)))
        self._highs.changeRowBounds(0, -math.inf, -excess / self._unit)
        while True:
            if not optimise(self._highs, Run(StoppingCriteria())):
                if (status := self._highs.getModelStatus()) not in _NO_SOLUTION:
                    raise RuntimeError(f"HiGHS ended with {status.name}")
                if self._add_all_columns():
                    continue
                return None
            solution = self._highs.getSolution()
            amounts, duals = np.array(solution.col_value), np.array(solution.row_dual)
            amounts[amounts < EPSILON / 100] = 0.0
            shift = np.zeros(len(self._prices))
            np.add.at(shift, self.arcs, self._signs * amounts * self._unit)
            if not (self._add_violated_rows(shift) or self._add_promising_columns(duals)):
                return self._repricing(shift, duals)

    def _add_violated_rows(self, shift: Floats) -> bool:
        after = self._before + self._uses @ shift
        after[self.rows[1:]] = math.inf
        cheaper = np.flatnonzero(after < after[0] - self.tolerance)
        plans = cheaper[np.argsort(after[cheaper], kind="stable")[:ROWS_PER_ROUND]]
        if not len(plans):
            return False
        gaps = self._uses[np.zeros_like(plans)] - self._uses[plans]
        block = csr_array(gaps[:, self.arcs] * self._signs)
        bounds = np.full(len(plans), -math.inf), (self._before[plans] - self._before[0]) / self._unit
        self._highs.addRows(len(plans), *bounds, block.nnz, block.indptr[:-1], block.indices, block.data)
        self.rows, self._gaps = np.r_[self.rows, plans], vstack([self._gaps, gaps], format="csr")
        return True

    def _add_promising_columns(self, duals: Floats) -> bool:
        """Add the arcs whose dual value exceeds a column's cost of 1 in size. Its sign says raise or cut."""
        worth = duals @ self._gaps
        arcs = np.flatnonzero(abs(worth) > 1 + EPSILON)
        arcs = arcs[np.argsort(-abs(worth[arcs]), kind="stable")]
        return self._add_columns(arcs, np.sign(worth[arcs]), COLUMNS_PER_ROUND)

    def _add_all_columns(self) -> bool:
        """Add each column that could help rows that are infeasible, and so give no duals."""
        gaps = self._gaps
        numbers = np.unique(2 * gaps.indices.astype(np.int64) + (gaps.data < 0))
        return self._add_columns(numbers // 2, 2.0 * (numbers % 2) - 1)

    def _add_columns(self, arcs: Ints, signs: Floats, limit: int | None = None) -> bool:
        is_new = ~np.isin(2 * arcs + (signs > 0), 2 * self.arcs + (self._signs > 0))
        arcs, signs = arcs[is_new][:limit], signs[is_new][:limit]
        if not len(arcs):
            return False
        block = (self._gaps[:, arcs] * signs).tocsc()
        bounds = np.zeros(len(arcs)), np.where(signs > 0, math.inf, self._prices[arcs] / self._unit)
        entries = block.nnz, block.indptr[:-1], block.indices, block.data
        self._highs.addCols(len(arcs), np.ones(len(arcs)), *bounds, *entries)
        self.arcs, self._signs = np.r_[self.arcs, arcs], np.r_[self._signs, signs]
        return True

    def _repricing(self, shift: Floats, duals: Floats) -> Repricing:
        arcs = np.flatnonzero(shift)
        shift[arcs] = np.maximum(shift[arcs], -self._prices[arcs])  # HiGHS may pass a bound slightly
        after = self._before + self._uses @ shift
        binding = np.sort(self.rows[1:][abs(duals[1:]) > EPSILON])
        new = self._prices[arcs] + shift[arcs]
        return Repricing(arcs, new, float(abs(shift[arcs]).sum()), self._before, after, binding)
