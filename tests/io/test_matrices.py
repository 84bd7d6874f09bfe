"""Matrices, samples and plans as planners save them."""

import json
import math
import unicodedata

import pandas as pd
import pytest

from metavrp import InputError, read, read_network, read_plan

STOPS = pd.DataFrame({"id": ["D", "A", "B"]})
TIMES = ",D,A,B\nD,0,11,12\nA,13,0,14\nB,15,16,0\n"
LENGTHS = ",D,A,B\nD,0,1,2\nA,3,0,4\nB,5,6,0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="m.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_a_matrix_alone(saved):
    instance = read(saved(TIMES))
    assert (instance.ids, instance.travel_time[2, 1]) == (("D", "A", "B"), 16)


def test_a_matrix_with_more_places_than_stops(saved):
    assert read(STOPS.iloc[[2, 0]], arcs=saved(TIMES)).travel_time.tolist() == [[0, 15], [12, 0]]
    with pytest.raises(InputError, match="none for 'C'"):
        read(pd.DataFrame({"id": ["D", "C"]}), arcs=saved(TIMES))


@pytest.mark.parametrize(
    "rows",
    ["D,0,1,2\nA,0,0,3\nB,0,0,0", "D,,1,2\nA,,,3\nB,,,", "D,0\nA,1,0\nB,2,3,0", "D,-,-,-\nA,1,-,-\nB,2,3,-"],
)
def test_a_triangle_is_mirrored(saved, rows):
    instance = read(STOPS.iloc[[1, 0, 2]], arcs=saved(f",D,A,B\n{rows}\n"))
    assert instance.travel_time.tolist() == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]


@pytest.mark.parametrize(
    "marker", ["-1", "null", "NaN", "#N/A", "inf", "9999", "999999", "1e9", "2147483647"]
)
def test_markers_for_no_road(saved, marker):
    for text in (TIMES.replace("14", marker), f"from,to,time\nD,A,11\nA,B,{marker}\nB,D,15\n"):
        assert read(STOPS, arcs=saved(text)).travel_time[[0, 1], [1, 2]].tolist() == [11, math.inf]


def test_a_large_number_among_large_ones_is_a_time(saved):
    assert (
        read(STOPS, arcs=saved(TIMES.replace("14", "9999").replace("15", "4000"))).travel_time[1, 2] == 9999
    )


@pytest.mark.parametrize(
    ("corner", "name"),
    [("Distance (km)", "a.csv"), ("Entfernung", "a.csv"), ("km", "a.csv"), ("", "distancias.csv")],
)
def test_distances_and_times_in_either_order(saved, corner, name):
    files = [saved(corner + LENGTHS, name), saved(TIMES)]
    for arcs in (files, files[::-1]):
        instance = read(STOPS, arcs=arcs)
        assert (instance.travel_time[1, 2], instance.distance[1, 2]) == (14, 4)
        assert instance.source["arcs"] == list(map(str, arcs))


@pytest.mark.parametrize(
    ("corner", "message"), [("", "which of .* holds distances"), ("Time", "times twice")]
)
def test_two_matrices_that_cannot_be_told_apart(saved, corner, message):
    with pytest.raises(InputError, match=message):
        read(STOPS, arcs=[saved(corner + LENGTHS, "a.csv"), saved(corner + TIMES)])


def test_distances_need_a_speed_beside_clock_times(saved):
    stops, arcs = STOPS.assign(due="18:00"), saved("Distance (km)" + LENGTHS)
    assert read(stops, arcs=arcs, speed=30).travel_time[1, 2] == 8
    with pytest.raises(InputError, match="--speed"):
        read(stops, arcs=arcs)


def test_a_reply_of_osrm(saved):
    reply = {"code": "Ok", "durations": [[0, 600], [None, 0]], "distances": [[0, 7500], [None, 0]]}
    arcs = saved(json.dumps(reply), "table.json")
    instance = read(STOPS[:2].assign(due="18:00"), arcs=arcs)
    assert (instance.travel_time.tolist(), instance.distance[0, 1]) == ([[0, 10], [math.inf, 0]], 7.5)
    with pytest.raises(InputError, match="2 places, but there are 3 stops"):
        read(STOPS, arcs=arcs)


