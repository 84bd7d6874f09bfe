"""The arcs that the tree may drive, and the rules of a route."""

from typing import Any

import numpy as np

from metavrp.core.packed import Packed, closes_route
from metavrp.core.problem_data import SLACK
from metavrp.jit import Struct
from metavrp.model.basics import DEPOT, Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.legs import mean_durations

DENSE = 0.4  # of all possible arcs


class ArcGraph(Struct):
    """The arcs, sorted by tail and head. A plan is the arcs of its routes, one route after the other."""

    first_out: Ints
    tail: Ints
    head: Ints
    cost: Floats
    duration: Floats  # what an arc adds towards the longest route
    demand: Floats
    required: Flags
    least_served: int
    vehicles: int
    capacity: float
    longest: float
    anchors: Ints  # see `branching`


def arcs_of(problem: Problem) -> Flags:
    """The arcs that exist, without the direct trip to a destination, which is a plan by itself."""
    exists = np.isfinite(problem.instance.distance)
    np.fill_diagonal(exists, False)
    return exists


def density(problem: Problem) -> float:
    if not problem.instance.has_missing_arcs:
        return 1.0
    stops = len(problem.instance.ids)
    return float(arcs_of(problem).sum() / (stops * (stops - 1)))


def thinned(problem: Problem, neighbours: int) -> Flags:
    """Only the arcs of the depot, and so many of the quickest out of and into each customer."""
    kept = np.zeros(problem.instance.distance.shape, bool)
    kept[DEPOT] = kept[:, DEPOT] = True
    times = problem.instance.travel_time
    for stop in range(1, len(kept)):
        kept[stop, np.argpartition(times[stop], neighbours)[: neighbours + 1]] = True
        kept[np.argpartition(times[:, stop], neighbours)[: neighbours + 1], stop] = True
    return kept


def build_graph(problem: Problem, exists: Flags) -> ArcGraph:
    instance, (kind,) = problem.instance, problem.fleet
    tail, head = (np.ascontiguousarray(ends, np.int64) for ends in np.nonzero(exists))
    required = ~instance.optional
    required[DEPOT] = False
    by_urgency = np.argsort(problem.deadlines[1], kind="stable")
    return ArcGraph(
        first_out=np.searchsorted(tail, np.arange(len(exists) + 1)).astype(np.int64),
        tail=tail,
        head=head,
        cost=kind.distance_cost * instance.distance[tail, head] + kind.fixed_cost * (tail == DEPOT),
        duration=mean_durations(problem, tail, head, served=head),
        demand=instance.demand.copy(),
        required=required,
        least_served=max(instance.least_served, 1),
        vehicles=min(problem.max_routes(kind), int(exists[DEPOT].sum()), int(exists[:, DEPOT].sum())),
        capacity=float(kind.capacity + SLACK),
        longest=float(kind.longest_route + SLACK),
        anchors=by_urgency[required[by_urgency] & (exists.mean() > DENSE)],
    )


def sparse_matrix(weights: Floats, tails: Ints, heads: Ints, size: int) -> Any:
    """Arcs that are sorted by tail, in the form of `scipy.sparse.csgraph`. A weight of 0 stays an arc."""
    from scipy.sparse import csr_array

    first = np.searchsorted(tails, np.arange(size + 1))
    # Older versions of SciPy search only graphs with 32-bit indices.
    return csr_array((weights, heads.astype(np.int32), first.astype(np.int32)), shape=(size, size))


def legs_of(packed: Packed) -> tuple[Ints, Ints]:
    """The tails and heads of a plan's arcs, without its empty routes."""
    heads = np.where(closes_route(packed), DEPOT, packed["stop"])
    tails = np.roll(heads, 1)
    return tails[tails != heads], heads[tails != heads]


def plan_of(graph: ArcGraph, packed: Packed) -> Ints:
    (tails, heads), size = legs_of(packed), len(graph.demand)
    return np.searchsorted(graph.tail * size + graph.head, tails * size + heads)


def routes_of(graph: ArcGraph, plan: Ints) -> list[Route]:
    """The routes of a plan. The plan without arcs is the direct trip."""
    stops = graph.head[plan]
    routes = np.split(stops, np.flatnonzero(stops[:-1] == DEPOT) + 1)
    return [Route.whole(route[:-1].tolist()) for route in routes]
