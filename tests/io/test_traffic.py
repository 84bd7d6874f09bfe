"""The readers of traffic, by what `check` makes of their instances."""

import json
import logging
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metavrp
from metavrp import InputError, Objective, Plan, Uncertainty
from metavrp.io.vroom.answer import answer_object

STOPS = "id,ready,due\nyard,6:00,20:00\na,,\nb,,\n"
PAIRS = [(tail, head) for tail in ("yard", "a", "b") for head in ("yard", "a", "b") if tail != head]
ARCS = "from,to,time,class\n" + "".join(
    f"{a},{b},30,{'town' if 'a' in (a, b) else 'ring'}\n" for a, b in PAIRS
)
RUSH = "from_time,factor\n0:00,1\n7:00,0.5\n9:00,1\n"


@pytest.fixture
def read(tmp_path):
    def read(traffic, stops=STOPS, **options):
        given = {"arcs": ARCS, "traffic": traffic, "source": stops} | options
        for name, text in given.items():
            if isinstance(text, str) and "\n" in text:
                given[name] = tmp_path / f"{name}.csv"
                given[name].write_text(text)
        return metavrp.read(**given)

    return read


def drive(instance, stop, leave):
    """The minutes from the yard to a stop."""
    routes = [[stop], ["b" if stop == "a" else "a"]]
    result = metavrp.check(instance, Plan(routes, departures=[leave] * 2), days=0)
    return pytest.approx(result.visits[0].arrival - leave)


def timed(times):
    rows = (f"{a},{b},{leave},{time}\n" for a, b in PAIRS for leave, time in times)
    return "from,to,departure,time\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        RUSH,
        "Ab;Bis;Faktor\n09:00;07:00;1,0\n07:00;09:00;0,5\n",
        "hour,speed factor (%)\n9,100\n7,50\n5,100\n",
        "from_time,to_time,factor\n0,420,100%\n420,540,50%\n540,1440,100%\n",
        "start,factor\n0600,1\n0700,0.5\n0900,1\n",
    ],
)
def test_speed_changes_in_mid_arc(read, text):
    instance = read(text)
    assert [drive(instance, "a", leave) for leave in (360, 410, 420, 520, 540)] == [30, 50, 60, 40, 30]


def test_each_class_has_its_own_periods(read):
    instance = read("from_time,factor,class\n0:00,1,town\n7:00,0.5,town\n0:00,2,Ring\n8:00,1,Ring\n")
    assert [drive(instance, stop, leave) for stop in "ab" for leave in (420, 475)] == [60, 60, 15, 25]


def test_a_day_of_the_clock_repeats(read):
    assert drive(read(RUSH, STOPS.replace("20:00", "40:00")), "a", 24 * 60 + 420) == 60


def test_times_follow_the_unit_of_the_windows(read):
    stops = "id,ready (s),due (s)\nyard,0,72000\na,,\nb,,\n"
    for text in (RUSH, "from_time,factor\n0,1\n25200,0.5\n"):
        assert drive(read(text, stops, unit={"arcs": "seconds"}), "a", 25190) == 50


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from_time,factor\n0:00,1\n7:00,0\n", "line 3: factor 0 would stop all vehicles"),
        ("from_time,factor\n0:00,50\n", "line 2: factor 50 is no factor"),
        ("from_time,factor\n0:00,1\n7:00,\n", "line 3: factor is empty"),
        ("from_time,factor\n0:00,1\nsoon,2\n", "line 3: from_time: 'soon' is not a time"),
        ("from_time,factor\n0,1\n7,0.5\n", "line 3: from_time 7 has no unit"),
        ("from_time,factor\n7:00,0.5\n", "line 2: there is a gap: the first period begins at 7:00"),
        (
            "from_time,factor\n0:00,1\n7:00,1\n7:00,2\n",
            "line 4: the period from 7:00 overlaps with that of line 3",
        ),
        ("from,to,factor\n0:00,8:00,1\n7:00,24:00,1\n", "line 3: the period from 7:00 overlaps"),
        ("from,to,factor\n0:00,7:00,1\n8:00,24:00,1\n", "line 3: there is a gap from 7:00 to 8:00"),
        ("from,to,factor\n0:00,18:00,1\n", "line 2: there is a gap: the last period ends at 18:00"),
        ("from_time,factor,class\n0:00,1,town\n", "line 3: .* has no speeds for the class 'ring'"),
        ("from_time,time factor\n0:00,1.5\n", "factors on travel times"),
        ("name,colour\nx,red\n", "is no table of traffic"),
        ("from,to,departure,time\nyard,c,7:00,1\n", "line 2: to: 'c' is not the id of a stop"),
        ("departure,,yard,a,b\n" + "7:00,yard,0,1,1\n7:00,a,1,0,1\n", "must be 3 × 3"),
    ],
)
def test_a_bad_profile_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_matrices_are_interpolated_in_every_layout(read, tmp_path):
    times = {"7:00": 20, "8:00": 50}
    blocks = {
        leave: [
            f"{a},{','.join(str(time * (a != b)) for b in ('yard', 'a', 'b'))}\n" for a in ("yard", "a", "b")
        ]
        for leave, time in times.items()
    }
    for leave, rows in blocks.items():
        (tmp_path / f"{leave[0]}.csv").write_text("".join([",yard,a,b\n", *rows]))
    layouts = (
        timed(times.items()),
        "departure,file\n8:00,8.csv\n7:00,7.csv\n",
        "departure,stop,yard,a,b\n"
        + "".join(f"{leave},{row}" for leave, rows in blocks.items() for row in rows),
        {leave: time * (1 - np.eye(3)) for leave, time in times.items()},
    )
    for layout in layouts:
        for instance in (read(layout), read(layout, arcs=None)):
            assert [drive(instance, "a", leave) for leave in (360, 420, 440, 480, 600)] == [
                20,
                20,
                30,
                50,
                50,
            ]
            assert instance.samples is None


