"""VROOM's problems and answers."""

import copy
import json
import logging
import math

import numpy as np
import pytest
from support.files import save

from metavrp import InputError, Plan, Uncertainty, check, read, read_plan, write
from metavrp.io.vroom.plans import start_plan

# Four places on a line, 100 seconds and 1,000 metres apart.
LINE = 100 * abs(np.arange(4)[:, None] - np.arange(4))
DAY = {
    "vehicles": [
        {
            "id": 7,
            "description": "van",
            "start_index": 0,
            "end_index": 0,
            "capacity": [5, 50],
            "skills": [1],
            "time_window": [1000, 9000],
            "costs": {"fixed": 50, "per_hour": 7200, "per_km": 10, "per_task_hour": 3600},
            "breaks": [{"id": 4, "service": 30, "time_windows": [[1300, 1400]], "description": "tea"}],
        },
        {"id": 8, "end_index": 3, "capacity": [0, 9], "type": "slow", "speed_factor": 0.5},
    ],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [2, 20], "setup": 5, "service": 10, "priority": 3},
        {"id": 2, "location_index": 1, "pickup": [1, 1], "setup": 5, "service_per_type": {"slow": 60}},
        {"id": 3, "location_index": 2, "skills": [2], "description": "far", "location": [2.5, 48]},
    ],
    "shipments": [
        {
            "amount": [3, 3],
            "priority": 10,
            "pickup": {"id": 1, "location_index": 3, "time_windows": [[0, 900], [1500, 1600]]},
            "delivery": {"id": 9, "location_index": 2, "service": 20},
        }
    ],
    "matrices": {"car": {"durations": LINE.tolist(), "distances": (10 * LINE).tolist()}},
}
ROUTE = [1, 2, "pickup-1", 9]
ON_EARTH = {
    "vehicles": [{"id": 1, "start": [0, 0]}],
    "jobs": [{"id": 5, "location": [0, 0.09]}, {"id": 6, "location": [0, 0.09]}],
}


def changed(changes, day=DAY):
    """The day with the values at some paths, such as "jobs.0.id", replaced."""
    day = copy.deepcopy(day)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        entry = day
        for key in parents:
            entry = entry[key]
        entry[last] = value
    return day


@pytest.fixture
def load(tmp_path):
    return lambda day, **options: read(save(tmp_path, json.dumps(day), "day.json"), **options)


@pytest.fixture
def answer(tmp_path, load):
    def of(day, plan, *uncertainty):
        write(check(load(day), plan, *uncertainty, days=0), tmp_path / "answer.json", out_format="vroom")
        return json.loads((tmp_path / "answer.json").read_text())

    return of


def test_an_answer_has_vrooms_figures(answer):
    found = answer(DAY, Plan([ROUTE], vehicles=[0], departures=[1100], breaks=[[2]]))
    (route,) = found["routes"]
    keys = ("type", "id", "arrival", "waiting_time", "setup", "service", "duration", "distance", "load")
    assert [tuple(map(step.get, keys)) for step in route["steps"]] == [
        ("start", None, 1100, 0, 0, 0, 0, 0, [2, 20]),
        ("job", 1, 1200, 0, 5, 10, 100, 1000, [0, 0]),
        ("job", 2, 1215, 0, 0, 0, 100, 1000, [1, 1]),
        ("break", 4, 1300, 0, 0, 30, 185, 1850, [1, 1]),
        ("pickup", 1, 1445, 55, 0, 0, 300, 3000, [4, 4]),
        ("delivery", 9, 1600, 0, 0, 20, 400, 4000, [1, 1]),
        ("end", None, 1820, 0, 0, 0, 600, 6000, [1, 1]),
    ]
    assert (route["vehicle"], route["description"], route["steps"][3]["description"]) == (7, "van", "tea")
    del found["summary"]["computing_times"]
    assert found["summary"] == {
        "cost": 50 + 2 * 600 + 60 + 35,
        "routes": 1,
        "unassigned": 1,
        "priority": 23,
        "violations": [],
        "delivery": [5, 23],
        "amount": [5, 23],
        "pickup": [4, 4],
        "setup": 5,
        "service": 60,
        "duration": 600,
        "waiting_time": 55,
        "distance": 6000,
    }
    unassigned = {"type": "job", "id": 3, "description": "far", "location": [2.5, 48], "location_index": 2}
    assert (found["code"], found["unassigned"]) == (0, [unassigned])


