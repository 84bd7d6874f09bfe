from pathlib import Path

import pytest


def test_a_good_plan_passes_with_its_worst_case_timetable(run):
    outcome = run("check stops.csv plan.sol --deviation 0.5 --gamma 2")
    assert outcome.status == 0
    rows = [line.split()[:6] for line in outcome.err.splitlines()]
    assert ["1", "C", "0.00", "46.00", "30.00", "40.00"] in rows
    assert "100.0% of 10,000 simulated days" in outcome.err


def test_broken_rules_come_with_stop_and_size(run):
    outcome = run("check stops.csv plan.sol --deviation 0.7 --gamma 1 --capacity 10 --json")
    assert outcome.status == 1
    broken = [(each["rule"], each["stop"], each["size"]) for each in outcome.json["violations"]]
    assert broken == [("window", "A", 1), ("capacity", None, 2)]
    assert "late by 1.00" in outcome.err
    assert "2 over the capacity 10" in outcome.err


def test_users_text_stays_text(run):
    names = ["[/bold]", r"$\nope{$", "\x1b[2J"]
    rows = [f"{name},{place},1" for place, name in enumerate(["depot", *names])]
    Path("$^$.csv").write_text("\n".join(["id,x,y", *rows]))
    Path("odd.sol").write_text(f"Route #1: {' '.join(names)}\n")
    outcome = run("check $^$.csv odd.sol --plot odd.svg")
    assert outcome.status == 0
    assert "[/bold]" in outcome.err
    assert "\x1b" not in outcome.err
    assert b"\x1b" not in Path("odd.svg").read_bytes()


def test_the_checked_plan_is_not_overwritten(run):
    Path("mine.csv").write_text(mine := "route,stop,driver\n1,A,Al\n1,B,Al\n1,C,Al\n")
    outcome = run("check stops.csv mine.csv --out ./mine.csv")
    assert (outcome.status, Path("mine.csv").read_text()) == (2, mine)
    assert "is an input" in outcome.err


@pytest.mark.parametrize("rounding", ["exact", "dimacs"])
def test_the_rounding_of_a_published_value_is_shown(run, rounding):
    Path("CMT6.csv").write_text("x,y\n" + "".join(f"{stop},0\n" for stop in range(51)))
    Path("line.json").write_text(str([list(range(1, 51))]))
    outcome = run(f"check CMT6.csv line.json --rounding {rounding}")
    assert outcome.status == 0, outcome.err
    assert ("555.43 for CMT6 needs --rounding exact" in outcome.err) == (rounding != "exact")
