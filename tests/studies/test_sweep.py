import json
from dataclasses import replace

import numpy as np
import pytest

import metavrp
from metavrp import InputError, Instance, Objective, Plan, Uncertainty
from metavrp.io.assembly import with_samples
from metavrp.io.plan_json import record_of
from metavrp.studies.sweep.rows import SweepRow

# Both customers are 10 from the depot and 4 apart. One route costs 24 and arrives at 14, or at 19 and 21 with
# one and two slow arcs. Two routes cost 40 and arrive at 15 at the latest.
PAIR = Instance.from_arrays(distance=[[0, 10, 10], [10, 0, 4], [10, 4, 0]], due=16, demand=5, capacity=11)
TRAFFIC = Uncertainty(deviation=0.5)
BOTH = replace(TRAFFIC, demand_deviation=0.4)
TOGETHER, APART = Plan([[1, 2]], vehicles=[0]), Plan([[1], [2]], vehicles=[0, 0])


def sweep(instance=PAIR, uncertainty=TRAFFIC, objective=None, **options):
    return metavrp.sweep(instance, uncertainty, objective, **{"iterations": 100, "workers": 1, **options})


def script(monkeypatch, plans):
    """Replaces the method: a run finds the plan listed for its budget or padding. Returns the tasks."""
    tasks = []

    def run(job, task):
        tasks.append(task)
        point = task[0]
        plan = plans[point.gamma if point.padding is None else f"{point.padding:.0%}"]
        if isinstance(plan, BaseException):
            raise plan
        problem = point.solver_problem(job.problem)
        return record_of(metavrp.check(problem.instance, plan, problem.uncertainty, days=0))

    monkeypatch.setattr("metavrp.studies.sweep.study.run_point", run)
    return tasks


@pytest.mark.parametrize("method", ["search", "ga", "ants", "exact"])
def test_costs_prices_and_reliabilities(method):
    answer = sweep(gammas=[2, 0, 1, 1], method=method, iterations=20)
    assert [(row.gamma, row.cost) for row in answer.rows] == [(0, 24), (1, 40), (2, 40)]
    assert [row.price for row in answer.rows] == pytest.approx([0, 2 / 3, 2 / 3])
    assert [row.reliability for row in answer.rows] == pytest.approx([0.7, 1, 1], abs=0.02)
    assert {row.result.status for row in answer.rows} == {"optimal" if method == "exact" else "feasible"}
    assert (answer.cheapest(0.6).gamma, answer.cheapest().gamma, answer.cheapest(1)) == (0, 1, None)


def test_plans_count_wherever_they_hold_and_start_the_second_runs(monkeypatch):
    tasks = script(monkeypatch, {0: APART, 0.1: TOGETHER, 0.2: APART, 1: APART})
    answer = sweep(gammas=[0, 0.1, 0.2, 1])
    assert [row.result.plan for row in answer.rows] == [TOGETHER] * 3 + [APART]
    assert [start for *_, start in tasks] == [None] * 4 + [TOGETHER] * 3 + [APART]


def test_paddings_and_budgets_exchange_no_plans(monkeypatch):
    script(monkeypatch, {0: APART, "10%": TOGETHER})
    answer = sweep(gammas=[0], paddings=[0.1])
    assert (answer.rows[0].cost, answer.padded[0].cost) == (40, 24)


def test_a_dearer_plan_that_is_no_more_reliable_is_not_efficient(monkeypatch):
    script(monkeypatch, {0: TOGETHER, "10%": APART})
    answer = sweep(uncertainty=Uncertainty(deviation=0.1), gammas=[0], paddings=[0.1])
    assert answer.table()["efficient"].tolist() == [True, False]
    assert "beaten by another plan" in answer.plot().get_legend_handles_labels()[1]


def test_padded_plans_are_judged_on_the_true_times():
    low, enough, too_much = sweep(gammas=[0], paddings=[0.1, 0.2, 0.7], seed=3).padded
    assert (low.cost, enough.cost, too_much.cost) == (24, 40, None)
    assert low.result.simulation == metavrp.simulate(PAIR, low.result.plan, TRAFFIC, seed=3)
    assert [visit.arrival for visit in low.result.visits] == [10, 14, 24]


def test_an_infeasible_budget_is_a_row_that_says_why():
    answer = sweep(uncertainty=Uncertainty(deviation=0.8), gammas=[0, 1])
    row = answer.rows[1]
    assert (row.result.status, row.price, row.efficient) == ("infeasible", None, False)
    assert "customer 1" in row.reason
    assert f"No plan for Γ = 1: {row.reason}" in answer.summary()
    assert "no plan for Γ = 1" in [text.get_text() for text in answer.plot().texts]
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["rows"][1]["objective"] is None


