"""The copies of the network in the programme, and the vehicles that each stands for.

Without split orders, one layer holds all routes of a vehicle type, since no two of them meet. With split
orders, only a layer for each vehicle is exact. A layer that pools several is a relaxation: where its routes
meet, they can trade time and load.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.mip import MipBuilder
from metavrp.solvers.exact.compact.resources import load_steps, states_of, time_steps

# Before any arc is ruled out. HiGHS needs minutes for just the relaxation of a larger programme.
MAX_COLUMNS = 250_000
# Building a layer takes as long as this many columns, however few it has.
MIN_LAYER = 500


class Layer(NamedTuple):
    name: str
    vehicle: int
    routes: int  # at most
    is_pool: bool


class LayerGraph(NamedTuple):
    layer: Layer
    tails: Ints
    heads: Ints
    drives: Ints  # for each arc, the column of how often it is driven
    visits: Ints  # for each stop, the column of how often it is visited; the depot's counts the routes

    @classmethod
    def build(cls, mip: MipBuilder, layer: Layer, arcs: Flags, costs: Floats) -> "LayerGraph":
        (tails, heads), size = np.nonzero(arcs), len(arcs)
        limit = layer.routes if layer.is_pool else 1
        drives = mip.columns(f"drive_{layer.name}", tails, heads, cost=costs[arcs], ub=limit, integer=True)
        upper = np.where(np.arange(size) == DEPOT, layer.routes, limit)
        visits = mip.columns(f"visit_{layer.name}", np.arange(size), ub=upper, integer=True)
        for ends in (tails, heads):
            mip.add(mip.rows(size, (visits, -1), lb=0, ub=0)[ends], drives)
        return cls(layer, tails, heads, drives, visits)

    @property
    def customers(self) -> Ints:
        return np.arange(1, len(self.visits))

    def columns_of(self, path: list[int]) -> Ints:
        """The columns of a path's arcs."""
        size = len(self.visits)
        codes = np.array(path[:-1]) * size + path[1:]
        return self.drives[np.isin(self.tails * size + self.heads, codes)]

    def routes(self, values: Floats) -> list[list[int]]:
        """The stops of each route in an integer solution. Where pooled routes meet, it guesses."""
        times = values[self.drives].round().astype(int)
        following: list[list[int]] = [[] for _ in self.visits]
        for tail, head in zip(self.tails.repeat(times), self.heads.repeat(times), strict=True):
            following[tail].append(int(head))
        routes = [[first] for first in following[DEPOT]]
        for route in routes:
            while ways := following[route[-1]]:
                stop = min(ways, key=lambda way: (way in route, -way))
                ways.remove(stop)
                if stop == DEPOT:
                    break
                route.append(stop)
        return routes


def max_routes(problem: Problem, kind: VehicleType) -> int:
    """A number of routes of this type that some optimal plan does not exceed.

    With split orders, call a route light if it is at most half full. One whose customers are all on other
    light routes can hand its load to those and stay at home. So each light route has a customer to itself.
    That changes no other route's stops, so it needs no triangle inequality.
    """
    if not problem.objective.split:
        return problem.max_routes(kind)
    orders = problem.largest_orders[1:]
    count = len(orders) + math.floor(2 * orders.sum() / usable_capacity(problem, kind))
    if problem.whole_units:  # a route delivers at least one unit, or is the only one at a customer
        count = min(count, int(orders.clip(1).sum()))
    return int(min(kind.available, count))


def usable_capacity(problem: Problem, kind: VehicleType) -> float:
    is_rounded = problem.whole_units and kind.capacity < math.inf
    return math.floor(kind.capacity + TOLERANCE) if is_rounded else kind.capacity


def layers_of(problem: Problem, singles: Sequence[int]) -> list[Layer]:
    """The layers. Where orders are split, `singles` vehicles of each type get one of their own."""
    layers = []
    for vehicle, kind in enumerate(problem.fleet):
        count = max_routes(problem, kind)
        own = min(singles[vehicle], count) if problem.objective.split else 0
        layers += [Layer(f"t{vehicle}v{index}", vehicle, 1, False) for index in range(own)]
        if rest := count - own:
            layers.append(Layer(f"t{vehicle}", vehicle, rest, problem.objective.split and rest > 1))
    return layers


def columns_needed(problem: Problem, layers: Sequence[Layer]) -> int:
    """An estimate of the number of columns, made without allocating them."""
    arcs = problem.instance.customers * (problem.instance.customers + 1)
    per_arc = [
        2 + states_of(time_steps(problem, kind)) + states_of(load_steps(problem, kind))
        for kind in problem.fleet
    ]
    return sum(max(arcs * per_arc[layer.vehicle], MIN_LAYER) for layer in layers)


def require_small(problem: Problem, singles: Sequence[int] | None = None, limit: int = MAX_COLUMNS) -> None:
    columns = columns_needed(problem, layers_of(problem, singles or [0] * len(problem.fleet)))
    if columns > limit:
        fewer = "fewer customers or vehicles" if singles and problem.objective.split else "fewer customers"
        raise InputError(
            f"the compact model of {problem.instance.name} would have about {columns:,} variables, "
            f"and the limit is {limit:,}: take {fewer}, or use the method search"
        )
