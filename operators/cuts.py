"""Random places in a tour."""

from random import Random


def two_places(count: int, rng: Random) -> tuple[int, int]:
    """Two different numbers below `count`, the lower first; twice 0 if there is only one."""
    one = int(rng.random() * count)
    other = (one + 1 + int(rng.random() * (count - 1))) % count
    return (one, other) if one < other else (other, one)