def test_an_answer_reads_back_with_its_departures_and_breaks(tmp_path, load, answer):
    plan = Plan([ROUTE], vehicles=[0], departures=[1100], breaks=[[2]])
    answer(DAY, plan)
    assert read_plan(tmp_path / "answer.json", load(DAY)) == plan
    nothing = answer(DAY, Plan([], vehicles=[]))
    assert (nothing["code"], nothing["summary"]["unassigned"], nothing["summary"]["pickup"]) == (0, 5, [0, 0])
    assert read_plan(tmp_path / "answer.json", load(DAY)).routes == ()


def test_an_open_route_starts_at_its_first_task(answer):
    (route,) = answer(changed({"jobs.1.pickup": [0, 1]}), Plan([[2]], vehicles=[1]))["routes"]
    steps = [
        (step["location_index"], step["arrival"], step["setup"], step["service"]) for step in route["steps"]
    ]
    assert (steps, route["cost"]) == ([(1, 0, 0, 0), (1, 0, 5, 60), (3, 465, 0, 0)], 400)


@pytest.mark.parametrize(
    ("changes", "plan", "violation"),
    [
        ({"vehicles.0.capacity": [3, 50]}, {}, {"cause": "load"}),
        ({"vehicles.0.max_tasks": 3}, {}, {"cause": "max_tasks"}),
        ({"vehicles.0.max_travel_time": 599}, {}, {"cause": "max_travel_time"}),
        ({"vehicles.0.max_distance": 5999}, {}, {"cause": "max_distance"}),
        ({"shipments.0.skills": [2]}, {}, {"cause": "skills"}),
        ({"vehicles.0.breaks.0.max_load": [0, 9]}, {}, {"cause": "max_load"}),
        ({"vehicles.0.time_window": [1000, 1800]}, {}, {"cause": "delay", "duration": 20}),
        ({"jobs.0.time_windows": [[0, 1190]]}, {}, {"cause": "delay", "duration": 10}),
        ({}, {"departures": [993]}, {"cause": "lead_time", "duration": 7}),
        ({}, {"breaks": [[]]}, {"cause": "missing_break"}),
        ({}, {"routes": [ROUTE[:3]]}, {"cause": "precedence"}),
    ],
)
def test_a_broken_rule_has_vrooms_cause(answer, changes, plan, violation):
    usual = {"routes": [ROUTE], "vehicles": [0], "departures": [1100], "breaks": [[2]]}
    found = answer(changed(changes), Plan(**usual | plan))
    assert found["summary"]["violations"] == found["routes"][0]["violations"] == [violation]


def test_a_departure_is_a_whole_second_that_keeps_the_route_robust(answer):
    day = changed({"jobs.0.time_windows": [[1200, 1210]], "vehicles.0.breaks": []})
    (route,) = answer(day, Plan([[1]], vehicles=[0]), Uncertainty(deviation=0.255, gamma=1))["routes"]
    assert (route["steps"][0]["arrival"], route["violations"]) == (1084, [])


