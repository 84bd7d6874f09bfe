"""Survivor selection that keeps the population diverse."""

from collections.abc import Sequence

import numpy as np

from metavrp.solvers.genetic.individual import Individual, adjacency, fittest
from metavrp.solvers.run import Run

# Two plans are near copies unless this share of the customers, or this many, have other neighbours.
SPACING_SHARE = 0.15
MAX_SPACING = 15


def diverse_survivors(candidates: Sequence[Individual], k: int, run: Run) -> list[Individual]:
    """The best that are no near copies of a better survivor. If too few, then the least alike of the rest."""
    ranked = fittest(candidates, len(candidates))
    genes = len(ranked[0])
    spacing = min(SPACING_SHARE * genes, MAX_SPACING)
    neighbours = np.array([adjacency(candidate.plan, genes) for candidate in ranked])
    gaps, chosen = np.full(len(ranked), np.inf), []  # to the nearest survivor
    for _ in range(min(k, len(ranked))):
        index = int(np.minimum(gaps, spacing).argmax())
        chosen.append(index)
        if run.out_of_time:
            break
        gaps = np.minimum(gaps, (neighbours != neighbours[index]).sum(axis=1))
        gaps[index] = -1
    return [ranked[index] for index in sorted(chosen)]
