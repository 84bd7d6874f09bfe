"""What users see under the deadline objectives, and with a destination or optional stops."""

import json
from pathlib import Path

import pytest
from support.deadlines import five_nodes

import metavrp
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone, Result
from metavrp.studies.compare.answer import Comparison, ComparisonRow

FIVE = "five.csv five.sol --arcs arcs.csv"
TRIP = "stops.csv --destination End --deviation 0.3 --iterations 50"


@pytest.fixture(autouse=True)
def _files(run):
    metavrp.write_instance(five_nodes(0.3), "five.csv", arcs="arcs.csv")
    Path("five.sol").write_text("Route #1: 4 2 3\n")
    Path("stops.csv").write_text(Path("stops.csv").read_text() + "End,40,5,0,0,48\n")
    Path("some.csv").write_text("id,x,y,due,required\nS,0,0,,\nA,3,4,6,no\nB,9,9,,no\nEnd,6,0,12,\n")


def test_the_summary_names_the_index_and_each_risk(run):
    text = run(f"check {FIVE} --objective lateness-index --out plan.csv --report plan.html").err
    for words in (
        "from 1 to 5",
        "means and ranges",
        "Lateness index   0.448",
        "stop 5 of route 1: late 0.448",
    ):
        assert words in text
    assert not any(word in text for word in ("Γ", "Penalty", "waiting", "worst case", "(0%)", "Best known"))
    assert ",lateness,late_risk," in Path("plan.csv").read_text().splitlines()[0]
    page = Path("plan.html").read_text("utf-8")
    assert "This plan has a lateness index of 0.448 with 1 vehicle" in page
    assert "<th>Late index</th>" in page


@pytest.mark.parametrize(
    ("flags", "shown", "flatters"),
    [
        ("--scenarios 50", "50 scenarios of uniform times", True),
        ("--distribution normal", "0.0002035", False),
    ],
)
def test_a_probability_says_what_it_is_based_on(run, flags, shown, flatters):
    text = run(f"check {FIVE} --objective late-probability {flags}").err
    assert shown in text
    assert ("flatters" in text) == flatters


def test_an_infinite_index_is_shown_and_drawn(run):
    Path("five.sol").write_text("Route #1: 3 2 4\n")
    outcome = run(f"check {FIVE} --objective lateness-index --plot plan.png")
    assert outcome.status == 1
    assert "Lateness index   infinite" in outcome.err
    assert "late by 3.50 on average" in outcome.err


def test_arcs_that_cannot_be_quicker_get_a_note(run):
    Path("arcs.csv").write_text("from,to,mean,high\n1,4,2,3\n4,2,6,6\n2,3,3,9\n3,5,1,\n")
    assert "takes 2 arcs as certain" in run(f"check {FIVE} --objective lateness-index").err


@pytest.mark.parametrize(("route", "served"), [("A", "1 of 2 customers; skipped: B"), ("", "skipped: A, B")])
def test_skipped_stops_are_named_and_the_settings_repeat(run, route, served):
    Path("some.sol").write_text(f"Route #1: {route}\n")
    flags = "--destination End --objective lateness-index --deviation 0.5 --out first.json --plot plan.svg"
    first = run(f"check some.csv some.sol {flags} --json")
    assert served in first.err
    assert "1 route," in first.err
    assert run("check some.csv first.json --config first.json --json").json == first.json


def test_the_map_tells_the_ends_and_the_skipped_stops_apart():
    instance = metavrp.read("some.csv", destination="End")
    ax = metavrp.plot_routes(metavrp.check(instance, [["A"]], objective=metavrp.Objective("lateness-index")))
    marks = {each.get_label(): each.get_offsets().tolist() for each in ax.collections}
    assert (marks["origin"], marks["destination"], marks["skipped"]) == ([[0, 0]], [[6, 0]], [[9, 9]])


