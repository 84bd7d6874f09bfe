"""The first release wrote the files in `format-1`. Later ones must read them, so never rewrite them."""

import json
import re
import shutil
from pathlib import Path

import pytest

import metavrp
from metavrp.io.plan_json import result_of
from metavrp.io.store import RunStore
from metavrp.model.problem import Problem

COMMANDS = ["solve", "check", "sweep", "compare", "tune", "busy-roads", "inverse", "path"]
MORE = {"check": "stops.csv solve.json"} | dict.fromkeys(
    ["sweep", "compare", "tune", "busy-roads"], "--workers 1"
)


@pytest.fixture(autouse=True)
def _stored(run):
    shutil.copytree(Path(__file__).with_name("format-1"), Path.cwd(), dirs_exist_ok=True)


def keys(value, path=()):
    """Each key at any depth, with those that lead to it."""
    if isinstance(value, dict):
        return {found for key, entry in value.items() for found in ((*path, key), *keys(entry, (*path, key)))}
    return {found for entry in value for found in keys(entry, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize("file", ["solve.json", "check.json", "inverse.json", "plan.csv", "plan.sol"])
def test_a_stored_plan_is_read(file):
    assert metavrp.read_plan(file, metavrp.read("stops.csv")).routes == (("A", "B"),)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_stored_answer_repeats_its_run_and_no_key_is_lost(run, command):
    stored = json.loads(Path(f"{command}.json").read_text("utf-8"))
    outcome = run(f"{command} {MORE.get(command, '')} --config {command}.json --json")
    assert (outcome.status, outcome.json["format"]) == (0, 1)
    assert {key: outcome.json["settings"][key] for key in stored["settings"]} == stored["settings"]
    assert keys(outcome.json) >= keys(stored)


def test_stored_settings_are_read(run):
    settings = run("solve stops.csv --config tuned.toml --iterations 5 --json").json["settings"]
    assert settings["parameters"]["blink_rate"] == 0.02


def test_a_stored_run_is_read():
    (file,) = Path("runs").iterdir()
    result = result_of(RunStore("runs").get(file.stem), Problem(metavrp.read("stops.csv")))
    assert (result.plan.routes, result.objective, result.history[-1].objective) == ((("A", "B"),), 40, 40)


@pytest.mark.parametrize(
    ("line", "file"),
    [
        *((f"{command} {MORE.get(command, '')} --config", f"{command}.json") for command in COMMANDS),
        ("solve stops.csv --config", "tuned.toml"),
        ("solve stops.csv --start", "solve.json"),
        ("check stops.csv", "inverse.json"),
    ],
)
def test_a_newer_format_is_refused(run, line, file):
    newer = Path(f"newer-{file}")
    newer.write_text(re.sub(r'(format"?:? =? ?)1', r"\g<1>3", Path(file).read_text("utf-8")), "utf-8")
    outcome = run(f"{line} {newer}")
    assert outcome.status == 2
    assert f"{newer}: the file has format 3, but this metavrp reads" in " ".join(outcome.err.split())
