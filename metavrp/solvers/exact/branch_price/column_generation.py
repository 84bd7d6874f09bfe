"""Column generation: solving one node's master problem over all routes."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.master import ZERO, LpSolution, RestrictedMaster
from metavrp.solvers.exact.branch_price.node import Node, TreeContext
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths, stacked
from metavrp.solvers.exact.branch_price.pricer import MAX_NEW_ROUTES, Heuristic, LabelLimitError
from metavrp.solvers.exact.branch_price.rows import DualPrices, reduced_costs

HEURISTICS = (Heuristic(12, 3, True), Heuristic(8, 4), Heuristic(15, 30))
SMOOTHING = 0.8
# Column generation ends once the bound is within this share of the gap from the master's value.
CLOSE_ENOUGH = 0.01
FIRST_INTERIM_WORK = 2e8


class DualBound(NamedTuple):
    """A Lagrangian bound: no plan costs less than `bound` plus the reduced cost of one of its routes."""

    bound: float
    prices: DualPrices


class ColumnGeneration:
    def __init__(self, context: TreeContext, node: Node) -> None:
        self._context, self._node = context, node
        self.master = RestrictedMaster(context.model, context.counter, node.rows, node.paths, node.penalty)
        self.master.centre = node.centre
        if node.basis is not None:
            self.master.start_from(node.basis)
        self.dual_bound: DualBound | None = None  # of the last exact pricing, whose labels are still there
        self._centre_bound = -math.inf  # the centre's bound, or a heuristic's guess at it
        self._interim = max(2 * context.counter.work, FIRST_INTERIM_WORK)
        self.refresh()

    @property
    def is_closed(self) -> bool:
        return self._node.bound > self._context.cutoff

    def refresh(self) -> None:
        """Forbid the routes that the node's arcs, the ng-sets or the load no longer allow."""
        context, master = self._context, self.master
        self.max_key = self._node.dense_max_key(context.model)
        self._cost = np.where(self.max_key[:, 0] > -math.inf, context.model.cost, math.inf)
        has_pool = self._node.pool is not None
        ng = np.full_like(context.ng_sets.words, -1) if has_pool else context.ng_sets.words
        prices = master.table.prices(self._cost, np.zeros(len(master.centre)), ng)
        is_forbidden = np.isinf(reduced_costs(prices, master.paths))
        counts_load = np.array([has_pool or pricer.carries_load for pricer in context.pricers])
        master.forbid(
            is_forbidden | (counts_load[master.paths[:, VEHICLE]] & ~context.model.fits(master.paths))
        )

    def converge(self) -> LpSolution:
        """Add routes until none helps much, or the node is closed. May raise `LabelLimitError`."""
        context, master = self._context, self.master
        level, self._centre_bound, has_grown = 0, -math.inf, False
        while True:
            solution = master.solve()
            if has_grown and not solution.pivots:  # the master sees no gain where pricing does
                self._price(solution.duals, None, solution)
                has_grown = False
            else:
                master.purge()
                if solution.value < context.cutoff and (solution.weights > 1 - 1e-6).all():
                    context.incumbent.round(solution)
                self._bound_meanwhile(solution)
                level, has_grown = self._extend(solution, level)
            if self.is_closed or (not has_grown and solution.artificial <= ZERO):
                return solution
            if not has_grown:
                master.raise_penalty()

    def _extend(self, solution: LpSolution, level: int) -> tuple[int, bool]:
        """Price ever more thoroughly. Return the heuristic to begin with next, and whether routes were added.

        Pricing first tries duals between the master's and the best so far (Wentges, 1997).
        """
        context, master = self._context, self.master
        has_pool = self._node.pool is not None
        is_cheap = has_pool or context.pricing_work < context.options.cheap_pricing
        for heuristic in (None,) if is_cheap else (*HEURISTICS[level:], None):
            is_smooth = not has_pool and (is_cheap or heuristic is not None)
            for weight in (SMOOTHING, SMOOTHING / 2, 0.0) if is_smooth else (0.0,):
                if weight and solution.value - self._centre_bound < 1e-5 * abs(solution.value):
                    continue
                duals = weight * master.centre + (1 - weight) * solution.duals
                paths = self._price(duals, heuristic, solution)
                if self.is_closed or (heuristic is None and self._is_close(solution)):
                    return level, False
                if master.add_paths(paths, solution.duals):
                    return level, True
                master.centre = duals
            if level < len(HEURISTICS) - 1:
                level, self._centre_bound = level + 1, -math.inf
        return level, False

    def _is_close(self, solution: LpSolution) -> bool:
        assert self.dual_bound is not None
        gap = min(self._context.cutoff - solution.value, 0.01 * solution.value)
        return solution.artificial <= ZERO and solution.value - self.dual_bound.bound < CLOSE_ENOUGH * gap

    def _bound_meanwhile(self, solution: LpSolution) -> None:
        """Try exact pricing now and then while heuristics go on at the root, to have a bound early."""
        work = self._context.counter.work
        if work > self._interim and not self._node.depth and self.dual_bound is None:
            self._interim = 1.6 * work
            with suppress(LabelLimitError):
                self._price(self.master.centre, None, solution, work / 5)
            self.dual_bound = None

    def _price(
        self, duals: Floats, heuristic: Heuristic | None, solution: LpSolution, work: float = math.inf
    ) -> Paths:
        context, node, table = self._context, self._node, self.master.table
        prices, before = table.prices(self._cost, duals, context.ng_sets.words), context.counter.work
        if node.pool is None:
            found = [
                pricer.price(prices, max_key, heuristic, work)
                for pricer, max_key in zip(context.pricers, self.max_key, strict=True)
            ]
            paths, least = stacked(*(each.paths for each in found)), np.array([each.least for each in found])
        else:
            costs = reduced_costs(prices, node.pool)
            helpful = np.flatnonzero(costs < 0)
            best = helpful[np.argsort(costs[helpful], kind="stable")[: 3 * MAX_NEW_ROUTES]]
            paths, least = node.pool[best], np.full(len(context.pricers), costs.min(initial=0.0))
            context.counter.add(node.pool.size * 3)
        value = table.value(duals)
        estimate = value + max(float(solution.weights.sum()), 1.0) * least.min()
        if estimate > self._centre_bound:
            self._centre_bound, self.master.centre = estimate, duals
        if heuristic is None:
            if node.pool is None:
                context.pricing_work = context.counter.work - before
            self.dual_bound = DualBound(value + context.model.least_total(least), prices)
            node.bound = max(node.bound, self.dual_bound.bound)
            context.publish(node.bound)
        return paths
