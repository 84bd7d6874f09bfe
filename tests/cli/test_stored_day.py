"""The plans of a planner's day in `format-2`. Later releases must read them, so never rewrite them."""

import json
import shutil
from pathlib import Path

import pytest
from support.bakery import PLAN, bakery

import metavrp


@pytest.fixture(autouse=True)
def _stored(run):
    shutil.copytree(Path(__file__).with_name("format-2"), Path.cwd(), dirs_exist_ok=True)


@pytest.mark.parametrize("file", ["bakery.json", "bakery.csv", "bakery.geojson"])
def test_a_stored_plan_is_read(file):
    assert metavrp.read_plan(file, bakery()) == PLAN


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("solve", "solve.json"),
        ("solve", "started.json"),
        ("check day.json solve.json", "check.json"),
        ("sweep --workers 1", "sweep.json"),
    ],
)
def test_a_stored_answer_repeats_its_run(run, line, file):
    stored, outcome = json.loads(Path(file).read_text("utf-8")), run(f"{line} --config {file} --json")
    assert (outcome.status, outcome.json["format"]) == (0, 2)
    assert {key: outcome.json["settings"][key] for key in stored["settings"]} == stored["settings"]
    for old, new in zip(*(each.get("rows", [each]) for each in (stored, outcome.json)), strict=True):
        assert new.keys() >= old.keys()
        assert all(new[key] == old[key] for key in ("routes", "departures", "depots", "breaks", "skipped"))


@pytest.mark.parametrize("file", ["plan.json", "plan.xlsx"])
def test_check_takes_the_stored_departure_as_given(run, file):
    assert run(f"check day.json started.json --out {file}").status == 0
    outcome = run(f"check day.json {file} --deviation 0.2 --gamma 1 --days 0 --json")
    assert (outcome.status, outcome.json["departures"], outcome.json["violations"][0]["stop"]) == (
        1,
        [350],
        1,
    )


def test_geojson_without_coordinates_is_refused_before_the_run(run):
    outcome = run("solve day.json --out plan.geojson")
    assert (outcome.status, "needs coordinates" in outcome.err) == (2, True)
