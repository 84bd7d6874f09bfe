"""A small random generator for kernels: SplitMix64 (Steele, Lea and Flood, 2014) in a one-word array."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.jit.decorators import inline

Rng: TypeAlias = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def make_rng(*seeds: int) -> Rng:
    # Padded to a cache line, so that threads do not slow each other down.
    return np.random.SeedSequence(seeds).generate_state(24, np.uint64).astype(np.uint64)[8:]


@inline
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    rng[0] += GOLDEN
    return float(np.int64(scramble(rng[0]) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(rng) * count)
