"""Adapters for those of DEAP's selections that would misread the fitness `(unserved, cost)`.

The others compare whole fitnesses, and get the population as it is.
"""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import TypeAlias

from deap import base, tools

from metavrp.model.functions import Function
from metavrp.solvers.genetic.individual import Individual, roulette_chances

Selection: TypeAlias = Callable[[list[Individual], int], list[Individual]]


def adapted(function: Function, select: Selection, rng: Random) -> Selection:
    """`select`, which calls `function`, with the adapter that this function needs."""
    while isinstance(function, partial):
        function = function.func
    if function in (tools.selRoulette, tools.selStochasticUniversalSampling):
        return partial(_by_chances, select, rng)
    if function is tools.selTournamentDCD:
        return partial(_in_fours, select, rng)
    if function in (tools.selLexicase, tools.selEpsilonLexicase, tools.selAutomaticEpsilonLexicase):
        return partial(_among_the_most_complete, select)
    return select


class _Chance(base.Fitness):  # type: ignore[misc]
    weights = (1.0,)
    crowding_dist = 0.0


class _StandIn(Individual):
    """An individual whose fitness is one positive value, to be maximised."""

    def __init__(self, original: Individual, chance: float) -> None:
        self.original, self.fitness = original, _Chance((chance,))


def _by_chances(select: Selection, rng: Random, population: list[Individual], k: int) -> list[Individual]:
    stand_ins = select(list(map(_StandIn, population, roulette_chances(population))), k)
    chosen = [each.original for each in stand_ins if isinstance(each, _StandIn)]
    rng.shuffle(chosen)  # universal sampling returns them in order, so each would mate with its own copy
    return chosen


def _in_fours(select: Selection, rng: Random, population: list[Individual], k: int) -> list[Individual]:
    """The tournament by dominance draws four at a time, without replacement."""
    return _by_chances(select, rng, 4 * population, k + -k % 4)[:k]


def _among_the_most_complete(select: Selection, population: list[Individual], k: int) -> list[Individual]:
    """Lexicase takes the values in random order, and would prefer a plan that is cheap as it serves few."""
    fewest = min(each.unserved for each in population)
    return select([each for each in population if each.unserved == fewest], k)