@pytest.mark.parametrize("command", ["sweep", "busy-roads", "inverse"])
def test_studies_of_cost_refuse_risks_and_optional_stops(run, command):
    assert (
        "not support the objective lateness-index" in run(f"{command} {TRIP} --objective lateness-index").err
    )
    if command != "sweep":
        assert "optional stops" in run(f"{command} some.csv --deviation 0.3").err


def test_busy_roads_and_inverse_name_the_destination(run):
    found = run(f"busy-roads {TRIP} --solved-days 2 --gammas 1 --workers 1 --json --plot busy.png").json
    assert "End" in {arc["to"] for arc in found["frequencies"]}
    assert "depot" not in {arc["to"] for arc in found["frequencies"]}
    Path("two.sol").write_text("Route #1: A B\nRoute #2: C\n")
    found = run(
        "inverse stops.csv --destination End --plan two.sol --rival plan.sol --json --plot map.png"
    ).json
    assert found["changes"]
    assert "depot" not in {change["to"] for change in found["changes"]}


def test_an_assumed_fleet_is_among_the_settings(run):
    assert run("inverse r101_20 --customers 6 --iterations 50 --out prices.json").status == 0
    assert run("solve --config prices.json").status == 0


@pytest.mark.parametrize(
    ("share", "status", "words"), [(0.5, 0, "the target is confirmed"), (0.99, 1, "is not shown to be")]
)
def test_check_says_whether_a_target_is_met(run, share, status, words):
    Path("target.toml").write_text(f"on_time = {share}\ndestination = 'End'\ndeviation = 0.4\n")
    outcome = run("check stops.csv plan.sol --config target.toml")
    assert outcome.status == status
    assert words in outcome.err


@pytest.mark.parametrize("kind", ["lateness-index", "late-probability"])
def test_compare_takes_an_optimum_of_zero(run, kind):
    flags = f"--objective {kind} --deviation 0.01 --iterations 1 --methods search --seeds 2 --workers 1"
    outcome = run(f"compare stops.csv --destination End {flags} --json --plot gaps.png")
    assert [(row["objective"], row["gap"]) for row in outcome.json["rows"]] == [(0, 0)] * 2
    assert "1 iteration a run" in outcome.err
    assert "Γ" not in outcome.err


def test_a_risk_above_an_optimum_of_zero_has_an_infinite_gap():
    problem = Problem(five_nodes(0.3), objective=metavrp.Objective("lateness-index"))

    def row(method, seed, value):
        history = (Milestone(0.1, 1, 5e4), Milestone(0.2, 2, value))
        found = Result(problem=problem, status="feasible", objective=value, history=history, seconds=0.3)
        return ComparisonRow("five", 0.0, method, seed, found)

    rows = row("search", 0, 0.0), row("search", 1, 0.0), row("ga", 0, 0.0), row("ga", 1, 0.00025)
    settings = {"objective": "lateness-index", "target": 0.01, "seeds": 2}
    found = Comparison(rows=rows, planned=4, resumed=0, seconds=1, settings=settings)
    assert [line["gap"] for line in found.to_dict()["rows"]] == [0, 0, 0, None]
    assert "has an infinite gap" in found.tables()[0].caption
    assert "0.000125  infinite" in found.summary()
    found.overview().savefig("gaps.png")
    assert metavrp.plot_convergence(rows[0].result).get_yscale() == "symlog"


def test_a_stored_run_repeats_without_its_file_of_ambiguity(run):
    Path("known.toml").write_text("max_cv = 0.1\n[[factors]]\nrange = [-1, 2]\nshare = 0.2\n")
    flags = "--vehicles 5 --deviation 0.3 --objective lateness-index --iterations 200"
    assert (
        "bounds on moments; 1 common factor"
        in run(f"solve r101_20 {flags} --ambiguity known.toml --out a.json").err
    )
    Path("known.toml").unlink()
    run("solve --config a.json --out b.json")
    first, second = (json.loads(Path(name).read_text()) for name in ("a.json", "b.json"))
    assert first["objective"] == second["objective"] > 0
