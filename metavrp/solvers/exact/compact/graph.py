"""One layer's arcs and visits as columns of the programme."""

from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.compact.layers import Layer
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.exact.compact.resources import Arcs


class Graph(NamedTuple):
    layer: Layer
    tails: Ints
    heads: Ints
    drives: Ints  # for each arc, the column of how often it is driven
    visits: Ints  # for each stop, the column of how often it is visited; the depot's counts the routes

    @classmethod
    def build(cls, programme: Programme, layer: Layer, arcs: Arcs, costs: Floats) -> "Graph":
        (tails, heads), size = np.nonzero(arcs), len(arcs)
        most = np.full(size, layer.routes if layer.is_pool else 1)
        drives = programme.columns(
            f"drive_{layer.name}", tails, heads, cost=costs[arcs], most=most[0], whole=True
        )
        most[0] = layer.routes
        visits = programme.columns(f"visit_{layer.name}", np.arange(size), most=most, whole=True)
        for ends in (tails, heads):
            rows = programme.rows(size, 0, 0)
            programme.add(rows[ends], drives)
            programme.add(rows, visits, -1)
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
        """The stops of each route in a whole solution. Where a pool's routes meet, they go on by a guess."""
        times = values[self.drives].round().astype(int)
        following: list[list[int]] = [[] for _ in self.visits]
        for tail, head in zip(self.tails.repeat(times), self.heads.repeat(times), strict=True):
            following[tail].append(int(head))
        routes = [[first] for first in following[0]]
        for route in routes:
            while ways := following[route[-1]]:
                stop = min(ways, key=lambda way: (way in route, -way))
                ways.remove(stop)
                if not stop:
                    break
                route.append(stop)
        return routes
