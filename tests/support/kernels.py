"""Reach the compiled route operations from Python."""

import numba
import numpy as np

from metavrp.evaluate.insertion import has_room, insertion_cost, next_place
from metavrp.evaluate.routes import make_routes, most_customers, rebuild, settle, splice
from metavrp.evaluate.shares import largest_share, spare_load

# Not `kernel`: its cache would not notice an edit of this file.
compiled = numba.njit(_nrt=False)


@compiled
def _rebuild(network, evaluator, routes):
    return rebuild(network, evaluator, routes, 0)


@compiled
def _predict(network, evaluator, routes, after, stop):
    if (
        not has_room(network, routes, 0, stop, 1.0)
        or next_place(network, routes, 0, after, stop, np.inf) != after
    ):
        return np.inf
    return insertion_cost(network, evaluator, routes, 0, after, stop, np.inf)


@compiled
def _insert(network, evaluator, routes, after, stop):
    splice(network, routes, 0, after, stop, 1.0)
    return settle(network, evaluator, routes, 0, after + 1, after + 1)


@compiled
def _largest_share(network, evaluator, routes, stop):
    return largest_share(network, routes, 0, stop, spare_load(network, routes, 0))


class CompiledRoute:
    def __init__(self, setup):
        self._rules = setup.network, setup.evaluator, make_routes(setup.network, setup.evaluator, 1)
        self.most_customers = most_customers(self._rules[2])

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
