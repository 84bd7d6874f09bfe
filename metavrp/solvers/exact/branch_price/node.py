"""A part of the tree, and what all parts share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_price.incumbent import Incumbent
from metavrp.solvers.exact.branch_price.meter import Meter
from metavrp.solvers.exact.branch_price.model import Model
from metavrp.solvers.exact.branch_price.neighbours import Neighbours
from metavrp.solvers.exact.branch_price.paths import Paths
from metavrp.solvers.exact.branch_price.pricer import Pricer
from metavrp.solvers.exact.branch_price.rows import Row
from metavrp.solvers.exact.branch_price.tactics import Tactics


@dataclass
class Node:
    """Its bound, arcs and pool hold for the plans in it that beat the incumbent."""

    bound: float
    rows: list[Row]
    paths: Paths
    centre: Floats
    penalty: float
    arcs: Ints  # the flat indices of those that are left
    until: Floats  # for each of them, forward and backward
    pool: Paths | None = None  # once they are listed, all routes that are left
    basis: Any = None
    depth: int = 0
    narrowed_at: float = math.inf  # the gap at the last attempt
    listed_at: float = math.inf

    def spread(self, stops: int) -> Floats:
        """`until` as the pricer takes it."""
        until = np.full((2, stops, stops), -math.inf)
        tails, heads = np.divmod(self.arcs, stops)
        until[0, tails, heads], until[1, heads, tails] = self.until
        return until

    def gather(self, until: Floats) -> None:
        self.arcs = np.flatnonzero(until[0] > -math.inf)
        self.until = np.stack([until[0].ravel()[self.arcs], until[1].T.ravel()[self.arcs]])


class Shared:
    def __init__(self, model: Model, incumbent: Incumbent, meter: Meter, tactics: Tactics) -> None:
        self.model, self.incumbent, self.meter, self.tactics = model, incumbent, meter, tactics
        self.pricer = Pricer(model, meter, tactics.most_labels)
        self.neighbours = Neighbours(model.cost, tactics.neighbours, tactics.most_neighbours)
        self.pricing_work = math.inf  # of the last exact pricing
        self.elsewhere = math.inf  # the least bound of the nodes that are not being solved

    @property
    def cutoff(self) -> float:
        """A plan that beats the incumbent costs no more than this."""
        model, best = self.model, self.incumbent.cost / self.model.unit
        if best == math.inf:
            return model.dearest_plan * (1 + 1e-6) + 1
        tolerance = model.tolerance + 1e-11 * best
        return best - max(model.step - tolerance, tolerance)

    def publish(self, bound: float) -> None:
        """Tell the run what follows from this bound of the node in hand."""
        model, bound = self.model, min(bound, self.elsewhere)
        if bound > self.cutoff:
            self.meter.run.prove(self.incumbent.cost)
            return
        if model.step:
            bound = max(bound, math.ceil((bound - model.tolerance - 1e-11 * bound) / model.step) * model.step)
        self.meter.run.prove(min(bound * model.unit, self.incumbent.cost))
