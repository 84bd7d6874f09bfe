from pathlib import Path

import pytest

# The motorway is quicker on average, and the lanes are surely in time for 45.
ROADS = """from,to,mean,low,high
home,ramp,5,4,7
ramp,work,30,20,70
home,village,20,18,23
village,work,19,17,22
"""
TRIP = "path roads.csv --origin home --destination work"


@pytest.fixture(autouse=True)
def roads(run):
    Path("roads.csv").write_text(ROADS)


def chosen(outcome):
    return {
        each["criterion"]: (each["path"] and each["path"][1], each["value"])
        for each in outcome.json["results"]
    }


def test_all_criteria_side_by_side_and_again_from_the_stored_answer(run):
    outcome = run(f"{TRIP} --deadline 45 --criterion all --milp --json --out answer.json --plot paths.svg")
    found = chosen(outcome)
    assert found.pop("punctuality") == ("village", pytest.approx(3))
    safe = {"target": 1, "budget": None, "index": 0, "probability": 1}
    assert found == {"mean": ("ramp", 35)} | {name: ("village", value) for name, value in safe.items()}
    assert "The MILP confirms" in outcome.err
    assert "Independent arcs" in outcome.err
    assert "Deadline" in Path("paths.svg").read_text()
    again = run("path --config answer.json --json --out answer.csv")
    assert again.json["results"][0]["simulation"] == outcome.json["results"][0]["simulation"]
    assert "home > village > work" in Path("answer.csv").read_text()


def test_a_report_with_a_map(run):
    Path("nodes.csv").write_text("id,x,y\nhome,0,0\nramp,1,1\nvillage,2,-1\nwork,4,0\n")
    assert run(f"{TRIP} --deadline 45 --nodes nodes.csv --report page.html").status == 0
    assert "The path by index is on time on 100.0%" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{TRIP} --deadline 30", "below the least mean time, 35"),
        (f"{TRIP} --deadline 35", "every index is infinite"),
        ("path roads.csv --origin work --destination home --deadline 99", "No path leads from work to home"),
    ],
)
def test_no_path_is_an_answer_with_a_reason(run, line, message):
    outcome = run(f"{line} --json --quiet")
    assert (outcome.status, chosen(outcome)) == (1, {"index": (None, None)})
    assert message in outcome.err
    assert message in outcome.json["reason"]


def test_staying_put_is_on_time(run):
    results = run("path roads.csv --origin home --destination home --deadline 0 --criterion all --json").json[
        "results"
    ]
    assert [(each["path"], each["simulation"]["on_time"]) for each in results] == [(["home"], 1)] * 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give a deadline"),
        ("--deadline 45 --origin hom", "Did you mean 'home'"),
        ("--deadline 45 --criterion indx", "Did you mean 'index'"),
        ("--deadline 45 --milp", "checks the criterion target"),
        ("--deadline 45 --scenarios 9", "only the criterion probability"),
        ("--deadline 45 --distribution samples", "needs samples"),
        ("--deadline 45 --out roads.csv", "is an input"),
    ],
)
def test_mistakes(run, options, message):
    outcome = run(f"{TRIP} {options}")
    assert outcome.status == 2
    assert message in outcome.err
