import csv
import json
from pathlib import Path

import pytest

QUICK = "--deviation 0.5 --iterations 30 --workers 1 --days 200"


def without_clocks(answer):
    for part in (answer, *answer["rows"], *answer["controls"]):
        del part["seconds"]
    return answer


def test_the_answer_goes_to_scripts_people_files_and_pictures(run):
    outcome = run(
        f"busy-roads stops.csv {QUICK} --gammas 0,1.5 --solved-days 3 --json --out b.json --plot b.png"
    )
    assert outcome.status == 0
    assert outcome.json == json.loads(Path("b.json").read_text())
    assert [(row["gamma"], row["objective"]) for row in outcome.json["rows"]] == [(0, 60), (1.5, 60)]
    assert {"from": "depot", "to": "A", "count": 3} in outcome.json["frequencies"]
    assert "3 of 3 days" in outcome.err
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


def test_the_table_is_stored_as_csv(run):
    assert run(f"busy-roads stops.csv {QUICK} --gammas 2 --solved-days 1 -q --out b.csv") == (0, "", "")
    rows = list(csv.DictReader(Path("b.csv").read_text().splitlines()))
    assert [(row["gamma"], row["control"], row["objective"], row["reason"]) for row in rows] == [
        ("2", "0", "60", ""),
        ("2", "1", "60", ""),
    ]


def test_past_plans_come_from_files_and_folders(run):
    Path("past").mkdir()
    Path("past/monday.json").write_text('{"routes": [["A", "C"]]}')
    Path("past/notes.txt").write_text("not a plan")
    answer = run(f"busy-roads stops.csv {QUICK} --past-plans past --past-plans plan.sol --json").json
    counts = {(arc["from"], arc["to"]): arc["count"] for arc in answer["frequencies"]}
    assert counts == {("depot", "A"): 2, ("C", "depot"): 2, ("A", "B"): 1, ("B", "C"): 1, ("A", "C"): 1}


@pytest.mark.parametrize(
    "flags",
    [
        "r101_20 --solved-days 3 --gammas 4.5,30 --controls 2 --seed 5 --set removals=4",
        "r101_20 --solved-days 2 --preset paper --method search",
        "stops.csv --past-plans plan.sol",
    ],
)
def test_a_stored_answer_repeats_its_run(run, flags):
    first = run(f"busy-roads {flags} {QUICK} --json --out first.json").json
    assert without_clocks(
        run("busy-roads --config first.json --workers 1 --fresh --json").json
    ) == without_clocks(first)


def test_no_plan_for_any_gamma_is_status_1(run):
    outcome = run("busy-roads stops.csv --deviation 1 --past-plans plan.sol --gammas 12 --workers 1")
    assert outcome.status == 1
    assert "Γ = 12: customer A cannot be reached in time" in outcome.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--gammas 0;20", "numbers between commas"),
        ("--gammas nan", "must be a number"),
        ("--out b.sol", "must end in .json or .csv"),
        ("--past-plans old.json --out old.json", "is an input"),
        ("--past-plans empty", "holds no file"),
        ("--past-plans missing.sol", "missing.sol"),
        ("--config c.toml", "gammas must be a list"),
    ],
)
def test_mistakes_get_a_message(run, flags, cause):
    Path("empty").mkdir()
    Path("old.json").write_text('[["A", "B", "C"]]')
    Path("c.toml").write_text("gammas = 3")
    outcome = run(f"busy-roads stops.csv {QUICK} {flags}")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_papers_preset_brings_its_ants_and_flags_still_change_them(run):
    line = "busy-roads stops.csv --preset paper --set ants=3 --solved-days 1 --gammas 2 --workers 1 --json"
    settings = run(line).json["settings"]
    assert (settings["method"], settings["iterations"], settings["deviation"]) == ("ants", 5000, 0.5)
    assert (settings["parameters"]["ants"], settings["parameters"]["persistence"]) == (3, 0.2)
