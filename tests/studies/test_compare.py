import json
import math
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest

import metavrp
from metavrp import Ants, Genetic, InputError, Instance, Objective, Result, Search, Uncertainty
from metavrp.execution.jobs import Job
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone
from metavrp.solvers.solving import solve_problem
from metavrp.studies.compare.answer import Comparison, ComparisonRow
from metavrp.studies.compare.gaps import reference_of
from metavrp.studies.compare.labels import labelled_methods
from metavrp.studies.compare.significance import holm, signed_rank

R101 = metavrp.read("r101_20")
HALF = Uncertainty(deviation=0.5)
QUICK = {"methods": ["search", Search(removals=3)], "seeds": 3, "iterations": 20, "workers": 1}


def result(cost, status="feasible", bound=None, problem=None):
    """It passes twice its cost after one second, and reaches its cost after two."""
    history = () if cost is None else (Milestone(1, 1, 2 * cost), Milestone(2, 2, cost))
    status = "unknown" if cost is None and status == "feasible" else status
    return Result(
        problem=problem or Problem(R101),
        status=status,
        objective=cost,
        bound=bound,
        history=history,
        seconds=3,
    )


def comparison(costs):
    """`costs[method][instance][seed]`."""
    rows = [
        ComparisonRow(f"i{instance}", 0.0, method, seed, result(cost))
        for method, instances in costs.items()
        for instance, seeds in enumerate(instances)
        for seed, cost in enumerate(seeds)
    ]
    settings = {"target": 0.01, "seeds": 2}
    return Comparison(rows=tuple(rows), planned=len(rows), resumed=0, seconds=1, settings=settings)


def test_each_row_is_the_run_of_solve():
    found = metavrp.compare(R101, HALF, gammas=[0, 2], seed=4, **QUICK)
    methods = {"search": Search(), "search(removals=3)": Search(removals=3)}
    assert [row[1:4] for row in found.rows] == list(product([0, 2], methods, [4, 5, 6]))
    for row in found.rows:
        budget = Uncertainty(deviation=0.5, gamma=row.gamma)
        alone = metavrp.solve(R101, budget, method=methods[row.method], iterations=20, seed=row.seed, days=0)
        assert (row.result.plan, row.result.objective) == (alone.plan, alone.objective)


def test_exact_runs_once_in_its_own_time_and_fails_only_where_it_refuses(monkeypatch):
    def refuse_large(_, problem, used):
        if problem.instance.customers > 5:
            raise InputError("too large")

    monkeypatch.setattr(metavrp.Exact, "_check", refuse_large)
    options = QUICK | {"methods": "search,exact(formulation=compact)", "iterations": 0, "exact_time": 60}
    runs = metavrp.compare([metavrp.read("r101_20", customers=5), R101], **options).table()
    assert list(runs["gap_to"]) == ["optimum"] * 4 + ["best found"] * 4
    assert (runs["status"][3], runs["error"][7]) == ("optimal", "InputError: too large")
    with pytest.raises(InputError, match="too large"):
        metavrp.compare(R101, **options)


def test_the_reference_is_the_strongest_that_there_is():
    assert reference_of([result(12), result(10, "optimal", 10)]) == ("optimum", 10)
    assert reference_of([result(12, bound=8), result(None, bound=9)]) == ("bound", 9)
    assert reference_of([result(12), result(11)]) == ("best found", 11)
    assert reference_of([result(None), result(None, "infeasible")]).kind == "infeasible"
    assert reference_of([result(None)]).kind is None


def test_a_published_value_counts_only_where_the_conventions_agree(data):
    def kind(rounding="dimacs", uncertainty=None, objective=None):
        problem = Problem.of(metavrp.read("C101", customers=25, rounding=rounding), uncertainty, objective)
        return reference_of([result(200, problem=problem)]).kind

    assert kind() == kind(uncertainty=HALF) == "best known"
    budget, priced = Uncertainty(deviation=0.1, gamma=1), Objective(fixed_cost=1)
    assert kind("exact") == kind(uncertainty=budget) == kind(objective=priced) == "best found"


def test_the_figures_by_hand():
    found = comparison(
        {"a": [[100, 104], [200, 200], [50, 90]], "b": [[110, 110], [202, None], [None, None]]}
    )
    first = found.by_instance().iloc[0]
    assert list(first[["mean", "best", "mean_gap", "spread"]]) == pytest.approx(
        [102, 100, 0.02, 0.02 * 2**0.5]
    )
    a, b = found.by_method().to_dict("records")
    # The third instance counts for neither mean, as b has no plan for it.
    assert (a["instances"], a["plans"], a["matched"], a["time_to_target"]) == (2, 6, 4, 2)
    assert (a["mean_gap"], a["best_gap"], a["worst_gap"]) == pytest.approx((0.01, 0, 0.04))
    assert (b["mean_gap"], b["plans"], b["reached"]) == pytest.approx((0.055, 3, 1))
    assert b["time_to_target"] == math.inf
    assert found.plot().lines[1].get_ydata()[-1] == 0.5
    assert found.plot_convergence().lines[1].get_ydata()[[0, -1]] == pytest.approx([114, 7])
    assert [line.get_ydata()[-1] for line in found.plot_profile().lines] == pytest.approx([1 / 3, 0])


@pytest.mark.parametrize("costs", [{}, {"a": [[None]], "b": [[None]]}, {"a": [[0, 0]], "b": [[0, 5]]}])
def test_no_runs_no_plans_and_a_cost_of_zero_can_be_shown(costs):
    found = comparison(costs)
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["rows"]) == found.planned
    assert "run" in found.summary()
    assert len(found.overview().axes) == 3


