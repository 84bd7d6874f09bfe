"""From giant tours to plans, and back."""

import struct
from collections.abc import Sequence

import numpy as np

from metavrp.evaluate.budget import Budget
from metavrp.evaluate.network import most_visits
from metavrp.evaluate.packed import ENTRY, Packed, route_numbers
from metavrp.evaluate.routes import make_routes
from metavrp.evaluate.setup import Setup
from metavrp.model.basics import Floats
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.split import NOT_A_TOUR, OUTCOME, Splitter, price_routes, split
from metavrp.solvers.genetic.table import fleet_table, free_table
from metavrp.solvers.run import Candidate

# Bounds on one batch: it returns within milliseconds, and a survivor keeps little of its memory alive.
BATCH_STEPS = 50_000_000
BATCH_GENES = 20_000


class InvalidTourError(ValueError):
    """An individual does not hold each gene once."""


class Decoder:
    """One thread's decoder. `batch` is the most individuals that it should be given at once."""

    def __init__(self, setup: Setup) -> None:
        network, self._instance = setup.network, setup.problem.instance
        self._rules, evaluator = (network, setup.evaluator), setup.evaluator
        on_time_suffices = isinstance(evaluator, Budget) and not evaluator.gamma
        self._splitter = Splitter(
            routes=make_routes(network, evaluator, 1),
            free=free_table(network),
            fleet=fleet_table(network),
            nominal=on_time_suffices and not network.demand_gamma and not network.rule,
        )
        self._genes = genes = self._instance.customers
        self._pack = struct.Struct(f"{genes}i").pack  # several times as fast as `np.array`
        arcs = genes * most_visits(network) * len(network.vehicles)
        steps = arcs * (10 + self._splitter.fleet.cells.shape[1])
        self.batch = max(min(BATCH_STEPS // steps, BATCH_GENES // genes), 1)

    def decode(self, individuals: Sequence[Individual]) -> None:
        """Give each individual the best routes that keep the order of its genes, and their fitness."""
        count, genes = len(individuals), self._genes
        plans, costs = np.empty((count, 2 * genes), ENTRY), np.empty((count, genes))
        outcomes = np.empty(count, OUTCOME)
        try:
            tours = np.frombuffer(b"".join([self._pack(*tour) for tour in individuals]), np.int32)
        except (struct.error, TypeError):
            raise InvalidTourError from None
        split(*self._rules, self._splitter, tours.reshape(count, genes), plans, costs, outcomes)
        for row, (unserved, cost, entry, route) in enumerate(outcomes.tolist()):
            if unserved == NOT_A_TOUR:
                raise InvalidTourError
            individuals[row].assign(unserved, cost, plans[row, entry:], costs[row, route:])

    def encode(self, candidate: Candidate) -> Individual:
        """The individual of a plan. Neighbouring routes follow each other, and the unserved come last."""
        plan = candidate.plan
        plan = plan[np.argsort(self._bearings(plan)[route_numbers(plan)], kind="stable")]
        served = plan["stop"][plan["stop"] > 0] - 1
        individual = Individual.of(served.tolist())
        if candidate.unserved:
            individual += np.setdiff1d(np.arange(self._genes), served).tolist()
        costs = np.empty(len(plan) - len(served))
        price_routes(*self._rules, self._splitter.routes, plan, costs)
        individual.assign(candidate.unserved, float(costs.sum()), plan, costs)
        return individual

    def _bearings(self, plan: Packed) -> Floats:
        """Each route's angle at the depot or, without a map, its mean distance from an outlying stop."""
        stops, routes, points = plan["stop"], route_numbers(plan), self._instance.coordinates
        if points is None:
            distance = self._rules[0].distance
            return np.bincount(routes, distance[distance[0].argmax(), stops]) / np.bincount(routes)
        east, north = (points[stops] - points[0]).T
        return np.arctan2(np.bincount(routes, north), np.bincount(routes, east))