def test_only_vehicles_that_differ_have_a_profile(load):
    vehicles = [
        {"id": 1},
        {"id": 2, "type": "other"},
        {"id": 3, "profile": "same"},
        {"id": 4, "type": "slow"},
    ]
    vehicles += [{"id": 5, "profile": "bike"}, {"id": 6, "profile": "bike", "type": "slow"}]
    day = changed(
        {
            "vehicles": [vehicle | {"start_index": 0, "capacity": [9, 99]} for vehicle in vehicles],
            "matrices.same": DAY["matrices"]["car"],
            "matrices.bike": {"durations": (3 * LINE).tolist(), "costs": (7 * LINE).tolist()},
        }
    )
    instance = load(day)
    assert [kind.profile for kind in instance.fleet] == [None, None, None, "car/slow", "bike", "bike/slow"]
    slow, bike, both = instance.profiles.values()
    assert (slow.travel_time, bike.service) == (None, None)
    assert both.travel_time is bike.travel_time
    assert not both.travel_time.flags.writeable
    result = check(instance, Plan([[2]], vehicles=[5]), days=0)
    assert (result.objective, result.visits[0].departure) == (700, 300 + 5 + 60)


def test_the_deprecated_keys_still_count(load):
    job = {"id": 1, "location_index": 1, "amount": [4]}
    day = {"vehicles": [{"id": 1, "start_index": 0, "capacity": [9]}], "matrix": [[0, 14], [21, 0]]}
    instance = load(day | {"jobs": [job, job | {"id": 2, "pickup": [1]}]})
    assert (instance.demand[1:3].tolist(), instance.travel_time[0, 1]) == ([4, 0], 14)
    assert instance.seconds
    assert instance.optional[1:3].all()


def test_steps_are_a_start_and_a_plan(tmp_path, load):
    steps = [{"type": "start"}, {"type": "pickup", "id": 1}, {"type": "break", "id": 4}]
    instance = load(changed({"vehicles.0.steps": [*steps, {"type": "delivery", "id": 9}]}))
    assert start_plan(instance) == Plan([["pickup-1", 9]], vehicles=[0])
    assert read_plan(tmp_path / "day.json", instance) == Plan([["pickup-1", 9]], vehicles=[0], breaks=[[1]])
    assert start_plan(load(DAY)) is None


def test_unknown_keys_are_named(load, caplog):
    with caplog.at_level(logging.WARNING):
        load(DAY)
        assert not caplog.messages
        load(changed({"options": {}, "jobs.0.servce": 1, "jobs.1.servce": 1, "vehicles.0.costs.per_day": 1}))
    assert caplog.messages[0].endswith("not used: options, vehicles[].costs.per_day, jobs[].servce")
    load(changed({"vehicles.1.type": "Slow"}))
    assert caplog.messages[1].endswith("not used: jobs[].service_per_type.slow")


def test_a_remark_is_no_json(tmp_path):
    with pytest.raises(InputError, match="line 1: not valid JSON"):
        read(save(tmp_path, "// Monday\n" + json.dumps(DAY, indent=1)))


def test_without_matrices_a_speed_or_arcs_give_seconds(tmp_path, load, caplog):
    with caplog.at_level(logging.WARNING):
        instance = load(ON_EARTH, speed=36)
    assert "at 36 km/h, over great circles" in caplog.text
    assert (instance.distance[0, 1], instance.travel_time[0, 1], instance.travel_time[1, 2]) == (
        10008,
        1001,
        0,
    )
    plain = save(tmp_path, "0,12\n15,0\n", "plain.csv")
    for options, time in (
        ({"arcs": plain}, 12),
        ({"arcs": plain, "unit": {"arcs": "minutes"}}, 720),
        ({"arcs": plain, "unit": {"arcs": "km"}, "speed": 60}, 720),
        ({"arcs": save(tmp_path, '{"code": "Ok", "durations": [[0, 7.5], [8, 0]]}', "osrm.json")}, 7.5),
    ):
        assert load(ON_EARTH, **options).travel_time[0, 1:3].tolist() == [time, time]


