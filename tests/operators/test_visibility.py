import numpy as np
import pytest
from metavrp.operators.visibility import distance, savings
from support.problems import square

from metavrp import Instance


def test_distance_is_one_over_the_length():
    assert distance(square())[1, [0, 2, 3, 4]] == pytest.approx([1 / 5, 1 / 6, 1 / 10, 1 / 8])


def test_savings_are_those_over_a_detour_by_the_depot():
    assert savings(square())[1, [0, 2, 3, 4]] == pytest.approx(np.array([0, 4, 0, 2]) + 0.5)


@pytest.mark.parametrize("rule", [distance, savings])
@pytest.mark.parametrize(
    "lengths",
    [np.zeros((3, 3)), [[0, 0, 4], [0, 0, 4], [4, 4, 0]], [[0, 1, np.inf], [np.inf, 0, 1], [1, 9, 0]]],
)
def test_every_arc_is_visible_despite_empty_and_missing_ones(rule, lengths):
    instance = Instance.from_arrays(distance=lengths)
    visible = rule(instance)[np.isfinite(instance.distance)]
    assert np.isfinite(visible).all()
    assert (visible > 0).all()
