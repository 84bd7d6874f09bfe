"""From giant tours to plans, and back."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.costing import price_routes
from metavrp.core.evaluators.budget import Budget
from metavrp.core.packed import ENTRY, Packed, route_numbers
from metavrp.core.problem_data import max_visits
from metavrp.core.route import make_routes
from metavrp.core.split.chains import LONGEST_CHAIN, split_in_chains
from metavrp.core.split.labels import fleet_table, free_table
from metavrp.core.split.nominal import Path
from metavrp.core.split.shortest_path import NOT_A_TOUR, OUTCOME, Splitter, split
from metavrp.model.basics import Floats
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.run import Candidate

# Bounds on one batch: it returns within milliseconds, and a survivor keeps little of its memory alive.
BATCH_STEPS = 50_000_000
BATCH_GENES = 20_000


class InvalidTourError(ValueError):
    """An individual does not hold each gene once."""


class Decoder:
    """One thread's decoder. `batch` is the most individuals that it should be given at once."""

    def __init__(self, compiled: CompiledProblem) -> None:
        problem, data, self._instance = compiled.problem, compiled.data, compiled.problem.instance
        fleet, self._is_soft = fleet_table(problem), problem.objective.is_soft
        self._rules, evaluator = (data, compiled.evaluator), compiled.evaluator
        on_time_suffices = isinstance(evaluator, Budget) and not evaluator.gamma
        self._splitter = Splitter(
            routes=make_routes(data, evaluator, 1),
            path=Path.of(data),
            free=free_table(problem),
            fleet=fleet,
            fleet_binds=problem.objective.kind == "penalty" and fleet.ordered,
            nominal=on_time_suffices and not data.demand_gamma and not data.rule,
        )
        self._genes = genes = self._instance.customers
        self._pack = struct.Struct(f"{genes}i").pack
        reach = max_visits(data)
        if data.split:
            routes = int(fleet.limits.sum())
            self._plan = np.empty(2 * (genes + 2 * routes), ENTRY)
            self._needs = np.empty_like(fleet.limits)
            reach += LONGEST_CHAIN * (1 + routes // genes)
        steps = genes * reach * len(data.vehicles) * (10 + fleet.cells.shape[1])
        self.batch = max(min(BATCH_STEPS // steps, BATCH_GENES // genes), 1)

    def decode(self, individuals: Sequence[Individual]) -> None:
        """Give each individual the best routes that keep the order of its genes, and their fitness."""
        tours = self._tours(individuals)
        if self._rules[0].split:
            self._share_orders(individuals, tours)
            return
        count, genes = tours.shape
        plans, costs = np.empty((count, 2 * genes), ENTRY), np.empty((count, genes))
        outcomes = np.empty(count, OUTCOME)
        split(*self._rules, self._splitter, tours, plans, costs, outcomes)
        for row, (unserved, cost, entry, route) in enumerate(outcomes.tolist()):
            if unserved == NOT_A_TOUR:
                raise InvalidTourError
            if self._is_soft:
                self._price(individuals[row], unserved, plans[row, entry:])
            else:
                individuals[row].assign(unserved, cost, plans[row, entry:], costs[row, route:])

    def encode(self, candidate: Candidate) -> Individual:
        """The individual of a plan. Neighbouring routes follow each other, and the unserved come last.

        A customer on several routes has the place of its first visit.
        """
        plan = candidate.plan
        plan = plan[np.argsort(self._bearings(plan)[route_numbers(plan)], kind="stable")]
        served = plan["stop"][plan["stop"] > 0] - 1
        individual = Individual.of(dict.fromkeys(served.tolist()))
        if candidate.unserved:
            individual += np.setdiff1d(np.arange(self._genes), served).tolist()
        self._price(individual, candidate.unserved, plan)
        return individual

    def _tours(self, individuals: Sequence[Individual]) -> NDArray[np.int32]:
        """A row for each. Either way is several times as fast as `np.array`, and a bare list the fastest."""
        try:
            if self._genes <= 256 and set(map(len, individuals)) == {self._genes}:
                genes = np.frombuffer(b"".join(map(bytearray, map(list.copy, individuals))), np.uint8)
            else:
                genes = np.frombuffer(b"".join([self._pack(*tour) for tour in individuals]), np.int32)
        except (struct.error, TypeError, ValueError):
            raise InvalidTourError from None
        return genes.astype(np.int32).reshape(len(individuals), self._genes)

    def _share_orders(self, individuals: Sequence[Individual], tours: NDArray[np.int32]) -> None:
        if (np.sort(tours) != np.arange(self._genes)).any():
            raise InvalidTourError
        for individual, tour in zip(individuals, tours, strict=True):
            unserved, entry = split_in_chains(*self._rules, self._splitter, tour, self._needs, self._plan)
            self._price(individual, unserved, self._plan[entry:].copy())

    def _price(self, individual: Individual, unserved: int, plan: Packed) -> None:
        costs, penalties = np.empty(len(plan) // 2), np.empty(len(plan) // 2)
        routes = price_routes(*self._rules, self._splitter.routes, plan, costs, penalties)
        individual.assign(unserved, float(costs[:routes].sum()), plan, costs[:routes], penalties[:routes])

    def _bearings(self, plan: Packed) -> Floats:
        """Each route's angle at the depot or, without a map, its mean distance from an outlying stop."""
        stops, routes, points = plan["stop"], route_numbers(plan), self._instance.coordinates
        if points is None:
            distance = self._rules[0].distance
            return np.bincount(routes, distance[distance[0].argmax(), stops]) / np.bincount(routes)
        east, north = (points[stops] - points[0]).T
        return np.arctan2(np.bincount(routes, north), np.bincount(routes, east))
