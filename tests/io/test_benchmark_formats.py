import math

import numpy as np
import pytest
from support.files import JSON, ORLIB, SOLOMON, SPLIT, STOPS, VRPLIB, contents, save

from metavrp import InputError, VehicleType, read

TSP = "TYPE: TSP\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: {kind}\n{rest}\nEOF\n"


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB, JSON], ids=["solomon", "vrplib", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_instance(tmp_path, text, encoding):
    instance = read(save(tmp_path, text.replace("\n", "\r\n").encode(encoding)))
    assert contents(instance) == contents(read(save(tmp_path, STOPS), vehicles=2, capacity=10))
    assert instance.coordinates[2].tolist() == [41.5, -8]
    assert instance.travel_time is instance.distance


def test_or_library(tmp_path):
    instance = read(save(tmp_path, ORLIB))
    assert instance.fleet == (VehicleType(capacity=10, longest_route=50),)
    assert instance.service.tolist() == [0, 3, 3]
    assert instance.distance[0, 2] == pytest.approx(math.sqrt(2))


def test_split_delivery_files_round_only_whole_coordinates(tmp_path):
    instance = read(save(tmp_path, SPLIT))
    assert (instance.demand.tolist(), instance.distance[0].tolist()) == ([0, 5, 17], [0, 5, 1])
    assert read(save(tmp_path, SPLIT.replace("1 1", "1.5 1"))).rounding == "exact"


@pytest.mark.parametrize(
    ("layout", "weights"),
    {
        "FULL_MATRIX": "99 1 2 3 1 99 4 5 2 4 99 6 3 5 6 -1",
        "UPPER_ROW": "1 2 3\n4 5 6",
        "LOWER_COL": "1 2 3 4 5 6",
        "LOWER_ROW": "1 2 4 3 5 6",
        "UPPER_COL": "1 2 4 3 5 6",
        "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
        "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
        "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
        "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    }.items(),
)
def test_matrix_layouts(tmp_path, layout, weights):
    rest = f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}"
    instance = read(save(tmp_path, TSP.format(size=4, kind="EXPLICIT", rest=rest)))
    assert instance.distance.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert instance.fleet == (VehicleType(count=1),)


@pytest.mark.parametrize(
    ("kind", "point", "length"),
    [
        ("EUC_2D", "2 3", 4),
        ("EXACT_2D", "2 3", math.sqrt(13)),
        ("FLOOR_2D", "2 3", 3),
        ("FLOOR_2D\nSCALE: 10", "2 3", 3.6),
        ("EUC_2D\nSCALE: 100", "2 3", 3.61),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "2 3", 5),
        ("MAX_2D", "2 3", 3),
        ("EUC_3D", "2 3 6", 7),
        ("ATT", "20 30", 12),
        ("GEO", "0 1.30", 167),
    ],
)
def test_coordinate_types(tmp_path, kind, point, length):
    rest = f"NODE_COORD_SECTION\n1{' 0' * len(point.split())}\n2 {point}"
    instance = read(save(tmp_path, TSP.format(size=2, kind=kind, rest=rest)))
    assert instance.distance.ravel().tolist() == pytest.approx([0, length, length, 0])


def test_a_rounding_that_would_have_no_effect_is_refused(tmp_path):
    with pytest.raises(InputError, match="own rounding"):
        read(save(tmp_path, VRPLIB.replace("EUC_2D", "CEIL_2D")), rounding="dimacs")


