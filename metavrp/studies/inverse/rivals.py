"""The rival plans: the pool that collects them, and their costs for arcs and for all else."""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from metavrp.core.packed import ENTRY, Packed, closes_route, packed_arcs, unpack
from metavrp.judge.plans import REMEMBERED_ROUTES
from metavrp.judge.routes import judge_route
from metavrp.model.basics import Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.run import Candidate

MAX_BYTES = 100_000_000


class PlanCosts:
    """Splits the costs of plans. Arcs are indices into the flat distance matrix, which holds old prices.

    A vehicle pays a price times its own distance cost.
    """

    def __init__(self, problem: Problem) -> None:
        self.prices: Floats = problem.instance.distance.ravel()
        self._problem = problem
        self._rates = np.array([kind.distance_cost for kind in problem.fleet], float)
        self._rate_numbers = np.unique(self._rates, return_inverse=True)[1]
        self._fixed = np.array([kind.fixed_cost for kind in problem.fleet], float)
        self._is_plain = problem.objective.rule is None and not any(kind.wait_cost for kind in problem.fleet)
        self._route_rest = lru_cache(REMEMBERED_ROUTES)(self._judged_rest)

    def key(self, plan: Packed) -> bytes:
        """A key that is the same for plans that no prices can tell apart."""
        uses = self._arcs(plan) * len(self._rates) + self._rate_numbers[plan["vehicle"]]
        return blake2b(np.sort(uses).tobytes(), digest_size=16).digest()

    def uses(self, plans: Sequence[Packed]) -> csr_array:
        """A row for each plan: how many times it pays each arc's price."""
        starts = np.cumsum([0, *map(len, plans)])
        rates = np.concatenate([self._rates[plan["vehicle"]] for plan in plans])
        arcs = np.concatenate([self._arcs(plan) for plan in plans])
        uses = csr_array((rates, arcs, starts), shape=(len(plans), len(self.prices)))
        uses.sum_duplicates()
        return uses

    def for_arcs(self, plan: Packed, prices: Floats) -> float:
        paid = prices[self._arcs(plan)]
        return float(paid @ self._rates[plan["vehicle"]]) if paid.max() < np.inf else np.inf

    def for_vehicles(self, plan: Packed) -> float:
        return float(self._fixed[plan["vehicle"]] @ closes_route(plan))

    def rest(self, plan: Packed) -> float:
        """What vehicles, waiting and the user's rule cost."""
        if self._is_plain:
            return self.for_vehicles(plan)
        return sum(self._route_rest(route.stops, route.vehicle) for route in unpack(plan))

    def _judged_rest(self, stops: tuple[int, ...], vehicle: int) -> float:
        verdict = judge_route(self._problem, Route.whole(stops, vehicle))
        return float(verdict.cost - self._rates[vehicle] * verdict.distance)

    def _arcs(self, plan: Packed) -> Ints:
        instance = self._problem.instance
        tails, heads = packed_arcs(plan, instance.terminals)
        return tails * len(instance.ids) + heads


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
        key = costs.key(plan)
        entry = _PooledPlan(cost + costs.for_vehicles(plan), candidate.cost, plan.tobytes())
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
