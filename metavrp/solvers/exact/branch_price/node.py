"""A node of the branch-and-bound tree, and what all nodes share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, Flags, Floats, Ints
from metavrp.solvers.exact.branch_price.incumbent import PrimalBound
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import NgSets, Paths, RecentArcs
from metavrp.solvers.exact.branch_price.pricer import Pricer
from metavrp.solvers.exact.branch_price.rows import FlowRow, Row
from metavrp.solvers.exact.branch_price.work import WorkCounter


class ProofOptions(NamedTuple):
    """Choices that change a proof's speed and never its result. Tests switch techniques off."""

    search: bool = True
    ng_size: int = 8  # the first size of each ng-set
    max_ng_size: int = 14
    capacity_cuts: bool = True
    subset_cuts: bool = True
    fixing: bool = True
    enumeration: bool = True
    enumeration_depth: int = 0  # routes are enumerated only this deep in the tree, or deeper
    cheap_pricing: float = 4e5  # with less work than this, exact pricing needs no heuristic before it
    max_labels: int = 4_000_000  # in each direction
    max_customers: int = 1_000  # larger problems get SISR and the quick bound


@dataclass
class Node:
    """A subproblem. Its bound, arcs and pool hold for those of its plans that beat the incumbent."""

    bound: float
    rows: list[Row]
    paths: Paths
    centre: Floats
    penalty: float
    arcs: Ints  # those that are left, as flat indices by vehicle type, tail and head
    max_key: Floats  # for each of them, forward and backward
    pool: Paths | None = None  # once they are enumerated, all routes that are left
    basis: Flags | None = None
    depth: int = 0
    branchings: int = 0  # above it, not counting an early one on the number of routes
    fixed_at: float = math.inf  # the gap at the last attempt
    enumerated_at: float = math.inf

    @property
    def max_routes(self) -> int:
        """The least limit that a row puts on all routes. Other rows from the depot lead to one customer."""
        limits = (
            row.upper
            for row in self.rows
            if isinstance(row, FlowRow) and row.tails == (DEPOT,) and not row.vehicles and len(row.heads) > 1
        )
        return int(min(limits, default=1))  # there is such a row unless there is only one customer

    def dense_max_key(self, model: PricingModel) -> Floats:
        """`max_key` as a matrix for each vehicle type and side, which is how the pricers take it."""
        max_key = np.full((len(model.cost), 2, model.stops, model.stops), -math.inf)
        vehicles, tails, heads = np.unravel_index(self.arcs, model.cost.shape)
        max_key[vehicles, 0, tails, heads], max_key[vehicles, 1, heads, tails] = self.max_key
        return max_key

    def set_max_key(self, max_key: Floats) -> None:
        self.arcs = np.flatnonzero(max_key[:, 0] > -math.inf)
        self.max_key = np.stack(
            [side.ravel()[self.arcs] for side in (max_key[:, 0], max_key[:, 1].swapaxes(1, 2))]
        )


class TreeContext:
    def __init__(
        self, model: PricingModel, incumbent: PrimalBound, counter: WorkCounter, options: ProofOptions
    ) -> None:
        self.model, self.incumbent, self.counter, self.options = model, incumbent, counter, options
        self.pricers = [
            Pricer(model, vehicle, counter, options.max_labels) for vehicle in range(len(model.cost))
        ]
        self.ng_sets = NgSets(model.cost.min(axis=0), options.ng_size, options.max_ng_size)
        self.recent_arcs = RecentArcs(model.cost.shape)
        self.pricing_work = math.inf  # of the last exact pricing
        self.open_bound = math.inf  # the least bound of the nodes that are not being solved

    @property
    def cutoff(self) -> float:
        """The highest cost that a plan better than the incumbent can have."""
        model, best = self.model, self.incumbent.cost / self.model.unit
        if best == math.inf:
            return model.max_plan_cost * (1 + 1e-6) + 1
        tolerance = model.tolerance + 1e-11 * best
        return best - max(model.step - tolerance, tolerance)

    def publish(self, bound: float) -> None:
        """Tell the run what follows from this bound of the node in hand."""
        model, bound = self.model, min(bound, self.open_bound)
        if bound > self.cutoff:
            self.counter.run.prove(self.incumbent.cost)
            return
        if model.step:
            bound = max(bound, math.ceil((bound - model.tolerance - 1e-11 * bound) / model.step) * model.step)
        self.counter.run.prove(min(bound * model.unit, self.incumbent.cost))
