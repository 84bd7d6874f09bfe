import json
from pathlib import Path

import pytest

import metavrp


def test_json_is_alone_on_standard_output_and_equals_the_stored_file(run):
    outcome = run("solve stops.csv --deviation 0.5 --gamma 1 --iterations 200 --json --out plan.json")
    assert outcome.status == 0
    assert outcome.json == json.loads(Path("plan.json").read_text())
    assert (outcome.json["routes"], outcome.json["objective"]) == ([["A", "B", "C"]], 60)
    assert "feasible" in outcome.err


def test_quiet_says_nothing(run):
    assert run("solve stops.csv --iterations 50 --quiet") == (0, "", "")


def test_flags_reach_the_library(run):
    flags = "--customers 2 --capacity 4 --fixed-cost 3 --seed 5 --patience 40 --days 7 --deviation 0.1"
    answer = run(f"solve stops.csv {flags} --set removals=3 --set blink-rate=.02 --json").json
    assert answer["objective"] == 20 + 40 + 2 * 3
    assert answer["simulation"]["days"] == 7
    settings = answer["settings"]
    assert (settings["seed"], settings["patience"]) == (5, 40)
    assert (settings["parameters"]["removals"], settings["parameters"]["blink_rate"]) == (3, 0.02)


@pytest.mark.parametrize("method", ["ga", "ants"])
def test_a_parameter_without_effect_gets_a_note(run, method):
    line = f"solve stops.csv --method {method} --iterations 1"
    assert "no effect" not in run(f"{line} --set improvement_effort=3").err
    assert "no effect" not in run(f"{line} --preset plain").err
    outcome = run(f"{line} --set improvement_effort=3 --preset plain")
    assert "improvement_effort has no effect without improve" in outcome.err


def test_without_a_plan_it_says_why_and_keeps_the_old_plan_file(run):
    outcome = run("solve stops.csv --deviation 1 --gamma 1 --out plan.sol --plot why.png")
    assert outcome.status == 1
    assert "no plan exists" in outcome.err
    assert "customer A" in outcome.err
    assert "plan.sol was not written" in outcome.err
    assert Path("plan.sol").read_text() == "Route #1: A B C\n"
    assert Path("why.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out plan.txt", "must end in"),
        ("--out nowhere/plan.json", "no folder"),
        ("--out ./stops.csv", "is an input"),
        ("--plot plan.bmp", "must end in"),
    ],
)
def test_bad_output_paths_are_refused_before_the_run(run, monkeypatch, flags, cause):
    monkeypatch.setattr("metavrp.solvers.solving.solve", lambda *_, **__: pytest.fail("the run began"))
    outcome = run(f"solve stops.csv {flags}")
    assert outcome.status == 2
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve", "name an instance"),
        ("solve missing.csv", "missing"),
        ("solve stops.csv --gamma 2", "no travel or service time deviates"),
        ("solve stops.csv --time nan", "time must be a number"),
        ("solve stops.csv --time soon", "--time"),
        ("solve stops.csv --method serch", "Did you mean 'search'"),
        ("solve stops.csv --set removals", "NAME=VALUE"),
        ("solve stops.csv --set removal=3", "Did you mean 'removals'"),
        ("solve stops.csv --set removals=many", "must be a number"),
        ("solve stops.csv --preset paper", "search has no presets"),
        ("solve stops.csv --method ga --preset plain --set preset=paper", "two presets"),
        ("solve stops.csv --rule missing.py:surcharge", "missing.py"),
        ("solve stops.csv --start missing.sol", "missing.sol"),
        ("solve stops.csv --deviation 0.1 --on-time 0.9 --export m.lp", "cannot hold an on-time target"),
    ],
)
def test_mistakes_get_a_message(run, line, cause):
    outcome = run(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("error", "cause"), [(MemoryError(), "memory"), (OSError(28, "Full", "x"), "x: Full")]
)
def test_failures_of_the_machine_get_a_message(run, monkeypatch, error, cause):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("metavrp.solvers.solving.solve", fail)
    outcome = run("solve stops.csv")
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_command_gives_the_plan_of_the_function(run):
    budget = metavrp.Uncertainty(deviation=0.5, gamma=2)
    result = metavrp.solve(metavrp.read("r101_20"), budget, iterations=30, seed=3)
    answer = run("solve r101_20 --deviation 0.5 --gamma 2 --iterations 30 --seed 3 --json").json
    assert metavrp.Plan(answer["routes"]).routes == result.plan.routes


def test_a_rule_from_a_file_prices_the_routes_and_is_stored(run):
    Path("mine.py").write_text("def surcharge(stops, vehicle): return 7.0")
    run("solve stops.csv --rule mine.py:surcharge --iterations 20 --out first.json")
    assert run("solve --config first.json --json").json["objective"] == 67
