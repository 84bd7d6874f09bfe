"""Mutations. As in DEAP, each changes an individual in place and returns it in a tuple."""

from random import Random

from metavrp.model.errors import require_whole
from metavrp.solvers.genetic.individual import Individual

from .cuts import route_with, two_places


def swap(individual: list[int], *, rng: Random, pairs: int = 1) -> tuple[list[int]]:
    """Let two random customers change places, `pairs` times."""
    require_whole("pairs", pairs, least=1, most=10_000)
    for _ in range(pairs):
        one, other = two_places(len(individual), rng)
        individual[one], individual[other] = individual[other], individual[one]
    return (individual,)


def inversion(individual: list[int], *, rng: Random, longest: int | None = None) -> tuple[list[int]]:
    """Reverse a random stretch of the tour, of at most `longest` customers."""
    first, last = two_places(len(individual), rng)
    if longest is not None:
        require_whole("longest", longest, least=2)
        last = min(last, first + rng.randint(1, longest - 1))
    individual[first : last + 1] = individual[first : last + 1][::-1]
    return (individual,)


def worst_route(individual: Individual, *, rng: Random) -> tuple[list[int]]:
    """Swap a customer of the route with the highest penalty with one outside it (Sun and Wang, 2016)."""
    worst = route_with(max, individual, rng)
    outside = [place for place, gene in enumerate(individual) if gene not in worst]
    if not worst or not outside:
        return swap(individual, rng=rng)
    one, other = individual.index(rng.choice(worst)), rng.choice(outside)
    individual[one], individual[other] = individual[other], individual[one]
    return (individual,)
