"""Units, times and coordinates are read as planners write them, or questioned."""

import datetime
import math
import re

import pandas as pd
import pytest
from support.files import save

from metavrp import InputError, read, read_network

CLOCKED = "id,ready,due\nD,7:00,18:00\nA,8:00,9:00\nB,,\n"
DEGREES = "id,x,y,due\nD,7.85843,51.2067,18:00\nA,7.9043,51.21243,9:00\n"


def table(**columns):
    """Stops on a line, with semicolons between the cells."""
    rows = enumerate(zip(*columns.values(), strict=True))
    return "\n".join([";".join(["x", "y", *columns]), *(f"{x};0;" + ";".join(row) for x, row in rows)])


def matrix(corner, near, far):
    return f"{corner},D,A,B\nD,0,{near},{far}\nA,{near},0,{near}\nB,{far},{near},0\n"


@pytest.fixture
def load(tmp_path):
    def load(stops, **options):
        tables = {
            name: save(tmp_path, options[name], name) for name in {"arcs", "fleet", "samples"} & {*options}
        }
        return read(save(tmp_path, stops, "stops"), **(options | tables))

    return load


@pytest.mark.parametrize(
    ("ready", "due"),
    [
        ("8am", "2:30 p.m."),
        ("8 AM", "2.30pm"),
        ("0800", "1430"),
        ("8h", "14h30"),
        ("8 h 00", "14 h 30"),
        ("8 Uhr", "14.30 Uhr"),
        ("08:00 h", "1430 hrs"),
        ("2027-03-09 08:00", "2027-03-09T14:30:00"),
        ("2027-03-09T08:00:00+01:00", "2027-03-09T13:30:00Z"),
        ("2027-03-09T08:00-05:00", "2027-03-09T14:30-05:00"),
        ("09.03.2027 08:00", "Di, 9.3.27 14:30"),
        ("3/19/2027 8:00 AM", "3/19/2027 2:30 PM"),
        ("9 Mar 2027 8:00", "March 9, 2027 2:30 pm"),
        ("2027-03-09 08:00", "14:30"),
    ],
)
def test_times_of_day(load, ready, due):
    instance = load(table(ready=["-", ready], due=["n/a", due]))
    assert (instance.ready.tolist(), instance.due.tolist()) == ([0, 480], [math.inf, 870])
    assert instance.clock


@pytest.mark.parametrize(
    ("title", "cell", "window"),
    [
        ("Time window", "08:00-10:30", (480, 630)),
        ("Slot", "3-4pm", (900, 960)),
        ("Slot", "11-1pm", (660, 780)),
        ("Slot", "9am to noon", (540, 720)),
        ("Opening hours", "8 - 12", (480, 720)),
        ("Delivery hours", "0800-1200", (480, 720)),
        ("Zeitfenster", "von 8 bis 12 Uhr", (480, 720)),
        ("Zeitfenster", "8.30-12.00", (510, 720)),
        ("Zeitfenster", "ab 14:00", (840, math.inf)),
        ("Créneau", "de 8h30 à 10h", (510, 600)),
        ("Horario", "hasta las 12:00", (0, 720)),
        ("Window", "2027-03-09 08:00 - 2027-03-09 10:00", (480, 600)),
        ("Window", "2027-03-09 08:00-10:00", (480, 600)),
        ("Window", "2027-03-09T08:00:00/2027-03-09T10:00:00", (480, 600)),
        ("Window (min)", "10-20", (10, 20)),
        ("Window", "[480, 600]", (480, 600)),
    ],
)
def test_a_window_in_one_cell(load, title, cell, window):
    instance = load(table(**{title: ["", cell]}))
    assert (instance.ready[1], instance.due[1]) == window


@pytest.mark.parametrize(
    ("ready", "due", "expected"),
    [
        (["22:00", "23:30", "0:00", "1:30"], ["6:00", "0:30", "1:00", ""], [1320, 1410, 1440, 1530]),
        (["22:00", "21:00", "", "1:30"], ["", "23:00", "2:00", "2:30"], [1320, 1260, 0, 1530]),
        (["09/03/2027 22:00", "10/03/2027 1:00"], ["10/03/2027 6:00", "2:00"], [1320, 1500]),
        (["03/09/2027 22:00", "03/10/2027 1:00"], ["03/10/2027 6:00", "03/10/2027 2:00"], [1320, 1500]),
        (["700", "745", "1000"], ["1800", "845", "1130"], [420, 465, 600]),
        (["25200", "28800"], ["64800", "32400"], [420, 480]),
        (["1804575600", "1804588200"], ["1804615200", "1804591800"], [420, 630]),
        (["1804575600000", "1804588200000"], ["1804615200000", "1804591800000"], [420, 630]),
    ],
)
def test_nights_dates_and_plain_numbers_of_a_day(load, ready, due, expected):
    instance = load(table(ready=ready, due=due), speed=30)
    assert instance.ready.tolist() == expected
    assert all(instance.due > instance.ready)
    assert instance.clock


