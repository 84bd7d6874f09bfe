import numpy as np
import pytest
from support.problems import square

import metavrp
from metavrp import Instance, Objective, Uncertainty, VehicleType

TRAFFIC = Uncertainty(deviation=0.5)
ORDERS = Uncertainty(demand_deviation=0.6)


@pytest.fixture(scope="module")
def town():
    return metavrp.instances.generate("random", 40, seed=2, capacity=100)


def fresh(town, result, uncertainty):
    return metavrp.simulate(town, result.plan, uncertainty, days=100_000, seed=99)


def test_each_level_is_reached_and_a_weaker_promise_costs_no_more(town):
    costs = {}
    for per in ("plan", "route", "stop", "delivery"):
        result = metavrp.solve(town, TRAFFIC, on_time=0.9, on_time_per=per, iterations=20_000)
        assert result.feasible
        assert result.simulation.confirmed
        assert result.simulation.service_level == pytest.approx(result.simulation.level(per))
        assert fresh(town, result, TRAFFIC).level(per) >= 0.9
        costs[per] = result.objective
    assert costs["delivery"] < costs["plan"]
    assert max(costs["route"], costs["stop"]) <= 1.005 * costs["plan"]


def test_the_levels_of_two_independent_trips():
    """Each customer is reached after a time uniform on [5, 15], and is due at 13 or 14."""
    instance, plan = Instance.from_arrays([(0, 0), (10, 0), (-10, 0)], due=[99, 13, 14]), [[1], [2]]
    for per, share in {"plan": 0.72, "route": 0.8, "stop": 0.8, "delivery": 0.85}.items():
        found = metavrp.simulate(instance, plan, TRAFFIC, on_time_per=per, days=200_000)
        assert found.service_interval.low < share < found.service_interval.high < share + 0.005
        assert metavrp.check(instance, plan, TRAFFIC, on_time=0.78, on_time_per=per).feasible == (
            per != "plan"
        )
    first = found.stops[0]
    assert (first.arrival_low, first.arrival_median, first.arrival_high) == pytest.approx(
        (5.5, 10, 14.5), abs=0.3
    )
    (missed, *_) = metavrp.solve(instance, TRAFFIC, on_time=0.78, iterations=200).violations
    assert "with --on-time-per route" in missed.message
    assert "with --on-time-per delivery" in missed.message


@pytest.mark.parametrize(
    ("uncertainty", "options"),
    [
        (ORDERS, {}),
        (ORDERS, {"on_time_per": "route"}),
        (Uncertainty(deviation=0.5, demand_deviation=0.6), {"on_time": 0.9}),
        (Uncertainty(deviation=0.2, gamma=1, demand_deviation=0.6), {}),
    ],
)
def test_a_target_for_loads(town, uncertainty, options):
    def overload(result):
        days = fresh(town, result, uncertainty)
        return days.by_route().overload.max() if "on_time_per" in options else days.overload

    result = metavrp.solve(town, uncertainty, within_capacity=0.95, iterations=20_000, **options)
    nominal = metavrp.solve(town, uncertainty, iterations=2_000)
    assert result.feasible
    assert overload(result) <= 0.05 < overload(nominal)
    assert fresh(town, result, uncertainty).on_time >= options.get("on_time", 0)
    verdict = metavrp.check(town, nominal.plan, uncertainty, within_capacity=0.95)
    assert [each.rule for each in verdict.violations] == ["within-capacity"]


def test_a_target_with_soft_windows_may_leave_a_hopeless_stop_late():
    instance, soft = square(due=[100, 1, 30, 10, 30]), Objective(late_cost=0.01)
    result = metavrp.solve(instance, TRAFFIC, soft, on_time=0.7, on_time_per="delivery", iterations=2_000)
    assert result.feasible
    assert result.penalty > 0
    assert result.simulation.service_level == pytest.approx(0.75, abs=0.05)


def test_check_chooses_vehicle_types_by_the_whole_objective():
    fleet = [VehicleType(speed=0.1, distance_cost=0.9), VehicleType()]
    instance = Instance.from_arrays(np.array([(0, 0), (10, 0)]), due=[999, 10], fleet=fleet)
    assert metavrp.check(instance, [[1]], objective=Objective(late_cost=3)).objective == 20
    assert metavrp.check(instance, [[1]], TRAFFIC, Objective("late-probability")).plan.vehicles == (1,)
