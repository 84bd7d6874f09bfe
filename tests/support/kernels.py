"""Reach the compiled route operations from Python."""

import numba
import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.insertion import insertion_cost, next_position
from metavrp.core.load import has_room, largest_share, spare_load
from metavrp.core.route import insert_visit, make_routes, rebuild, update
from metavrp.core.route_arrays import max_customers
from metavrp.core.split.decoder import Decoder
from metavrp.solvers.genetic.encoding import encode
from metavrp.solvers.genetic.individual import Individual

# Not `kernel`: its cache would not notice an edit of this file.
compiled = numba.njit(_nrt=False)


@compiled
def _rebuild(data, evaluator, routes):
    return rebuild(data, evaluator, routes, 0)


@compiled
def _predict(data, evaluator, routes, after, stop):
    if (
        not has_room(data, routes, 0, stop, 1.0)
        or next_position(data, routes, 0, after, stop, np.inf) != after
    ):
        return np.inf
    return insertion_cost(data, evaluator, routes, 0, after, stop, np.inf)


@compiled
def _insert(data, evaluator, routes, after, stop):
    insert_visit(data, routes, 0, after, stop, 1.0)
    return update(data, evaluator, routes, 0, after + 1, after + 1)


@compiled
def _largest_share(data, evaluator, routes, stop):
    return largest_share(data, routes, 0, stop, spare_load(data, routes, 0))


class CompiledRoute:
    def __init__(self, setup):
        self._rules = setup.data, setup.evaluator, make_routes(setup.data, setup.evaluator, 1)
        self.max_customers = max_customers(self._rules[2])

    def set(self, tour):
        """Return the tour's cost."""
        routes, size = self._rules[2], len(tour.stops)
        routes.totals[["size", "vehicle"]][0] = size, tour.vehicle
        routes.visits["stop"][0, 1 : size + 1] = tour.stops
        routes.visits["share"][0, 1 : size + 1] = tour.shares
        return _rebuild(*self._rules)

    def predict(self, after, stop):
        return _predict(*self._rules, after, stop)

    def largest_share(self, stop):
        return _largest_share(*self._rules, stop)

    def insert(self, after, stop):
        return _insert(*self._rules, after, stop)


def decoded(problem, tour):
    """The individual of a giant tour, after the split."""
    individual = Individual.of(tour)
    individual.assign(*next(Decoder(CompiledProblem.of(problem)).decode([individual])))
    return individual


def encoded(problem, individual):
    """The individual that the GA makes of another's plan."""
    compiled = CompiledProblem.of(problem)
    genes, plan = encode(compiled, individual.plan)
    twin = Individual.of(genes)
    twin.assign(*Decoder(compiled).price(plan, individual.unserved))
    return twin
