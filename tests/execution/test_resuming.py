import json
import os
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest

import metavrp
from metavrp import Genetic, InputError, Objective, Search, Uncertainty
from metavrp.execution import digest, resuming
from metavrp.execution.choice import executor_for
from metavrp.execution.digest import Digester
from metavrp.execution.jobs import Job
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria

R101 = metavrp.read("r101_20")


def job(instance=R101, deviation=0.2, rule=None, method=None, **stopping):
    problem = Problem(instance, Uncertainty(deviation=deviation), Objective(rule=rule))
    return Job(problem, method or Search(), StoppingCriteria(**stopping))


def key(value):
    found = Digester().key(value)
    assert found
    return found


def at_most(limit):
    return lambda stops, vehicle: len(stops) <= limit


def defined(source):
    exec(source, names := {})
    return names["rule"]


def outcomes(folder, function, tasks, **options):
    with executor_for(1, store=folder, **options) as executor:
        return sorted(executor.run(function, tasks), key=lambda outcome: outcome.index)


def test_whatever_decides_a_run_changes_its_key():
    helper = "def most(): return {}\ndef rule(stops, vehicle): return len(stops) <= most()"
    table = "import numpy\nT = numpy.ones(3) * {}\ndef rule(stops, vehicle): return sum(T[0] for _ in stops)"
    callable_object = "class Rule:\n def __call__(self, stops, vehicle): return {}\nrule = Rule()"
    rules = [at_most(3), at_most(4), numba.njit(at_most(3)), numba.njit(at_most(4))]
    rules += [partial(np.isin, invert=flag) for flag in (False, True)]
    rules += [defined(text.format(number)) for text in (helper, table, callable_object) for number in (3, 4)]
    jobs = [job(), job(seed=1), job(time=1), job(iterations=1), job(threads=2), job(deviation=0.3)]
    jobs += [job(replace(R101, service=R101.service + 1e-9)), job(metavrp.read("r101_20", vehicles=9))]
    jobs += [job(method=each) for each in (Search(removals=9), Genetic(), Genetic(crossover="ox"))]
    jobs += [job(method=Genetic(selection=f"tournament(size={size})")) for size in (3, 4)]
    jobs += [job(rule=rule) for rule in rules]
    assert len(set(map(key, jobs))) == len(jobs)


def test_a_name_and_a_number_s_type_do_not():
    assert key(job(replace(R101, name="other"), 1, at_most(3))) == key(job(R101, 1.0, at_most(3)))


def test_a_key_is_the_same_in_every_process():
    code = "from metavrp.execution.digest import Digester; print(Digester().key(lambda x: x in {*'ab'} | S))"
    command = [sys.executable, "-c", f"S = set('abcdefgh'); {code}"]
    keys = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert [len(each.strip()) for each in keys] == [64]


def test_an_edit_of_a_named_file_changes_the_key_and_ends_a_study(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def rule(stops, vehicle): return 1")
    task = job(rule=f"{file}:rule")
    before = key(task)
    with pytest.raises(InputError, match="was changed while"):
        outcomes(tmp_path / "runs", lambda _: file.write_text("def rule(stops, vehicle): return 2"), [task])
    assert key(task) != before
    assert not list((tmp_path / "runs").iterdir())


def test_values_are_resumed_but_failures_and_other_code_are_not(tmp_path, monkeypatch):
    def resumed(function=lambda number: 6 // number, **options):
        return [outcome.resumed for outcome in outcomes(tmp_path, function, [7, 0, 3], **options)]

    assert (resumed(), resumed()) == ([False] * 3, [True, False, True])
    assert resumed(fresh=True) == resumed(lambda number: 7 // number) == [False] * 3
    monkeypatch.setattr(resuming, "code_version", lambda: "next")
    assert resumed() == [False] * 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:20],
        lambda text: "[]",
        lambda text: json.dumps(json.loads(text) | {"value": 9}),
        lambda text: json.dumps(json.loads(text) | {"format": 2}),
    ],
)
def test_a_damaged_record_loses_nothing_else(tmp_path, damage):
    outcomes(tmp_path, abs, [-1, -2, -3])
    file = next(tmp_path.iterdir())
    file.write_text(damage(file.read_text()))
    again = outcomes(tmp_path, abs, [-1, -2, -3])
    assert ([each.value for each in again], sum(each.resumed for each in again)) == ([1, 2, 3], 2)


def test_what_cannot_be_inspected_runs_but_is_not_stored(tmp_path):
    lock = threading.Lock()
    assert [each.value for each in outcomes(tmp_path, lambda number: number + lock.locked(), [1, 2])] == [
        1,
        2,
    ]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("library", ["highspy", "pyscipopt"])
def test_another_version_of_a_solver_changes_the_key(library, monkeypatch):
    before, version = digest.code_version(), digest.metadata.version
    monkeypatch.setattr(digest.metadata, "version", lambda name: "0" if name == library else version(name))
    assert digest.code_version.__wrapped__() != before
