"""Random numbers without a state: each is a hash of what it is for, and of the day.

An arc therefore has the same time on the same day in every plan, in whatever blocks the days are drawn.
The hash is SplitMix64 (Steele, Lea and Flood, 2014), with the day as its counter.
"""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metavrp.jit import GOLDEN, inline, kernel, scramble
from metavrp.model.basics import Floats

Keys: TypeAlias = NDArray[np.uint64]

# Uniform numbers lie from this to 1 minus this, so that every quantile is finite.
MIN_UNIFORM = 2.0**-53


class Stream(IntEnum):
    ARC = 1
    DEMAND = 2
    DAY = 3  # what a day's arcs have in common
    SERVICE = 4
    FACTOR = 5


def keys_for(seed: int, stream: Stream, labels: ArrayLike) -> Keys:
    root = np.random.SeedSequence((seed, int(stream))).generate_state(1, np.uint64)
    return np.asarray(scramble(root + np.asarray(labels, np.uint64) * GOLDEN))  # type: ignore[arg-type]


@inline
def bits_of(number: float) -> int:
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@kernel
def fill_uniforms(keys: Keys, first_day: int, out: Floats) -> None:
    """Fill `out` with uniform numbers in (0, 1): a row for each key, a column for each day."""
    for row in range(len(keys)):
        counter, uniforms = keys[row] + np.uint64(first_day) * GOLDEN, out[row]
        for day in range(len(uniforms)):
            # A float in [1, 2) is put together from bits, as AVX2 cannot convert 64-bit integers.
            bits = (scramble(counter) >> np.uint64(12)) | np.uint64(0x3FF << 52)
            uniforms[day] = np.uint64(bits).view(np.float64) - (1 - MIN_UNIFORM)
            counter += GOLDEN
