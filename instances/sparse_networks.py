"""Seeded sparse networks for routing with deadlines, after Jaillet, Qi and Sim (2016)."""

import math
from dataclasses import replace

import numpy as np

from metavrp.model import geometry
from metavrp.model.basics import Flags, Floats, Ints
from metavrp.model.errors import require_choice, require_number, require_seed, require_whole
from metavrp.model.instance import Instance
from metavrp.model.rearranging import ending_at

MAX_NODES = 200
MAX_DEMAND = 10
CAPACITY_SHARE = 0.75


def sparse(
    nodes: int,
    *,
    seed: int = 0,
    deadlines: str = "two",
    slack: float = 0.2,
    vehicles: int = 1,
    layout: str = "random",
) -> Instance:
    """A directed network with 3 arcs for each node, and a path through all nodes from the first to the last.

    Args:
        deadlines: At `two` nodes, the middle one and the last, or at `all`.
        slack: Each deadline lies this share of the way from the mean to the worst arrival, on the path of
            least mean time. So does each window's start, towards the best arrival.
        vehicles: With more than one, the stops have demands, and a vehicle carries three quarters of them.
        layout: The other arcs join `random` pairs of nodes, or the `nearest`, which leaves far more paths.
    """
    require_whole("nodes", nodes, least=5, most=MAX_NODES)
    require_seed(seed)
    require_choice("deadlines", deadlines, ("two", "all"))
    require_number("slack", slack, most=1, strict=True)
    require_whole("vehicles", vehicles, least=1)
    require_choice("layout", layout, ("random", "nearest"))
    rng = np.random.default_rng(seed)
    points = np.vstack([(0, 0), 100 * rng.random((nodes - 2, 2)), (100, 100)]).round(1)
    lengths = geometry.euclidean(points).round(2)
    mean = np.where(_arcs(lengths, layout, rng), lengths, math.inf)
    low, high = (
        (mean * rng.uniform(lower, upper, mean.shape)).round(2) for lower, upper in ((0.1, 0.9), (1.1, 3))
    )
    path = _quickest_path(mean)
    best, nominal, worst = (
        np.r_[0, times[path[:-1], path[1:]].cumsum()][path.argsort()] for times in (low, mean, high)
    )
    is_timed = np.isin(
        np.arange(nodes), [(nodes + 1) // 2 - 1, nodes - 1] if deadlines == "two" else path[1:]
    )
    demand = np.r_[0, rng.integers(1, MAX_DEMAND + 1, nodes - 2), 0] * (vehicles > 1)
    instance = Instance.from_arrays(
        points,
        travel_time=mean,
        low=low,
        high=high,
        ready=np.where(is_timed, nominal - slack * (nominal - best), 0).round(3),
        due=np.where(is_timed, nominal + slack * (worst - nominal), math.inf).round(3),
        demand=demand,
        ids=range(1, nodes + 1),
        vehicles=vehicles,
        capacity=max(round(CAPACITY_SHARE * demand.sum()), demand.max()) or None,
    )
    return replace(ending_at(instance, nodes), name=f"sparse-{nodes}-{seed}")


def _arcs(lengths: Floats, layout: str, rng: np.random.Generator) -> Flags:
    nodes = len(lengths)
    rank = rng.random(lengths.shape)
    if layout == "random":
        path = np.r_[0, 1 + rng.permutation(nodes - 2), nodes - 1]
    else:
        rank += lengths.argsort().argsort()
        path = np.r_[0, 1 + lengths[0, 1:-1].argsort(), nodes - 1]
    rank[path[:-1], path[1:]] = -1
    rank[:, 0] = rank[-1] = rank[0, -1] = math.inf
    np.fill_diagonal(rank, math.inf)
    return np.asarray(np.isfinite(rank) & (rank <= np.sort(rank, axis=None)[3 * nodes - 1]))


def _quickest_path(mean: Floats) -> Ints:
    """The quickest Hamiltonian path, by an assignment model with subtour elimination cuts."""
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import csgraph, csr_array

    nodes, (tails, heads) = len(mean), np.nonzero(np.isfinite(mean))
    stops = np.arange(nodes)[:, None]
    rows = [LinearConstraint(np.vstack([tails == stops[:-1], heads == stops[1:]]), 1, 1)]
    costs, options = mean[tails, heads], {"mip_rel_gap": 0}
    while True:
        chosen = milp(costs, constraints=rows, integrality=1, bounds=(0, 1), options=options).x > 0.5
        graph = csr_array((np.ones(nodes - 1), (tails[chosen], heads[chosen])), shape=mean.shape)
        parts, part = csgraph.connected_components(graph)
        if parts == 1:
            return np.asarray(csgraph.depth_first_order(graph, 0, return_predecessors=False), np.int64)
        cycles = np.delete(np.arange(parts), part[0])[:, None]
        rows.append(LinearConstraint((part[tails] == cycles) & (part[heads] != cycles), 1))
