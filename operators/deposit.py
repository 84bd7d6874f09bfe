"""Which plans lay pheromone after an iteration of the ant system.

A rule is called as `rule(costs, age)`. `costs[0]` belongs to the best plan since the last restart, and the
rest to this iteration's ants, best first; a plan that leaves customers out costs infinity. `age` counts the
iterations since the last restart, from 1. The rule returns a weight for each plan, in the same order, and may
leave off trailing zeros. A weight of 1 is the usual deposit: one over the plan's cost.

The rules here draw nothing. They take `rng` because a rule that does not is called with the global `random`
seeded, which takes longer than the rule itself.
"""

from collections.abc import Sequence

from numpy.random import Generator

from metavrp.model.basics import Floats
from metavrp.model.errors import require_whole


def iteration_best(costs: Floats, age: int, *, rng: Generator | None = None) -> Sequence[float]:
    """The best ant of the iteration. This explores most."""
    return 0.0, 1.0


def best_so_far(costs: Floats, age: int, *, rng: Generator | None = None) -> Sequence[float]:
    """The best plan since the last restart. This settles fastest."""
    return (1.0,)


def alternating(costs: Floats, age: int, every: int = 5, *, rng: Generator | None = None) -> Sequence[float]:
    """The best plan since the last restart once in `every` iterations, and else the iteration's best ant."""
    if age == 1:
        require_whole("every", every, least=1)
    return iteration_best(costs, age) if age % every else best_so_far(costs, age)
