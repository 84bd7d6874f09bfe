from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from metavrp.model.instance import Instance
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.model.uncertainty import DISTRIBUTIONS, Uncertainty
from metavrp.sampling.draws import Draws
from metavrp.sampling.quantiles import ranges_for, to_values
from metavrp.sampling.random_numbers import MIN_UNIFORM, Stream, fill_uniforms, keys_for

DAYS = 100_000
STARTS, ENDS = np.array([0, 1, 2]), np.array([1, 2, 0])
BOUNDED = ["uniform", "triangular", "two-point", "beta"]
OBSERVED = Samples.of({(0, 1): [1, 2, 3, 4], (1, 2): [40, 30, 20, 10]})


def problem_with(low=4, mean=10, high=16, **uncertainty):
    low, mean, high = (np.full((3, 3), time) for time in (low, mean, high))
    instance = Instance.from_arrays(travel_time=mean, low=low, high=high, demand=10)
    return Problem(replace(instance, samples=OBSERVED), Uncertainty(**uncertainty))


def times(problem):
    return Draws.of_arcs(problem, STARTS, ENDS, 0).on_days(0, DAYS)


def test_random_numbers_are_uniform_and_independent():
    keys = np.r_[
        keys_for(0, Stream.ARC, range(8)), keys_for(1, Stream.ARC, [0]), keys_for(0, Stream.DEMAND, [0])
    ]
    uniforms = np.empty((len(keys), DAYS))
    fill_uniforms(keys, 0, uniforms)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.001
    today_and_tomorrow = np.r_[uniforms[:, :-1], uniforms[:, 1:]]
    assert abs(np.corrcoef(today_and_tomorrow) - np.eye(2 * len(keys))).max() < 4.5 / DAYS**0.5


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("uniform", stats.uniform(94, 12)),
        ("triangular", stats.triang(0.5, 94, 12)),
        ("beta", stats.beta(2, 2, 94, 12)),
        ("normal", stats.norm(100, 2)),
        ("lognormal", stats.lognorm(np.log(1.0004) ** 0.5, scale=100 / 1.0004**0.5)),
    ],
)
def test_quantiles_agree_with_scipy(name, law):
    uniforms = np.r_[
        MIN_UNIFORM, np.geomspace(1e-15, 0.5, 200), np.linspace(0.001, 0.999, 999), 1 - MIN_UNIFORM
    ]
    block = uniforms[None].copy()
    to_values(name, ranges_for(name, *np.array([[94.0], [100], [106]])), block)
    assert block[0] == pytest.approx(law.ppf(uniforms), abs=1e-4)


@pytest.mark.parametrize("name", [*BOUNDED, "normal", "lognormal"])
@pytest.mark.parametrize(("low", "high", "centre"), [(8, 20, 10), (10, 22, 16), (4, 10, 7)])
def test_an_inner_mean_is_kept_and_a_one_sided_range_is_centred(name, low, high, centre):
    drawn = times(problem_with(low, 10, high, distribution=name))
    assert drawn.mean() == pytest.approx(centre, abs=0.04)
    if name in BOUNDED:
        assert low <= drawn.min() < low + 0.2
        assert high - 0.2 < drawn.max() <= high
    else:
        assert drawn.std() == pytest.approx((high - low) / 6, rel=0.01)


def test_two_points_are_the_ends():
    assert np.unique(times(problem_with(8, 10, 20, distribution="two-point"))).tolist() == [8, 20]


@pytest.mark.parametrize("name", [*BOUNDED, "normal", "lognormal"])
def test_times_are_never_negative_and_zero_stays_zero(name):
    assert times(problem_with(0, 1, 100, distribution=name)).min() >= 0
    assert not times(problem_with(0, 0, 0, deviation=0.5, distribution=name)).any()


@pytest.mark.parametrize("correlation", [0.3, 0.8, 1])
def test_correlation_is_that_of_the_normal_scores_and_keeps_the_margins(correlation):
    uniforms = (times(problem_with(correlation=correlation)) - 4) / 12
    assert stats.kstest(uniforms[0], "uniform").pvalue > 0.001
    assert np.corrcoef(stats.norm.ppf(uniforms))[np.triu_indices(3, 1)] == pytest.approx(
        correlation, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "correlation", "pairs", "expected"),
    [("samples", 0, 16, 0), ("samples", 1, 4, 1), ("joint-samples", 0, 4, -1)],
)
def test_samples_are_drawn_apart_or_as_whole_days(name, correlation, pairs, expected):
    drawn = times(problem_with(distribution=name, correlation=correlation))
    _, counts = np.unique(drawn[0] + drawn[1], return_counts=True)
    assert counts / DAYS == pytest.approx(np.full(pairs, 1 / pairs), abs=0.006)
    assert np.corrcoef(drawn[:2])[0, 1] == pytest.approx(expected, abs=0.015)
    assert stats.kstest(drawn[2], stats.uniform(4, 12).cdf).pvalue > 0.001  # this arc has no samples


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_time_depends_only_on_seed_arc_and_day(name):
    problem = problem_with(distribution=name, correlation=0 if name == "joint-samples" else 0.5)
    whole = Draws.of_arcs(problem, STARTS, ENDS, 7).on_days(0, 300)
    part = Draws.of_arcs(problem, STARTS[[2, 1]], ENDS[[2, 1]], 7).on_days(111, 53)
    assert part == pytest.approx(whole[[2, 1], 111:164], rel=1e-14)


def test_demands_are_independent_of_correlated_travel_times():
    problem = problem_with(demand_deviation=0.5, correlation=1)
    demands = Draws.of_demands(problem, np.array([1, 2]), 0).on_days(0, DAYS)
    assert stats.kstest(demands[0], stats.uniform(5, 10).cdf).pvalue > 0.001
    assert abs(np.corrcoef(demands, times(problem)[:1]) - np.eye(3)).max() < 0.015
