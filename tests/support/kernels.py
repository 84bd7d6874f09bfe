"""Reach the compiled route operations from Python."""

import numba
import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.insertion import insertion_cost, next_position
from metavrp.core.load import has_room, largest_share, spare_load
from metavrp.core.route import insert_visit, rebuild, rebuild_part, update
from metavrp.core.route_arrays import RouteArrays, max_customers, move_positions
from metavrp.core.split.decoder import Decoder
from metavrp.solvers.genetic.individual import Individual, encode

# Not `kernel`: its cache would not notice an edit of this file.
compiled = numba.njit(_nrt=False)


@compiled
def _rebuild(routes):
    return rebuild(routes, 0)


@compiled
def _predict(routes, after, stop):
    if (
        not has_room(routes, 0, stop, 1.0)
        or next_position(routes, 0, after, routes.totals[0].size + 1, stop, np.inf) != after
    ):
        return np.inf
    return insertion_cost(routes, 0, after, stop, np.inf)


@compiled
def _insert(routes, after, stop):
    insert_visit(routes, 0, after, stop, 1.0)
    return update(routes, 0, after + 1, after + 1)


@compiled
def _remove(routes, first, count):
    move_positions(routes, 0, first, first + count, routes.totals[0].size + 2 - first - count)
    routes.totals[0].size -= count
    return rebuild_part(routes, 0, min(first, routes.totals[0].size), min(first, routes.totals[0].size))


@compiled
def _largest_share(routes, stop):
    return largest_share(routes, 0, stop, spare_load(routes, 0))


class CompiledRoute:
    def __init__(self, setup):
        self._routes = RouteArrays.of(setup.data, setup.evaluator, 1)
        self.max_customers = max_customers(self._routes)

    def set(self, tour):
        """Return the tour's cost."""
        routes, size = self._routes, len(tour.stops)
        routes.totals[["size", "vehicle"]][0] = size, tour.vehicle
        routes.visits["stop"][0, 1 : size + 1] = tour.stops
        routes.visits["share"][0, 1 : size + 1] = tour.shares
        return _rebuild(self._routes)

    def predict(self, after, stop):
        return _predict(self._routes, after, stop)

    def largest_share(self, stop):
        return _largest_share(self._routes, stop)

    def insert(self, after, stop):
        return _insert(self._routes, after, stop)

    def remove(self, first, count):
        """Take out so many positions, but not all. Return the cost."""
        return _remove(self._routes, first, count)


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