@pytest.mark.parametrize(
    ("cells", "unit"),
    [(["18", "8,5"], "hours"), (["18.00", "8.30"], "clock"), (["46090,75", "46090,354166667"], "days")],
)
def test_a_given_unit_settles_the_windows(load, cells, unit):
    instance = load(table(due=cells), speed=30, unit={"windows": unit})
    assert instance.due.tolist() == pytest.approx([1080, 510])


def test_timestamps_in_a_frame_and_a_workbook(tmp_path):
    ready = [datetime.datetime(2027, 3, 9, 22), datetime.datetime(2027, 3, 10, 1, 30)]
    frame = pd.DataFrame({"x": [0, 1], "y": [0, 1], "ready": ready, "due": [pd.NaT, ready[1]]})
    frame.to_excel(tmp_path / "day.xlsx", index=False)
    zoned = frame.assign(ready=frame["ready"].dt.tz_localize("UTC"))
    for source in (frame, zoned, tmp_path / "day.xlsx"):
        assert read(source).due.tolist() == [math.inf, 1530]


@pytest.mark.parametrize(
    ("title", "cell", "minutes"),
    [
        ("service_time_hr", "0,75", 45),
        ("Standzeit (Sek.)", "450", 7.5),
        ("Service (mm:ss)", "07:30", 7.5),
        ("service", "00:07:30", 7.5),
        ("service", "0:10", 10),
        ("service", "90 s", 1.5),
        ("service", "1h 30min", 90),
        ("service", "1h30", 90),
        ("service", "PT15M", 15),
    ],
)
def test_durations_beside_clock_times(load, title, cell, minutes):
    assert load(table(due=["18:00", "9:00"], **{title: ["-", cell]})).service.tolist() == [0, minutes]


@pytest.mark.parametrize(
    ("title", "cells", "loads"),
    [
        ("Weight", ["12 kg", "1,5 t"], [12, 1500]),
        ("Weight (kg)", ["500 g", "3"], [0.5, 3]),
        ("Weight (kg)", ["1.200", "2,5"], [1200, 2.5]),
        ("Weight", ["1.200", "850"], [1200, 850]),
        ("Weight", ["1 200 kg", "850 kg"], [1200, 850]),
        ("Weight (t)", ["1,250", "2"], [1.25, 2]),
    ],
)
def test_loads(load, title, cells, loads):
    assert load(table(**{title: ["", *cells]})).demand.tolist() == [0, *loads]


def test_plain_numbers_stay_as_they_are(load):
    text = "x,y,demand,ready,due\n0,0,,0,1800\n3,4,1.125,430,900\n6,8,200,745,1500\n"
    instance = load(text)
    assert (instance.demand[1], instance.ready[2], instance.clock) == (1.125, 745, False)
    with pytest.raises(InputError, match="--unit windows=clock"):
        load(text, speed=30)


@pytest.mark.parametrize(("demand", "capacity"), [("850", 2500), ("1", 2.5)])
def test_the_demands_settle_a_capacity(load, demand, capacity):
    assert load(table(demand=["", demand]), fleet="count,capacity\n2,2.500\n").fleet[0].capacity == capacity


def test_a_benchmark_file_has_no_degrees(tmp_path, caplog):
    points = "1 13.405 52.521\n2 13.391 52.497\n3 13.442 52.531"
    text = f"TYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{points}\nEOF\n"
    assert not read(save(tmp_path, text), speed=30).geographic
    assert not caplog.messages


def test_loads_take_the_unit_of_the_capacity(load):
    stops = table(**{"Weight (kg)": ["", "500"]})
    assert load(stops, fleet="count,capacity (t)\n2,3\n").demand[1] == 0.5
    assert load(stops, capacity=3, unit={"capacity": "t"}).demand[1] == 0.5
    assert load(stops, capacity=3000).demand[1] == 500


@pytest.mark.parametrize(
    "options",
    [
        {"arcs": matrix("Travel time (s)", 1800, 2400)},
        {"arcs": "Driving time in hours\n" + matrix("", 0.5, 0.75)},
        {"arcs": matrix("", 1800, 2400), "unit": {"arcs": "seconds"}},
        {"arcs": matrix("Time (h)", "0:30", "0:45")},
        {"arcs": matrix("", "30 min", "1 h")},
        {"arcs": matrix("Time (mm:ss)", "30:00", "45:10")},
        {"arcs": matrix("", "20 km", "900 m"), "speed": 40},
        {"arcs": matrix("Distance (m)", 20000, 30000), "speed": 40},
        {"arcs": matrix("", 20, 30), "unit": ["arcs=km"], "speed": 40},
        {"arcs": "from,to,Distance (m)\nD,A,20000\n", "speed": 40},
        {"arcs": "from,to,time (h),max (min)\nD,A,0.5,40\n"},
        {"arcs": "from,to,time\nD,A,1800 s\n"},
        {"samples": "from,to,mon (s),tue (h)\nD,A,900,0.75\n"},
    ],
)
def test_travel_times_beside_clock_times_are_minutes(load, options):
    assert load(CLOCKED, **options).travel_time[0, 1] == 30


