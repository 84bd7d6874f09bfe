"""From giant tours to plans, and back."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate.network import most_visits
from metavrp.evaluate.packed import ENTRY, Packed, route_numbers
from metavrp.evaluate.routes import make_routes
from metavrp.evaluate.setup import Setup
from metavrp.model.basics import Floats
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.split import OUTCOME, fleet_table, free_table, price_routes, split
from metavrp.solvers.run import Candidate

# Bounds on one batch: it returns within milliseconds, and a survivor keeps little of its memory alive.
BATCH_STEPS = 5_000_000
BATCH_GENES = 20_000


def as_matrix(tours: Sequence[Sequence[int]], genes: int) -> NDArray[np.int32]:
    """Several times as fast as `np.array`. Raises `struct.error` on a wrong length or type."""
    pack = struct.Struct(f"{genes}i").pack
    return np.frombuffer(b"".join([pack(*tour) for tour in tours]), np.int32).reshape(-1, genes)


class Decoder:
    """One thread's decoder. `batch` is the most individuals that it should be given at once."""

    def __init__(self, setup: Setup) -> None:
        network, self._instance = setup.network, setup.problem.instance
        self._rules = network, setup.evaluator, make_routes(network, setup.evaluator, 1)
        self._tables = free_table(network), fleet_table(network)
        self._genes = genes = self._instance.customers
        arcs = genes * most_visits(network) * len(network.vehicles)
        steps = arcs * (10 + self._tables[1].cells.shape[1])
        self.batch = max(min(BATCH_STEPS * 10 // steps, BATCH_GENES // genes), 1)

    def decode(self, individuals: Sequence[Individual]) -> None:
        """Give each individual the best routes that keep the order of its genes, and their fitness."""
        count, genes = len(individuals), self._genes
        plans, costs = np.empty((count, 2 * genes), ENTRY), np.empty((count, genes))
        outcomes = np.empty(count, OUTCOME)
        split(*self._rules, *self._tables, as_matrix(individuals, genes), plans, costs, outcomes)
        for row, (unserved, cost, entry, route) in enumerate(outcomes.tolist()):
            individuals[row].assign(unserved, cost, plans[row, entry:], costs[row, route:])

    def encode(self, candidate: Candidate) -> Individual:
        """The individual of a plan. Neighbouring routes follow each other, and the unserved come last."""
        plan = candidate.plan
        plan = plan[np.argsort(self._bearings(plan)[route_numbers(plan)], kind="stable")]
        served = plan["stop"][plan["stop"] > 0] - 1
        individual = Individual(served.tolist())
        if candidate.unserved:
            individual += np.setdiff1d(np.arange(self._genes), served).tolist()
        costs = np.empty(len(plan) - len(served))
        price_routes(*self._rules, plan, costs)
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
