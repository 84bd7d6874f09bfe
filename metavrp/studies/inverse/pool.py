"""The distinct plans that a method passes through."""

import math
import threading
from typing import NamedTuple

import numpy as np

from metavrp.core.packed import ENTRY, Packed
from metavrp.model.basics import Floats
from metavrp.solvers.run import Candidate
from metavrp.studies.inverse.costs import PlanCosts

MAX_BYTES = 100_000_000


class _PooledPlan(NamedTuple):
    """A plan in the pool. The order has no ties, so it does not matter which thread comes first."""

    cost: float
    objective: float
    plan: bytes


class RivalPool:
    """An `on_solution` callback that keeps the `size` complete plans whose arcs and vehicles cost least."""

    def __init__(self, costs: PlanCosts, prices: Floats, size: int) -> None:
        self._costs, self._prices, self._size = costs, prices, size
        self._entries: dict[bytes, _PooledPlan] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    def __call__(self, candidate: Candidate) -> None:
        plan, costs = candidate.plan, self._costs
        if candidate.unserved or (cost := costs.for_arcs(plan, self._prices)) == math.inf:
            return
        key, entry = (
            costs.key(plan),
            _PooledPlan(cost + costs.for_vehicles(plan), candidate.cost, plan.tobytes()),
        )
        with self._lock:
            if key not in self._entries:
                self._bytes += len(entry.plan)
            self._entries[key] = min(entry, self._entries.get(key, entry))
            if len(self._entries) > 2 * self._size or self._bytes > 2 * MAX_BYTES:
                self._trim()

    def plans(self) -> list[Packed]:
        """The plans, the cheapest first."""
        self._trim()
        return [np.frombuffer(entry.plan, ENTRY) for entry in self._entries.values()]

    def _trim(self) -> None:
        cheapest = sorted(self._entries.items(), key=lambda item: item[1])[: self._size]
        self._entries, self._bytes = {}, 0
        for key, entry in cheapest:
            if self._bytes + len(entry.plan) > MAX_BYTES:
                break
            self._entries[key] = entry
            self._bytes += len(entry.plan)
