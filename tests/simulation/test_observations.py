"""Figures from few observations are about the days to come."""

import logging

import numpy as np
import pytest
from scipy.stats import binomtest

import metavrp
from metavrp import Instance, Uncertainty
from metavrp.io.assembly import with_samples
from metavrp.sampling.draws import Draws
from metavrp.sampling.observations import split_off

JOINT = Uncertainty(distribution="joint-samples")
ONE_STOP = Instance.from_arrays([(0, 0), (10, 0)], due=[99, 13])


def there_and_back(times):
    return with_samples(ONE_STOP, {(0, 1): np.array(times, float), (1, 0): np.full(len(times), 10.0)})


@pytest.mark.parametrize("late", [0, 1, 7])
def test_check_gives_the_exact_binomial_interval_however_many_days_are_simulated(late):
    instance = there_and_back([20] * late + [5] * (20 - late))
    for days in (1_000, 100_000):
        found = metavrp.simulate(instance, [[1]], JOINT, days=days)
        assert (found.on_time, found.observed_days) == (1 - late / 20, 20)
        assert found.interval == pytest.approx(tuple(binomtest(20 - late, 20).proportion_ci()))


def test_a_target_is_confirmed_left_open_or_refuted(caplog):
    caplog.set_level(logging.INFO, "metavrp")
    for times, feasible, confirmed in (
        ([5] * 72, True, True),
        ([5] * 71, True, False),
        ([5, 15] * 10, False, False),
    ):
        caplog.clear()
        result = metavrp.check(there_and_back(times), [[1]], JOINT, on_time=0.95)
        assert (result.feasible, result.simulation.confirmed) == (feasible, confirmed)
        assert ("72 days without a miss" in caplog.text) == (len(times) == 71)


def test_solve_is_judged_on_days_that_it_did_not_see():
    instance = there_and_back(np.linspace(5, 6, 20))
    seen, unseen = (part.times[0, 1].tolist() for part in split_off(instance.samples))
    assert sorted(seen + unseen) == instance.samples.times[0, 1].tolist()
    found = metavrp.solve(instance, JOINT, on_time=0.95, iterations=100).simulation
    assert (found.observed_days, found.held_out_days, len(unseen)) == (20, 8, 8)
    assert found.interval.low == pytest.approx(0.025 ** (1 / 8))
    assert "so 180 in all" in found.notes(0.95)[0]


def test_an_arc_without_observations_borrows_that_days_ratio():
    instance = with_samples(ONE_STOP, {(1, 0): np.array([10.0, 10, 10, 20])})
    problem = metavrp.check(instance, [[1]], JOINT).problem
    there, back = Draws.of_arcs(problem, np.array([0, 1]), np.array([1, 0]), 0).on_days(0, 50)
    assert there.tolist() == back.tolist()
    for distribution in ("joint-samples", "samples"):
        found = metavrp.simulate(instance, [[1]], Uncertainty(distribution=distribution))
        assert (found.on_time, found.borrowed_arcs) == (pytest.approx(0.75, abs=0.02), 1)
    assert not metavrp.check(instance, [[1]], Uncertainty(gamma=1)).feasible
    own_range = metavrp.simulate(instance, [[1]], Uncertainty(deviation=0.1, distribution="samples"))
    assert (own_range.on_time, own_range.borrowed_arcs) == (1, 0)


@pytest.mark.parametrize(("budget", "options"), [(0, {"on_time": 0.9}), (0, {}), (1, {})])
def test_intervals_of_fitted_plans_cover_the_true_share(budget, options):
    covered, shares = [], []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        points, due = rng.uniform(0, 20, (9, 2)), np.r_[999, rng.uniform(55, 75, 8)]
        base = Instance.from_arrays(points, due=due, service=3)
        days = base.distance * np.exp(rng.normal(0, 0.2, (2_020, 1, 1)) + rng.normal(0, 0.2, (2_020, 9, 9)))
        arcs = [(tail, head) for tail in range(9) for head in range(9) if tail != head]
        instance = with_samples(base, {arc: days[:20, arc[0], arc[1]] for arc in arcs})
        uncertainty = Uncertainty(distribution="joint-samples", gamma=budget)
        result = metavrp.solve(instance, uncertainty, iterations=600, days=200, **options)
        on_time = np.ones(2_000, bool)
        for route in result.plan.routes:
            arrivals = (days[20:, (0, *route[:-1]), route] + 3).cumsum(axis=1) - 3
            on_time &= (arrivals <= due[list(route)]).all(axis=1)
        shares.append(on_time.mean())
        covered.append(result.simulation.interval.low <= shares[-1] <= result.simulation.interval.high)
    assert sum(covered) >= 27
    assert options.get("on_time", 0) <= np.mean(shares) < 0.999