def test_a_later_depot_comes_first_and_the_customers_count_from_one(tmp_path):
    rest = "SERVICE_TIME: 4\nNODE_COORD_SECTION\n1 1 0\n3 3 0\n2 2 0\nDEPOT_SECTION\n2\n-1"
    instance = read(save(tmp_path, TSP.format(size=3, kind="EUC_2D", rest=rest)))
    assert instance.ids == (0, 1, 2)
    assert (instance.coordinates[:, 0].tolist(), instance.service.tolist()) == ([2, 1, 3], [0, 4, 4])


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SOLOMON, "41.5", "4l.5", "line 12: x: '4l.5' is not a number"),
        (SOLOMON, "10     90", "99     90", "line 11: stop 1: due 90 is before"),
        (SOLOMON, "120    2\n", "12", "line 13: expected 7 values"),
        (SOLOMON, "    3      6", "    1      6", "line 13: the id 1 is used twice"),
        (SOLOMON, "  2         10", "2 0", "line 5: capacity must be above 0"),
        (VRPLIB, "3 7\n", "3 -7\n", "line 15: stop 2: demand -7 is negative"),
        (VRPLIB, "3 7\n", "2 7\n", "line 15: node 2 is already on line 14"),
        (VRPLIB, "3 7\n", "", "line 12: DEMAND_SECTION has 3 lines"),
        (VRPLIB, "1\n-1", "-1", "line 27: .* no depot"),
        (VRPLIB, "EOF", "BACKHAUL_SECTION\n2\n-1", "line 30: BACKHAUL_SECTION has 2 lines"),
        (VRPLIB, "EOF", "DRAFT_LIMIT_SECTION", "DRAFT_LIMIT_SECTION is not supported"),
        (VRPLIB, "VRPTW", "PDPTW", "line 2: the TYPE PDPTW is not supported"),
        (VRPLIB, "CAPACITY : 10\n", "", "has no CAPACITY"),
        (VRPLIB, VRPLIB[VRPLIB.index("TIME_WINDOW") :], "", "has no TIME_WINDOW_SECTION"),
        (VRPLIB, "DIMENSION : 4", "DIMENSION : 4000000000", "line 3: .* more than the limit"),
        (JSON, '"capacity"', '"depots"', "'depots' is not supported"),
        (JSON, "41.5", "NaN", "row 3: x"),
        (ORLIB, " 1 1 7\n", "", "line 1: .* 2 customers, but 2 lines"),
        (SPLIT, "17", "-17", "line 2: stop 2: demand -17 is negative"),
        (SPLIT, SPLIT, "Route #1: 1 2\nCost 3\n", "is a plan"),
        (SPLIT, SPLIT, "Dear all,\nhello\n", "not in a known format"),
        (SPLIT, SPLIT, " \n", "is empty"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_files_name_the_place_and_cause(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read(save(tmp_path, text.replace(old, new)))


def test_the_published_dialects_agree(data):
    whole = contents(read(data / "solomon/C101.txt"))
    assert contents(read(data / "formats/c101.json")) == whole
    table = read(data / "formats/C101-depot1.csv", vehicles=25, capacity=200)
    assert contents(table) == {**whole, "ids": tuple(range(1, 102))}
    first = read(data / "solomon/C101.txt", customers=25, vehicles=3, rounding="dimacs")
    assert contents(read(data / "formats/C101.25.3.vrptw")) == contents(first)
    assert contents(read(data / "formats/RC208.vrp")) == contents(read(data / "solomon/RC208.txt"))
    assert contents(read(data / "sdvrp/tsplib/eil22.vrp")) == contents(
        read(data / "sdvrp/belenguer/eil22.sd")
    )


def test_every_published_dialect_is_read(data):
    files = [file for file in (data / "formats").iterdir() if "sol" not in file.name]
    assert files
    assert all(read(file).customers >= 6 for file in files)


def test_geo_distances_give_the_published_optimum_of_ulysses16(data):
    tour = np.array([1, 14, 13, 12, 7, 6, 15, 5, 11, 9, 10, 16, 3, 2, 4, 8]) - 1
    assert read(data / "formats/ulysses16.tsp").distance[tour, np.roll(tour, -1)].sum() == 6859


@pytest.mark.parametrize(
    "name", ["cvrp/X-n101-k25.vrp", "formats/E-n13-k4.vrp", "formats/ORTEC-n242-k12.vrp"]
)
def test_agrees_with_the_vrplib_package(data, name):
    theirs = pytest.importorskip("vrplib").read_instance(data / name)
    ours = read(data / name, rounding="exact")
    assert np.allclose(ours.distance, theirs["edge_weight"])
    assert (ours.demand.tolist(), ours.fleet[0].capacity) == (theirs["demand"].tolist(), theirs["capacity"])
