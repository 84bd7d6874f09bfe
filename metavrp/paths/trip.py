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
from metavrp.paths.shortest import Star, grow, make_tree, star_of
from metavrp.risk.equivalents import Quantities, pack_ranges


class Choice(NamedTuple):
    """A path as its arcs, and its value. `bound` is there only if a better path may exist."""

    arcs: Ints
    value: float
    bound: float | None = None


class _Prepared(NamedTuple):
    outward: Star
    inward: Star
    times: Quantities
    positions: dict[str, int]


# Kept beside the networks and not in them, as structs hold addresses and must never be pickled.
_prepared: WeakKeyDictionary[RoadNetwork, _Prepared] = WeakKeyDictionary()


class Trip:
    """Holds what all criteria share.

    Attributes:
        closed: Infinite for the arcs that would lead through a zone, and 0 for the others.
        ahead: Each node's least mean time to the destination.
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
        self._unguided = np.zeros(len(network.ids))
        self.ahead = self.distances_ahead(network.mean)
        self.quickest = self.shortest(network.mean)

    def distances_ahead(self, weights: Floats, limit: float = math.inf) -> Floats:
        """From each node to the destination; infinite beyond `limit`."""
        weights, tree = weights + self.closed, self._tree
        grow(self._inward, tree, self.destination, -1, weights, self._unguided, limit, self.times, math.inf)
        return tree.distance.copy()

    def shortest(
        self, weights: Floats, limit: float = math.inf, *, ahead: Floats | None = None
    ) -> Ints | None:
        """A shortest path's arcs, if it is within `limit`. Weights below the means need their `ahead`."""
        return self._search(weights, limit, math.inf, self.ahead if ahead is None else ahead)

    def shortest_by_equivalents(self) -> Callable[[float], Ints | None]:
        """A search for paths within the deadline, to be called with ever smaller α.

        Equivalents rise as α falls. So each search leaves bounds that steer the next, from the other end.
        """
        ahead, is_forward = self.ahead, True

        def shortest_at(alpha: float) -> Ints | None:
            nonlocal ahead, is_forward
            arcs = self._search(self.network.mean, self.latest, alpha, ahead, is_forward)
            if arcs is not None:
                length = self._tree.distance[self.destination if is_forward else self.origin]
                ahead, is_forward = np.clip(length - ahead, 0, self._tree.distance), not is_forward
            return arcs

        return shortest_at

    def _search(
        self, weights: Floats, limit: float, alpha: float, ahead: Floats, is_forward: bool = True
    ) -> Ints | None:
        tree, network = self._tree, self.network
        star, start, node, previous = (
            (self._outward, self.origin, self.destination, network.tails)
            if is_forward
            else (self._inward, self.destination, self.origin, network.heads)
        )
        grow(star, tree, start, node, weights + self.closed, ahead, limit, self.times, alpha)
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


def _prepare(network: RoadNetwork) -> _Prepared:
    low, high = (np.where(network.sd > 0, network.mean, bound) for bound in (network.low, network.high))
    return _Prepared(
        star_of(len(network.ids), network.tails, network.heads),
        star_of(len(network.ids), network.heads, network.tails),
        pack_ranges(low, network.mean, high, network.sd**2, network.samples),
        {id_key(node): position for position, node in enumerate(network.ids)},
    )


def _position(network: RoadNetwork, positions: dict[str, int], role: str, node: StopId) -> int:
    if (key := id_key(node)) not in positions:
        hint = "" if key.isdigit() else suggestion(key, positions)
        raise InputError(f"the {role} {key!r:.40} is not a node of {network.name}.{hint}")
    return positions[key]