def test_overloads_count_and_are_named():
    answer = sweep(uncertainty=BOTH, gammas=[0], demand_gammas=[0, 1])
    assert [row.cost for row in answer.rows] == [24, 40]
    assert answer.rows[0].reliability == pytest.approx(0.7 * 23 / 32, abs=0.02)
    assert "on time and within capacity" in answer.summary()
    assert "on time and within capacity" in answer.plot().get_ylabel()


def test_the_interval_of_both_risks_covers_the_true_share():
    results = (metavrp.check(PAIR, TOGETHER, BOTH, days=300, seed=seed) for seed in range(500))
    intervals = [
        SweepRow(gamma=0, demand_gamma=0, padding=None, result=result).interval for result in results
    ]
    assert 0.94 <= np.mean([low <= 0.7 * 23 / 32 <= high for low, high in intervals]) < 1


@pytest.mark.parametrize(
    ("uncertainty", "gammas", "demand_gammas"),
    [
        (replace(TRAFFIC, gamma=4), [0, 0.5, 1, 1.5, 2, 3, 4, 5], [0]),
        (Uncertainty(demand_deviation=0.4), [0], [0, 0.5, 1, 1.5, 2, 3, 5]),
        (BOTH, [0, 1, 2, 3], [0, 1, 2, 3]),
    ],
)
def test_by_default_all_that_varies_is_swept(uncertainty, gammas, demand_gammas):
    answer = sweep(uncertainty=uncertainty, iterations=5)
    assert [(row.gamma, row.demand_gamma) for row in answer.rows] == [
        (gamma, demand) for demand in demand_gammas for gamma in gammas
    ]
    assert len(answer.plot().get_legend().texts) >= (4 if uncertainty is BOTH else 1)


def test_with_soft_windows_the_cost_leaves_out_the_penalty():
    rows = sweep(objective=Objective(late_cost=1), gammas=[0, 1, 2]).rows
    assert [(row.result.objective, row.cost) for row in rows] == [(24, 24), (27, 24), (29, 24)]


def test_workers_change_nothing():
    instance = metavrp.read("r101_20")
    one, two = (sweep(instance, gammas=[0, 1, 2], iterations=30, workers=workers) for workers in (1, 2))
    assert [row.result.plan for row in one.rows] == [row.result.plan for row in two.rows]
    assert one.table()["objective"].is_monotonic_increasing


def test_a_failed_run_is_reported(monkeypatch):
    script(monkeypatch, {0: TOGETHER, 0.1: RuntimeError("lost"), 1: RuntimeError("lost")})
    summary = sweep(gammas=[0, 0.1, 1]).summary()
    assert "A run for Γ = 0.1 failed: RuntimeError: lost" in summary
    assert "No plan for Γ = 1: the run failed: RuntimeError: lost" in summary


@pytest.mark.parametrize("finished", [0, 1])
def test_ctrl_c_keeps_the_finished_runs(monkeypatch, tmp_path, finished):
    script(monkeypatch, {0: TOGETHER, finished: KeyboardInterrupt()})
    with pytest.raises(metavrp.Interrupted) as stop:
        sweep(gammas=[0, 1])
    answer = stop.value.result
    assert (answer.complete, len(answer.table())) == (False, finished)
    assert len(answer.plot().lines) == finished
    metavrp.write_report(answer, tmp_path / "page.html")
    assert "interrupted" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"uncertainty": None}, "nothing to sweep"),
        ({"gammas": []}, "at least one budget"),
        ({"gammas": 2}, "must be a list"),
        ({"demand_gammas": [-1]}, "demand_gammas must be at least 0"),
        ({"demand_gammas": [1]}, "no demand deviates"),
        ({"paddings": [20]}, "0.1 means 10%"),
        ({"uncertainty": Uncertainty(demand_deviation=0.1), "paddings": [0.1]}, "no travel time deviates"),
        ({"days": 0}, "days must be at least 1"),
        ({"method": "exact", "patience": 5}, "takes no patience"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(**options)


def test_few_observed_days_show_neither_a_level_nor_a_difference():
    seen = {(0, 1): np.linspace(9, 11, 20), (0, 2): np.linspace(9, 11, 20), (1, 2): np.linspace(2, 6, 20)}
    seen[2, 1] = seen[1, 2]
    answer = sweep(with_samples(PAIR, seen), Uncertainty(distribution="joint-samples"), gammas=[0, 2])
    assert all(row.interval == row.result.simulation.interval for row in answer.rows)
    assert answer.cheapest() is None
    for words in "rest on 20 observed days", "at least 72 observed days", "intervals overlap", "borrow":
        assert words in answer.summary()


def test_random_service_times_alone_can_be_swept():
    times = {"service": 1, "service_low": [0, 0, 0], "service_high": [0, 3, 3]}
    instance = Instance.from_arrays(distance=PAIR.distance, due=[99, 16, 16], **times)
    answer = sweep(instance, None)
    assert (answer.rows[0].cost, answer.rows[-1].cost, answer.rows[-1].reliability) == (24, 40, 1)
    assert "Γ = 5" in answer.summary()
