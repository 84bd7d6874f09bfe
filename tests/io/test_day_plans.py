"""The plan of a planner's day in files and tables."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.bakery import PLAN, bakery
from support.days import random_day, random_route
from support.files import save

from metavrp import InputError, Instance, Objective, Plan, Uncertainty, VehicleType, check, read_plan, write
from metavrp.io.plan_json import record_of, result_object, result_of
from metavrp.io.settings import read_settings

LINE = Instance.from_arrays([[0, 0], [10, 0], [20, 0]], ready=[5, 0, 0])


@pytest.fixture(scope="module")
def result():
    return check(bakery(), PLAN, Uncertainty(deviation=0.2, gamma=1), days=0)


@pytest.mark.parametrize("ending", [".json", ".csv", ".xlsx", ".geojson"])
@pytest.mark.parametrize("clock", [True, False])
def test_the_whole_plan_comes_back(tmp_path, ending, clock):
    result = check(instance := bakery(clock=clock), PLAN)
    write(result, path := tmp_path / f"plan{ending}")
    assert read_plan(path, instance) == read_plan(result.timetable(), instance) == PLAN


def test_a_solution_file_holds_a_plan_that_skips_every_stop(tmp_path):
    instance = Instance.from_arrays([[0, 0], [10, 0]], prize=[0, 1.5])
    write(check(instance, []), path := tmp_path / "plan.sol")
    assert check(instance, read_plan(path, instance)).objective == 1.5


@pytest.mark.parametrize("ending", [".json", ".csv"])
def test_open_starts_and_breaks_at_both_ends_come_back(tmp_path, ending):
    van = replace(bakery().fleet[0], start="none", end="South", reload_at=["South"])
    instance = bakery(fleet=(van,))
    plan = Plan([["Café"], ["Farm"]], None, [0, 0], [500, 600], [[1], [0]], None, [[], [(0, "South")]])
    write(check(instance, plan), path := tmp_path / f"plan{ending}")
    assert read_plan(path, instance) == plan


@pytest.mark.parametrize("ending", [".json", ".csv", ".geojson"])
def test_a_plan_that_skips_all_stops_is_a_plan(tmp_path, ending):
    instance = Instance.from_arrays([[0, 0], [10, 0]], prize=[0, 3])
    write(check(instance, Plan([])), path := tmp_path / f"plan{ending}")
    assert "skipped" in path.read_text("utf-8")
    assert check(instance, read_plan(path, instance)).objective == 3


@pytest.mark.parametrize("seed", range(15))
def test_a_random_plan_comes_back_with_the_departures_that_it_was_judged_on(tmp_path, seed):
    problem, rng = random_day(seed, always=["shifts"]), np.random.default_rng(seed)
    plan = Plan.from_routes(problem.instance, [random_route(problem, rng) for _ in range(2)])
    result = check(problem.instance, plan, problem.uncertainty, problem.objective, days=0)
    for path in tmp_path / "plan.json", tmp_path / "plan.csv":
        write(result, path)
        assert read_plan(path, problem.instance) == replace(result.plan, departures=result.departures)


def test_a_single_load_has_plain_titles(tmp_path):
    instance = Instance.from_arrays(LINE.coordinates, demand=[0, 4, 0], pickup=[0, 1, 2])
    write(check(instance, [[1, 2]]), path := tmp_path / "plan.csv")
    rows = [line.split(",")[2:7] for line in path.read_text().splitlines()]
    assert list(map(",".join, rows)) == [
        *("event,stop,quantity,pickup,on_board", "start,0,,,4", "stop,1,4,1,1", "stop,2,0,2,3", "end,0,,,")
    ]


def test_the_keys_of_a_day(result):
    content = result_object(result)
    assert list(content)[-8:] == [
        *("settings", "departures", "depots", "breaks", "reloads", "skipped", "skip_reasons", "prizes")
    ]
    assert (content["format"], content["prizes"], content["skipped"]) == (2, 55, ["Farm", "Ices"])
    assert (content["breaks"], content["reloads"]) == ([[[3, 0]], []], [[[2, "North"]], []])
    assert content["skip_reasons"] == [each.reason for each in result.skipped]


def test_a_textbook_plan_keeps_format_1_and_is_not_tied_to_its_departure(tmp_path):
    write(result := check(LINE, [[1, 2]]), path := tmp_path / "plan.json")
    content = json.loads(path.read_text())
    assert (content["format"], content["departures"], content["depots"]) == (1, [5], [0])
    later = Instance.from_arrays(LINE.coordinates, ready=[9, 0, 0], ids=["yard", 1, 2])
    assert read_plan(path, later) == read_plan(path, LINE) == result.plan
    path.write_text(json.dumps(content | {"departures": [7]}))
    assert result_object(check(LINE, read_plan(path, LINE)))["format"] == 2
    assert result_object(check(LINE, [[1, 2]], objective=Objective(departure="flexible")))["format"] == 2


def test_a_record_keeps_what_the_plan_chose(result):
    again = result_of(json.loads(json.dumps(record_of(result))), result.problem)
    for name in "plan", "departures", "breaks", "skipped", "prizes":
        assert getattr(again, name) == getattr(result, name)


def test_a_start_in_the_settings_keeps_it_too(tmp_path):
    path = save(tmp_path, json.dumps({"format": 2, "settings": {"start": vars(PLAN)}}), "plan.json")
    assert read_settings(path, {"start": None})["start"] == PLAN


def test_the_timetable_has_a_row_for_all_that_happens(result):
    table = result.timetable()
    van = table[table["route"] == 1]
    assert van["event"].tolist() == ["start", "stop", "stop", "reload", "break", "stop", "end"]
    assert van["on_board_weight"].tolist()[:-1] == [90, 30, 10, 80, 80, 0]
    assert van["on_board_volume"].tolist()[:-1] == [3, 1, 0, 3, 3, 0]
    assert van.iloc[2][["ready", "due", "ready_2", "due_2", "start"]].tolist() == [400, 450, 540, 600, 540]
    assert van.iloc[4][["start", "departure", "note"]].tolist() == [615, 645, "lunch"]
    assert table["stop"].tolist()[-4:] == ["Kiosk $1$", None, "Farm", "Ices"]
    assert table["note"].tolist()[-2:] == [each.reason for each in result.skipped]


def test_a_planners_own_table_names_vehicles_and_calls_at_depots(tmp_path):
    text = "vehicle,stop\nVan,South\nVan,Café\nVan,South\nVan,School\nLorry,South\nLorry,Farm\n"
    assert read_plan(save(tmp_path, text), bakery()) == Plan(
        [["Café", "School"], ["Farm"]], vehicles=[0, 1], depots=["South"] * 2, reloads=[[(1, "South")], []]
    )


def test_a_clock_time_is_read_as_seconds_where_times_are_seconds(tmp_path):
    path = save(tmp_path, "route,event,stop,departure\n1,start,0,8:30\n1,stop,1,\n")
    assert read_plan(path, replace(LINE, seconds=True)).departures == (30_600,)


HEAD = "route,vehicle_type,vehicle_name,event,stop,departure\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "1,0,Van,start,North,soon\n1,0,Van,stop,Café,\n", "line 2: departure 'soon' is not a time"),
        (HEAD + "1,0,Van,start,North,7:00\n1,0,Van,stop,Café,\n2,0,Van,stop,Farm,\n", "line 4: .* no start"),
        (HEAD + "1,0,Lorry,start,South,7:00\n", "line 2: vehicle_name 'Lorry' is not the name of .* 0"),
        (HEAD + "1,,Bike,start,South,7:00\n", "line 2: vehicle_name 'Bike' does not name"),
        (HEAD + "1,0,Van,start,North,7:00\n1,0,Van,reload,Café,\n", "line 3: .* only reload at a depot"),
        (HEAD + "1,1,Lorry,start,North,7:00\n1,1,Lorry,stop,Café,\n", "its vehicle does not start"),
        ('{"routes": [["Café"]], "breaks": [[[1, 1]]]}', "breaks in order"),
        ('{"routes": [["Café"]], "breaks": [[[]]]}', "breaks in order"),
        ('{"routes": [["Café"]], "breaks": [[5]]}', "stops before a break"),
        ('{"routes": [["Café"]], "departures": ["7:00"]}', "a departure"),
        ('{"routes": [["Café"]], "reloads": [[[1, "Farm"]]]}', "not a depot"),
    ],
)
def test_bad_plans(tmp_path, text, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_plan(save(tmp_path, text), bakery())


def test_geojson_has_lines_and_points_and_no_open_end(tmp_path, result):
    write(result, path := tmp_path / "plan.geojson")
    features = json.loads(path.read_text())["features"]
    kinds = [each["properties"]["kind"] for each in features]
    assert kinds == ["route"] * 2 + ["depot"] * 2 + ["stop"] * 5 + ["skipped"] * 2
    assert features[0]["geometry"]["coordinates"] == [
        [0, 30],
        [40, 30],
        [40, 60],
        [0, 30],
        [-30, 70],
        [0, 30],
    ]
    assert features[1]["geometry"]["coordinates"] == [[0, -30], [-40, -30], [-40, 0]]
    assert features[1]["properties"]["vehicle_name"] == "Lorry"
    assert features[-1]["properties"]["reason"] == result.skipped[-1].reason


def test_geojson_puts_longitudes_first_and_needs_coordinates(tmp_path):
    points = [[350, 50], [351, 51], [352, 52]]
    trip = Instance.from_arrays(points, geographic=True, destination=2, fleet=[VehicleType()])
    write(check(trip, [[1]]), path := tmp_path / "plan.geojson")
    line = json.loads(path.read_text())["features"][0]["geometry"]
    assert line["coordinates"] == [[-10, 50], [-9, 51], [-8, 52]]
    with pytest.raises(InputError, match="needs coordinates"):
        write(check(Instance.from_arrays(distance=[[0, 1], [1, 0]]), [[1]]), path)
