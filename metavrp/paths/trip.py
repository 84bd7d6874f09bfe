"""An origin, a destination and a deadline on a network, and the shortest paths between the two."""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from metavrp.io.tables.cells import id_key
from metavrp.model.basics import TOLERANCE, Floats, Ints, StopId
from metavrp.model.errors import InputError, suggestion
from metavrp.model.roads import RoadNetwork
from metavrp.paths.a_star import ForwardStar, a_star, forward_star, make_tree
from metavrp.risk.equivalents import Quantities, pack_ranges


class PathChoice(NamedTuple):
    """A path as its arcs, and its value. `bound` is there only if a better path may exist."""

    arcs: Ints
    value: float
    bound: float | None = None


class _NetworkData(NamedTuple):
    outward: ForwardStar
    inward: ForwardStar
    times: Quantities
    positions: dict[str, int]


# Kept beside the networks and not in them, as structs hold addresses and must never be pickled.
_prepared: WeakKeyDictionary[RoadNetwork, _NetworkData] = WeakKeyDictionary()


class Trip:
    """One query on a network, with the shortest-path searches that all criteria use.

    Attributes:
        closed: Infinite for the arcs that would lead through a zone, and 0 for the others.
        to_go: Each node's least mean time to the destination.
        quickest: The arcs of the path of least mean time, if there is a path.
    """

    def __init__(self, network: RoadNetwork, origin: StopId, destination: StopId, deadline: float) -> None:
        if network not in _prepared:
            _prepared[network] = _prepare(network)
        self._outward, self._inward, self.times, positions = _prepared[network]
        self.network, self.deadline, self.latest = network, deadline, deadline + TOLERANCE
        self.origin = _position(network, positions, "origin", origin)
        self.destination = _position(network, positions, "destination", destination)
        self.spread = network.high - network.mean
        self.closed = np.zeros(len(network.tails))
        if network.zones:
            self.closed[np.isin(network.tails, network.zones) & (network.tails != self.origin)] = math.inf
        self._tree = make_tree(len(network.ids), len(network.tails))
        self.to_go = self.distances_to_go(network.mean)
        self.quickest = self.shortest(network.mean)

    def distances_to_go(self, weights: Floats, limit: float = math.inf) -> Floats:
        """Each node's distance to the destination; infinite beyond `limit`."""
        weights, tree, no_bounds = weights + self.closed, self._tree, np.zeros(len(self.network.ids))
        a_star(self._inward, tree, self.destination, -1, weights, no_bounds, limit, self.times, math.inf)
        return tree.distance.copy()

    def shortest(
        self, weights: Floats, limit: float = math.inf, *, to_go: Floats | None = None
    ) -> Ints | None:
        """A shortest path's arcs, if it is within `limit`. Weights below the means need their `to_go`."""
        return self._search(weights, limit, math.inf, self.to_go if to_go is None else to_go)

    def shortest_by_equivalents(self) -> Callable[[float], Ints | None]:
        """A search by certainty equivalents for paths within the deadline, to be called with falling α.

        Equivalents rise as α falls. So each search leaves bounds that steer the next, from the other end.
        """
        to_go, is_forward = self.to_go, True

        def shortest_at(alpha: float) -> Ints | None:
            nonlocal to_go, is_forward
            arcs = self._search(self.network.mean, self.latest, alpha, to_go, is_forward)
            if arcs is not None:
                length = self._tree.distance[self.destination if is_forward else self.origin]
                to_go, is_forward = np.clip(length - to_go, 0, self._tree.distance), not is_forward
            return arcs

        return shortest_at

    def _search(
        self, weights: Floats, limit: float, alpha: float, to_go: Floats, is_forward: bool = True
    ) -> Ints | None:
        tree, network = self._tree, self.network
        star, previous = (self._outward, network.tails) if is_forward else (self._inward, network.heads)
        start, node = (self.origin, self.destination) if is_forward else (self.destination, self.origin)
        a_star(star, tree, start, node, weights + self.closed, to_go, limit, self.times, alpha)
        if tree.distance[node] == math.inf:
            return None
        arcs = []
        while node != start:
            arcs.append(tree.arc[node])
            node = previous[arcs[-1]]
        return np.array(arcs[::-1] if is_forward else arcs, dtype=np.int64)

    def slack(self, arcs: Ints) -> float:
        return self.deadline - float(self.network.mean[arcs].sum())

    def nodes(self, arcs: Ints) -> list[int]:
        return [self.origin, *self.network.heads[arcs].tolist()]


def _prepare(network: RoadNetwork) -> _NetworkData:
    low, high = (np.where(network.sd > 0, network.mean, bound) for bound in (network.low, network.high))
    return _NetworkData(
        forward_star(len(network.ids), network.tails, network.heads),
        forward_star(len(network.ids), network.heads, network.tails),
        pack_ranges(low, network.mean, high, network.sd**2, network.samples),
        {id_key(node): position for position, node in enumerate(network.ids)},
    )


def _position(network: RoadNetwork, positions: dict[str, int], role: str, node: StopId) -> int:
    if (key := id_key(node)) not in positions:
        hint = "" if key.isdigit() else suggestion(key, positions)
        raise InputError(f"the {role} {key!r:.40} is not a node of {network.name}.{hint}")
    return positions[key]
