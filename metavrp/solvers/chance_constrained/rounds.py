"""Runs of any method under growing protection, and the best plans that their routes combine to."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.choices import routes_as_chosen, with_choices
from metavrp.core.day.data import with_required
from metavrp.core.evaluators.scenarios import Scenarios
from metavrp.core.packed import Packed, closes_route, pack
from metavrp.core.problem_data import ProblemData, max_visits
from metavrp.core.route_arrays import RouteArrays
from metavrp.judge.infeasibility import infeasibility_proofs
from metavrp.judge.plans import judge
from metavrp.model.basics import Floats, Ints
from metavrp.model.features import DAY_RULES, problem_features
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.sampling.observations import split_off, widened
from metavrp.simulation.driving import drive
from metavrp.simulation.estimates import on_time_shares
from metavrp.solvers.chance_constrained.cover import Relaxation, cheapest_cover, relax
from metavrp.solvers.chance_constrained.mending import halve, replan
from metavrp.solvers.chance_constrained.simulated_routes import (
    RouteCollector,
    SimulatedRoutePool,
    joined,
    route_keys,
)
from metavrp.solvers.chance_constrained.target import LOAD, TIME, Target, seed_for
from metavrp.solvers.methods import Method
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.search_data import SearchData

BUDGET_ROUNDS, BUDGET_SHARE = 4, 0.045
OPTIONAL_ROUNDS = 8  # only a budget leaves out stops of priority that are too risky
LOAD_ROUNDS = 8
RETRY_SHARES = (0.15, 0.4, 0.9)
# A small instance gets more rounds, and most of them start from scratch, for other routes to combine.
SCENARIO_ROUNDS, SMALL_ROUNDS, MAX_SMALL_STOPS = 7, 12, 150
FRESH_ROUNDS = (12, 11, 10, 9, 8, 6, 4)  # counted down
# Of a round's time, the method gets this share, and the rest goes into measuring and combining routes.
METHOD_SHARE = 0.8
# At first, the whole allowed risk costs this share of a plan.
FIRST_PRICE = 0.005
STRETCH = 1.08
# Routes are screened on this share of the confirmation's days, and the promising ones get more.
SCREENING_DAYS, REFINING_DAYS = 0.01, 0.1
MAX_COMBINED = 2_500
ATTEMPTS = 4
# Under a time limit, a plan first gets this share of the days. If all would take over `SLOW_SHARE` of
# the limit, a risk that is `CLEAR_ERRORS` standard errors from the allowed one needs no more.
FIRST_DAYS, SLOW_SHARE, CLEAR_ERRORS = 0.05, 0.02, 5
GRACE = 0.06  # seconds by which the last simulations may overrun the limit
# Where each route has the whole allowance: the share of it that sampled days get for free, the first price
# as a share of a route's cost, and the share of routes that the price should leave to be mended.
TOLERATED, FIRST_ROUTE_PRICE, FAILING_SHARE = 0.6, 0.5, 0.15
# Failing routes are replanned so often, each time at so many times the price, and from then on halved.
REPLANS, PRICE_STEP, MENDINGS, MENDING_SHARE = 4, 3.0, 14, 0.3
# Widened observations may put a target out of reach that the real days allow. The aim is then this multiple
# of the risk with a vehicle for each customer.
UNAVOIDABLE_MARGIN = 1.3
# For jams that no observation had, the allowed risk shrinks as if there were so many more days without any.
UNSEEN_DAYS = 3


class SimulatedPlan(NamedTuple):
    """A complete plan with the two parts of its simulated risk, in units of the allowed ones."""

    cost: float
    risks: Floats
    plan: Packed

    @property
    def risk(self) -> float:
        return float(self.risks.max())


class OnTimeRounds:
    """The rounds of one run: a bisection on Γ, then runs against sampled days with a price on risk."""

    def __init__(self, compiled: CompiledProblem, method: Method, run: Run, target: Target) -> None:
        self._compiled, self._method, self._run, self._target = compiled, method, run, target
        self._pool, self._allowed = SimulatedRoutePool(compiled, run, target), target.allowed_risks
        self._is_per_route = ~target.adds_up & (self._allowed < math.inf)
        self._overlap = 1.0  # a plan's risk over the sum of its routes'; below 1 if they are late together
        self._round = 0
        self._trial_seconds = 0.0  # for one plan on all the target's days
        self._timing = RouteArrays.of(compiled.data, compiled.evaluator, 1)  # chooses departures and breaks
        self.trials: list[SimulatedPlan] = []

    @property
    def ranking(self) -> list[SimulatedPlan]:
        """The cheapest first of the plans that reach the target, and then the most punctual of the rest."""
        return sorted(self.trials, key=lambda trial: (max(trial.risk, 1.0), trial.cost))

    @cached_property
    def _search_data(self) -> SearchData:
        return SearchData.of(self._compiled.data)

    @property
    def _seconds_left(self) -> float:
        """The time left before three simulations: of a round's plan, a combined one, and the answer."""
        return self._seconds_before(3)

    def _seconds_before(self, simulations: int) -> float:
        return self._run.seconds_left - max(simulations * self._trial_seconds - GRACE, 0.0)

    def solve(self, start: Packed | None) -> None:
        if start is not None:
            self._try_start(start)
        problem, data, evaluator, _ = self._compiled
        if not (
            self._target.share or evaluator.is_nominal
        ):  # sampled days would drop its budget or late cost
            self._search_budgets(start, [LOAD], [1 / left for left in range(LOAD_ROUNDS, 0, -1)])
            return
        parts = [TIME] if self._target.share and (problem.times_vary or problem.services_vary) else []
        if self._target.within_capacity and data.optional.any():  # no price on risk may outweigh a stop
            parts.append(LOAD)
        rounds = OPTIONAL_ROUNDS if data.optional.any() else BUDGET_ROUNDS
        last = self._search_budgets(start, parts, [BUDGET_SHARE] * (rounds if parts else 1))
        if last is None or not len(last.plan):
            return
        worth = np.where(self._is_per_route, FIRST_ROUTE_PRICE / closes_route(last.plan).sum(), FIRST_PRICE)
        prices, stretch = (
            worth * (last.cost - data.forgone(last.plan["stop"]) or 1.0) / self._allowed,
            STRETCH,
        )
        if self._target.per == "delivery":  # sampled days count late routes, of which few stops are late
            prices[TIME] /= closes_route(last.plan).sum()
        tolerated = np.where(self._is_per_route, TOLERATED * self._allowed, 0.0)
        is_small = len(data.stops) <= MAX_SMALL_STOPS and not data.split
        for left in range(SMALL_ROUNDS if is_small else SCENARIO_ROUNDS, 0, -1):
            if self._run.cancelled or self._seconds_left <= 0:
                break
            days = Scenarios.of(
                problem, data, seed_for(self._run.stopping.seed, 1, left), prices, stretch, tolerated
            )
            seconds = self._seconds_left / left
            begin = None if is_small and left in FRESH_ROUNDS else self.ranking[0].plan
            time_share = METHOD_SHARE - MENDING_SHARE * self._is_per_route.any()
            found = self._solve(self._compiled._replace(evaluator=days), begin, 1 / left, time_share)
            if found is not None:
                last, estimated = found
                risk_cost = prices @ (np.where(prices > 0, self._allowed, 0.0) * last.risks)
                if self._target.per == "plan" and last.risk > 1 and estimated - last.cost < risk_cost / 2:
                    stretch *= STRETCH  # the sampled days miss most of the risk
                failing = (self._pool.risks(self._pool.add(route_keys(last.plan))) > 1).mean(axis=0)
                excess = np.where(self._is_per_route, failing / FAILING_SHARE, last.risks)
                self._mend(last.plan, prices, stretch, MENDING_SHARE * seconds)
                prices = prices * np.sqrt(excess).clip(0.5, 3)
            self._combine(seconds * (1 - METHOD_SHARE))

    def _mend(self, plan: Packed, prices: Floats, stretch: float, seconds: float) -> None:
        """Change the routes that miss a target of their own until none does, and try that plan."""
        pool, run, days = self._pool, self._run, round(REFINING_DAYS * self._target.days)
        for attempt in range(MENDINGS if self._is_per_route.any() else 0):
            numbers = pool.add(route_keys(with_choices(self._timing, plan)))
            if run.cancelled or self._seconds_before(2) < 0 or pool.cost[numbers].max() == math.inf:
                return
            pool.measure(numbers, days, math.inf)
            if not pool.fails_alone(numbers).any() and self._try_routes(numbers).risk <= 1:
                return
            if not (failing := pool.fails_alone(numbers)).any():
                return
            if attempt < REPLANS:
                self._round += 1
                seed, dearer = seed_for(run.stopping.seed, 3, self._round), prices * PRICE_STEP**attempt
                plan = replan(
                    self._compiled, self._search_data, run, plan, failing, dearer, stretch, seed, seconds / 2
                )
                seconds /= 2
            elif len(halved := halve(self._compiled, plan, failing)) > len(plan):
                plan = halved
            else:
                self._try_routes(numbers)
                return

    def _search_budgets(
        self, start: Packed | None, parts: list[int], shares: list[float]
    ) -> SimulatedPlan | None:
        """Bisect for the least budgets that reach these parts of the target. Return the last plan found."""
        problem, last = self._compiled.problem, None
        names = ["gamma" if part == TIME else "demand_gamma" for part in parts]
        low, high, gammas = np.zeros(len(parts)), np.full(len(parts), math.inf), np.zeros(len(parts))
        for share in shares:
            budget: dict[str, Any] = {
                name: max(gamma, getattr(problem.uncertainty, name))
                for name, gamma in zip(names, gammas.tolist(), strict=True)
            }
            robust = replace(problem, uncertainty=replace(problem.uncertainty, **budget))
            compiled = CompiledProblem.of(robust, self._compiled.rule)
            is_hopeless = gammas.any() and infeasibility_proofs(robust)
            found = None if is_hopeless else self._solve(compiled, start, share)
            if found is None and last is None:  # even without protection, so that gets ever larger shares
                tries = (self._solve(compiled, start, more) for more in RETRY_SHARES)
                return next((found[0] for found in tries if found), None)
            last, start = (last, start) if found is None else (found[0], found[0].plan)
            fails = found[0].risks[parts] > 1 if found else np.zeros(len(parts), bool)
            low, high = np.where(fails, gammas, low), np.where(fails, high, gammas)
            if len(parts) > 1:  # what was enough may fail on the plans of the other budget
                high[fails & (low == high)] = math.inf
            gammas = np.where(high < math.inf, (low + high) / 2, np.maximum(2 * low, 1.0))
        return last

    def _solve(
        self, compiled: CompiledProblem, start: Packed | None, share: float, time_share: float = 1.0
    ) -> tuple[SimulatedPlan, float] | None:
        """The method's plan from a share of the remaining limits, and its cost to the method."""
        run, collector = self._run, RouteCollector(compiled.data)
        self._timing = RouteArrays.of(compiled.data, compiled.evaluator, 1)
        self._round += 1
        if 0 < (left := run.seconds_left) < math.inf:
            time_share *= max(self._seconds_left, 0.0) / left
        inner = run.part(share, time_share, seed_for(run.stopping.seed, 2, self._round))
        inner.on_solution = collector
        try:
            self._method._run(compiled, inner, start)
        finally:
            run.absorb(inner)
            trial = None if inner.best is None else self._try(inner.best)
        if not compiled.data.split:
            self._pool.add(route_keys(with_choices(self._timing, joined(collector.routes()))))
        return None if trial is None or inner.best is None else (trial, inner.best.cost)

    def _try_start(self, start: Packed) -> None:
        routes, limit = routes_as_chosen(self._compiled.data, start), max_visits(self._compiled.data)
        if judge(self._compiled.problem, routes, explains=False).feasible and all(
            len(route.stops) <= limit for route in routes
        ):
            self._try_routes(self._pool.add(route_keys(start)))

    def _try(self, candidate: Candidate) -> SimulatedPlan | None:
        if candidate.unserved:
            self._run.offer(candidate)  # so that the answer can name who was left out
            return None
        return self._try_routes(self._pool.add(route_keys(with_choices(self._timing, candidate.plan))))

    def _try_routes(self, numbers: Ints) -> SimulatedPlan:
        pool = self._pool
        risks, plan = self._risks(numbers) if len(numbers) else np.zeros(2), pool.columns(numbers).entries
        trial = SimulatedPlan(
            float(pool.cost[numbers].sum()) + self._compiled.data.forgone(plan["stop"]), risks, plan
        )
        if (
            1 / 3 < (shared := risks[self._target.adds_up].max(initial=0.0)) < 3
            and not pool.fails_alone(numbers).any()
        ):
            self._overlap = min(shared / pool.shared_risks(numbers).sum(), 1.0)
        self.trials.append(trial)
        if trial.risk <= 1:
            self._run.count(0, trial.cost)
        return trial

    def _risks(self, numbers: Ints) -> Floats:
        run, days = self._run, self._target.days
        if run.stopping.time is not None:
            begun, few = run.seconds, math.ceil(FIRST_DAYS * days)
            risks = self._pool.simulate_together(numbers, few)
            self._trial_seconds = min((run.seconds - begun) / FIRST_DAYS, self._trial_seconds or math.inf)
            is_clear = abs(risks.max() - 1) > CLEAR_ERRORS / math.sqrt(self._allowed.min() * few)
            if is_clear and self._trial_seconds > SLOW_SHARE * run.stopping.time:
                return risks
        return self._pool.simulate_together(numbers, days)

    def _combine(self, seconds: float) -> None:
        """The cheapest plan of known routes whose risks add up to no more than is allowed."""
        pool, run, data, best = self._pool, self._run, self._compiled.data, self.ranking[0]
        if data.split or not len(best.plan):
            return
        ends, limit, served = run.seconds + seconds, 1 / self._overlap, best.plan["stop"]
        to_beat = best.cost - data.forgone(served) if best.risk <= 1 else math.inf
        data, known = with_required(data, served, 0.0), np.flatnonzero(pool.cost < math.inf)
        if data.optional.any():  # the same orders as the best plan's
            entries, starts, _ = pool.columns(known)
            known = known[
                ~np.logical_or.reduceat(data.optional[entries["stop"]] & ~closes_route(entries), starts)
            ]
        known, relaxed = self._shortlist(data, known, SCREENING_DAYS, limit, to_beat, seconds / 3)
        known, relaxed = self._shortlist(data, known, REFINING_DAYS, limit, to_beat, seconds / 3)
        for _ in range(ATTEMPTS if len(known) else 0):
            if self._seconds_before(2) < 0:
                return
            columns, left = pool.columns(known), ends - run.seconds
            chosen = cheapest_cover(
                data, columns, pool.shared_risks(known), limit, relaxed, to_beat, run, left / 2
            )
            if not len(chosen) or (risk := self._try_routes(known[chosen]).risk) <= 1:
                return
            # Routes that were lucky in their days get chosen. The trial has corrected their risks.
            if (taken := pool.shared_risks(known[chosen]).sum()) < math.inf:
                limit = min(limit, taken / risk)

    def _shortlist(
        self, data: ProblemData, routes: Ints, day_share: float, limit: float, to_beat: float, seconds: float
    ) -> tuple[Ints, Relaxation]:
        """Simulate routes, and keep those that may be in a better plan."""
        pool = self._pool
        routes = pool.measure(routes, round(day_share * self._target.days), seconds)
        routes = routes[pool.shared_risks(routes) < limit]
        relaxed = relax(data, pool.columns(routes), pool.shared_risks(routes), limit, self._run)
        order = np.argsort(relaxed.reduced, kind="stable")[:MAX_COMBINED]
        gap = to_beat - relaxed.bound if relaxed.bound < to_beat else 0.0
        order = order[relaxed.reduced[order] < gap]
        return routes[order], relaxed._replace(reduced=relaxed.reduced[order])