def test_samples_name_locations(tmp_path, load):
    samples = save(tmp_path, "from,to,time\n0,1,90\n0,1,130\n", "samples.csv")
    instance = load(DAY, samples=samples)
    assert (instance.travel_time[0, 1:4].tolist(), instance.high[0, 2]) == ([110, 110, 200], 130)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicles": []}, "no vehicles"),
        ({"jobs": [], "shipments": None}, "no jobs"),
        ({"jobs": {}}, "jobs must be a list"),
        ({"jobs.1": 4}, r"jobs\[1\]: expected an object"),
        ({"jobs.1.id": 1}, r"jobs\[1\]: the id 1 is already that of jobs\[0\]"),
        ({"jobs.1.id": "2"}, "id must be a whole number"),
        ({"jobs.1.service": "9"}, "service must be a number"),
        ({"jobs.1.service_per_type.slow": -1}, "service_per_type: slow must be at least 0"),
        ({"jobs.1.priority": 101}, "priority must be at most 100"),
        ({"jobs.1.pickup": [1]}, "pickup has 1 amounts, but .* has 2"),
        ({"jobs.1.time_windows": [5, 9]}, r"each of time_windows must be \[start, end\]"),
        ({"jobs.1.time_windows": [[9, 5]]}, "ends before it starts"),
        ({"jobs.1.time_windows": []}, "time_windows is empty"),
        ({"jobs.1.location_index": 4}, r"jobs\[1\]: location_index is 4, but durations has only"),
        ({"jobs.1.location_index": None}, "no location"),
        ({"jobs.2.location_index": None}, r"jobs\[2\]: location_index is missing"),
        ({"shipments.0.delivery": None}, "'delivery' is missing"),
        ({"vehicles.1.end_index": None}, "no start and no end"),
        ({"vehicles.1.capacity": None}, "'capacity' is missing"),
        ({"vehicles.1.speed_factor": 0}, "speed_factor must be above 0"),
        ({"vehicles.1.profile": "bike"}, "no durations for the profile 'bike'"),
        ({"vehicles.1.steps": [{"type": "pickup", "id": 9}]}, r"steps\[0\]: .* no pickup with the id 9"),
        ({"vehicles.0.breaks.0.time_windows": [[1, 5], [4, 9]]}, r"breaks\[0\]: .* overlap"),
        ({"matrices.car.distances": None}, "per_km needs distances"),
        ({"matrices.car.costs": LINE.tolist()}, "per_hour cannot be used"),
        ({"matrices.car.durations.1": [1]}, r"durations\[1\] must be a list of 4"),
        ({"matrices.car.durations.1.2": None}, r"durations\[1\]\[2\] must be a number"),
        ({"matrices.car.durations.1.2": math.nan}, r"durations\[1\]\[2\] must be from 0"),
    ],
)
def test_a_bad_problem_names_the_place_and_cause(load, changes, message):
    with pytest.raises(InputError, match=f"day.json.*{message}"):
        load(changed(changes))


@pytest.mark.parametrize("options", [{"speed": 30}, {"vehicles": 2}, {"arcs": LINE}, {"rounding": "round"}])
def test_an_option_without_effect_is_refused(load, options):
    with pytest.raises(InputError, match=f"leave out .*{next(iter(options))}"):
        load(DAY, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"code": 2, "error": "Invalid input."}, "an error: Invalid input"),
        ({"routes": [{"vehicle": 1, "steps": []}]}, "no vehicle with the id 1"),
        ({"routes": [{"vehicle": 7, "steps": [{"type": "break", "id": 5}]}]}, r"the vehicle's are \[4\]"),
        ({"routes": [{"vehicle": 7, "steps": [{"type": "lunch"}]}]}, "type must be"),
        (DAY, "no vehicle has steps"),
    ],
)
def test_a_bad_answer_is_refused(tmp_path, load, content, message):
    with pytest.raises(InputError, match=message):
        read_plan(save(tmp_path, json.dumps(content)), load(DAY))


def test_the_published_answer_is_ours(data, tmp_path):
    instance, file = read(data / "vroom/vroom-example_2.json"), data / "vroom/vroom-example_2_sol.json"
    result = check(instance, read_plan(file, instance), days=0)
    assert (result.status, result.objective) == ("feasible", 5461)
    write(result, tmp_path / "answer.json", out_format="vroom")
    ours = json.loads((tmp_path / "answer.json").read_text())
    del ours["summary"]["computing_times"]
    assert ours == json.loads(file.read_text())
