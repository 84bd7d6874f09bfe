import math

import pytest

from metavrp import InputError, risk


def test_every_kind_of_knowledge_adds_up():
    legs = [
        risk.normal(5, 1),
        risk.bounded(8, 10, 15),
        risk.bounded_mean(1, 2, 3, 6),
        risk.sampled([1, 1, 4]),
        risk.with_moments([1, 2, 3], [[1, 2, 3]], [1.5], [2]),
    ]
    assert risk.certainty_equivalent(legs, math.inf) == pytest.approx(5 + 10 + 3 + 2 + 2)
    assert risk.certainty_equivalent(legs[1:], 0) == 15 + 6 + 4 + 3
    assert risk.certainty_equivalent(legs, risk.index(legs, 25)) == pytest.approx(25)


def test_a_common_factor_is_a_weight():
    weather = [risk.normal(10, 1)]
    assert risk.index(weather * 2, 21) == pytest.approx(1)
    assert risk.index(weather, 21, weights=[2]) == pytest.approx(2)


def test_both_forms_of_a_window():
    arrival = [risk.normal(15, 5)]
    assert risk.index(arrival, 20, ready=13) == pytest.approx(25 / 4 + 25 / 10)
    assert risk.index(arrival, 20, ready=13, shared_index=True) == pytest.approx(25 / 4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: risk.normal(1, -1), "negative"),
        (lambda: risk.bounded(1, "two", 3), "finite numbers"),
        (lambda: risk.bounded(1, 4, 3), "not within"),
        (lambda: risk.sampled([]), "finite numbers"),
        (lambda: risk.with_moments([1, 2], [[1, 2, 3]], [1], [2]), "each point"),
        (lambda: risk.index(risk.normal(1, 1), 3), "a list"),
        (lambda: risk.index([risk.normal(1, 1)], math.nan), "due"),
        (lambda: risk.index([risk.normal(1, 1)], 3, weights=[1, 2]), "one weight"),
        (lambda: risk.certainty_equivalent([], -1), "alpha"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
