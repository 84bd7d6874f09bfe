import json
import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest

import metavrp
from metavrp import InputError, Instance, Uncertainty
from metavrp.io.assembly import with_samples
from metavrp.studies.busy_roads import runs

HALF = Uncertainty(deviation=0.5)
QUICK = {"iterations": 200, "workers": 1, "days": 500}


@pytest.fixture(scope="module")
def r101():
    return metavrp.read("r101_20")


@pytest.fixture(scope="module")
def found(r101):
    return metavrp.busy_roads(
        r101, HALF, gammas=[0, 7.5, 40, 1000], solved_days=8, controls=2, seed=3, **QUICK
    )


def line(due):
    """The depot and two customers, 10 apart. One route of 40 reaches them at 10 and 20."""
    return Instance.from_arrays([(0, 0), (10, 0), (20, 0)], due=[200, *due])


def legs(routes):
    return [leg for route in routes for leg in pairwise([0, *route, 0])]


def slowed(instance, row):
    times = instance.travel_time.copy()
    for rank, arc in enumerate(row.protected):
        times[arc] *= 1 + 0.5 * min(row.gamma - rank, 1)
    return replace(instance, travel_time=times)


def without_clocks(answer):
    content = answer.to_dict()
    for part in (content, *content["rows"], *content["controls"]):
        del part["seconds"]
    return content


def test_frequencies_count_the_directed_arcs_of_the_days_plans(found):
    table = found.frequencies()
    counts = {(start, end): times for start, end, times in table.itertuples(index=False)}
    assert counts == Counter(leg for plan in found.plans for leg in legs(plan.routes))
    assert table["count"].is_monotonic_decreasing
    assert len(set(found.plans)) > 1
    assert len(found.plans) == 8


def test_the_busiest_arcs_are_protected_and_the_controls_are_others(found):
    busiest = [(start, end) for start, end, _ in found.frequencies().itertuples(index=False)]
    assert [len(set(row.protected)) for row in (*found.rows, *found.controls)] == [0, 8, 40, 420] * 3
    assert list(found.rows[1].protected) == busiest[:8]
    assert len({frozenset(row.protected) for row in (*found.rows, *found.controls) if row.gamma == 40}) == 3


def test_each_plan_is_on_time_when_its_arcs_are_slow_and_all_see_the_same_days(r101, found):
    for row in (*found.rows, *found.controls):
        assert metavrp.check(slowed(r101, row), row.result.plan).feasible
        nominal = metavrp.check(r101, row.result.plan, HALF, days=500, seed=3)
        assert (row.result.objective, row.result.simulation) == (nominal.objective, nominal.simulation)
    assert found.rows[0].result.simulation.on_time < found.rows[-1].result.simulation.on_time == 1


@pytest.mark.parametrize("seed", range(4))
def test_plans_are_the_best_of_all_for_their_protected_arcs(seed):
    rng = np.random.default_rng(seed)
    instance = Instance.from_arrays(rng.uniform(0, 20, (5, 2)), due=[500, *rng.uniform(28, 45, 4)], service=3)
    plans = [
        [
            order[start:end]
            for start, end in pairwise([0, *(cut for cut in (1, 2, 3) if cuts >> cut - 1 & 1), 4])
        ]
        for order in permutations(range(1, 5))
        for cuts in range(8)
    ]
    plans = {tuple(sorted(plan)) for plan in plans}
    for row in metavrp.busy_roads(instance, HALF, gammas=[2.5, 20], solved_days=2, controls=0, **QUICK).rows:
        verdicts = [metavrp.check(slowed(instance, row), plan) for plan in plans]
        best = min((verdict.objective for verdict in verdicts if verdict.feasible), default=None)
        assert row.result.objective == pytest.approx(best)


def test_the_last_arc_takes_the_fraction_and_a_gamma_without_a_plan_says_why():
    answer = metavrp.busy_roads(line([12, 100]), HALF, past_plans=[[[1, 2]]], gammas=[0.4, 0.41], **QUICK)
    assert [row.protected for row in answer.rows] == [((0, 1),)] * 2
    assert [row.result.status for row in answer.rows] == ["feasible", "infeasible"]
    assert "Γ = 0.41: customer 1 cannot be reached in time" in answer.summary()
    assert answer.overview().axes


def test_days_without_a_plan_are_reported():
    answer = metavrp.busy_roads(line([10, 100]), HALF, gammas=[], solved_days=20, **QUICK)
    days = answer.by_day()
    lost = days[days["status"] == "infeasible"]
    assert 0 < len(lost) == 20 - len(answer.plans) < 20
    assert lost["reason"].str.contains("customer 1").all()
    assert f"{len(answer.plans)} of 20 days" in answer.summary()


def test_without_any_plan_nothing_is_protected():
    answer = metavrp.busy_roads(line([1, 100]), HALF, gammas=[1], solved_days=2, **QUICK)
    assert (answer.feasible, answer.rows, answer.to_dict()["frequencies"]) == (False, (), [])
    assert "0 of 2 days" in answer.summary()
    assert answer.overview().axes


def test_a_run_that_fails_is_reported_and_spares_the_rest(monkeypatch):
    day = runs.run_day
    monkeypatch.setattr(runs, "run_day", lambda *given: day(*given) if given[-1] else 1 / 0)
    answer = metavrp.busy_roads(line([50, 100]), HALF, gammas=[1], solved_days=3, **QUICK)
    assert "ZeroDivisionError" in answer.days[0].reason
    assert len(answer.plans) == 2


