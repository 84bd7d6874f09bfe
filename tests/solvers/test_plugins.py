import random
from importlib import metadata

import pytest

import metavrp
from metavrp import InputError
from metavrp.solvers import plugins
from metavrp.solvers.plugins import Operator, find_operator, parse_spec

OWN = """
def shift(genes, by=1, *, rng):
    return genes[by:] + genes[:by]

def broken(genes):
    return 1 / 0
"""


@pytest.fixture
def own(tmp_path):
    folder = tmp_path / "my (new) operators"
    folder.mkdir()
    (folder / "own.py").write_text(OWN)
    return folder / "own.py"


@pytest.mark.parametrize(
    ("spec", "parts"),
    [
        ("ox", ("ox", {})),
        (" tournament ( size=3 ) ", ("tournament", {"size": 3})),
        ("a(b=true, c=word, d=-0.5)", ("a", {"b": True, "c": "word", "d": -0.5})),
        ("C:\\a (b)\\c.py:f(x=1)", ("C:\\a (b)\\c.py:f", {"x": 1})),
    ],
)
def test_specs_are_parsed(spec, parts):
    assert parse_spec(spec) == parts


@pytest.mark.parametrize("spec", ["ox(", "ox(3)", "ox(a=1)(b=2)", "ox(a=b())", "ox(a=)"])
def test_a_spec_is_never_evaluated(spec):
    with pytest.raises(InputError, match="cannot read the operator"):
        parse_spec(spec)


def test_an_operator_from_a_file_gets_its_parameters_and_only_the_context_it_asks_for(own):
    operator = Operator("mutation", f"{own}:shift(by=2)", 0, rng=None, instance=None)
    assert operator([1, 2, 3]) == [3, 1, 2]
    assert operator.count.calls == 1


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("swop", "Did you mean 'swap'"),
        ("deap:mutShuffleIndex", "Did you mean 'mutShuffleIndexes'"),
        ("{own}:shif", "Did you mean 'shift'"),
        ("{own}:shift(bye=1)", "no parameter 'bye'. Did you mean 'by'"),
        ("own.py", "write it as file.py:function"),
        ("os:system", "write it as file.py:function"),
        ("nowhere.py:f", "nowhere.py: No such file"),
        ("<shift>", "only Python can repeat it"),
    ],
)
def test_unknown_operators(own, spec, message):
    with pytest.raises(InputError, match=message):
        find_operator("mutation", spec.format(own=own))


def test_a_failure_names_the_operator_and_the_line(own):
    with pytest.raises(InputError, match=r"mutation '.*broken' failed at own.py, line 6: ZeroDivisionError"):
        Operator("mutation", f"{own}:broken", 0)([1])


def test_a_file_that_does_not_load_names_its_line(own):
    own.write_text("\nimport no_such_module\n")
    with pytest.raises(InputError, match=r"own.py, line 2: ModuleNotFoundError"):
        find_operator("mutation", f"{own}:shift")


def test_a_stock_deap_operator_repeats_and_leaves_the_global_generator_alone():
    def shuffled(seed):
        return Operator("mutation", "deap:mutShuffleIndexes(indpb=0.5)", seed)(list(range(20)))

    state = random.getstate()
    assert shuffled(1) == shuffled(1) != shuffled(2)
    assert random.getstate() == state


def test_an_installed_package_adds_an_operator(tmp_path, monkeypatch):
    (tmp_path / "their_operators.py").write_text(OWN)
    record = tmp_path / "theirs-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[metavrp.operators]\nmutation.shift = their_operators:shift\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "_entry_points", plugins._entry_points.__wrapped__)
    assert Operator("mutation", "shift", 0, rng=None)([1, 2, 3]) == [2, 3, 1]


def test_every_built_in_entry_point_loads():
    entries = metadata.distribution("metavrp").entry_points.select(group=plugins.GROUP)
    assert entries
    assert all(entry.load().__doc__ for entry in entries)


def test_presets():
    assert metavrp.Ants.preset("paper") != metavrp.Ants()
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        metavrp.Ants.preset("papr")
    with pytest.raises(InputError, match="search has no presets"):
        metavrp.Search.preset("paper")
