import json
from pathlib import Path

import pytest

PROBLEM = {
    "vehicles": [{"id": 1, "start_index": 0, "steps": [{"type": "job", "id": 5}]}],
    "jobs": [{"id": 5, "location_index": 1}, {"id": 6, "location_index": 1, "skills": [1]}],
    "matrix": [[0, 14], [21, 0]],
}


@pytest.fixture
def vroom(run):
    def command(line, problem=PROBLEM):
        Path("day.json").write_text(json.dumps(problem))
        return run(f"{line} --days 0 --out-format vroom")

    return command


def test_unassigned_jobs_are_no_error(vroom):
    printed = vroom("check day.json day.json")
    assert (printed.status, printed.json["code"], printed.json["summary"]["cost"]) == (0, 0, 14)
    assert [job["id"] for job in printed.json["unassigned"]] == [6]
    assert vroom("check day.json day.json --json").json == printed.json
    assert vroom("check day.json day.json --out answer.json").out == ""
    assert json.loads(Path("answer.json").read_text()) == printed.json


def test_a_soft_window_that_is_missed_shows_as_a_delay(vroom):
    problem = PROBLEM | {"jobs": [{"id": 5, "location_index": 1, "time_windows": [[0, 10]]}]}
    outcome = vroom("check day.json day.json --late-cost 1", problem)
    summary, (route,) = outcome.json["summary"], outcome.json["routes"]
    assert (outcome.status, summary["cost"]) == (0, 14)
    assert summary["violations"] == route["steps"][1]["violations"] == [{"cause": "delay", "duration": 4}]


def test_a_target_holds_where_no_job_can_be_served(vroom):
    problem = PROBLEM | {"vehicles": [{"id": 1, "start_index": 0, "time_window": [0, 5]}]}
    outcome = vroom("solve day.json --deviation 0.2 --on-time 0.9 --iterations 100", problem)
    assert (outcome.status, outcome.json["routes"], len(outcome.json["unassigned"])) == (0, [], 2)


@pytest.mark.parametrize(
    ("line", "problem", "code", "words"),
    [
        ("solve day.json", PROBLEM | {"jobs": [{"id": 5}]}, 2, "no location"),
        ("solve day.json", PROBLEM | {"matrix": None}, 3, "--speed"),
        ("solve stops.csv", PROBLEM, 2, "for VROOM's problems"),
        ("check day.json absent.json", PROBLEM, 2, "absent.json"),
    ],
)
def test_an_error_is_an_answer(vroom, line, problem, code, words):
    outcome = vroom(f"{line} --json --out answer.json", problem)
    assert (outcome.status, outcome.json["code"]) == (2, code)
    assert words in outcome.json["error"]
    assert json.loads(Path("answer.json").read_text()) == outcome.json


def test_an_error_does_not_replace_an_input(vroom):
    assert vroom("solve day.json --out day.json").status == 2
    assert json.loads(Path("day.json").read_text()) == PROBLEM
