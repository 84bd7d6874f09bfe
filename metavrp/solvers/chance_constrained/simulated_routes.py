"""The routes of good plans, each with its cost and its simulated risk."""

import math
import threading

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.choices import price_as_chosen
from metavrp.core.packed import ENTRY, Packed, closes_route
from metavrp.core.problem_data import ProblemData
from metavrp.core.route_arrays import RouteArrays
from metavrp.model.basics import Flags, Floats, Ints
from metavrp.simulation.driving import drive, driving_data
from metavrp.solvers.chance_constrained.target import Target, risk_of, seed_for
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.route_pool import Columns

# Plans within this share of a round's best give their routes, up to so many.
MARGIN = 0.04
MAX_PER_ROUND = 1_500
DRAWS_AT_ONCE = 4_000_000
ROUTES_AT_ONCE = 40


class RouteCollector:
    """An `on_solution` callback that keeps the routes of a round's good plans, whatever their order."""

    def __init__(self, data: ProblemData) -> None:
        self._data, self._best, self._margin = data, math.inf, 0.0
        self._seen_at: dict[bytes, float] = {}
        self._lock = threading.Lock()

    def __call__(self, candidate: Candidate) -> None:
        if candidate.unserved or candidate.cost > self._best + self._margin:
            return
        with self._lock:
            seen_at = self._seen_at
            if candidate.cost < self._best:
                routes_cost = candidate.cost - self._data.forgone(candidate.plan["stop"])
                self._best, self._margin = candidate.cost, MARGIN * routes_cost
            for route in route_keys(candidate.plan):
                seen_at[route] = min(seen_at.get(route, math.inf), candidate.cost)
            if len(seen_at) > 20 * MAX_PER_ROUND:
                self._seen_at = {route: seen_at[route] for route in self.routes()}

    def routes(self) -> list[bytes]:
        ranked = sorted((cost, route) for route, cost in self._seen_at.items())
        return [route for cost, route in ranked[:MAX_PER_ROUND] if cost <= self._best + self._margin]


def route_keys(plan: Packed) -> list[bytes]:
    content, ends = plan.tobytes(), ((np.flatnonzero(closes_route(plan)) + 1) * ENTRY.itemsize).tolist()
    return [content[start:end] for start, end in zip([0, *ends], ends, strict=False)]


class SimulatedRoutePool:
    """Numbered routes with their costs and simulated risks. A risk counts in units of the allowed one."""

    def __init__(self, compiled: CompiledProblem, run: Run, target: Target) -> None:
        self._compiled, self._run, self._target = compiled, run, target
        self._scratch = RouteArrays.of(compiled.data, compiled.evaluator, 1)
        self._driving_data = driving_data(compiled.problem)
        self._numbers: dict[bytes, int] = {}
        self._routes: list[bytes] = []
        self._trials = 0
        self.cost, self.failed, self.days = np.empty(0), np.empty((0, 2)), np.empty(0)

    def add(self, routes: list[bytes]) -> Ints:
        """Add the routes that are new, and return the numbers of all."""
        new = [route for route in dict.fromkeys(routes) if route not in self._numbers]
        self._numbers.update(zip(new, range(len(self._routes), len(self._routes) + len(new)), strict=True))
        self._routes += new
        self.cost = np.r_[self.cost, price_as_chosen(self._scratch, joined(new))]
        self.failed, self.days = (
            np.pad(self.failed, ((0, len(new)), (0, 0))),
            np.pad(self.days, (0, len(new))),
        )
        return np.array([self._numbers[route] for route in routes], np.int64)

    def risks(self, numbers: Ints) -> Floats:
        """The two parts of each route's risk."""
        return np.asarray(
            risk_of(self.failed[numbers] / self.days[numbers, None]) / self._target.allowed_risks
        )

    def fails_alone(self, numbers: Ints) -> Flags:
        """Which routes miss a target that each must reach by itself."""
        return np.asarray((self.risks(numbers)[:, ~self._target.adds_up] > 1).any(axis=1))

    def shared_risks(self, numbers: Ints) -> Floats:
        """What each route takes of the allowance that all share: of two, the larger part."""
        shared = self.risks(numbers)[:, self._target.adds_up].max(axis=1, initial=0.0)
        return np.where(self.fails_alone(numbers), np.inf, shared)

    def columns(self, numbers: Ints) -> Columns:
        entries = joined([self._routes[number] for number in numbers.tolist()])
        ends = np.flatnonzero(closes_route(entries)) + 1
        return Columns(entries, ends - np.diff(ends, prepend=0), self.cost[numbers])

    def measure(self, numbers: Ints, days: int, seconds: float) -> Ints:
        """Simulate the routes that have had fewer days, while time lasts. Return all that have enough."""
        due, ends = numbers[self.days[numbers] < days], self._run.seconds + seconds
        size = max(min(DRAWS_AT_ONCE // (days * 10), ROUTES_AT_ONCE), 4)
        for first in range(0, len(due), size):
            if self._run.seconds > ends or self._run.cancelled:
                break
            self.simulate_together(due[first : first + size], days)
        return numbers[self.days[numbers] >= days]

    def simulate_together(self, numbers: Ints, days: int) -> Floats:
        """Simulate routes on the same new days. Return the two parts of their risk as a plan."""
        self._trials += 1
        seed = seed_for(self._run.stopping.seed, 0, self._trials)
        plan = self.columns(numbers).entries
        with_loads = bool(self._target.within_capacity)
        tally = drive(
            self._compiled.problem, plan, days, seed, with_loads=with_loads, data=self._driving_data
        )
        self.failed[numbers] += self._target.failed_days(tally, plan, self._compiled.data.customers)
        self.days[numbers] += days
        return self._target.plan_risks(tally, plan) / self._target.allowed_risks


def joined(routes: list[bytes]) -> Packed:
    return np.frombuffer(bytearray().join(routes), ENTRY)
