"""Seeded road networks for one path with a deadline. Trips go from the first node to the last."""

from typing import Any

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import require_seed, require_whole
from metavrp.model.roads import RoadNetwork


def lattice(side: int = 5, *, seed: int = 0) -> RoadNetwork:
    """Wang and Da's square grid of one-way arcs: means from 10 to 25, which vary by 20% to 50%."""
    require_whole("side", side, least=2, most=1000)
    require_seed(seed)
    rng = np.random.default_rng(seed)
    grid = np.arange(side**2).reshape(side, side)
    tails, heads = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    mean = rng.uniform(10, 25, len(tails))
    spread = mean * rng.uniform(0.2, 0.5, len(tails))
    points = np.column_stack([grid.ravel() % side, grid.ravel() // side]).astype(float)
    return _network(f"lattice-{side}-{seed}", points, tails, heads, mean - spread, mean, mean + spread)


def scattered(nodes: int = 300, neighbours: int = 5, *, seed: int = 0) -> RoadNetwork:
    """Jaillet, Qi and Sim's nodes on the unit square, from (0, 0) to (1, 1), with distances as mean times.

    The paper says neither which arcs there are nor how their bounds are drawn. Here each node has arcs to
    its nearest neighbours, the low time is 0 to 1 times the mean, and the high time 1 to 3 times.
    """
    from scipy.sparse import csgraph, csr_array
    from scipy.spatial import KDTree

    require_whole("nodes", nodes, least=5, most=100_000)
    require_whole("neighbours", neighbours, least=4, most=min(nodes - 1, 100))  # fewer hardly ever connect
    require_seed(seed)
    rng = np.random.default_rng(seed)
    tails = np.repeat(np.arange(nodes), neighbours)
    while True:
        points = np.vstack([(0, 0), rng.random((nodes - 2, 2)), (1, 1)])
        mean, heads = (found[:, 1:].ravel() for found in KDTree(points).query(points, neighbours + 1))
        graph = csr_array((mean, (tails, heads)), shape=(nodes, nodes))
        if nodes - 1 in csgraph.breadth_first_order(graph, 0, return_predecessors=False):
            break
    low, high = mean * rng.random(len(mean)), mean * rng.uniform(1, 3, len(mean))
    return _network(f"scattered-{nodes}-{seed}", points, tails, heads, low, mean, high)


def usual_deadline(network: RoadNetwork, slack: float = 0.2) -> float:
    """A deadline `slack` of the way from the mean to the worst arrival, on the path of least mean time."""
    from scipy.sparse import csgraph, csr_array

    ends, shape = (network.tails, network.heads), (len(network.ids),) * 2
    mean, before = csgraph.dijkstra(
        csr_array((network.mean, ends), shape), indices=0, return_predecessors=True
    )
    delays = csr_array((network.high - network.mean, ends), shape)
    node, delay = len(network.ids) - 1, 0.0
    while node:
        node, delay = before[node], delay + delays[before[node], node]
    return float(mean[-1] + slack * delay)


def _network(
    name: str, points: Floats, tails: Ints, heads: Ints, low: Floats, mean: Floats, high: Floats
) -> RoadNetwork:
    ids = tuple(range(1, len(points) + 1))
    times: dict[str, Any] = {"low": low, "mean": mean, "high": high, "sd": 0 * mean}
    return RoadNetwork(name=name, ids=ids, tails=tails, heads=heads, points=points, **times)