@pytest.mark.parametrize("seed", range(3))
def test_the_p_value_is_that_of_all_sign_changes(seed):
    differences = np.random.default_rng(seed).integers(-2, 5, 8).astype(float)
    kept = differences[differences != 0]
    ranks = pd.Series(abs(kept)).rank().to_numpy()
    sums = abs(np.array(list(product((-1, 1), repeat=len(kept)))) @ ranks)
    assert signed_rank(differences)[0] == pytest.approx(np.mean(sums >= abs(np.sign(kept) @ ranks)))


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_the_unit_is_the_instance_and_many_seeds_are_no_substitute():
    def test(instances, seeds):
        worse = [[101 + instance + seed for seed in range(seeds)] for instance in range(instances)]
        line = comparison({"a": worse, "b": [[100] * seeds] * instances}).tests().iloc[0]
        return line["unit"], line["losses"], line["p"], line["better"]

    assert test(2, 30) == ("instance", 2, 0.5, None)
    assert test(7, 1) == ("instance", 7, 2 / 2**7, "b")
    assert test(1, 7) == ("seed", 7, 2 / 2**7, "b")


def test_rounding_noise_is_a_tie_and_no_plan_is_a_loss():
    line = comparison({"a": [[0.1 + 0.2], [900], [None]], "b": [[0.3], [None], [None]]}).tests().iloc[0]
    assert list(line[["wins", "ties", "losses"]]) == [1, 1, 0]


def test_users_text_stays_text():
    found = comparison({"a|<b>_$\\input{x}\n%": [[1]]})
    assert r"| a\|\<b\>\_\$\\input{x} % |" in found.to_markdown()
    assert r"a\textbar{}\textless{}b\textgreater{}\_\$\textbackslash{}input\{x\} \% &" in found.to_latex()
    assert found.to_latex().isascii()
    found.plot().figure.draw_without_rendering()


def test_methods_come_as_texts_objects_and_tables():
    texts = "ga(population=9, selection='tournament(size=3)'), plain=ants(preset=plain)"
    assert labelled_methods([texts, Ants(improve=False, ants=5), {"method": "ga"}]) == {
        "ga(population=9, selection='tournament(size=3)')": Genetic(
            population=9, selection="tournament(size=3)"
        ),
        "plain": Ants(improve=False),
        "ants(ants=5, improve=False)": Ants(improve=False, ants=5),
        "ga": Genetic(),
    }


def test_a_failing_run_is_reported_and_spares_the_rest(monkeypatch):
    run = Job.run
    monkeypatch.setattr(Job, "run", lambda job: run(job) if job.stopping.seed else 1 / 0)
    found = metavrp.compare(R101, **QUICK)
    assert list(found.table()["status"]) == ["unknown", "feasible", "feasible"] * 2
    assert "Failed: search on r101_20, seed 0: ZeroDivisionError" in found.summary()


def test_an_instance_without_a_plan_is_named_and_left_out_of_the_means():
    late = Instance.from_arrays([(0, 0), (10, 0)], due=[99, 5], name="late")
    found = metavrp.compare([R101, late], **QUICK)
    assert list(found.by_method()["runs"]) == [3, 3]
    assert "No plan exists: late" in found.summary()


def test_ctrl_c_keeps_what_is_finished():
    def press(step, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.compare(R101, progress=press, **QUICK)
    assert not caught.value.result.complete
    assert "2 of 6 runs" in caught.value.result.summary()


def test_a_killed_study_resumes_with_no_run_lost_or_repeated(tmp_path, monkeypatch):
    options = {"methods": "search", "seeds": 7, "iterations": 50, "workers": 1}
    whole = metavrp.compare(R101, **options)
    script = (
        "import metavrp\n"
        "def pause(step, done, total): done == 3 and (print(flush=True), input())\n"
        f"metavrp.compare('r101_20', store={str(tmp_path)!r}, progress=pause, **{options})"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=-1, stdout=-1) as study:
        study.stdout.readline()
        study.kill()
    stored, seeds, solve = set(tmp_path.iterdir()), [], solve_problem
    monkeypatch.setattr(
        "metavrp.execution.jobs.solve_problem", lambda *given: seeds.append(given[2].seed) or solve(*given)
    )
    resumed = metavrp.compare(R101, store=tmp_path, **options)
    assert (len(stored), resumed.resumed, seeds) == (3, 3, [3, 4, 5, 6])
    assert [row.result.plan for row in resumed.rows] == [row.result.plan for row in whole.rows]
    assert metavrp.compare(R101, store=tmp_path, **options | {"iterations": 51}).resumed == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instances": []}, "no instances"),
        ({"instances": [R101, "r101_20"]}, "are the same"),
        ({"methods": []}, "no methods"),
        ({"methods": "serch"}, "Did you mean 'search'"),
        ({"methods": "search,search"}, "its own label"),
        ({"methods": "ga(3"}, "cannot read the method"),
        ({"methods": [3]}, "a method is a name"),
        ({"seeds": 0}, "at least 1"),
        ({"gammas": [1]}, "r101_20: gamma is 1, but no travel or service time deviates"),
        ({"gammas": [1], "uncertainty": Uncertainty(deviation=0.1, gamma=2)}, "not both"),
        ({"exact_time": 5}, "not among the methods"),
        ({"target": -1}, "at least 0"),
        ({"store": __file__}, "not a folder"),
    ],
)
def test_mistakes_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        metavrp.compare(**{"instances": R101, **QUICK, **options})
