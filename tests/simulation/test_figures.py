import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, square

from metavrp.model.basics import TOLERANCE
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty
from metavrp.sampling.draws import Draws
from metavrp.simulation import driving
from metavrp.simulation.estimates import simulate_routes

# The customer is reached after a time uniform on [5, 15], and is due at 13.
ONE_STOP = Problem(
    Instance.from_arrays([(0, 0), (10, 0)], due=13, demand=10, capacity=11),
    Uncertainty(deviation=0.5, demand_deviation=0.5),
)
ALONE = [Route.whole([1])]


def day_by_day(problem, tour, days, seed):
    """The lateness of each day at each stop, and whether the day's load is too much."""
    path = np.array(tour.path(problem.instance))
    times = Draws.of_arcs(problem, path[:-1], path[1:], seed).on_days(0, days)
    late = np.array([twins.arrivals(problem, tour, day) for day in times.T]) - problem.instance.due[path[1:]]
    loads = np.array(tour.shares) @ Draws.of_demands(problem, path[1:-1], seed).on_days(0, days)
    return np.where(late > TOLERANCE, late, 0), loads > problem.fleet[tour.vehicle].capacity + TOLERANCE


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_driving_each_day(seed, monkeypatch):
    monkeypatch.setattr(driving, "BLOCK_VALUES", 1 if seed % 2 else 10**6)
    problem, days = random_problem(seed), 203
    opening = {name: np.r_[2, getattr(problem.instance, name)[1:]] for name in ("ready", "service")}
    problem = replace(problem, instance=replace(problem.instance, **opening))
    first, *rest = (np.argsort(problem.instance.due[1:]) + 1).tolist()
    tours = [
        Route((first, *rest[:3]), (0.5, 1, 1, 1)),
        Route((first, *rest[3:]), (0.5, 1, 1), len(problem.fleet) - 1),
    ]
    late, over = zip(*(day_by_day(problem, tour, days, seed) for tour in tours), strict=True)
    found, per_stop = simulate_routes(problem, tours, days, seed), np.hstack(late)
    total = per_stop.sum(axis=1)
    assert (found.on_time, found.overload) == ((total == 0).mean(), np.any(over, axis=0).mean())
    assert found.expected_lateness == pytest.approx(total.mean())
    assert found.lateness_if_late == pytest.approx(total[total > 0].mean() if total.any() else None)
    exact = np.quantile(total, 0.95, method="inverted_cdf")
    assert exact - 1e-9 <= found.value_at_risk <= 1.004 * exact
    assert [stop.stop for stop in found.stops] == [*tours[0].stops, 0, *tours[1].stops, 0]
    assert [stop.on_time for stop in found.stops] == (per_stop == 0).mean(axis=0).tolist()
    assert [stop.expected_lateness for stop in found.stops] == pytest.approx(per_stop.mean(axis=0))
    for route, lateness, overloaded in zip(found.routes, late, over, strict=True):
        assert (route.on_time, route.overload) == ((~lateness.any(axis=1)).mean(), overloaded.mean())
        assert route.expected_lateness == pytest.approx(lateness.sum() / days)


def test_closed_forms():
    found = simulate_routes(ONE_STOP, ALONE, 1_000_000, 0)
    assert (found.on_time, found.overload) == pytest.approx((0.8, 0.4), abs=0.002)
    lateness = found.expected_lateness, found.lateness_if_late, found.value_at_risk
    assert lateness == pytest.approx((0.2, 1, 1.5), rel=0.01)


def test_intervals_cover_the_true_share_at_their_stated_rate():
    intervals = [simulate_routes(ONE_STOP, ALONE, 1000, seed).interval for seed in range(2000)]
    assert np.mean([low <= 0.8 <= high for low, high in intervals]) == pytest.approx(0.95, abs=0.015)


def test_a_lateness_on_the_edge_of_a_bin_is_not_rounded_up():
    problem = replace(ONE_STOP, uncertainty=Uncertainty(deviation=0.5, distribution="two-point"))
    assert simulate_routes(problem, ALONE, 1000, 0).value_at_risk == 2


def test_fixed_demands_overload_always_or_never():
    problem = Problem(square(), Uncertainty(deviation=0.1))
    found = simulate_routes(problem, [Route.whole([1, 2, 4]), Route.whole([3])], 100, 0)
    assert (found.overload, found.by_route().overload.tolist()) == (1, [1, 0])


def test_memory_does_not_grow_with_the_days():
    def peak(days):
        tracemalloc.start()
        simulate_routes(ONE_STOP, ALONE, days, 0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    simulate_routes(ONE_STOP, ALONE, 1, 0)  # compiles
    assert peak(3_000_000) < 1.1 * peak(30_000)
