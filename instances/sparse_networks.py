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
    arcs_per_node: int = 3,
) -> Instance:
    """A directed network with few arcs, and a path through all nodes from the first to the last.

    Args:
        deadlines: At `two` nodes, the middle one and the last, or at `all`.
        slack: Each deadline lies this share of the way from the mean to the worst arrival, on the path of
            least mean time. So does each window's start, towards the best arrival.
        vehicles: With more than one, the stops have demands, and a vehicle carries three quarters of them.
            The path is then cut into a route for each vehicle, and the windows are set by those routes.
        layout: The other arcs join `random` pairs of nodes, or the `nearest`, which leaves far more paths.
    """
    require_whole("nodes", nodes, least=5, most=MAX_NODES)
    require_seed(seed)
    require_choice("deadlines", deadlines, ("two", "all"))
    require_number("slack", slack, most=1, strict=True)
    require_whole("vehicles", vehicles, least=1)
    require_choice("layout", layout, ("random", "nearest"))
    require_whole("arcs_per_node", arcs_per_node, least=3, most=MAX_NODES)
    rng = np.random.default_rng(seed)
    points = np.vstack([(0, 0), 100 * rng.random((nodes - 2, 2)), (100, 100)]).round(1)
    lengths = geometry.euclidean(points).round(2)
    rank = _arc_ranks(lengths, layout, rng)
    low, high = (
        (lengths * rng.uniform(lower, upper, lengths.shape)).round(2)
        for lower, upper in ((0.1, 0.9), (1.1, 3))
    )
    demand = np.r_[0, rng.integers(1, MAX_DEMAND + 1, nodes - 2), 0] * (vehicles > 1)
    path = _quickest_path(np.where(_first_arcs(rank, arcs_per_node * nodes), lengths, math.inf))
    routes = _cut_by_load(path, demand, vehicles)
    ready, due = np.full(nodes, math.inf), np.zeros(nodes)
    for route in routes:
        arcs, stops = (route[:-1], route[1:]), route[1:]
        rank[arcs] = -2
        best, nominal, worst = (times[arcs].cumsum() for times in (low, lengths, high))
        ready[stops] = np.minimum(ready[stops], nominal - slack * (nominal - best))
        due[stops] = np.maximum(due[stops], nominal + slack * (worst - nominal))
    exists = _first_arcs(rank, arcs_per_node * nodes)
    mean, low, high = (np.where(exists, times, math.inf) for times in (lengths, low, high))
    is_timed = np.isin(
        np.arange(nodes), [(nodes + 1) // 2 - 1, nodes - 1] if deadlines == "two" else path[1:]
    )
    instance = Instance.from_arrays(
        points,
        travel_time=mean,
        low=low,
        high=high,
        ready=np.where(is_timed, ready, 0).round(3),
        due=np.where(is_timed, due, math.inf).round(3),
        demand=demand,
        ids=range(1, nodes + 1),
        vehicles=vehicles,
        capacity=max(round(CAPACITY_SHARE * demand.sum()), *(demand[route].sum() for route in routes))
        or None,
    )
    return replace(ending_at(instance, nodes), name=f"sparse-{nodes}-{seed}")


def _arc_ranks(lengths: Floats, layout: str, rng: np.random.Generator) -> Floats:
    """The order in which arcs are taken. Those of one path through all nodes come first."""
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
    return rank


def _first_arcs(rank: Floats, count: int) -> Flags:
    chosen = np.zeros(rank.shape, bool)
    chosen.flat[np.argsort(rank, axis=None, kind="stable")[:count]] = True
    return np.asarray(chosen & np.isfinite(rank))


def _cut_by_load(path: Ints, demand: Ints, vehicles: int) -> list[Ints]:
    """The path's customers in routes of about equal load, each with the path's two ends."""
    loads = demand[customers := path[1:-1]]
    vehicle = (vehicles * (loads.cumsum() - loads / 2) / max(loads.sum(), 1)).astype(int)
    return [np.r_[path[0], customers[vehicle == each], path[-1]] for each in np.unique(vehicle)]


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
