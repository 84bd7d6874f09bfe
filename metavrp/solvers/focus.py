"""Where a plan differs from those that it stems from. In a large plan, only that part is annealed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metavrp.core.packed import Packed
from metavrp.model.basics import Ints

# A plan of up to so many customers is annealed as a whole.
MAX_WHOLE = 150


def adjacency(plan: Packed, customers: int) -> Ints:
    """For each customer, a number that stands for its neighbours in any order; 0 if it is unserved."""
    stops = np.maximum(plan["stop"], 0)  # 0 stands for any depot
    before, after = np.concatenate((stops[-1:], stops[:-1])), np.concatenate((stops[1:], stops[:1]))
    pairs = np.minimum(before, after) * (customers + 1) + np.maximum(before, after) + 1
    return np.bincount(stops, pairs, customers + 1)[1:].astype(np.int64)


def changed_stops(
    own: Ints, sources: Sequence[Ints], least: int, neighbours: NDArray[np.uint32], rng: np.random.Generator
) -> Ints:
    """The customers that are unserved, or whose `adjacency` is that of no source.

    If they are fewer than `least`, those nearest to one of them follow, or to a random one if there is none.
    """
    is_new = own != sources[0]
    for source in sources[1:]:
        is_new &= own != source
    new = 1 + np.flatnonzero(is_new | (own == 0))
    if len(new) >= least:
        return new
    centre = new[rng.integers(len(new))] if len(new) else 1 + rng.integers(len(own))
    return np.concatenate((new, neighbours[centre, : least - len(new)]))
