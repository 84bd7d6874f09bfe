"""Who writes 8:30 reads 8:30."""

import csv
from pathlib import Path

import pytest

import metavrp
from metavrp.model.units import clock_text, duration, moment

# One unit takes a minute. The van leaves at 23:30, and is at A, B and C 10, 20.5 and 45 minutes later.
NIGHT = "id,x,y,ready,due\ndepot,0,0,23:30,26:00\nA,10,0,,23:45\nB,20.5,0,,\nC,45,0,24:20,24:30\n"


@pytest.fixture(autouse=True)
def night(run):
    Path("stops.csv").write_text(NIGHT)


def test_the_words():
    assert [clock_text(time) for time in (0, 59.6, 510.4, 1510)] == ["0:00", "1:00", "8:30", "25:10"]
    assert [moment(time, True) for time in (510, 510.4, 539.9999)] == ["8:30", "8:30:24", "9:00"]
    assert [duration(time, True) for time in (0.00123456, 1234.56)] == ["0.00123 min", "1234.6 min"]
    assert (moment(510.4, False), duration(0.5, False)) == ("510.4", "0.5")


def test_the_timetable_and_the_page_go_past_midnight(run):
    outcome = run("check stops.csv plan.sol --deviation 0.1 --report plan.html")
    row = "1 C 24:20 24:30 24:15 24:15 24:12 to 24:18 100.0%"
    assert row.split() in map(str.split, outcome.err.splitlines())
    assert "waiting time 5.00 min" in outcome.err
    assert "worst case" not in outcome.err
    assert "Γ" not in outcome.err
    assert all(cell in Path("plan.html").read_text("utf-8") for cell in ("24:20 to 24:30", "by 23:45"))


def test_the_picture_has_clock_times_from_the_departure_on():
    ax = metavrp.plot_timetable(metavrp.check(metavrp.read("stops.csv"), [["A", "B", "C"]]))
    assert "24:00" in [label.get_text() for label in ax.get_xticklabels()]
    assert ax.get_xlim()[0] > 23 * 60


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check stops.csv plan.sol --gamma 1", "at 23:45:30 under gamma 1, 0.5 min after its due time 23:45"),
        ("solve stops.csv --gamma 1", "not before 23:45:30, 0.5 min after its due time 23:45"),
        ("check stops.csv plan.sol --objective lateness-index --speed 30", "at 23:50 on average"),
    ],
)
def test_broken_rules(run, command, words):
    assert words in run(f"{command} --deviation 0.55").err


def test_the_csv_timetable_reads_back_and_data_keep_numbers(run):
    run("check stops.csv plan.sol --speed 61 --out plan.csv")
    row = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))[2]
    assert (row["arrival"], row["waiting"], row["due"]) == ("24:14:16", "5.7377", "24:30:00")
    instance = metavrp.read("stops.csv")
    plan = metavrp.read_plan("plan.csv", instance)
    assert plan.routes == (("A", "B", "C"),)
    assert metavrp.check(instance, plan).timetable().arrival[2] == 1455


@pytest.mark.parametrize("name", ["copy.csv", "copy.xlsx"])
def test_a_written_instance_keeps_its_clock(name):
    metavrp.write_instance(metavrp.read("stops.csv"), name)
    assert metavrp.read(name).clock
    assert not metavrp.read("r101_20").clock


def test_only_great_circles_are_called_kilometres(run):
    Path("stops.csv").write_text("id,lat,lon\ndepot,0,0\nA,0,1\nB,0,2\nC,0,3\n")
    Path("times.csv").write_text("0,1,1,1\n1,0,1,1\n1,1,0,1\n1,1,1,0\n")
    assert "distance 667.17 km" in run("check stops.csv plan.sol").err
    assert "km" not in run("check stops.csv plan.sol --arcs times.csv").err
