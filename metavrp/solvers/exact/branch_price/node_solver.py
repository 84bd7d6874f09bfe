"""Solving a node: column generation, cuts, reduced-cost fixing and route enumeration, up to branching."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.branching import branch, branch_on_routes, is_fractional
from metavrp.solvers.exact.branch_price.column_generation import ColumnGeneration
from metavrp.solvers.exact.branch_price.cuts import capacity_cuts, subset_cuts
from metavrp.solvers.exact.branch_price.master import LpSolution
from metavrp.solvers.exact.branch_price.node import Node
from metavrp.solvers.exact.branch_price.paths import VEHICLE, stacked, trimmed
from metavrp.solvers.exact.branch_price.pricer import LabelLimitError
from metavrp.solvers.exact.branch_price.rows import FlowRow, Row, SubsetRow, reduced_costs
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError

# A round stalls if it closes less than this share of the gap.
MIN_PROGRESS = 0.03
MAX_STALLS = 3
KEEP_TIGHT = 120  # up to so many subset cuts, those without a dual stay if they are tight
SUBSETS_PER_ROUND = 60
MAX_SUBSETS = 320
MAX_PRICING_WORK = 3e8  # beyond this, more subset cuts cost more than they bring
# Reduced-cost fixing and route enumeration are tried again when the gap has shrunk to these shares.
FIX_AGAIN, ENUMERATE_AGAIN = 0.75, 0.7


class NodeSolver(ColumnGeneration):
    _has_dropped_subsets = False

    def run(self) -> list[Node]:
        """The children of the node; none if it holds no better plan."""
        context, node = self._context, self._node
        rounds, stalls, solution = 0, 0, self._settle(exactly=not node.depth)
        may_split = not node.depth
        while solution is not None:
            is_stalled = stalls >= (1 if node.branchings else MAX_STALLS)
            if self.dual_bound is None and self._is_fixing_due(context.cutoff - solution.value):
                solution = self._settle(exactly=True)
            elif self.dual_bound is not None and self._fix():
                stalls, solution = 0, self._settle(exactly=True)
            elif may_split and rounds >= 2 and node.pool is None and is_fractional(solution.weights.sum()):
                if children := branch_on_routes(context, node, self.master, solution):
                    context.counter.events["early branchings"] += 1
                    return children
                may_split, self.dual_bound = False, None  # its labels are gone
            elif not is_stalled and self._strengthen(solution, stalls):
                before, solution = solution.value, self._settle(exactly=False)
                rounds += 1
                gap = min(context.cutoff - before, 0.05 * before)
                stalls += solution is not None and solution.value - before <= MIN_PROGRESS * gap
            elif self.dual_bound is None:
                solution = self._settle(exactly=True)
            else:
                return self._branch(solution)
        return []

    def _branch(self, solution: LpSolution) -> list[Node]:
        """The children; none if the solution is integer, which the incumbent has then been offered."""
        context, node = self._context, self._node
        if children := branch(context, node, self.master, solution):
            return [replace(child, branchings=node.branchings + 1) for child in children]
        if context.incumbent.cost / context.model.unit - node.bound > 100 * context.model.tolerance:
            raise UnsolvedNodeError  # rounding errors make the judge or the bound reject an integer solution
        return []

    def _settle(self, exactly: bool) -> LpSolution | None:
        """The master's solution without overloaded routes, or `None` if the node is closed."""
        context = self._context
        while True:
            solution = self._converge_in_memory(exactly)
            context.incumbent.round(solution)
            if not self.is_closed:
                context.incumbent.search_again(context.counter.work, solution)
            if self.is_closed:
                return None
            overloaded = np.unique(solution.paths[~context.model.fits(solution.paths), VEHICLE])
            if all(context.pricers[vehicle].carries_load for vehicle in overloaded):
                self.master.solve()
                self.master.purge(1.0)
                return solution
            for vehicle in overloaded:
                context.pricers[vehicle].set_resources(with_load=True)
            self.refresh()

    def _is_fixing_due(self, gap: float) -> bool:
        return self._context.options.fixing and gap <= FIX_AGAIN * self._node.fixed_at

    def _converge_in_memory(self, exactly: bool) -> LpSolution:
        """Run column generation. If the labels do not fit in memory, drop the subset-row cuts."""
        while True:
            try:
                return self.converge(exactly)
            except LabelLimitError:
                if not self.master.table.is_subset.any():
                    raise UnsolvedNodeError from None
                self.master.drop_rows(self.master.table.is_subset)
                self._has_dropped_subsets = True

    def _fix(self) -> bool:
        """Drop arcs and routes by reduced cost. Return whether the routes were enumerated just now."""
        context, node = self._context, self._node
        assert self.dual_bound is not None
        gap = context.cutoff - self.dual_bound.bound + context.model.tolerance
        if node.pool is not None:
            node.pool = trimmed(node.pool[reduced_costs(self.dual_bound.prices, node.pool) < gap])
            return False
        if not self._is_fixing_due(0.95 * gap):  # the bound is a little below the value that made it due
            return False
        node.fixed_at, events = gap, context.counter.events
        with suppress(LabelLimitError):
            work = 1e7 + 20 * context.pricing_work
            max_key = np.minimum([pricer.fix_arcs(gap, work) for pricer in context.pricers], self.max_key)
            events["arcs fixed"] += len(node.arcs) - int((max_key[:, 0] > -math.inf).sum())
            node.set_max_key(max_key)
            may_enumerate = context.options.enumeration and node.depth >= context.options.enumeration_depth
            if may_enumerate and gap <= ENUMERATE_AGAIN * node.enumerated_at:
                node.enumerated_at = gap
                work = min(2e6 + context.counter.work / 10, 1e7 + 15 * context.pricing_work)
                parts = zip(context.pricers, max_key, self._primal_costs(), strict=True)
                node.pool = stacked(
                    *(pricer.enumerate_routes(gap, keys, primal, work) for pricer, keys, primal in parts)
                )
                events["enumerations"] += 1
        self.refresh()
        if node.pool is not None:  # inspection prices any cut at the same speed
            rows = self.master.rows
            self.master.drop_rows(self.master.table.is_subset)
            self.master.add_rows([row._replace(memory=None) for row in rows if isinstance(row, SubsetRow)])
        return node.pool is not None

    def _primal_costs(self) -> Floats:
        """Costs that choose among routes through the same customers. Arcs that must be used come first."""
        model = self._context.model
        primal = model.cost.copy()
        for row in self.master.rows:
            if isinstance(row, FlowRow) and row.lower > 0 and max(len(row.tails), len(row.heads)) <= 2:
                primal[:, np.array(row.tails)[:, None], row.heads] -= 2 * self._context.cutoff + 1
        return primal

    def _forbid_cycles(self, solution: LpSolution) -> bool:
        if has_grown := self._context.ng_sets.forbid_cycles(solution.paths):
            self._context.counter.events["cycles forbidden"] += 1
            self.refresh()
        return has_grown

    def _strengthen(self, solution: LpSolution, stalls: int) -> bool:
        """Forbid cycles and add cuts, the cheap kinds first. Return whether anything changed."""
        context, master, model = self._context, self.master, self._context.model
        has_pool, events = self._node.pool is not None, context.counter.events
        is_affordable = has_pool or context.pricing_work < MAX_PRICING_WORK
        has_grown = not has_pool and is_affordable and self._forbid_cycles(solution)
        cuts: list[Row] = []
        if context.options.capacity_cuts:
            cuts += capacity_cuts(solution, model.shares, context.counter)
            events["capacity cuts"] += len(cuts)
        duals, is_subset = solution.duals[model.stops - 1 :], master.table.is_subset
        is_idle = np.array([row.is_cut for row in master.rows]) & (duals == 0)
        if is_subset.sum() < KEEP_TIGHT:
            is_idle &= master.has_slack
        room = min(MAX_SUBSETS - int((is_subset & ~is_idle).sum()), SUBSETS_PER_ROUND)
        is_due = has_pool or stalls or is_subset.any() or not (has_grown or len(cuts) > 2)
        is_allowed = context.options.subset_cuts and not self._has_dropped_subsets
        if is_allowed and is_affordable and is_due and room > 0:
            subsets = subset_cuts(solution, model.stops, room, master.rows, not has_pool, context.counter)
            renewed = {cut.members for cut in subsets}
            is_idle |= [isinstance(row, SubsetRow) and row.members in renewed for row in master.rows]
            events["subset cuts"] += len(subsets)
            cuts += subsets
        if cuts:
            # A cut that only gains memory keeps its dual.
            known = zip(master.rows, master.centre[model.stops - 1 :].tolist(), strict=True)
            centre = {row.members: dual for row, dual in known if isinstance(row, SubsetRow)}
            master.drop_rows(is_idle)
            master.add_rows(
                cuts, [centre.get(cut.members, 0.0) if isinstance(cut, SubsetRow) else 0.0 for cut in cuts]
            )
        return has_grown or bool(cuts)
