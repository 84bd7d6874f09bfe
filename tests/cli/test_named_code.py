from pathlib import Path

import pytest

CODE = """
import sys
print("the code runs", file=sys.stderr)

def rule(stops, vehicle):
    return 0.0

def keep(individual):
    return (individual,)
"""
GA = 'method = "ga"\n'
TUNE = "tune stops.csv --only mutation --trials 2 --seeds 1 --workers 1"
COMPARE = "compare stops.csv --seeds 1 --workers 1"
PLACES = [
    ("solve stops.csv", 'rule = "mine.py:rule"'),
    ("solve stops.csv", '{"settings": {"rule": "mine.py:rule"}}'),
    ("solve stops.csv", GA + 'parameters.mutation = "mine.py:keep"'),
    (TUNE, GA + 'space.mutation = ["swap", "mine.py:keep"]'),
    (TUNE, GA + 'space.mutation."mine.py:keep" = {}'),
    (COMPARE, """methods = ["ga(mutation='mine.py:keep')"]"""),
    (COMPARE, """methods = ["ga(mutation='mine.p' 'y:keep')"]"""),
]


@pytest.fixture(autouse=True)
def code(run):
    Path("mine.py").write_text(CODE)


@pytest.mark.parametrize(("line", "settings"), PLACES)
def test_code_is_refused_or_announced_before_it_runs(run, line, settings):
    Path("c.toml").write_text(settings)
    refused = run(f"{line} --iterations 1 --config c.toml --no-code")
    assert refused.status == 2
    assert "c.toml names code to run (mine.py:" in refused.err
    assert "the code runs" not in refused.err
    allowed = run(f"{line} --iterations 1 --config c.toml --quiet")
    assert allowed.status == 0
    notice, *rest = allowed.err.splitlines()
    assert str(Path("mine.py").resolve()) in notice
    assert rest == ["the code runs"]


def test_code_on_the_command_line_is_the_user_s_own(run):
    Path("c.toml").write_text("iterations = 1")
    outcome = run("solve stops.csv --config c.toml --no-code --rule mine.py:rule --quiet")
    assert (outcome.status, outcome.err) == (0, "the code runs\n")