def _within_reach(problem: Problem, target: Target) -> Target:
    """The target, lowered if even a vehicle for each customer would hardly reach it."""
    if problem_features(problem) & DAY_RULES:  # such routes may break rules, and so show nothing
        return target
    fastest = max(range(len(problem.fleet)), key=lambda vehicle: problem.fleet[vehicle].speed)
    singles = pack([Route.whole([stop], fastest) for stop in range(1, problem.instance.customers + 1)])
    late = (
        1
        - on_time_shares(drive(problem, singles, target.days, 0, with_loads=False), singles)[target.per].min()
    )
    return replace(target, share=min(target.share or 0.0, max(1 - UNAVOIDABLE_MARGIN * float(late), 0.05)))


def solve_for_target(
    compiled: CompiledProblem, method: Method, run: Run, start: Packed | None, target: Target
) -> None:
    """Leave in `run` the cheapest plan that seems to reach the target, or else the most punctual."""
    if target.holds_out(problem := compiled.problem) and problem.instance.samples:
        seen = split_off(problem.instance.samples)[0]
        compiled = CompiledProblem.of(widened(problem, seen), compiled.rule)
        target = replace(
            target, share=1 - (1 - (target.share or 0.0)) * seen.count / (seen.count + UNSEEN_DAYS)
        )
        target = _within_reach(compiled.problem, target)
    rounds = OnTimeRounds(compiled, method, run, target)
    try:
        rounds.solve(start)
    finally:
        for trial in rounds.ranking[:1]:
            run.best = Candidate(0, trial.cost, trial.plan)