def test_a_day_in_seconds_stays_in_seconds(load):
    instance = load("id,due_sec,service\nD,64800,\nA,32400,300\nB,,\n", arcs=matrix("Time (s)", 600, 900))
    assert (instance.due[1], instance.service[1], instance.travel_time[0, 1]) == (32400, 300, 600)


@pytest.mark.parametrize(("title", "limit"), [("Longest route (km)", 120), ("Longest route (h)", 3600)])
def test_the_longest_route_is_a_time(load, title, limit):
    instance = load("x,y\n0,0\n1,1\n", fleet=f"count,{title}\n2,60\n", speed=30)
    assert instance.fleet[0].longest_route == limit


def test_a_cost_per_kilometre_meets_metres(load):
    instance = load("id\nD\nA\n", arcs="from,to,distance (m)\nD,A,2500\n", fleet="count,Cost per km\n2,3\n")
    assert instance.distance[0, 1] * instance.fleet[0].distance_cost == 7.5


def test_the_units_are_shown_and_recorded(load, tmp_path):
    instance = load(CLOCKED, arcs=matrix("", 1800, 2400), unit={"arcs": "s"})
    assert ("Units", "arcs in seconds, converted to minutes") in instance.understood
    assert instance.source["unit"] == ["arcs=s"]
    arcs, samples = (
        save(tmp_path, "from,to,time (min)\nD,A,6\n", "a"),
        save(tmp_path, "from,to,time\nD,A,90\n", "b"),
    )
    assert read_network(arcs, samples=samples, unit={"samples": "s"}).mean.tolist() == [1.5]


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        (CLOCKED, {"arcs": matrix("", 900, 1500)}, "--unit arcs=seconds"),
        (CLOCKED, {"arcs": matrix("", 0.4, 0.55)}, "--unit arcs=hours"),
        (CLOCKED, {"arcs": "from,to,distance (km)\nD,A,5\n"}, "give --speed"),
        (CLOCKED, {"unit": {"arcs": "kg"}}, "the unit of arcs must be one of"),
        (table(due=["", "9"]), {"unit": ["arcs=s"]}, "comes with no arcs"),
        (CLOCKED, {"arcs": matrix("", 9, 9), "samples": "from,to,time (s)\nD,A,600\n"}, "--unit arcs="),
        (CLOCKED, {"unit": ["seconds"]}, "FIELD=UNIT"),
        (table(service=["", "12:30"]), {}, "line 3: .* --unit service=mm:ss"),
        (table(ready=["800", "830"], due=["1200", "945"]), {}, "--unit windows=clock"),
        (table(due_s=["64800", "32400"], service=["", "600"]), {"speed": 30}, "--unit service=seconds"),
        (table(ready=["8", "9"], due=["17", "12"]), {"speed": 30}, "--unit windows=hours"),
        (table(due=["46090,75", "46090,5"]), {"speed": 30}, "--unit windows=days"),
        (table(window=["", "8-12 14-18"]), {}, "several windows"),
        (table(due=["2027-03-09", "2027-03-10"]), {}, "dates without times"),
        (table(due=["30.02.2027 8:00", ""]), {}, "no such day"),
        (table(ready=["18:00", "11:00"], due=["7:00", "12:00"]), {}, "line 2: due 7:00 is before"),
        (table(demand=["2 kg", "3 l"]), {}, "line 3: demand: 3 l cannot be converted"),
        (table(demand=["", "3 l"]), {"fleet": "count,capacity (kg)\n1,9\n"}, "is in kilograms, but"),
        (DEGREES, {"speed": 30}, "--unit coordinates=degrees"),
    ],
)
def test_what_is_open_is_questioned(load, stops, options, message):
    with pytest.raises(InputError, match=message):
        load(stops, **options)


@pytest.mark.parametrize(
    "stops",
    [
        "lat;lon\n52.542;13.385\n52.5;13.25\n",
        "Coordinates;id\n52.542, 13.385;D\n52.5,13.25;A\n",
        "GPS;id\n52,542 13,385;D\n52,5 13,25;A\n",
        "WKT;id\nPOINT (13.385 52.542);D\nPOINT(13.25 52.5);A\n",
        "lat;lon\n52.542° N;13.385° E\n52°30'N;13°15'E\n",
    ],
)
def test_coordinates(load, stops):
    instance = load(stops)
    assert instance.geographic
    assert instance.coordinates.tolist() == [[13.385, 52.542], [13.25, 52.5]]


def test_x_and_y_take_a_unit(load):
    assert load(DEGREES, speed=30, unit={"coordinates": "degrees"}).distance[0, 1] == pytest.approx(
        3.26, abs=0.01
    )
    assert load("x (m),y (m)\n0,0\n3000,4000\n", speed=30).travel_time[0, 1] == 10


@pytest.mark.parametrize(("place", "doubt"), [("0,0", "is at 0, 0"), ("9.4,53.2", "is far .* swapped")])
def test_a_stop_far_from_the_others_is_named(load, caplog, place, doubt):
    load(f"id,lat,lon\nD,53.2,9.4\nA,53.3,9.3\nB,53.1,9.5\nMill,{place}\n")
    (note,) = caplog.messages
    assert re.search(f"line 5: Mill {doubt}", note)
