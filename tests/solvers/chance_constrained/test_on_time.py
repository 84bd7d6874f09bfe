import pandas as pd
import pytest
from support.problems import square

import metavrp
from metavrp import InputError, Objective, Uncertainty
from metavrp.report.summary import summary
from metavrp.solvers.chance_constrained import simulated_routes

TRAFFIC = Uncertainty(deviation=0.5)
EFFORT = {"search": 12_000, "ga": 11, "ants": 22}


@pytest.fixture(scope="module")
def stops():
    return metavrp.read("r101_20")


@pytest.mark.parametrize("method", EFFORT)
def test_each_method_reaches_the_target_for_less_than_a_budget_costs(stops, method):
    result = metavrp.solve(stops, TRAFFIC, on_time=0.9, method=method, iterations=EFFORT[method])
    assert result.feasible
    assert result.simulation.interval.low >= 0.9
    assert metavrp.simulate(stops, result.plan, TRAFFIC, days=100_000, seed=5).on_time > 0.9
    nominal, robust = (
        metavrp.solve(stops, Uncertainty(deviation=0.5, gamma=gamma), iterations=10_000) for gamma in (0, 3)
    )
    assert nominal.simulation.on_time < 0.9
    assert nominal.objective < result.objective < robust.objective
    assert all(count.calls for count in result.operators if count.kind != "mutation")


def test_check_holds_a_plan_against_a_target():
    instance, routes = square(due=[100, 6, 40, 10, 40]), [[1, 2], [3, 4]]
    reached = metavrp.simulate(instance, routes, TRAFFIC).on_time
    met, missed = (metavrp.check(instance, routes, TRAFFIC, on_time=reached + step) for step in (-0.03, 0.03))
    assert met.feasible
    assert met.simulation.days > met.settings["days"]
    assert (missed.status, missed.settings["on_time"]) == ("infeasible", reached + 0.03)
    assert [(each.rule, each.size) for each in missed.violations] == [
        ("on-time", pytest.approx(0.03, abs=0.02))
    ]
    assert metavrp.check(instance, [], TRAFFIC, on_time=0.5).simulation is None


def test_a_seed_and_an_iteration_limit_repeat(stops):
    first, second = (
        metavrp.solve(stops, TRAFFIC, on_time=0.99, iterations=4000, threads=2) for _ in range(2)
    )
    assert (first.plan, first.iterations, first.settings["on_time"]) == (second.plan, 4000, 0.99)


def test_correlated_delays(stops):
    storms = Uncertainty(deviation=0.5, correlation=0.8)
    result = metavrp.solve(stops, storms, on_time=0.8, iterations=4000)
    assert result.feasible
    assert metavrp.simulate(stops, result.plan, storms, seed=5).on_time > 0.79


def test_the_users_own_samples_decide():
    # The short tour needs the arc between a and b, which is jammed on two days in ten.
    stops = pd.DataFrame({"id": ["depot", "a", "b"], "x": [0, 10, 10], "y": [0, 0, 1], "due": [None, 20, 20]})
    times = {arc: [1.0] * 800 + [30] * 200 for arc in (("a", "b"), ("b", "a"))}
    times |= {arc: [10.0] * 1000 for stop in "ab" for arc in (("depot", stop), (stop, "depot"))}
    samples = pd.DataFrame(
        [(*arc, time) for arc in times for time in times[arc]], columns=["from", "to", "time"]
    )
    instance, observed = metavrp.read(stops, samples=samples), Uncertainty(distribution="samples")
    results = [metavrp.solve(instance, observed, on_time=target, iterations=500) for target in (0.7, 0.9)]
    assert [(result.status, len(result.plan.routes)) for result in results] == [
        ("feasible", 1),
        ("feasible", 2),
    ]


def test_a_target_out_of_reach_names_the_share_and_the_stop():
    # Customer 1 is 5 ± 2.5 away and due at 6, which holds on 70% of days.
    result = metavrp.solve(square(due=[100, 6, 40, 10, 40]), TRAFFIC, on_time=0.95, iterations=500)
    missed, blamed = result.violations
    assert (result.status, blamed.stop) == ("unknown", 1)
    assert result.simulation.on_time == pytest.approx(0.7, abs=0.01)
    assert missed.size == pytest.approx(0.25, abs=0.01)
    assert "even as the first stop" in blamed.message


def test_a_late_return_is_put_down_to_the_customer_who_causes_it():
    # The vehicle cannot leave the customer before 10, and is 5 ± 2.5 from a depot that closes at 16.
    instance = metavrp.Instance.from_arrays([[0, 0], [5, 0]], ready=[0, 10], due=[16, 16])
    _, blamed = metavrp.solve(instance, TRAFFIC, on_time=0.95, iterations=50).violations
    assert (blamed.stop, blamed.size) == (1, pytest.approx(0.3, abs=0.01))
    assert "even with customer 1 as its only stop" in blamed.message


def test_without_time_only_plans_near_the_target_get_all_days(monkeypatch):
    simulated, drive = [], simulated_routes.drive
    monkeypatch.setattr(
        simulated_routes, "drive", lambda *given, **more: simulated.append(given[2]) or drive(*given, **more)
    )
    result = metavrp.solve(square(due=[100, 6, 40, 10, 40]), TRAFFIC, on_time=0.95, time=1e-6)
    assert set(simulated) == {10_000}
    assert result.simulation.days == 200_000
    assert "Target    on time on 95% of days" in summary(result)


def test_a_start_that_reaches_the_target_is_not_lost(stops):
    good = metavrp.solve(stops, TRAFFIC, on_time=0.95, iterations=12_000)
    assert (
        metavrp.solve(stops, TRAFFIC, on_time=0.9, start=good.plan, iterations=0).objective <= good.objective
    )


def test_an_interrupt_keeps_the_best_plan(stops):
    def interrupt(share, best):
        raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.solve(stops, TRAFFIC, on_time=0.95, time=600, progress=interrupt)
    assert metavrp.check(stops, caught.value.result.plan).feasible


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((TRAFFIC,), {"on_time": 95}, "0.95 means 95%"),
        ((), {}, "give a deviation"),
        ((Uncertainty(deviation=0.5, gamma=1),), {}, "leave out gamma"),
        ((TRAFFIC, Objective("lateness-index")), {}, "takes the place of a target"),
        ((TRAFFIC,), {"on_time_per": "van"}, "Choose from: plan, route, stop, delivery"),
        ((TRAFFIC,), {"within_capacity": 0.9}, "give a demand deviation"),
        ((TRAFFIC,), {"method": "exact"}, "does not support a target for on_time"),
    ],
)
def test_what_cannot_be_honoured(arguments, options, message):
    with pytest.raises(InputError, match=message):
        metavrp.solve(square(), *arguments, **{"on_time": 0.95} | options)
