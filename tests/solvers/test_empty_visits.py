from itertools import pairwise, permutations

import numpy as np
import pytest

from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.empty_visits import take_shortcuts, with_shortcuts


def length(distance, path):
    return sum(distance[arc] for arc in pairwise(path))


@pytest.mark.parametrize("seed", range(10))
def test_shortcuts_are_the_shortest_paths_that_avoid_the_depot(seed):
    """The lengths are asymmetric, and some are 0."""
    problem = Problem(Instance.from_arrays(distance=np.random.default_rng(seed).integers(0, 9, (5, 5))))
    distance, ways = (
        problem.instance.distance,
        [way for n in range(5) for way in permutations(range(1, 5), n)],
    )
    for (start, end), found in np.ndenumerate(with_shortcuts(problem).instance.distance):
        assert found == min(length(distance, [start, *way, end]) for way in ways)


def test_a_customer_is_visited_empty_only_where_that_is_shorter():
    distance = np.full((5, 5), 9)
    distance[0, 2], distance[2, 3], distance[3, 1] = 0, 1, 1
    distance[1, 4], distance[4, 0] = 4, 5  # as long as the direct arc
    route = take_shortcuts(Problem(Instance.from_arrays(distance=distance)), Route((1,), (0.5,)))
    assert route == Route((2, 3, 1), (0, 0, 0.5))
