"""Raising a node's bound, with cuts and by ruling out arcs and routes, until it is time to branch."""

import math
from contextlib import suppress

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.cuts import capacity_cuts, subset_cuts
from metavrp.solvers.exact.branch_price.generation import Generation
from metavrp.solvers.exact.branch_price.master import Solution
from metavrp.solvers.exact.branch_price.meter import StuckError
from metavrp.solvers.exact.branch_price.node import Node, Shared
from metavrp.solvers.exact.branch_price.paths import trimmed
from metavrp.solvers.exact.branch_price.pricer import TooHardError
from metavrp.solvers.exact.branch_price.rows import Flow, Row, Subset, reduced_costs

# A round stalls if it closes less than this share of the gap.
MIN_PROGRESS = 0.03
MAX_STALLS = 3
SUBSETS_PER_ROUND = 40
MAX_SUBSETS = 320
MAX_PRICING_WORK = 3e8  # beyond this, more subset cuts cost more than they bring
# Arcs are ruled out, and listing is tried, again when the gap has shrunk to these shares.
NARROW_AGAIN, LIST_AGAIN = 0.85, 0.65


class Tightening:
    def __init__(self, shared: Shared, node: Node) -> None:
        self._shared, self._node = shared, node
        self._generation = Generation(shared, node)
        self.master = self._generation.master
        self._allows_subsets = shared.tactics.subset_cuts

    def run(self) -> Solution | None:
        """The solution to branch on, or `None` if the node holds no better plan."""
        shared, node, generation = self._shared, self._node, self._generation
        stalls, before = 0, -math.inf
        while True:
            solution = self._converge()
            shared.incumbent.round(solution)
            if not generation.is_closed:
                shared.incumbent.search_again(shared.meter.work, solution)
            if generation.is_closed:
                return None
            if not (shared.pricer.carries_load or shared.model.fits(solution.paths).all()):
                shared.pricer.carry_load()
                generation.refresh()
                continue
            self.master.solve()
            self.master.tidy(1.0)
            if self._rule_out():
                stalls, before = 0, -math.inf
                continue
            gap = min(shared.cutoff - node.bound, 0.05 * node.bound)
            stalls += node.bound - before <= MIN_PROGRESS * gap
            before = node.bound
            if stalls >= (1 if node.depth else MAX_STALLS) or not self._strengthen(solution, stalls):
                return solution

    def _converge(self) -> Solution:
        """If the labels do not fit in memory, the subset cuts go."""
        while True:
            try:
                return self._generation.converge()
            except TooHardError:
                is_subset = np.array([isinstance(row, Subset) for row in self.master.rows])
                if not is_subset.any():
                    raise StuckError from None
                self.master.drop_rows(is_subset)
                self._allows_subsets = False

    def _rule_out(self) -> bool:
        """Drop what has too high a reduced cost to be in a better plan. Return if routes were just listed."""
        shared, node, generation = self._shared, self._node, self._generation
        assert generation.proof is not None
        gap = shared.cutoff - generation.proof.bound + shared.model.tolerance
        if node.pool is not None:
            node.pool = trimmed(node.pool[reduced_costs(generation.proof.prices, node.pool) < gap])
            return False
        if not shared.tactics.fixing or gap > NARROW_AGAIN * node.narrowed_at:
            return False
        node.narrowed_at, events = gap, shared.meter.events
        with suppress(TooHardError):
            until = np.minimum(shared.pricer.narrow(gap, 1e7 + 20 * shared.pricing_work), generation.until)
            events["arcs fixed"] += len(node.arcs) - int((until[0] > -math.inf).sum())
            node.gather(until)
            may_list = shared.tactics.listing and node.depth >= shared.tactics.listing_depth
            if may_list and gap <= LIST_AGAIN * node.listed_at:
                node.listed_at = gap
                work = min(2e6 + shared.meter.work / 10, 1e7 + 10 * shared.pricing_work)
                node.pool = shared.pricer.list_routes(gap, until, self._fares(), work)
                events["listings"] += 1
        generation.refresh()
        if node.pool is not None:  # inspection prices any cut at the same speed
            rows = self.master.rows
            self.master.drop_rows(np.array([isinstance(row, Subset) for row in rows]))
            self.master.add_rows([row._replace(memory=None) for row in rows if isinstance(row, Subset)])
        return node.pool is not None

    def _fares(self) -> Floats:
        """Costs that choose among routes through the same customers. Arcs that must be used come first."""
        model = self._shared.model
        fare = model.cost.copy()
        for row in self.master.rows:
            if isinstance(row, Flow) and row.lower > 0 and len(row.heads) <= 2:
                fare[np.ix_(row.tails, row.heads)] -= 2 * self._shared.cutoff + 1
        return fare

    def _strengthen(self, solution: Solution, stalls: int) -> bool:
        """Forbid cycles and add cuts, the cheap kinds first. Return whether anything changed."""
        shared, master, model = self._shared, self.master, self._shared.model
        is_listed, events = self._node.pool is not None, shared.meter.events
        is_affordable = is_listed or shared.pricing_work < MAX_PRICING_WORK
        has_grown = not is_listed and is_affordable and shared.neighbours.forbid_cycles(solution.paths)
        cuts: list[Row] = []
        if shared.tactics.capacity_cuts:
            cuts += capacity_cuts(solution, model.shares, shared.meter)
            events["capacity cuts"] += len(cuts)
        duals = solution.duals[model.stops - 1 :]
        is_idle = np.array([row.is_cut for row in master.rows]) & (duals == 0)
        is_subset = np.array([isinstance(row, Subset) for row in master.rows])
        room = min(MAX_SUBSETS - int((is_subset & ~is_idle).sum()), SUBSETS_PER_ROUND)
        is_due = is_listed or stalls or is_subset.any() or not (has_grown or len(cuts) > 2)
        if self._allows_subsets and is_affordable and is_due and room > 0:
            subsets = subset_cuts(solution, model.stops, room, master.rows, not is_listed, shared.meter)
            renewed = {cut.members for cut in subsets}
            is_idle |= [isinstance(row, Subset) and row.members in renewed for row in master.rows]
            events["subset cuts"] += len(subsets)
            cuts += subsets
        if cuts:
            master.drop_rows(is_idle)
            master.add_rows(cuts)
        if has_grown:
            events["cycles forbidden"] += 1
            self._generation.refresh()
        return has_grown or bool(cuts)