def test_a_link_of_infinite_time_is_left_out(saved):
    network = read_network(saved("<NUMBER OF LINKS> 2\n1 2 9 9 inf ;\n2 1 9 9 4 ;\n", "net.tntp"))
    assert network.mean.tolist() == [4]


@pytest.mark.parametrize("word", ["day", "Day ", "time_", "Tag"])
def test_samples_in_numbered_columns(saved, word):
    titles, times = (",".join(f"{start}{day}" for day in range(1, 21)) for start in (word, ""))
    samples = saved(f"from,to,{titles}\nD,A,{times}\nA,B,{times}\n")
    assert read(STOPS, samples=samples).travel_time[0, 1] == 10.5
    assert read(STOPS, arcs=samples).high[0, 1] == 20


def test_a_plan_with_accents_as_separate_marks(saved):
    instance = read(pd.DataFrame({"id": ["D", "École"], "x": [0, 1], "y": 0}))
    plan = saved(unicodedata.normalize("NFD", '{"routes": [["École"]]}'), "plan.json")
    assert list(read_plan(plan, instance).routes[0]) == ["École"]


@pytest.mark.parametrize(
    ("text", "routes"),
    [
        ("Route,Stop,Customer ID\n1,1,3\n1,2,1\n1,3,2", [[3, 1, 2]]),
        ("Route,Stop,Customer ID\n1,2,3\n1,1,2\n2,1,1", [[2, 3], [1]]),
        ("Route,Stop,Customer ID\n1,1.0,3\n1,2.0,2\n2,3.0,1", [[3, 2], [1]]),
        ("Tournée;Arrêt;Client\n1;1;3\n1;2;2\n2;1;1", [[3, 2], [1]]),
        ("id,Route,Stop\n1,1,3\n2,1,1\n3,1,2", [[3, 1, 2]]),
        ("Sequence,Customer\n2,3\n1,2\n3,1", [[2, 3, 1]]),
    ],
)
def test_which_column_of_a_plan_names_the_stops(saved, text, routes):
    instance = read(pd.DataFrame({"x": range(4), "y": 0}))
    assert list(map(list, read_plan(saved(text), instance).routes)) == routes


def test_a_plan_with_two_columns_that_could_name_the_stops(saved):
    instance = read(pd.DataFrame({"x": range(4), "y": 0}))
    with pytest.raises(InputError, match="'Stop' and 'Customer' could both name the stops"):
        read_plan(saved("Route,Stop,Customer\n1,3,1\n1,1,2\n1,2,3"), instance)


def test_a_matrix_among_other_rows_and_columns(saved):
    text = "b,Stop,d,a,Remarks\n12,D,0,11,\n14,A,13,0,new\n0,B,15,16,\n26,Total,28,27,\n"
    assert read(STOPS, arcs=saved(text)).travel_time.tolist() == [[0, 11, 12], [13, 0, 14], [15, 16, 0]]


@pytest.mark.parametrize(
    "titles", ["Von;Nach;Fahrzeit;Entfernung", "De;À;Durée;Distance", "Origen;Destino;Tiempo;km"]
)
def test_a_table_of_arcs_in_other_languages(saved, titles):
    instance = read(STOPS, arcs=saved(f"{titles}\nD;A;9;4,5\nA;B;8;4\n"))
    assert (instance.travel_time[0, 1], instance.distance[0, 1]) == (9, 4.5)


@pytest.mark.parametrize(
    ("corner", "name", "minutes"),
    [
        ("Fahrzeit in Sekunden", "m.csv", 0.25),
        ("", "times_seconds.csv", 0.25),
        ("Driving times, rush hour", "times_8h.csv", 15),
        ("", "times_peak_hours.csv", 15),
    ],
)
def test_the_unit_of_a_matrix(saved, corner, name, minutes):
    instance = read(STOPS.assign(due="18:00"), arcs=saved(f'"{corner}"{TIMES}', name))
    assert instance.travel_time[2, 0] == minutes


def test_a_row_of_units_under_the_labels(saved):
    arcs = saved(TIMES.replace("B\n", "B\n,s,s,s\n", 1))
    assert read(STOPS.assign(due="18:00"), arcs=arcs).travel_time[2, 0] == 0.25
