import io
import json
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support.files import ARCS, FLEET, MATRIX, ORLIB, SAMPLES, SOLOMON, STOPS, contents, save

from metavrp import InputError, VehicleType, read
from metavrp.io.benchmarks import lookup

TIMES = [[0, 1.5, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [10, 11, 12, 0]]


@pytest.fixture
def stops(tmp_path):
    return save(tmp_path, STOPS, "stops.csv")


def test_options_replace_what_the_file_says(tmp_path):
    instance = read(save(tmp_path, SOLOMON), customers=2, rounding="dimacs", capacity=8)
    assert (instance.ids, instance.distance[0, 2]) == ((0, 1, 2), 42.2)
    assert instance.fleet == (VehicleType(count=2, capacity=8),)


def test_the_source_repeats_the_reading(tmp_path, stops):
    fleet = [VehicleType(count=np.int64(2)), VehicleType(capacity=9)]
    instance = read(stops, customers=np.int64(2), fleet=fleet, arcs=save(tmp_path, ARCS))
    options = json.loads(json.dumps(instance.source, allow_nan=False))
    assert contents(read(options.pop("instance"), **options)) == contents(instance)


def test_the_depot_is_the_origin_or_the_marked_row(tmp_path):
    path = save(tmp_path, "id,x,y,type\na,0,0,shop\nb,1,1,depot\nc,2,2,shop\n")
    assert read(path).ids == ("b", "a", "c")
    assert read(path, origin="c", customers=1).ids == ("c", "a")


def test_latitude_and_longitude_give_kilometres_and_minutes(tmp_path):
    instance = read(save(tmp_path, "lat,lon,due\n50,7,18:00\n51,7,12:00\n"), speed=30)
    assert instance.distance[0, 1] == pytest.approx(111.2, abs=0.01)
    assert instance.travel_time[0, 1] == pytest.approx(2 * instance.distance[0, 1])


def test_a_fleet_table(tmp_path, stops):
    assert read(stops, fleet=save(tmp_path, FLEET)).fleet == (
        VehicleType(count=2, capacity=10),
        VehicleType(capacity=25, speed=0.8, fixed_cost=12.5),
    )


def test_another_fleet_keeps_the_files_limit_on_routes(tmp_path):
    assert read(save(tmp_path, ORLIB), fleet=[VehicleType(capacity=3)]).fleet[0].longest_route == 50


def test_an_arcs_table(tmp_path, stops):
    instance = read(stops, arcs=save(tmp_path, ARCS))
    matrices = (instance.low, instance.travel_time, instance.high, instance.distance)
    assert [matrix[0, 1] for matrix in matrices] == [4, 5, 8, 2.5]
    assert [matrix[1, 2] for matrix in matrices] == [6, 6, 6, 3]
    assert [matrix[1, 0] for matrix in matrices] == [math.inf] * 4


def test_arcs_take_room_only_for_the_stops_that_are_kept():
    stops = pd.DataFrame({"id": range(3000)})
    arcs = pd.DataFrame({"from": [0, 9, 2999, 1], "to": [9, 0, 0, 9], "mean": [1, 2, 3, 4]})
    tracemalloc.start()
    instance = read(stops, arcs=arcs, origin=9, customers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert instance.travel_time.tolist() == [[0, 2, math.inf], [1, 0, math.inf], [4, math.inf, 0]]
    assert peak < 3000**2


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        "Minutes by car\n\n" + MATRIX.replace(",", ";").replace(".", ","),
        "from/to,3,2,1,0\n1,6,5,-,4\n0,3,2,1.5,-\n2,9,-,8,7\n3,-,12,11,10\n",
        "\n".join(" ".join(map(str, row)) for row in TIMES),
        "0,1,2,3\n" + "\n".join(",".join(map(str, row)) for row in TIMES),
        TIMES,
        np.array(TIMES),
        pd.DataFrame(TIMES),
        pd.DataFrame(TIMES).iloc[::-1, [1, 0, 3, 2]],
        pd.read_csv(io.StringIO(MATRIX), index_col=0),
    ],
    ids=range(10),
)
def test_square_matrices(tmp_path, stops, matrix):
    instance = read(stops, arcs=save(tmp_path, matrix) if isinstance(matrix, str) else matrix)
    assert instance.travel_time.tolist() == TIMES


