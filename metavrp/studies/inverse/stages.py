"""Stage 1 finds the most punctual plan and its rivals. Stage 2 finds the least change of prices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metavrp.core.packed import Packed, pack
from metavrp.judge.plans import violations_of
from metavrp.model.basics import Floats
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted, Result
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.methods import Method
from metavrp.solvers.run import Progress
from metavrp.solvers.solving import solve_problem
from metavrp.studies.inverse.programme import Repricing, RepricingProgramme
from metavrp.studies.inverse.rivals import PlanCosts, RivalPool


class Rival(NamedTuple):
    """A plan that must not cost less than the chosen one, numbered from 1 within its source."""

    source: str
    number: int
    plan: Packed


class LeftOut(NamedTuple):
    """A given plan that is no rival."""

    number: int
    reason: str


@dataclass
class InverseStages:
    """The steps of `inverse`, and what they have found so far."""

    problem: Problem
    pool_size: int
    progress: Progress | None
    chosen: Result
    rivals: list[Rival] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    repricing: Repricing | None = None
    searches: int = 0
    settled: bool = False
    _seen: set[bytes] = field(default_factory=set)
    _priced: int = 0

    @cached_property
    def _costs(self) -> PlanCosts:
        return PlanCosts(self.problem)

    @cached_property
    def _plan(self) -> Packed:
        return pack(self.chosen.plan.to_routes(self.problem.instance))

    @cached_property
    def _key(self) -> bytes:
        return self._costs.key(self._plan)

    @cached_property
    def _programme(self) -> RepricingProgramme:
        costs = self._costs
        return RepricingProgramme(costs.prices, costs.uses([self._plan]), costs.rest(self._plan))

    def find_plan(self, method: Method, stopping: StoppingCriteria, collects_rivals: bool) -> None:
        pool = RivalPool(self._costs, self._costs.prices, self.pool_size)
        collect = pool if collects_rivals else None
        try:
            self.chosen = solve_problem(self.problem, method, stopping, None, self.progress, collect)
        except Interrupted as interruption:
            self.chosen = interruption.result
            raise
        if self.chosen.feasible:
            self._admit("stage 1", pool.plans())

    def take_rivals(self, plans: Sequence[Sequence[Route]]) -> None:
        judged = zip(plans, violations_of(self.problem, plans), strict=True)
        for number, (routes, violations) in enumerate(judged, 1):
            if violations:
                self.left_out.append(LeftOut(number, violations[0].message))
            elif (key := self._costs.key(plan := pack(routes))) == self._key:
                self.left_out.append(LeftOut(number, "it drives the same arcs as the chosen plan"))
            else:
                self._seen.add(key)
                self.rivals.append(Rival("given", number, plan))

    def find_cheap_rivals(self, search: Method, stopping: StoppingCriteria) -> None:
        self._admit("cheap run", self._cheap_plans(self._costs.prices, search, stopping))

    def reprice(self) -> None:
        if plans := [rival.plan for rival in self.rivals[self._priced :]]:
            rests = np.array([self._costs.rest(plan) for plan in plans])
            self._programme.add_rivals(self._costs.uses(plans), rests)
        self._priced = len(self.rivals)
        self.repricing = self._programme.solve()

    def run_oracle(self, search: Method, stopping: StoppingCriteria, max_searches: int) -> None:
        """Look for plans that beat the chosen one at the new prices, and reprice until none is found."""
        costs = self._costs
        while self.repricing and self.searches < max_searches and not self.settled:
            prices = costs.prices.copy()
            prices[self.repricing.arcs] = self.repricing.new
            to_beat = self.repricing.after[0] - 10 * self._programme.tolerance
            seed = int(np.random.default_rng([stopping.seed, self.searches]).integers(2**63))
            plans = self._cheap_plans(prices, search, replace(stopping, seed=seed))
            self.searches += 1
            cheaper = (plan for plan in plans if costs.for_arcs(plan, prices) + costs.rest(plan) < to_beat)
            self.settled = not self._admit("oracle", cheaper)
            self.reprice()

    def _cheap_plans(self, prices: Floats, search: Method, stopping: StoppingCriteria) -> list[Packed]:
        """Search the same feasible plans for the least transport cost alone."""
        problem, objective = self.problem, self.problem.objective
        instance = replace(problem.instance, distance=prices.reshape(problem.instance.distance.shape))
        late_cost = 0.0 if objective.is_soft else None
        objective = replace(objective, kind="cost", late_cost=late_cost, penalty_weight=None)
        pool = RivalPool(self._costs, prices, self.pool_size)
        cost_only = Problem(instance, problem.uncertainty, objective)
        best = solve_problem(cost_only, search, stopping, self.chosen.plan, self.progress, pool)
        # The pool ranks without waiting and the user's rule, and so may have dropped the best.
        return [pack(best.plan.to_routes(instance)), *pool.plans()[: self.pool_size - 1]]

    def _admit(self, source: str, plans: Iterable[Packed]) -> int:
        """Add the plans that are new as rivals, and return their number."""
        earlier = number = sum(rival.source == source for rival in self.rivals)
        for plan in plans:
            if (key := self._costs.key(plan)) != self._key and key not in self._seen:
                number += 1
                self._seen.add(key)
                self.rivals.append(Rival(source, number, plan))
        return number - earlier
