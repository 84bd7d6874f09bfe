"""A plan's transport cost in two parts: what it pays for arcs, and what no price of an arc can change."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from scipy.sparse import csr_array

from metavrp.core.packed import Packed, closes_route, packed_arcs, unpack
from metavrp.judge.plans import REMEMBERED_ROUTES, judge_route
from metavrp.model.basics import Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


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