def test_a_departure_that_would_be_overtaken_waits(read, caplog):
    with caplog.at_level(logging.WARNING):
        instance = read(timed([("7:00", 10), ("8:00", 130), ("9:00", 10)]))
    assert "on 6 arcs a later departure would arrive sooner" in caplog.text
    assert [drive(instance, "a", leave) for leave in (430, 470, 500)] == [30, 80, 50]


@pytest.mark.parametrize("option", ["traffic", "samples", "arcs"])
def test_observations_become_a_profile_and_a_spread(read, option):
    text = timed(
        [
            ("2027-03-01 07:00", 18),
            ("2027-03-02 07:00", 22),
            ("2027-03-01 08:00", 45),
            ("2027-03-02 08:00", 55),
        ]
    )
    instance = read(**{"traffic": None, option: text})
    assert [drive(instance, "a", leave) for leave in (420, 480)] == [20, 50]
    result = metavrp.check(instance, Plan([["a", "b"]], departures=[480]), Uncertainty(gamma=1), days=0)
    assert result.visits[0].worst_arrival == pytest.approx(480 + 50 * (1 + 0.1 * 2**0.5))
    assert instance.samples.count == 4


def test_scattered_observations_are_pooled_by_the_hour_and_lent_to_other_arcs(read):
    rng = np.random.default_rng(0)
    leaves = rng.integers(360, 600, 600)
    frame = pd.DataFrame({"from": "yard", "to": "a", "departure": [f"{t // 60}:{t % 60:02}" for t in leaves]})
    instance = read(frame.assign(time=np.where(leaves // 60 == 7, 60, 30) * rng.uniform(0.9, 1.1, 600)))
    assert instance.traffic.times == pytest.approx([390, 450, 510, 570], abs=4)
    for stop in "ab":
        assert [drive(instance, stop, leave).expected for leave in (450, 570)] == pytest.approx(
            [60, 30], rel=0.06
        )


def test_traffic_follows_the_stops_that_are_kept(read):
    instance = read("from_time,factor,class\n0:00,0.5,town\n0:00,2,ring\n", origin="b", destination="a")
    assert metavrp.check(instance, [["yard"]], None, Objective("duration")).objective == 15 + 60


def test_traffic_is_not_lost_in_a_written_file_or_to_a_method(read, tmp_path):
    with pytest.raises(InputError, match="traffic"):
        metavrp.write_instance(read(RUSH), tmp_path / "day.xlsx")
    with pytest.raises(InputError, match="does not support traffic by time of day"):
        metavrp.solve(read(RUSH), method="exact")


def test_a_vroom_answer_has_the_times_under_traffic(read, tmp_path):
    rest = {"id": 1, "service": 600, "time_windows": [[25_000, 25_200]]}
    vehicle = {"id": 1, "start_index": 0, "time_window": [24_600, 40_000], "breaks": [rest]}
    problem = {"vehicles": [vehicle], "jobs": [{"id": 1, "location_index": 1}]}
    (path := tmp_path / "day.json").write_text(
        json.dumps(problem | {"matrices": {"car": {"durations": [[0, 1800], [1800, 0]]}}})
    )
    result = metavrp.check(read(RUSH, source=path, arcs=None), [[1]], days=0)
    steps = answer_object(result)["routes"][0]["steps"]
    assert [(step["arrival"], step["duration"]) for step in steps[::2]] == [(24_600, 0), (28_800, 3600)]
    with pytest.raises(InputError, match="only speeds for all arcs"):
        read(timed([("7:00", 1)]), source=path, arcs=None)


def test_traffic_that_ends_before_the_day_begins_gets_a_note(read, caplog):
    read("from_time,factor\n0:00,1\n0:07,0.5\n")
    assert "last changes at 0:07, and no vehicle leaves before 6:00" in caplog.text


DABIA = {
    "capacity": 10,
    "end_depot": 2,
    "demands": [0, 1, 0],
    "service_times": [0, 5, 0],
    "time_windows": [[0, 200], [0, 200], [0, 200]],
    "distances": [[0, 10, 0], [10, 0, 10], [0, 10, 0]],
    "clusters": [[0, 0, 0], [0, 0, 1], [0, 0, 0]],
    "speed_zones": [[0, 100], [100, 200]],
    "cluster_speeds": [[1, 1], [0.25, 0.5]],
}


def test_the_way_home_has_the_class_of_the_last_vertex(tmp_path):
    (path := tmp_path / "one.json").write_text(json.dumps(DABIA))
    result = metavrp.check(metavrp.read(path), [[1]], None, Objective("duration"))
    assert (result.objective, *result.plan.departures) == pytest.approx((35, 85))
    for key, value in (
        ("speed_zones", [[0, 90], [100, 200]]),
        ("cluster_speeds", [[1, 0]] * 2),
        ("distances", [1]),
    ):
        path.write_text(json.dumps(DABIA | {key: value}))
        with pytest.raises(InputError, match=re.escape(key)):
            metavrp.read(path)


def test_the_published_plans_have_their_durations():
    if not (folder := Path(os.environ.get("METAVRP_DATA", "absent"), "traffic")).is_dir():
        pytest.skip("the instances with traffic are not under METAVRP_DATA")
    for case in pd.read_csv(folder / "duration_optima.csv").itertuples():
        instance, routes = metavrp.read(folder / f"{case.instance}.json"), json.loads(case.routes)
        for plan in (routes, Plan(routes, departures=json.loads(case.departures))):
            result = metavrp.check(instance, plan, None, Objective("duration"))
            assert result.feasible
            assert result.objective == pytest.approx(case.value, abs=1e-6)
