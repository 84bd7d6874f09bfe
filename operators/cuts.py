"""Random places in a tour."""

from collections.abc import Callable
from math import floor
from random import Random

from metavrp.solvers.genetic.individual import Individual


def two_places(count: int, rng: Random) -> tuple[int, int]:
    """Two different numbers below `count`, the lower first; twice 0 if there is only one."""
    one = floor(rng.random() * count)
    other = (one + 1 + floor(rng.random() * (count - 1))) % count
    return (one, other) if one < other else (other, one)


def route_with(extreme: Callable[[list[float]], float], individual: Individual, rng: Random) -> list[int]:
    """The genes of the route with the `min` or `max` penalty. Chance breaks ties. Empty without routes."""
    if not (penalties := individual.route_penalties.tolist()):
        return []
    wanted = extreme(penalties)
    return individual.routes[rng.choice([at for at, penalty in enumerate(penalties) if penalty == wanted])]
