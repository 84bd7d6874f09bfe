"""Rows that every plan keeps and a fractional solution breaks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_price.master import Solution
from metavrp.solvers.exact.branch_price.meter import Meter
from metavrp.solvers.exact.branch_price.paths import customers_of, flows, visits
from metavrp.solvers.exact.branch_price.rows import Flow, Row, Subset

MIN_VIOLATION = 0.03
MAX_CAPACITY_CUTS = 30
MAX_SEED_CELLS = 20_000
TRIPLES_PER_CUSTOMER = 30


def capacity_cuts(solution: Solution, shares: Floats, meter: Meter) -> list[Row]:
    """A set that fills k vehicles has k arcs fewer inside it than it has customers.

    From each seed a set grows by the customer that is most strongly tied to it.
    """
    stops = len(shares)
    if shares.sum() <= 1:
        return []
    ties = flows(solution.paths, solution.weights, stops)
    ties += ties.T.copy()
    added = np.arange(1, stops, 1 + stops**2 // MAX_SEED_CELLS)
    seeds = np.arange(len(added))
    pull, joined_at = np.zeros((len(seeds), stops)), np.full((len(seeds), stops), stops)
    pull[:, 0] = -np.inf
    inside, load, worst, best_size = np.zeros((4, len(seeds)))
    for size in range(1, stops):
        inside += pull[seeds, added]
        load += shares[added]
        joined_at[seeds, added], pull[seeds, added] = size, -np.inf
        pull += ties[added]
        violation = inside - size + np.ceil(load - 1e-9)
        is_worse = violation > worst + 1e-6
        worst[is_worse], best_size[is_worse] = violation[is_worse], size
        added = (pull + 1e-3 * shares).argmax(axis=1)
        meter.spend(pull.size)
    cuts: dict[tuple[int, ...], Row] = {}
    for seed in np.argsort(-worst, kind="stable")[: int((worst > MIN_VIOLATION).sum())]:
        members = np.flatnonzero(joined_at[seed] <= best_size[seed])
        key, vehicles = tuple(members.tolist()), float(np.ceil(shares[members].sum() - 1e-9))
        cuts[key] = Flow(key, key, upper=len(key) - vehicles, is_cut=True)
    return list(cuts.values())[:MAX_CAPACITY_CUTS]


def subset_cuts(
    solution: Solution, stops: int, count: int, known: Sequence[Row], forgets: bool, meter: Meter
) -> list[Subset]:
    """The most violated triples, spread over the customers. A known one adds to its memory."""
    before = {row.members: row.memory for row in known if isinstance(row, Subset)}
    routes, calls = customers_of(solution.paths), visits(solution.paths, stops)
    uses: Counter[int] = Counter()
    cuts: list[Subset] = []
    for members in _violated_triples(calls > 0, solution.weights, meter):
        if max(uses[member] for member in members) > 4 * count // stops + 1:
            continue
        uses.update(members)
        memory = None
        if forgets:
            callers = [routes[route] for route in np.flatnonzero(calls[:, members].sum(axis=1) > 1)]
            memory = _memory(members, callers, stops)
            if (earlier := before.get(members)) is not None:
                memory = np.union1d(memory, earlier)
        cuts.append(Subset(members, memory))
        if len(cuts) == count:
            break
    return cuts


def _violated_triples(calls: np.ndarray, weights: Floats, meter: Meter) -> Iterator[tuple[int, ...]]:
    """Worst first. Each two of a violated triple share a route, which leaves few to look at."""
    stops = calls.shape[1]
    together = np.array([weights[calls[:, stop]] @ calls[calls[:, stop]] for stop in range(stops)])
    triples, totals = [np.empty((0, 3), np.int64)], [np.empty(0)]
    for first in range(1, stops):
        shared = together[first, first + 1 :]
        others = first + 1 + np.flatnonzero((shared > 1e-6) & (shared < 1 - 1e-6))
        own = calls[calls[:, first]][:, others].astype(float)
        all_three = np.einsum("ri,rj->ij", own * weights[calls[:, first], None], own)
        pairs = together[first, others]
        total = np.triu(pairs + pairs[:, None] + together[np.ix_(others, others)] - 2 * all_three, 1)
        second, third = np.nonzero(total > 1 + MIN_VIOLATION)
        # Many triples tie. A fixed shuffle keeps the first customers from winning every tie.
        ranks = total[second, third] + 1e-7 * ((others[second] * 31 + others[third] * 17 + first * 7) % 97)
        best = np.argsort(-ranks, kind="stable")[:TRIPLES_PER_CUSTOMER]
        triples.append(
            np.column_stack([np.full(len(best), first), others[second[best]], others[third[best]]])
        )
        totals.append(ranks[best])
        meter.spend(2e4 + own.size * len(others))
    yield from map(
        tuple, np.concatenate(triples)[np.argsort(-np.concatenate(totals), kind="stable")].tolist()
    )


def _memory(members: tuple[int, ...], routes: list[list[int]], stops: int) -> Ints:
    """The arcs that these routes need, for two of their calls to count."""
    arcs = set(permutations(members, 2))
    for route in routes:
        places = [place for place, stop in enumerate(route) if stop in members]
        start, end = min(pairwise(places), key=lambda pair: pair[1] - pair[0])
        arcs.update(pairwise(route[start : end + 1]))
    return np.unique([(tail * stops + head, head * stops + tail) for tail, head in arcs])
