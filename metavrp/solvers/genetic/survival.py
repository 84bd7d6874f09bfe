"""Who survives a generation, where diversity counts."""

from collections.abc import Sequence

import numpy as np

from metavrp.solvers.genetic.individual import Individual, fittest
from metavrp.solvers.run import Run

# Two plans are near copies unless this share of the customers, or this many, have other neighbours.
SPACING_SHARE, MAX_SPACING = 0.15, 15
# A converging population begins at this share, and is down to the least spacing at that share of the run.
FIRST_SPACING_SHARE, MIN_SPACING, CONVERGED_AT = 0.25, 2, 0.9


def diverse_survivors(
    candidates: Sequence[Individual], k: int, run: Run, converges: bool = False
) -> list[Individual]:
    """The best that are no near copies of a better survivor. If too few, then the least alike of the rest."""
    ranked = fittest(candidates, len(candidates))
    spacing = _spacing(len(ranked[0]), run, converges)
    neighbours = np.array([candidate.adjacency for candidate in ranked])
    gaps, chosen = np.full(len(ranked), np.inf), []  # to the nearest survivor
    for _ in range(min(k, len(ranked))):
        index = int(np.minimum(gaps, spacing).argmax())
        chosen.append(index)
        if run.out_of_time:
            break
        gaps = np.minimum(gaps, (neighbours != neighbours[index]).sum(axis=1))
        gaps[index] = -1
    return [ranked[index] for index in sorted(chosen)]


def _spacing(genes: int, run: Run, converges: bool) -> float:
    limit = run.stopping.iterations  # it goes before the clock, so that such runs repeat
    done = run.iterations / limit if limit else run.share_done
    if not converges or done is None:
        return min(SPACING_SHARE * genes, MAX_SPACING)
    return max(FIRST_SPACING_SHARE * genes * (1 - done / CONVERGED_AT), MIN_SPACING)
