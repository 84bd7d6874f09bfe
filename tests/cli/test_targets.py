"""What the commands say of a target, and of the evidence for it."""

import csv
from pathlib import Path

import pandas as pd
import pytest

import metavrp

OBSERVED = "--samples days.csv --distribution joint-samples"


def observe(days):
    """Only the way to A is observed. It takes 9 to 11, which is never late."""
    rows = [f"depot,A,{day},{9 + day % 3}" for day in range(days)]
    Path("days.csv").write_text("\n".join(["from,to,day,time", *rows]))


def test_check_repeats_the_targets_of_a_stored_result(run):
    options = "--deviation 0.5 --demand-deviation 0.5 --capacity 14"
    targets = "--on-time 0.9 --on-time-per route --within-capacity 0.8"
    solved = run(f"solve stops.csv {options} {targets} --iterations 50 --out plan.json")
    assert "on time on 90% of days on each route" in solved.err
    assert "within capacity on 80% of days on each route" in solved.err
    assert "confirmed on simulated days that the search never saw" in solved.err
    checked = run("check stops.csv plan.json --config plan.json --json")
    settings, simulation = checked.json["settings"], checked.json["simulation"]
    assert [settings[name] for name in ("on_time", "on_time_per", "within_capacity")] == [0.9, "route", 0.8]
    assert simulation["confirmed"]
    assert simulation["service_interval"][0] >= 0.9
    assert simulation["observed_days"] is None
    assert "never saw" not in checked.err


def test_a_missed_target_for_loads_heads_the_page(run):
    options = "--capacity 12 --demand-deviation 0.5 --within-capacity 0.9"
    assert run(f"check stops.csv plan.sol {options} --report plan.html").status == 1
    assert "being within capacity on 90% of days was missed" in Path("plan.html").read_text("utf-8")


def test_an_export_refuses_a_target_for_loads(run):
    outcome = run("solve stops.csv --capacity 12 --demand-deviation 0.5 --within-capacity 0.9 --export a.lp")
    assert outcome.status == 2
    assert "--demand-gamma" in outcome.err


def test_few_observations_confirm_nothing(run):
    observe(20)
    outcome = run(f"check stops.csv plan.sol {OBSERVED} --on-time 0.95 --json --report plan.html")
    assert (outcome.status, outcome.json["simulation"]["confirmed"]) == (0, False)
    for text in outcome.err, Path("plan.html").read_text("utf-8"):
        assert text.count("neither confirm nor refute 95%") == text.count("arcs have no observations") == 1
        assert "too few to confirm" in text
        assert "20 observed days; the plan is taken not to be fitted" in text
        assert "is confirmed" not in text


def test_a_search_names_the_days_that_it_held_out(run):
    observe(50)
    outcome = run(f"solve stops.csv {OBSERVED} --on-time 0.8 --iterations 50")
    assert "confirmed on observations that the search never saw" in outcome.err
    assert "50 observed days; the figures are of the 20 that were kept from the search" in outcome.err


def test_a_distribution_between_the_extremes_confirms_nothing_of_the_observations(run):
    observe(100)
    outcome = run("solve stops.csv --samples days.csv --on-time 0.9 --iterations 50")
    assert "not tested on the observations" in outcome.err
    assert "is confirmed" not in outcome.err


def test_the_note_on_few_observations_says_when_they_are_not_tested(run):
    observe(20)
    outcome = run("check stops.csv plan.sol --samples days.csv --on-time 0.95")
    assert "That takes --distribution samples or joint-samples" in " ".join(outcome.err.split())


def test_the_map_gives_the_level_of_service_and_the_interval_of_observations(run):
    observe(20)
    instance, days = (
        metavrp.read("stops.csv", samples="days.csv"),
        metavrp.Uncertainty(distribution="samples"),
    )
    result = metavrp.check(instance, [["A"], ["B", "C"]], days, on_time_per="delivery")
    title = metavrp.plot_routes(result).get_title("left")
    assert title.endswith("on time for 100.0% of deliveries (95% interval 83.2% to 100.0%)")


@pytest.mark.parametrize("method", ["search", "exact", metavrp.Exact(formulation="rbc")])
@pytest.mark.parametrize("distribution", ["uniform", "samples"])
def test_the_index_takes_no_arc_as_certain_because_all_observations_are_slow(distribution, method):
    """Only the way to a is observed. The way to b is as long, and takes the same ratios."""
    stops = pd.DataFrame({"id": list("oab"), "x": [0, 10, 0], "y": [0, 0, 10], "due": [None, 14, 14]})
    instance = metavrp.read(stops, samples=pd.DataFrame({"from": "o", "to": "a", "time": [11, 12, 13, 16]}))
    days, index = metavrp.Uncertainty(distribution=distribution), metavrp.Objective("lateness-index")
    result = metavrp.solve(instance, days, index, method=method, iterations=50, days=0)
    risks = {risk.stop: risk.value for risk in result.risks}
    assert risks["b"] >= risks["a"] > 0


def test_a_budget_names_random_service_times(run):
    Path("stops.csv").write_text("id,x,y,service,service_high\nO,0,0,0,0\nA,1,0,1,2\nB,2,0,1,2\nC,3,0,1,2\n")
    assert (
        "Γ = 1 slow services per route, random service times" in run("check stops.csv plan.sol --gamma 1").err
    )


def test_the_timetable_has_the_simulated_arrivals():
    """The only arc before stop 1 is uniform from 5 to 15, and the stop is due at 13."""
    instance = metavrp.Instance.from_arrays([[0, 0], [10, 0], [0, 40]], due=[999, 13, 999])
    result = metavrp.check(instance, [[2], [], [1]], metavrp.Uncertainty(deviation=0.5))
    row = result.timetable().query("stop == 1").iloc[0]
    assert row.arrival == 10
    assert [row.arrival_low, row.arrival_median, row.arrival_high] == pytest.approx([5.5, 10, 14.5], abs=0.4)
    assert row.on_time == pytest.approx(0.8, abs=0.02)
    ax = metavrp.plot_timetable(result)
    (ranges,) = (each.get_segments() for each in ax.collections if hasattr(each, "get_segments"))
    assert [row.arrival_low, row.arrival_high] in [ends[:, 0].tolist() for ends in ranges]
    assert f"{row.on_time:.1%}" in [text.get_text() for text in ax.texts]


def test_a_simulated_timetable_reads_back_after_a_spreadsheet_saved_it(run):
    Path("stops.csv").write_text("id,x,y,ready,due\ndepot,0,0,8:00,\nA,10,0,,8:12\nB,20,0,,\nC,30,0,,\n")
    run("check stops.csv plan.sol --deviation 0.5 --out plan.csv")
    header, *rows = csv.reader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    assert header[-4:] == ["arrival_low", "arrival_median", "arrival_high", "on_time"]
    assert (rows[0][-4][:5], rows[0][-2][:5]) == ("8:05:", "8:14:")
    saved = [[f"{cell} AM" if ":" in cell else cell.replace(".", ",") for cell in row] for row in rows]
    Path("saved.csv").write_text("\n".join(map(";".join, [header, *saved])))
    for name in "plan.csv", "saved.csv":
        assert metavrp.read_plan(name, metavrp.read("stops.csv")).routes == (("A", "B", "C"),)
