"""Sets of stops or of cuts, as the bits of 64-bit words."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from metavrp.jit import inline
from metavrp.model.basics import Flags, Floats, Ints


def words_of(flags: Flags) -> Ints:
    """The bitset of each row of flags."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)


@intrinsic  # type: ignore[untyped-decorator]
def lowest(context: Any, word: Any) -> Any:
    """The position of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


@inline
def holds(words: Ints, member: int) -> bool:
    return bool(words[member >> 6] >> (member & 63) & 1)


@inline
def total_of(values: Floats, word: int, members: int) -> float:
    """The sum of the values of the members that one word of a set holds."""
    total = 0.0
    while members:
        total += values[64 * word + lowest(members)]
        members &= members - 1
    return total