@pytest.mark.parametrize("table", [SAMPLES, "from,to,mon,tue\n0,1,4,8\n1,2,40,30.5\n"])
def test_samples_set_the_ranges_and_keep_their_days_together(tmp_path, stops, table):
    instance = read(stops, samples=save(tmp_path, table))
    assert contents(instance)["samples"] == {(0, 1): [4, 8], (1, 2): [40, 30.5]}
    assert [matrix[0, 1] for matrix in (instance.low, instance.travel_time, instance.high)] == [4, 6, 8]
    assert instance.distance[0, 1] == instance.high[1, 0] == 5


def test_samples_alone_make_a_network(tmp_path):
    instance = read(pd.DataFrame({"id": [0, 1, 2]}), samples=save(tmp_path, SAMPLES))
    assert instance.distance[0].tolist() == [0, 6, math.inf]


@pytest.mark.parametrize(
    ("option", "table", "message"),
    [
        ("arcs", ARCS.replace("5,4,8", "5,6,8"), "line 2: low 6 is above the mean"),
        ("arcs", ARCS.replace("7,7,9", "7,7,1"), "line 4: high 1 is below the mean"),
        ("arcs", ARCS.replace("2,3,7", "2,9,7"), "line 4: to: '9' is not the id of a stop"),
        ("arcs", ARCS + "0,1,5,4,8,2\n", "line 6: the arc from 0 to 1 is listed twice"),
        ("arcs", ARCS.replace("1,2,6", "1,2,six"), "line 3: mean: 'six' is not a number"),
        ("arcs", ARCS.replace("1,2,6", "1,2,-6"), "line 3: mean -6 is negative"),
        ("arcs", ARCS[:-5], "line 5: the line ends before the column 'high'"),
        ("samples", SAMPLES.replace("1,2,mon", "9,2,mon"), "line 5: from: '9' is not the id of a stop"),
        ("samples", SAMPLES.replace("40", "n/a"), "line 5: time: 'n/a' is not a number"),
        ("fleet", FLEET.replace(",25,", ",big,"), "line 3: capacity: 'big' is not a number"),
        ("fleet", FLEET.replace(",25,", ",-25,"), "line 3: .*capacity must be above 0"),
        ("arcs", "from,to\n0,1\n", "no column 'mean'"),
        ("arcs", MATRIX.replace("11", "-11"), "line 5: the time to 1: -11 is negative"),
        ("arcs", MATRIX.replace(",12,0", ""), "line 5: the row has 2 values for 4 stops"),
        ("arcs", "0,1\n1,0\n", "2 rows for 4 stops"),
        ("samples", SAMPLES.replace("40", "-1"), "line 5: time -1 is negative"),
        ("samples", SAMPLES.replace("2,mon", "2,wed"), "line 3: .* on other days"),
        ("fleet", FLEET.replace("van,2", "van,2.5"), "line 2: the number of vehicles must be a whole"),
        ("fleet", FLEET.replace("fixed_cost", "shift pattern"), "line 3: .* shifts and breaks in this form"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_companion_tables(tmp_path, stops, option, table, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read(stops, **{option: save(tmp_path, table)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"customers": 4}, "only 3 customers"),
        ({"customers": 0}, "at least 1"),
        ({"vehicles": 0}, "at least 1"),
        ({"rounding": "dimac"}, "Did you mean 'dimacs'"),
        ({"origin": 9}, "origin 9 is not"),
        ({"fleet": [VehicleType()], "capacity": 5}, "not both"),
        ({"fleet": [VehicleType(speed=50)], "speed": 50}, "factor"),
        ({"arcs": TIMES, "speed": 50}, "leave out the speed"),
        ({"arcs": [[0, 1], [1, 0]]}, "there are 4 stops"),
        ({"samples": 3}, "a file or a DataFrame"),
    ],
)
def test_bad_options(stops, options, message):
    with pytest.raises(InputError, match=message):
        read(stops, **options)


def test_names_come_from_the_bundle_then_the_data_folder_then_the_cache(tmp_path, monkeypatch):
    for folder in ("data/deep", "cache"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.setenv("METAVRP_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(lookup, "cache_folder", lambda: tmp_path / "cache")
    for name in ("data/deep/r101_20.txt", "data/deep/Tiny.txt", "data/deep/Tiny.sol"):
        save(tmp_path, SOLOMON, name)
    for name in ("cache/tiny.txt", "cache/other.txt"):
        save(tmp_path, ORLIB, name)
    assert [read(name).customers for name in ("R101_20", "TINY", "other")] == [20, 3, 2]
    assert [read("r101_20", capacity=given).fleet[0].capacity for given in (None, 50)] == [200, 50]
    with pytest.raises(InputError, match="Did you mean 'Tiny'"):
        read("tinny")
    with pytest.raises(InputError, match="cannot read"):
        read("elsewhere/Tiny.txt")
