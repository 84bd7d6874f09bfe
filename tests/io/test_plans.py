import csv
import json
import math
from dataclasses import replace

import pytest
from support.files import STOPS, save

from metavrp import InputError, Instance, Plan, Uncertainty, VehicleType, check, read, read_plan, write
from metavrp.io.atomic import check_output, replacing
from metavrp.io.plan_json import result_object

IDS = ["Depot", "=1+1", "007", "Müller, & Söhne", "'-x", "@home"]
SPLIT = Plan([IDS[1:4], IDS[3:]], [[1, 1, 1 / 3], [2 / 3, 1, 1]], [1, 0])


@pytest.fixture
def tiny(tmp_path):
    return read(save(tmp_path, STOPS, "stops.csv"))


@pytest.fixture
def named():
    fleet = [VehicleType(), VehicleType(speed=2)]
    return Instance.from_arrays([[stop, 0] for stop in range(6)], ids=IDS, demand=3, fleet=fleet)


@pytest.mark.parametrize("ending", [".json", ".CSV"])
def test_ids_shares_and_vehicles_come_back(tmp_path, named, ending):
    write(check(named, SPLIT), path := tmp_path / f"plan{ending}")
    assert read_plan(path, named) == SPLIT


def test_a_timetable_holds_no_formula(tmp_path, named):
    write(result := check(named, SPLIT), path := tmp_path / "plan.csv")
    rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert read_plan(result.timetable(), named) == SPLIT


def test_a_line_break_in_an_id_starts_no_formula(tmp_path):
    instance = Instance.from_arrays([[0, 0], [1, 0]], ids=["depot", "A\r=1+1"])
    write(result := check(instance, [instance.ids[1:]]), path := tmp_path / "plan.csv")
    with path.open(newline="") as stream:
        assert [row[0] for row in csv.reader(stream)] == ["route", "1", "1"]
    assert read_plan(path, instance).routes == result.plan.routes


def test_a_timetable_has_only_the_columns_that_say_something(tmp_path, tiny, named):
    def titles(result):
        write(result, path := tmp_path / "plan.csv")
        return set(path.read_text(encoding="utf-8-sig").splitlines()[0].split(","))

    full, plain = (
        titles(check(named, SPLIT, Uncertainty(deviation=0.1, gamma=1))),
        titles(check(tiny, [[1, 2, 3]])),
    )
    simulated = {"arrival_low", "arrival_median", "arrival_high", "on_time"}
    assert full - plain == {"vehicle_type", "share", "worst_arrival", *simulated}


def test_a_route_label_may_be_typed_in_full_width(tmp_path, tiny):
    path = save(tmp_path, "route,stop\n1,1\n\uff11,2\n#2,3\n", "plan.csv")
    assert read_plan(path, tiny).routes == ((1, 2), (3,))


@pytest.mark.parametrize("label", ["NaN", "#N/A", "#DIV/0!", "#NAME?", "#BEZUG!"])
def test_a_failed_formula_is_no_route_label(tmp_path, tiny, label):
    with pytest.raises(InputError, match=r"plan\.csv, line 3: route .* failed formula"):
        read_plan(save(tmp_path, f"route,stop\n1,1\n{label},2\n1,3\n", "plan.csv"), tiny)


def test_a_solution_file(tmp_path, tiny):
    write(result := check(tiny, [[1, 3], [2]]), path := tmp_path / "plan.sol")
    assert path.read_text() == f"Route #1: 1 3\nRoute #2: 2\nCost {result.objective:.12g}\n"
    assert read_plan(path, tiny) == Plan([[1, 3], [2]])


def test_an_ending_refuses_what_it_cannot_hold(tmp_path, named):
    result = check(named, SPLIT)
    for plan, ending, message in [
        (SPLIT, ".sol", "split deliveries: use .json or .csv"),
        (Plan([IDS[1:]]), ".sol", "a mixed fleet"),
        (Plan([]), ".csv", "no plan"),
        (SPLIT, ".txt", "must end in"),
    ]:
        with pytest.raises(InputError, match=message):
            write(replace(result, plan=plan), tmp_path / f"plan{ending}")
    assert not list(tmp_path.iterdir())


def test_the_object_is_strict_json(tiny):
    result = check(tiny, [[2, 1]], Uncertainty(deviation=0.2, gamma=math.inf), days=10)
    content = json.loads(json.dumps(result_object(replace(result, bound=-math.inf)), allow_nan=False))
    assert (content["format"], content["routes"], content["bound"]) == (1, [[2, 1]], None)
    assert content["simulation"]["interval"] == list(result.simulation.interval)
    assert [entry["message"] for entry in content["violations"]] == [
        entry.message for entry in result.violations
    ]


@pytest.mark.parametrize(
    "text",
    [
        '{"routes": [["1", 3], [2]]}',
        "[[1, 3.0], [2]]",
        "Instance name : tiny\nDate : 1.2.2003\nSolution\nRoute  1 : 1 3\nRoute  2 : 0 2 0\n",
        "Route;Customer;Sequence\nA;3;2\nB;2;1\nA;1;1\n",
    ],
)
def test_other_peoples_plans(tmp_path, tiny, text):
    assert read_plan(save(tmp_path, text), tiny) == Plan([[1, 3], [2]])


def test_a_published_solution_counts_the_customers_of_a_table(tmp_path, named):
    assert read_plan(save(tmp_path, "Route #1: 5 4 3 2 1"), named) == Plan([IDS[:0:-1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 3, "routes": []}', "upgrade"),
        ('{"rows": []}', "needs 'routes'"),
        ('{"routes": [[true]]}', "not an id"),
        ('{"routes": [[9]]}', "not a stop"),
        ('{"routes":\n[[1]', "line 2: not valid JSON"),
        ("Route #1: 1\nRoute #2: 9\n", "line 2: '9' is not a customer"),
        ("Route #1: 1\n2 3\n", "line 2: a route must stand on one line"),
        ("route,stop\n1,1\n1,0\n1,2\n", "line 3: .* depot"),
        ("route,stop,vehicle\n1,1,4\n", "line 2: vehicle 4"),
        ("hello", "not a plan"),
    ],
)
def test_bad_plans(tmp_path, tiny, text, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_plan(save(tmp_path, text), tiny)


def test_sintefs_layout(data):
    instance = read(data / "solomon/C101.txt")
    result = check(instance, read_plan(data / "formats/c101-sintef-solution.txt", instance))
    assert result.feasible
    assert result.objective == pytest.approx(828.94, abs=0.005)


def test_a_missing_folder_is_refused_early(tmp_path):
    with pytest.raises(InputError, match="there is no folder"):
        check_output(tmp_path / "missing" / "plan.json", [".json"])


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = save(tmp_path, "old")

    def fail():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise OSError(28, "No space left")

    with pytest.raises(InputError, match="No space left"):
        fail()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
