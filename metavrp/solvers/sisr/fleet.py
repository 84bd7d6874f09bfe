"""The choice of the number of vehicles, where they are too dear for annealing to add or remove one.

Routes are taken out by SISR's fleet minimisation (Christiaens and Vanden Berghe, 2020): the customers of one
become absent, and the search drives down their absence counters.
"""

import math
from dataclasses import replace

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, closes_route, route_numbers, vehicles_used
from metavrp.core.problem_data import ProblemData
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.savings import MIN_CUSTOMERS, savings_plan
from metavrp.solvers.sisr.search_data import SearchData

# Shares of the run's limits: for each short cooling, for the routes that go easily, and for all of it.
COOLING_SHARE, EASY_SHARE, TOTAL_SHARE = 0.025, 0.08, 0.55
# A vehicle is dear if its fixed cost is above this temperature.
DEAR = 1.0
# More iterations than this, times the square of the number of customers, hardly ever take out a route.
MAX_EFFORT = 1_000
ROUTES_PER_REMOVAL = 200
WARM = 0.5  # a start temperature that keeps the structure of a given or large plan


def choose_fleet(
    compiled: CompiledProblem, run: Run, start: Packed | None, iterations_per_step: float
) -> tuple[CompiledProblem, Packed | None]:
    """The problem with the best number of vehicles as its limit, and a plan to start from.

    Both are unchanged unless vehicles are dear. A mixed fleet keeps its counts, as its types may be swapped.
    `iterations_per_step` is the work of one of the run's iterations, in those of SISR.
    """
    data = compiled.data
    if compiled.problem.objective.is_risk or data.optional.any() or not data.vehicles["fixed_cost"].any():
        return compiled, start
    search_data = SearchData.of(data)
    if data.vehicles["fixed_cost"].max() < DEAR * search_data.cost_scale:
        return compiled, start
    steps = min(run.iterations_left, run.stopping.patience or math.inf)
    best = FleetSearch(compiled, search_data, run, steps * iterations_per_step).solve(start)
    if best.unserved or len(data.vehicles) > 1:
        return compiled, best.plan
    return _with_vehicles(compiled, count=_routes(best)), best.plan


class FleetSearch:
    """Finds a plan for each number of routes, and the number whose plan is cheapest after a short cooling."""

    def __init__(
        self, compiled: CompiledProblem, search_data: SearchData, run: Run, iterations: float
    ) -> None:
        data = self._data = compiled.data
        # With one type, each number of vehicles is tried as if they were paid for already.
        self._sunk = float(data.vehicles["fixed_cost"][0]) if len(data.vehicles) == 1 else 0.0
        self._compiled = _with_vehicles(compiled, fixed_cost=0.0) if self._sunk else compiled
        self._improver, self._search_data = Improver(self._compiled, run, search_data), search_data
        self._run, self._seconds = run, run.seconds_left
        self._iterations = min(iterations, MAX_EFFORT * data.customers**2 / TOTAL_SHARE)
        self._begun, self._plans, self._cooled = run.seconds, dict[int, Candidate](), dict[int, float]()

    def solve(self, start: Packed | None) -> Candidate:
        improver = self._improver
        improver.complete(savings_plan(self._compiled, self._search_data) if start is None else start)
        if (first := self._keep(improver.serve_all(*self._limits(TOTAL_SHARE)))).unserved:
            return first
        most = _routes(first := self._cool(first, None, start is None))
        self._cooled[most] = first.cost
        self._remove_routes(first, EASY_SHARE)
        self._find_cheapest(first.cost - self._sunk * most)
        if (fewest := min(self._plans)) <= _routes(self._best):
            self._remove_routes(self._plans[fewest], TOTAL_SHARE)
            self._find_cheapest(first.cost - self._sunk * most)
        return self._best

    @property
    def _best(self) -> Candidate:
        return min(self._plans.values(), key=lambda plan: plan[:2])

    def _limits(self, share: float) -> tuple[int, float]:
        """The iterations and seconds of a step that may last until this share of the limits is used."""
        iterations = max(share * self._iterations - self._improver.iterations, 0)
        return int(iterations), share * self._seconds - (self._run.seconds - self._begun)

    def _keep(self, found: Candidate) -> Candidate:
        """Price a plan with its vehicles, and keep it if it is the best of as many routes."""
        plan = found._replace(cost=found.cost + self._sunk * _routes(found))
        self._run.offer(plan)
        if not plan.unserved and plan.beats(self._plans.get(_routes(plan))):
            self._plans[_routes(plan)] = plan
        return plan

    def _cool(self, plan: Candidate, routes: int | None, is_hot: bool = True) -> Candidate:
        self._improver.complete(plan.plan, np.array([routes]) if routes and self._sunk else None)
        iterations = int(COOLING_SHARE * self._iterations)
        hot = Search.start_temperature if is_hot and self._data.customers < MIN_CUSTOMERS else WARM
        return self._keep(self._improver.anneal(iterations, hot, seconds=COOLING_SHARE * self._seconds))

    def _remove_routes(self, plan: Candidate, share: float) -> None:
        """Take out the route that carries least for its price, again and again, until that fails."""
        data, least = self._data, least_routes(self._data)
        while (routes := _routes(plan)) > least and not self._run.out_of_time:
            entries, route_of = plan.plan, route_numbers(plan.plan)
            prices = data.vehicles["fixed_cost"][entries["vehicle"][closes_route(entries)]]
            dropped = np.argsort(-prices / np.bincount(route_of), kind="stable")
            kept = entries[~np.isin(route_of, dropped[: 1 + (routes - least) // ROUTES_PER_REMOVAL])]
            self._improver.complete(kept, vehicles_used(kept, data.vehicles))
            found = self._improver.serve_all(*(limits := self._limits(share)))
            if found.unserved or (plan := self._keep(found)).unserved or min(limits) <= 0:
                return

    def _find_cheapest(self, least_cost: float) -> None:
        """A ternary search on the number of routes. `least_cost` is that without a limit or fixed costs."""
        counts = sorted(self._plans)
        if self._sunk:  # more routes cannot repay their price
            counts = [count for count in counts if least_cost + self._sunk * count <= self._best.cost]
        while len(counts) > 1 and not self._run.out_of_time:
            third = (len(counts) - 1) // 3
            low, high = third, len(counts) - 1 - third
            is_lower = self._cooled_cost(counts[low]) <= self._cooled_cost(counts[high])
            counts = counts[:high] if is_lower else counts[low + 1 :]

    def _cooled_cost(self, routes: int) -> float:
        if routes not in self._cooled:
            self._cooled[routes] = self._cool(self._plans[routes], routes).cost
        return self._cooled[routes]


def least_routes(data: ProblemData) -> int:
    """The fewest routes that can carry all required orders."""
    loads = np.full(len(data.stops), np.inf)
    np.minimum.at(loads, data.orders, data.stops["demand"] * ~data.optional * (not data.reuses_capacity))
    return max(math.ceil(loads[loads < np.inf].sum() / data.vehicles["capacity"].max()), 1)


def _routes(plan: Candidate) -> int:
    return int(closes_route(plan.plan).sum())


def _with_vehicles(compiled: CompiledProblem, **changes: float) -> CompiledProblem:
    vehicles = compiled.data.vehicles.copy()
    for name, value in changes.items():
        vehicles[name] = value
    return compiled._replace(data=replace(compiled.data, vehicles=vehicles))
