import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import brentq, linprog
from scipy.special import logsumexp

from metavrp import InputError
from metavrp.risk import ambiguity as ambiguity
from metavrp.risk.equivalents import pack
from metavrp.risk.indices import combine, index_of

# Jaillet, Qi and Sim's five nodes: the mean of each arc, and the indices of nodes 3 and 5 at β = 0.3 and 0.4.
MEANS = {
    "12": 2,
    "13": 2,
    "14": 2,
    "23": 3,
    "24": 7,
    "25": 4,
    "32": 2,
    "34": 2,
    "35": 1,
    "42": 6,
    "43": 4,
    "45": 7,
}
FIVE_NODES = {
    "12345": [0, 5.8438, 0, 10.4638],
    "12435": [1.7851, 6.2089, 3.3969, 11.1090],
    "13245": [0, math.inf, 0, math.inf],
    "13425": [0, 7.1315, 0, 12.7316],
    "14235": [0, 0.4480, 0.4392, 1.1372],
    "14325": [0, 0.7101, 0, 1.5506],
}


def root(excess):
    return brentq(excess, 1e-4, 1e5, xtol=1e-13)


@pytest.mark.parametrize("route", FIVE_NODES)
def test_the_five_node_table(route):
    rows, found = [list(MEANS).index(a + b) for a, b in pairwise(route)], []
    for beta in (0.3, 0.4):
        reach = {arc: mean * beta * (1.5 if arc == "25" else 1) for arc, mean in MEANS.items()}
        times = pack(
            [ambiguity.bounded(mean - reach[arc], mean, mean + reach[arc]) for arc, mean in MEANS.items()]
        )
        found += [index_of(times, rows[: route.index(node)], 14.5) for node in "35"]
    assert found == pytest.approx(FIVE_NODES[route], abs=1e-4)


def test_normal_times_have_a_closed_form_on_both_sides():
    times = pack([ambiguity.normal(10, 3), ambiguity.normal(5, 4)])
    assert index_of(times, [0, 1], 20) == pytest.approx(25 / 10)
    assert index_of(times, [0, 1], ready=13) == pytest.approx(25 / 4)
    assert index_of(times, [0, 1], 20, ready=13) == pytest.approx(25 / 4)
    assert index_of(times, [0, 1], 20, ready=13, shared_index=False) == pytest.approx(25 / 4 + 25 / 10)
    assert index_of(times, [0, 1]) == 0


def test_the_edges_of_the_definition():
    times = pack([ambiguity.bounded(1, 2, 4), ambiguity.bounded(3, 3, 3), ambiguity.bounded(0, 5e5, 1e6)])
    assert [index_of(times, [0], due) for due in (1.9, 2, 4)] == [math.inf, math.inf, 0]
    assert [index_of(times, [1], due) for due in (2.9, 3)] == [math.inf, 0]
    assert index_of(times, [], 0) == 0
    assert index_of(times, [2], 1e6 - 0.01) == pytest.approx(
        0.01 / math.log(2), rel=1e-6
    )  # exp(7e7) overflows


@pytest.mark.parametrize("seed", range(10))
def test_factors_agree_with_the_listed_outcomes_of_their_sum(seed):
    rng = np.random.default_rng(seed)
    factors, weights = rng.integers(0, 9, (3, 5)).astype(float), rng.normal(size=3)
    outcomes = np.array(list(product(*factors))) @ weights
    due, ready = (
        outcomes.mean() + rng.uniform(0.05, 0.95) * (end - outcomes.mean())
        for end in (outcomes.max(), outcomes.min())
    )
    times = pack([ambiguity.sampled(values) for values in factors])
    late = root(lambda alpha: logsumexp((outcomes - due) / alpha, b=1 / len(outcomes)))
    early = root(lambda alpha: logsumexp((ready - outcomes) / alpha, b=1 / len(outcomes)))
    assert index_of(times, [0, 1, 2], due, weights=weights) == pytest.approx(late)
    assert index_of(times, [0, 1, 2], ready=ready, weights=weights) == pytest.approx(early)
    assert np.mean(outcomes > due + late) <= math.exp(-1)


def test_an_uncertain_mean_takes_its_worse_end_on_each_side():
    times = pack(
        [ambiguity.bounded_mean(0, 4, 6, 10), ambiguity.bounded(0, 6, 10), ambiguity.bounded(0, 4, 10)]
    )
    assert index_of(times, [0], 8) == index_of(times, [1], 8) > index_of(times, [2], 8)
    assert index_of(times, [0], ready=2) == index_of(times, [2], ready=2) > index_of(times, [1], ready=2)


@pytest.mark.parametrize("seed", range(4))
def test_moment_bounds_agree_with_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    support = rng.permutation(np.arange(1.0, 7.0)) + rng.random(6) / 2
    moments = np.array([support, support**2])
    centre = moments.mean(axis=1)
    least, most = np.array([0.97 * centre[0], -math.inf]), 1.03 * centre
    times = pack([ambiguity.with_moments(support, moments, least, most)])

    def largest(values):
        rows, bounds = [*moments, -support], [*most, -least[0]]
        return -linprog(-values, rows, bounds, np.ones((1, 6)), [1]).fun

    late, early = index_of(times, [0], 4.8), index_of(times, [0], ready=2.8)
    assert 0 < late < math.inf
    assert largest(np.exp((support - 4.8) / late)) == pytest.approx(1)
    assert largest(np.exp((2.8 - support) / early)) == pytest.approx(1)


def test_stops_combine_in_three_ways():
    assert [combine([1, 3]), combine([1, 3], "max"), combine([1, math.inf], weights=[2, 0])] == [4, 3, 2]


def test_impossible_knowledge_is_refused():
    with pytest.raises(InputError, match="not within"):
        ambiguity.bounded(1, 5, 4)
    with pytest.raises(InputError, match="no distribution"):
        ambiguity.with_moments(np.array([1.0, 2.0]), np.array([[1.0, 2.0]]), np.array([3.0]), np.array([4.0]))
    with pytest.raises(InputError, match="known quantity"):
        index_of(pack([ambiguity.normal(1, 1)]), [1], 5)
