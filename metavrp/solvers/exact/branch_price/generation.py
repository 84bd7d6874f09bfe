"""Column generation: one node's linear programme, over all routes."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_price.master import ZERO, Master, Solution
from metavrp.solvers.exact.branch_price.node import Node, Shared
from metavrp.solvers.exact.branch_price.pricer import MAX_NEW_ROUTES, Breadth, Found, TooHardError
from metavrp.solvers.exact.branch_price.rows import Prices, reduced_costs

HEURISTICS = (Breadth(12, 3, True), Breadth(8, 4), Breadth(15, 30))
SMOOTHING = 0.8
# Generation ends once the bound is within this share of the gap from the programme's value.
CLOSE_ENOUGH = 0.01
FIRST_INTERIM_WORK = 2e8


class Proof(NamedTuple):
    """No plan costs less than `bound` plus the reduced cost of any one of its routes."""

    bound: float
    prices: Prices


class Generation:
    def __init__(self, shared: Shared, node: Node) -> None:
        self._shared, self._node = shared, node
        self.master = Master(shared.model, shared.meter, node.rows, node.paths, node.penalty)
        self.master.centre = node.centre
        if node.basis is not None:
            self.master.start_from(node.basis)
        self.proof: Proof | None = None  # of the last exact pricing, whose labels are still there
        self._merit = -math.inf  # the centre's bound, or a heuristic's guess at it
        self._interim = max(2 * shared.meter.work, FIRST_INTERIM_WORK)
        self.refresh()

    @property
    def is_closed(self) -> bool:
        return self._node.bound > self._shared.cutoff

    def refresh(self) -> None:
        """Ban the routes that the node's arcs, the neighbours or the load no longer allow."""
        shared, master, stops = self._shared, self.master, self._shared.model.stops
        self.until = self._node.spread(stops)
        self._cost = np.where(self.until[0] > -math.inf, shared.model.cost, math.inf)
        is_listed = self._node.pool is not None
        near = np.full_like(shared.neighbours.words, -1) if is_listed else shared.neighbours.words
        prices = master.table.prices(self._cost, np.zeros(len(master.centre)), near)
        is_banned = np.isinf(reduced_costs(prices, master.paths))
        if is_listed or shared.pricer.carries_load:
            is_banned |= ~shared.model.fits(master.paths)
        master.ban(is_banned)

    def converge(self) -> Solution:
        """Add routes until none helps much, or the node is closed. Raises `TooHardError` if pricing does."""
        shared, master = self._shared, self.master
        level, self._merit, has_grown = 0, -math.inf, False
        while True:
            solution = master.solve()
            if has_grown and not solution.pivots:  # the programme sees no gain where pricing does
                self._price(solution.duals, None, solution)
                has_grown = False
            else:
                master.tidy()
                if solution.value < shared.cutoff and (solution.weights > 1 - 1e-6).all():
                    shared.incumbent.round(solution)
                self._bound_meanwhile(solution)
                level, has_grown = self._extend(solution, level)
            if self.is_closed or (not has_grown and solution.shortfall <= ZERO):
                return solution
            if not has_grown:
                master.raise_penalty()

    def _extend(self, solution: Solution, level: int) -> tuple[int, bool]:
        """Price ever more thoroughly. Return the heuristic to begin with next, and whether routes were added.

        Pricing first tries duals between the programme's and the best so far (Wentges, 1997).
        """
        shared, master = self._shared, self.master
        is_listed = self._node.pool is not None
        is_cheap = is_listed or shared.pricing_work < shared.tactics.cheap_pricing
        for breadth in (None,) if is_cheap else (*HEURISTICS[level:], None):
            is_smooth = not is_listed and (is_cheap or breadth is not None)
            for weight in (SMOOTHING, SMOOTHING / 2, 0.0) if is_smooth else (0.0,):
                if weight and solution.value - self._merit < 1e-5 * abs(solution.value):
                    continue
                duals = weight * master.centre + (1 - weight) * solution.duals
                found = self._price(duals, breadth, solution)
                if self.is_closed or (breadth is None and self._is_close(solution)):
                    return level, False
                if master.add_paths(found.paths, solution.duals):
                    return level, True
                master.centre = duals
            if level < len(HEURISTICS) - 1:
                level, self._merit = level + 1, -math.inf
        return level, False

    def _is_close(self, solution: Solution) -> bool:
        assert self.proof is not None
        gap = min(self._shared.cutoff - solution.value, 0.01 * solution.value)
        return solution.shortfall <= ZERO and solution.value - self.proof.bound < CLOSE_ENOUGH * gap

    def _bound_meanwhile(self, solution: Solution) -> None:
        """Where heuristics go on for long, try exact pricing now and then, to have a bound at any time."""
        work = self._shared.meter.work
        if work > self._interim and not self._node.depth and self.proof is None:
            self._interim = 1.6 * work
            with suppress(TooHardError):
                self._price(self.master.centre, None, solution, work / 5)
            self.proof = None

    def _price(
        self, duals: Floats, breadth: Breadth | None, solution: Solution, work: float = math.inf
    ) -> Found:
        shared, node, table = self._shared, self._node, self.master.table
        prices, before = table.prices(self._cost, duals, shared.neighbours.words), shared.meter.work
        if node.pool is None:
            found = shared.pricer.price(prices, self.until, breadth, work)
        else:
            costs = reduced_costs(prices, node.pool)
            helpful = np.flatnonzero(costs < 0)
            best = helpful[np.argsort(costs[helpful], kind="stable")[: 3 * MAX_NEW_ROUTES]]
            found = Found(node.pool[best], float(costs.min(initial=0.0)))
            shared.meter.spend(node.pool.size * 3)
        value = table.value(duals)
        merit = value + max(float(solution.weights.sum()), 1.0) * found.least
        if merit > self._merit:
            self._merit, self.master.centre = merit, duals
        if breadth is None:
            if node.pool is None:
                shared.pricing_work = shared.meter.work - before
            self.proof = Proof(value + shared.model.max_routes * found.least, prices)
            node.bound = max(node.bound, self.proof.bound)
            shared.publish(node.bound)
        return found
