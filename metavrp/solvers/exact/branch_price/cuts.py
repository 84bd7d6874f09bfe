"""Separation of rounded capacity cuts and subset-row cuts (Jepsen et al., 2008)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.exact.branch_price.master import LpSolution
from metavrp.solvers.exact.branch_price.paths import customers_of, flows, visits
from metavrp.solvers.exact.branch_price.rows import FlowRow, Row, SubsetRow
from metavrp.solvers.exact.branch_price.work import WorkCounter

MIN_VIOLATION = 0.03
MAX_CAPACITY_CUTS = 30
MAX_SEED_CELLS = 20_000
TRIPLES_PER_CUSTOMER = 30


def capacity_cuts(solution: LpSolution, shares: Floats, counter: WorkCounter) -> list[Row]:
    """Violated rounded capacity cuts: a set that fills k vehicles holds k arcs fewer than customers.

    From each seed a set grows by the customer that is most strongly tied to it.
    """
    stops = len(shares)
    if shares.sum() <= 1:
        return []
    ties = flows(solution.paths, solution.weights, stops)
    ties += ties.T.copy()
    added = np.arange(1, stops, 1 + stops**2 // MAX_SEED_CELLS)
    seeds = np.arange(len(added))
    affinity, joined_at = np.zeros((len(seeds), stops)), np.full((len(seeds), stops), stops)
    affinity[:, DEPOT] = -np.inf
    inside, load, worst, best_size = np.zeros((4, len(seeds)))
    for size in range(1, stops):
        inside += affinity[seeds, added]
        load += shares[added]
        joined_at[seeds, added], affinity[seeds, added] = size, -np.inf
        affinity += ties[added]
        violation = inside - size + np.ceil(load - 1e-9)
        is_worse = violation > worst + 1e-6
        worst[is_worse], best_size[is_worse] = violation[is_worse], size
        added = (affinity + 1e-3 * shares).argmax(axis=1)
        counter.add(affinity.size)
    cuts: dict[tuple[int, ...], Row] = {}
    for seed in np.argsort(-worst, kind="stable")[: int((worst > MIN_VIOLATION).sum())]:
        members = np.flatnonzero(joined_at[seed] <= best_size[seed])
        key, vehicles = tuple(members.tolist()), float(np.ceil(shares[members].sum() - 1e-9))
        cuts[key] = FlowRow(key, key, upper=len(key) - vehicles, is_cut=True)
    return list(cuts.values())[:MAX_CAPACITY_CUTS]


def subset_cuts(
    solution: LpSolution, stops: int, count: int, known: Sequence[Row], forgets: bool, counter: WorkCounter
) -> list[SubsetRow]:
    """The most violated subset-row cuts, spread over the customers. A known cut gains memory."""
    before = {row.members: row.memory for row in known if isinstance(row, SubsetRow)}
    routes, calls = customers_of(solution.paths), visits(solution.paths, stops)
    uses: Counter[int] = Counter()
    cuts: list[SubsetRow] = []
    for members in _violated_triples(calls > 0, solution.weights, counter):
        if max(uses[member] for member in members) > 4 * count // stops + 1:
            continue
        uses.update(members)
        memory = None
        if forgets:
            callers = [routes[route] for route in np.flatnonzero(calls[:, members].sum(axis=1) > 1)]
            memory = _memory(members, callers, stops)
            if (earlier := before.get(members)) is not None:
                memory = np.union1d(memory, earlier)
        cuts.append(SubsetRow(members, memory))
        if len(cuts) == count:
            break
    return cuts


def _violated_triples(calls: np.ndarray, weights: Floats, counter: WorkCounter) -> Iterator[tuple[int, ...]]:
    """The violated triples, worst first. Each two members share a route, which leaves few to check."""
    stops = calls.shape[1]
    together = np.array([weights[calls[:, stop]] @ calls[calls[:, stop]] for stop in range(stops)])
    triples, totals = [np.empty((0, 3), np.int64)], [np.empty(0)]
    for first in range(1, stops):
        overlap = together[first, first + 1 :]
        others = first + 1 + np.flatnonzero((overlap > 1e-6) & (overlap < 1 - 1e-6))
        own = calls[calls[:, first]][:, others].astype(float)
        all_three = np.einsum("ri,rj->ij", own * weights[calls[:, first], None], own)
        pairs = together[first, others]
        total = np.triu(pairs + pairs[:, None] + together[np.ix_(others, others)] - 2 * all_three, 1)
        second, third = np.nonzero(total > 1 + MIN_VIOLATION)
        # Many triples tie. A fixed shuffle keeps the first customers from winning every tie.
        ranks = total[second, third] + 1e-7 * ((others[second] * 31 + others[third] * 17 + first * 7) % 97)
        best = np.argsort(-ranks, kind="stable")[:TRIPLES_PER_CUSTOMER]
        triples.append(np.c_[np.full(len(best), first), others[second[best]], others[third[best]]])
        totals.append(ranks[best])
        counter.add(2e4 + own.size * len(others))
    order = np.argsort(-np.concatenate(totals), kind="stable")
    yield from map(tuple, np.concatenate(triples)[order].tolist())


def _memory(members: tuple[int, ...], routes: list[list[int]], stops: int) -> Ints:
    """The arc memory that these routes need for two of their visits to count."""
    arcs = set(permutations(members, 2))
    for route in routes:
        places = [place for place, stop in enumerate(route) if stop in members]
        start, end = min(pairwise(places), key=lambda pair: pair[1] - pair[0])
        arcs.update(pairwise(route[start : end + 1]))
    return np.unique([(tail * stops + head, head * stops + tail) for tail, head in arcs])
