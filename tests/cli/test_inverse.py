import json
from pathlib import Path

import pytest


@pytest.fixture
def plans(run):
    Path("dear.sol").write_text("Route #1: A\nRoute #2: B C\n")  # 80 long
    Path("late.sol").write_text("Route #1: C B A\n")


def test_the_answer_goes_to_scripts_people_files_and_pictures(run, plans):
    outcome = run("inverse stops.csv --plan dear.sol --rival plan.sol --json --out i.json --plot i.png")
    answer = outcome.json
    assert outcome.status == 0
    assert answer == json.loads(Path("i.json").read_text())
    assert (answer["adjustment"], answer["cost_before"], answer["cost_after"]) == (20, 80, 60)
    assert sum(change["old"] - change["new"] for change in answer["changes"]) == 20
    assert [rival["routes"] for rival in answer["rivals"]] == [[["A", "B", "C"]]]
    assert "drives as far as before" in outcome.err
    assert Path("i.png").read_bytes().startswith(b"\x89PNG")
    assert run("check stops.csv i.json --json").json["objective"] == 80


def test_the_changes_are_stored_as_csv(run, plans):
    assert run("inverse stops.csv --plan dear.sol --rival plan.sol -q --out i.csv") == (0, "", "")
    assert Path("i.csv").read_text().splitlines()[0] == "from,to,old,new"


def test_a_late_rival_counts_unless_windows_are_hard(run, plans):
    line = "inverse stops.csv --plan dear.sol --rival late.sol --json"
    assert run(line).json["adjustment"] == 20
    hard = run(f"{line} --objective cost").json
    assert (hard["adjustment"], hard["rivals"], hard["left_out"][0]["number"]) == (0, [], 1)


def test_a_plan_that_breaks_a_rule_gets_no_prices(run, plans):
    outcome = run("inverse stops.csv --plan late.sol --rival plan.sol --objective cost --json --plot i.png")
    assert (outcome.status, outcome.json["status"], outcome.json["adjustment"]) == (1, "infeasible", None)


def test_a_rival_is_not_overwritten(run, plans):
    Path("r.json").write_text('{"routes": [["A", "B", "C"]]}')
    assert run("inverse stops.csv --plan dear.sol --rival r.json --out r.json").status == 2


@pytest.mark.parametrize(
    "line", ["r101_20 --iterations 1000 --oracle 1", "stops.csv --plan dear.sol --rival plan.sol"]
)
def test_a_stored_answer_repeats(run, plans, line):
    first = run(f"inverse {line} --json --out i.json").json
    second = run("inverse --config i.json --json").json
    assert first["adjustment"] > 0
    assert first | {"seconds": 0} == second | {"seconds": 0}
