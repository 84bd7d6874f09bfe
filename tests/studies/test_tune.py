import logging
import random
import tomllib
import warnings

import pytest

import metavrp
from metavrp import Genetic, InputError
from metavrp.model.problem import Problem
from metavrp.solvers.methods import method_named
from metavrp.studies.compare.answer import ComparisonRow
from metavrp.studies.tune.space import SearchSpace
from metavrp.studies.tune.verdict import ScoreScale, verdicts

POOR = Genetic(population=8, improve=False, diversity=False, insertion_share=0.0, crossover_rate=0.0)
QUICK = {"method": POOR, "iterations": 3, "seeds": 4, "workers": 1}


def rows(label, costs):
    problem = Problem.of(metavrp.read("r101_20"), None, None)
    results = (metavrp.Result(problem=problem, status="unknown", objective=cost) for cost in costs)
    return [ComparisonRow("one", 0, label, seed, result) for seed, result in enumerate(results)]


def test_a_poor_start_is_beaten_on_what_was_held_out_and_it_resumes(tmp_path, capfd):
    instances = [metavrp.read("r101_20", customers=size) for size in (18, 20)]

    def state():
        return random.getstate(), list(warnings.filters), logging.getLogger("optuna").level

    first = metavrp.tune(instances, trials=6, store=tmp_path, **QUICK)
    before, more = state(), metavrp.tune(instances, trials=14, store=tmp_path, **QUICK)
    assert (state(), capfd.readouterr()) == (before, ("", ""))
    assert more.resumed >= first.table()["runs"].sum()
    assert [trial.method for trial in more.trials[:6]] == [trial.method for trial in first.trials]
    assert more.improved
    assert sum(more.importance.values()) == pytest.approx(1)
    assert set(more.table()["state"]) == {"complete", "pruned"}
    assert set(more.table()["population"]) == {8}
    tuned = [row for trial in more.trials for row in trial.rows]
    for key in ("instance", "seed"):
        assert not {getattr(row, key) for row in tuned} & {getattr(row, key) for row in more.comparison.rows}
    more.write(tmp_path / "best.toml")
    stored = tomllib.loads((tmp_path / "best.toml").read_text("utf-8"))
    assert method_named(stored["method"], stored["parameters"]) == more.best


def test_own_operators_get_their_ranges_and_a_failure_costs_only_its_trial():
    seen = set()

    def mine(individual, times=0):
        seen.add(times)
        return (individual,)

    space = {"mutation": {mine: {"times": "2..3"}, (lambda individual: 1 / 0): {}}, "mutation_rate": 1.0}
    tuning = metavrp.tune("r101_20", space=space, only=[], trials=13, **QUICK)
    assert seen == {2, 3}
    assert "ZeroDivisionError" in tuning.summary()
    assert tuning.trials[tuning.winner].error is None


def test_ctrl_c_keeps_the_trials():
    def progress(step, done, total):
        if done > 1:
            raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.tune("r101_20", progress=progress, **QUICK)
    assert len(caught.value.result.trials) == 5
    assert "not judged" in caught.value.result.summary()


@pytest.mark.parametrize(
    ("costs", "outcome"),
    [([9] * 8, "better"), ([None] * 8, "worse"), ([9, 11] * 4, "noise"), ([9] + [10] * 7, "too few")],
)
def test_verdicts(costs, outcome):
    assert verdicts(rows("tuned", costs) + rows("start", [10] * 8), "seed")[0].outcome == outcome


def test_scores_ignore_size_and_rank_plans_where_the_start_has_none():
    assert ScoreScale(rows("", [10, 1000])).score(rows("", [9, 900])) == pytest.approx(-0.1)
    scale = ScoreScale(rows("", [None]))
    assert [scale.score(rows("", [cost])) for cost in (None, 10, 20)] == [0, -1, -0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {"population": "4..9"}}, "only under a time limit"),
        ({"space": {"mutation_rate": "0..2"}}, "at most 1"),
        ({"space": {"mutation_rate": "1..0"}}, "must rise"),
        ({"space": {"mutation": {"swap": {"pears": 1}}}}, "no parameter 'pears'"),
        ({"only": ["crosover"]}, "Did you mean"),
        ({"only": ["improvement_temperature"]}, "no effect without improve"),
        ({"method": "exact"}, "cannot be tuned"),
        ({"held_out": "r101_20"}, "are the same"),
        ({"iterations": None, "time": 1, "total_time": 2}, "too short"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        metavrp.tune("r101_20", **QUICK | options)


def test_the_parameters_of_sisr_are_not_tuned_for_the_plain_local_search():
    classic = metavrp.Ants.preset("classic")
    varied = SearchSpace.of(classic, {}, None, by_time=True).dimensions
    assert "deposit" in varied
    assert not {"improvement_effort", "improvement_temperature", "recombine"} & set(varied)
    with pytest.raises(metavrp.InputError, match="recombine has no effect with the local search descent"):
        SearchSpace.of(classic, {}, ["recombine"], by_time=True)
