"""Column generation: solving one node's master problem over all routes."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.master import ZERO, LpSolution, RestrictedMaster
from metavrp.solvers.exact.branch_price.node import Node, TreeContext
from metavrp.solvers.exact.branch_price.paths import VEHICLE, Paths, stacked
from metavrp.solvers.exact.branch_price.pricer import MAX_NEW_ROUTES, LabelLimitError
from metavrp.solvers.exact.branch_price.rows import DualPrices, reduced_costs
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError


class Heuristic(NamedTuple):
    """How many arcs of each stop a heuristic takes besides the recent ones, and how many labels at a time."""

    arcs: int
    beam: int


NARROW, WIDE = Heuristic(3, 16), Heuristic(12, 20)
# If exact pricing takes more work than this, the wide one comes before it, and after so many narrow ones.
WIDE_FROM_WORK, MAX_STREAK = 2e7, 12
# Once exact pricing is needed, it goes on alone if it takes less than this many times the narrow one's work.
EXACT_ALONE = 6
SMOOTHING = 0.3
# Pricing ends once its bound is within this share of the gap from the master's value.
CLOSE_ENOUGH, HEURISTIC_CLOSE_ENOUGH = 0.02, 0.04
# The radius of the box as a share of the mean dual: at first, after a change of the master, and at least.
FIRST_RADIUS, RADIUS, MIN_RADIUS = 0.2, 0.02, 0.002
# Its factors after duals that were no better, after much better ones, and where only the box is in the way.
SHRINK, GROW, WIDEN = 0.95, 1.5, 3.0
MAX_IDLE_SOLVES = 100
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
        self._radius = RADIUS if node.depth else FIRST_RADIUS
        self._narrow_work, self._max_routes = 0.0, node.max_routes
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

    def converge(self, exactly: bool) -> LpSolution:
        """Add routes until none helps much, or the node is closed. May raise `LabelLimitError`.

        Unless `exactly`, it may end without exact pricing, and so without a `dual_bound`.
        """
        context, master, ladder = self._context, self.master, self._ladder()
        master.radius = self._radius * self._mean_dual if self._node.pool is None else math.inf
        self._radius, self._centre_bound, self.dual_bound = RADIUS, -math.inf, None
        level, streak, idle, solution = 0, 0, 0, self._solve()
        while not self.is_closed:
            has_grown, is_exact = self._extend(solution, ladder[level]), ladder[level] is None
            is_feasible, is_promising = solution.artificial <= ZERO, solution.value < context.cutoff
            if has_grown:
                streak = 0 if level else streak + 1
                if streak >= MAX_STREAK and WIDE in ladder:
                    level, self._centre_bound = 1, -math.inf
                elif not is_exact or context.pricing_work > EXACT_ALONE * self._narrow_work:
                    level = 0
            elif self.is_closed or (is_feasible and is_exact):
                break
            elif is_feasible and is_promising and not exactly and ladder[level + 1] is None:
                self.dual_bound = None
                break
            elif not is_feasible and (is_promising or is_exact) and master.radius < 2 * master.penalty:
                master.radius *= WIDEN
            elif is_exact:
                master.raise_penalty()
            else:
                level, self._centre_bound = level + 1, -math.inf
                continue
            solution = self._solve()
            if (idle := 0 if solution.pivots else idle + has_grown) > MAX_IDLE_SOLVES:
                raise UnsolvedNodeError  # the master sees no gain where pricing does
        return solution

    def _ladder(self) -> list[Heuristic | None]:
        """The heuristics that are worth trying, and then `None` for exact pricing."""
        work = self._context.pricing_work
        if self._node.pool is not None or work < self._context.options.cheap_pricing:
            return [None]
        return [NARROW, WIDE, None] if work > WIDE_FROM_WORK else [NARROW, None]

    def _solve(self) -> LpSolution:
        solution = self.master.solve()
        self.master.purge()
        if solution.value < self._context.cutoff and (solution.weights > 1 - 1e-6).all():
            self._context.incumbent.round(solution)
        self._bound_meanwhile(solution)
        return solution

    @property
    def _mean_dual(self) -> float:
        return max(float(abs(self.master.centre[: self._context.model.stops - 1]).mean()), 1.0)

    def _extend(self, solution: LpSolution, heuristic: Heuristic | None) -> bool:
        """Add routes, unless pricing shows the master's value to be close enough. Return whether any came.

        It tries the centre if that has no bound yet, then duals between it and the master's (Wentges, 1997).
        """
        master, value = self.master, solution.value
        weights = [1.0] * math.isinf(self._centre_bound) + [SMOOTHING, 0.0]
        gap = min(self._context.cutoff - value, 0.01 * value)
        for weight in weights if self._node.pool is None else [0.0]:
            before = self._centre_bound
            paths = self._price(weight * master.centre + (1 - weight) * solution.duals, heuristic, solution)
            gain = self._centre_bound - before
            if not gain:
                master.radius = max(SHRINK * master.radius, MIN_RADIUS * self._mean_dual)
            elif solution.artificial > ZERO and weight < 1 and gain > (1 - weight) * (value - before) / 2:
                master.radius *= GROW
            if heuristic is None:
                assert self.dual_bound is not None
                is_close = value - self.dual_bound.bound < CLOSE_ENOUGH * gap
            else:
                is_close = value - self._centre_bound < max(HEURISTIC_CLOSE_ENOUGH * abs(gap), 1e-7 * value)
            if is_close or self.is_closed:
                return False
            if master.add_paths(paths, solution.duals):
                return True
        return False

    def _bound_meanwhile(self, solution: LpSolution) -> None:
        """Try exact pricing now and then while heuristics go on at the root, to have a bound early."""
        work = self._context.counter.work
        if work > self._interim and self._context.pricing_work == math.inf:
            self._interim = 1.6 * work
            with suppress(LabelLimitError):
                self._price(self.master.centre, None, solution, work / 5)
            self.dual_bound, self._context.pricing_work = None, math.inf

    def _price(
        self, duals: Floats, heuristic: Heuristic | None, solution: LpSolution, work: float = math.inf
    ) -> Paths:
        context, node, table = self._context, self._node, self.master.table
        ng = context.ng_sets.words if node.pool is None else np.zeros((table.stops, 0), np.int64)
        prices, before = table.prices(self._cost, duals, ng), context.counter.work
        if node.pool is None:
            if heuristic is not None:
                prices = replace(prices, arc=context.recent_arcs.thinned(prices.arc, heuristic.arcs))
            found = [
                pricer.price(prices, max_key, heuristic.beam if heuristic else None, work)
                for pricer, max_key in zip(context.pricers, self.max_key, strict=True)
            ]
            context.recent_arcs.note(solution.paths)
            paths, least = stacked(*(each.paths for each in found)), np.array([each.least for each in found])
            context.recent_arcs.note(paths)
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
        if heuristic is NARROW:
            self._narrow_work = context.counter.work - before
        if heuristic is None:
            if node.pool is None:
                context.pricing_work = context.counter.work - before
            self.dual_bound = DualBound(value + context.model.least_total(least, self._max_routes), prices)
            node.bound = max(node.bound, self.dual_bound.bound)
            context.publish(node.bound)
        return paths
