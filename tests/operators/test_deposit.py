import numpy as np
from metavrp.operators.deposit import alternating, best_so_far, iteration_best

COSTS = np.array([10.0, 12.0, 13.0])


def test_one_plan_deposits():
    assert np.flatnonzero(best_so_far(COSTS, 1)).tolist() == [0]
    assert np.flatnonzero(iteration_best(COSTS, 1)).tolist() == [1]


def test_alternating_turns_to_the_best_so_far_at_intervals():
    assert [np.argmax(alternating(COSTS, age, every=3)) for age in range(1, 7)] == [1, 1, 0, 1, 1, 0]
