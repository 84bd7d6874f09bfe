"""Selections. As in DEAP, each returns `k` members of a population. Neighbours in that list will mate."""

from collections.abc import Sequence
from math import floor
from random import Random

from metavrp.model.errors import require_whole
from metavrp.solvers.genetic.individual import Individual, fittest, roulette_chances


def tournament(individuals: Sequence[Individual], k: int, *, rng: Random, size: int = 2) -> list[Individual]:
    """Each parent is the best of `size` individuals drawn at random."""
    require_whole("size", size, least=1)
    ranked, count = fittest(individuals, len(individuals)), len(individuals)
    # The least of `size` uniform numbers, from one draw.
    draw, root, scale = rng.random, 1 / size, float(count)
    return [ranked[floor(scale * (1.0 - (1.0 - draw()) ** root))] for _ in range(k)]


def roulette(individuals: Sequence[Individual], k: int, *, rng: Random, elite: int = 1) -> list[Individual]:
    """The `elite` best are parents for certain. The rest are drawn with chances inverse to their costs.

    One that serves fewer customers than the best counts as the dearest, and each customer halves its chance.
    """
    require_whole("elite", elite)
    ranked = fittest(individuals, len(individuals))
    chosen = ranked[: min(elite, k)]
    chosen += rng.choices(ranked, roulette_chances(ranked), k=k - len(chosen))
    rng.shuffle(chosen)
    return chosen