def test_only_the_papers_preset_lets_a_day_change_costs():
    options = {"gammas": [6], "workers": 1, "days": 0, "method": "search", "iterations": 20}
    plain = metavrp.busy_roads(line([50, 100]), HALF, solved_days=5, **options)
    paper = metavrp.busy_roads(line([50, 100]), preset="paper", **options)
    assert set(plain.by_day()["objective"]) == {40}
    costs = paper.by_day()["objective"]
    assert len(set(costs)) == 200
    assert 20 <= costs.min() < 30 < 45 < costs.max() <= 60
    assert paper.rows[0].result.objective == 40


def test_the_bound_is_that_of_bertsimas_and_sim(found):
    bounds = found.table().set_index(["control", "gamma"])["single_constraint_bound"][0]
    assert bounds[0] == 1
    assert bounds[40] == pytest.approx(0.1489, abs=5e-5)
    assert "no guarantee" in found.summary()


def test_workers_change_nothing_even_with_a_lambda_as_rule(r101):
    objective = metavrp.Objective(rule=lambda stops, vehicle: len(stops) <= 4)
    options = {"gammas": [0, 9], "solved_days": 4, "iterations": 30, "days": 100}
    one, two = (metavrp.busy_roads(r101, HALF, objective, workers=count, **options) for count in (1, 2))
    assert without_clocks(one) == without_clocks(two)
    assert {max(map(len, plan.routes)) for plan in two.plans} == {4}


def test_its_own_plans_as_past_plans_give_the_same_rows(r101, found):
    again = metavrp.busy_roads(r101, HALF, gammas=[40], past_plans=found.plans, seed=3, **QUICK)
    assert again.rows[0].result.plan == found.rows[2].result.plan


def test_missing_arcs_are_never_protected_and_the_demand_budget_holds():
    distance = np.array([[0, 5, 5], [5, 0, 1], [5, math.inf, 0]])
    instance = Instance.from_arrays(distance=distance, demand=5, capacity=10)
    budget = Uncertainty(deviation=0.5, demand_deviation=0.2, demand_gamma=1)
    answer = metavrp.busy_roads(instance, budget, gammas=[6], solved_days=2, **QUICK)
    assert len(answer.rows[0].protected) == len(answer.controls[0].protected) == 5
    assert {len(plan.routes) for plan in (*answer.plans, answer.rows[0].result.plan)} == {2}


def test_ctrl_c_keeps_what_is_finished(r101):
    def press(step, done, total):
        if (step, done) == ("plans", 1):
            raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.busy_roads(r101, HALF, solved_days=2, progress=press, **QUICK)
    part = caught.value.result
    assert (part.complete, len(part.plans), len(part.rows)) == (False, 2, 1)


def test_the_heat_map_and_the_curves_show_the_tables(found):
    cells = found.plot_heat_map().images[0].get_array()
    assert all(
        cells[start, end] == times for start, end, times in found.frequencies().itertuples(index=False)
    )
    assert cells.count() == len(found.frequencies()) == len(found.plot_map().collections[-1].get_paths())
    points = [[1 - row.result.simulation.on_time, row.result.objective] for row in found.rows]
    assert found.plot().lines[0].get_xydata().tolist() == points


def test_the_stored_file_is_the_json_object(found, tmp_path):
    found.write(tmp_path / "busy.json")
    assert json.loads((tmp_path / "busy.json").read_text()) == found.to_dict()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"uncertainty": None}, "no travel time deviates"),
        ({"uncertainty": Uncertainty(deviation=0.5, gamma=2)}, "give gammas"),
        ({"gammas": [-1]}, "at least 0"),
        ({"gammas": 20}, "must be a list"),
        ({"solved_days": 0}, "at least 1"),
        ({"workers": 0}, "at least 1"),
        ({"preset": "papers"}, "Did you mean 'paper'"),
        ({"past_plans": []}, "no past plans"),
        ({"past_plans": [[[1]], [[99]]]}, "past plan 2: route 1 visits 99"),
        ({"past_plans": [[[1, 1]]]}, "no arc from 1 to 1"),
        ({"past_plans": [[[1]]], "solved_days": 3}, "not both"),
    ],
)
def test_mistakes_are_refused(r101, options, cause):
    with pytest.raises(InputError, match=cause):
        metavrp.busy_roads(r101, **{"uncertainty": HALF, **options})


def test_late_shares_from_observations_say_so():
    instance = with_samples(line([99, 99]), {(0, 1): np.linspace(9, 11, 20)})
    answer = metavrp.busy_roads(
        instance, Uncertainty(distribution="samples"), gammas=[0], solved_days=2, **QUICK
    )
    assert "estimated from 20 observed days" in answer.summary()
    assert "0.0% to 16.8%" in answer.summary()


def test_the_most_delayed_arcs_can_be_protected_in_place_of_the_busiest(r101):
    found = metavrp.busy_roads(r101, HALF, gammas=[6], solved_days=1, protect="most-delayed", **QUICK)
    lengths = [r101.distance[arc] for arc in found.rows[0].protected]
    assert lengths == sorted(r101.distance.ravel(), reverse=True)[:6]
    assert found.settings["protect"] == "most-delayed"
    assert "delayed most" in found.summary()
    assert "most delayed arcs" in found.plot().get_legend_handles_labels()[1]
    with pytest.raises(InputError, match="protect"):
        metavrp.busy_roads(r101, HALF, protect="longest")
