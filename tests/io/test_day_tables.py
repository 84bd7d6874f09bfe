"""The columns of a planner's day: reading them, storing their fleets, and writing them."""

import io
import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support.files import save

from metavrp import (
    Break,
    InputError,
    Instance,
    Objective,
    Profile,
    VehicleType,
    check,
    read,
    write,
    write_instance,
)
from metavrp.cli.app import main
from metavrp.execution.digest import Digester
from metavrp.io.fleet_records import fleet_of, fleet_records
from metavrp.model.features import DAY_RULES, instance_features, problem_features
from metavrp.model.problem import Problem

INF, NAN = math.inf, math.nan
CLOCK = "id,x,y,demand,ready,due\nD,0,0,,6:00,20:00\nA,3,4,7,,\nB,6,8,2,9:00,12:00\n"
DEPOTS = "id,type,x,y,demand\nN,depot,0,0,\nS,depot,9,0,\nA,,3,4,7\nB,,6,8,2\n"


@pytest.fixture
def table(tmp_path):
    def read_table(text, **options):
        texts = {
            name: options[name] for name in ("fleet", "arcs", "samples") if isinstance(options.get(name), str)
        }
        return read(
            save(tmp_path, text, "stops"),
            **options | {name: save(tmp_path, own, name) for name, own in texts.items()},
        )

    return read_table


def stops(titles, *rows):
    """A depot D and a customer for each row of cells."""
    lines = [f"{'ABCE'[at]},{at + 1},0,{row}" for at, row in enumerate(rows)]
    return "\n".join([f"id,x,y,{titles}", "D,0,0" + "," * (titles.count(",") + 1), *lines, ""])


def lunch(earliest, latest, length=30):
    return (Break(length=length, windows=[(earliest, latest)]),)


@pytest.mark.parametrize(
    ("titles", "cells", "fields"),
    [
        ("shift_start,shift_end", "07:00,3:30 pm", {"shift_start": 420, "shift_end": 930}),
        ("Start time,End time", "0700,1500", {"shift_start": 420, "shift_end": 900}),
        ("Start,End", "7:00,15:00", {"shift_start": 420, "shift_end": 900}),
        ("Shift", "7-15", {"shift_start": 420, "shift_end": 900}),
        ("Schicht", "22:00 - 06:00", {"shift_start": 1320, "shift_end": 1800}),
        ("Shift start (h),Back by (h)", "7,15.5", {"shift_start": 420, "shift_end": 930}),
        ("shift_start,max_duration", "420,480", {"shift_start": 420, "max_duration": 480}),
        ("Max hours,Max driving", "8,4h30", {"max_duration": 480, "max_drive": 270}),
        ("Working hours,Overtime (min)", "7.5,45", {"max_duration": 450, "max_overtime": 45}),
        ("break_earliest,break_latest,break_length", "11:30,13:00,30 min", {"breaks": lunch(690, 780)}),
        ("Break from,Break until,Break (h)", "11:30,13:00,0.5", {"breaks": lunch(690, 750)}),
        ("Lunch", "12:00-12:45", {"breaks": lunch(720, 720, 45)}),
        ("Break,Break 2", "0:15,12:00-12:30", {"breaks": (Break(length=15), *lunch(720, 720))}),
        ("Max km,Max stops", "120,9", {"max_distance": 120, "max_stops": 9}),
        ("Range", "5000 m", {"max_distance": 5}),
        ("Cost per hour,task_cost", "€30,2", {"duration_cost": 0.5, "task_cost": 2}),
        ("Depot,End", "D,none", {"start": "D", "end": "none"}),
        ("Max trips,serves", "3,A; B", {"reloads": 2, "serves": {"A", "B"}}),
        ("reloads,reload_at", "unlimited,D", {"reloads": INF, "reload_at": ["D"]}),
        ("Vehicle,skills", "Van,lift|cold", {"name": "Van", "skills": {"lift", "cold"}}),
    ],
)
def test_a_fleet_is_read_as_planners_write_it(table, titles, cells, fields):
    instance = table(CLOCK, fleet=f"count,{titles}\n2,{cells}\n", speed=30)
    assert vars(instance.fleet[0]) == vars(VehicleType(count=2, **fields))


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        ("shift_start,shift_end", "7,15", "--unit shift=hours"),
        ("shift_start,shift_end", "700,1500", "--unit shift=clock"),
        ("shift_start,shift_end", "7:00,5:00", "line 2: the shift ends before it starts"),
        ("max_duration", "8", "--unit max_duration=hours"),
        ("max_duration", "28800", "--unit max_duration=seconds"),
        ("break_earliest", "12:00", "line 2: a break needs its break_length"),
        ("Lunch", "12:00", "break_length"),
        ("Break window,Break", "12:00-12:20,30", "does not fit"),
        ("max_stops", "2.5", "line 2: max_stops must be a whole number"),
        ("Start address", "A", "line 2: Start address: 'A' is not a depot"),
        ("end", "Yard", "line 2: end: 'Yard' is not the id of a stop"),
        ("capacity,Volume", "9,3", "Volume is a capacity, but the stops have no volume"),
    ],
)
def test_an_unclear_fleet_is_refused(table, titles, cells, message):
    with pytest.raises(InputError, match=message):
        table(CLOCK, fleet=f"count,{titles}\n2,{cells}\n", speed=30)


def test_the_option_column_settles_any_rule(table):
    column = {"Mehl": "demand_flour", "Ab": "ready_2", "Sacks": "capacity_flour", "Tea": "break_length_2"}
    instance = table(stops("Mehl,due,Ab", "3,9,20"), fleet="Sacks,Tea\n8,5\n", column=column)
    assert (instance.dimensions, instance.windows(1)) == (("flour",), [(0, 9), (20, INF)])
    assert instance.fleet == (VehicleType(capacity_flour=8, break_length=5),)


def test_the_option_unit_settles_a_fleets_times(table):
    units = {"shift": "clock", "max_duration": "hours"}
    instance = table(CLOCK, fleet="shift_start,shift_end,max_duration\n700,1500,6\n", unit=units)
    assert instance.fleet == (VehicleType(shift_start=420, shift_end=900, max_duration=360),)


def test_shifts_count_as_the_windows_do(table):
    night = "id,x,y,ready,due\nD,0,0,22:00,6:00\nA,3,4,1:00,2:00\n"
    assert table(night, fleet="Shift\n0:30-5:00\n").fleet[0].shift_start == 1470
    seconds = table(stops("due (s)", "36000"), fleet="shift_end\n39600\n", speed=30)
    assert (seconds.due[1], seconds.fleet[0].shift_end) == (600, 660)
    clock = table(stops("service (s)", "90"), fleet="Back by\n11:00\n", speed=30)
    assert (clock.clock, clock.service[1]) == (True, 1.5)


def test_a_longest_route_in_kilometres_beside_service_times_limits_the_distance(table):
    text = "id,lat,lon,service\nD,52,13,\nA,52.1,13,5\n"
    (kind,) = table(text, fleet="Longest route (miles)\n10\n", speed=30).fleet
    assert (kind.longest_route, kind.max_distance) == (INF, pytest.approx(16.09344))
    with pytest.raises(InputError, match="only travel times"):
        table(text, fleet="Max km\n10\n", arcs="from,to,time\nD,A,6\nA,D,6\n")


@pytest.mark.parametrize(
    ("titles", "capacities"),
    [
        ("weight,volume", "weight,volume"),
        ("demand_weight,demand_volume", "capacity_weight,capacity_volume"),
        ("Gewicht (kg),Volumen", "Nutzlast (kg),Max volume"),
        ("demand_kg,demand_m3", "Capacity (kg),Capacity (m3)"),
        ("Quantity,Pallets", "Capacity,Pallet spaces"),
        ("weight,volume", "capacity,volume"),
        ("demand,weight", "capacity,weight"),
        ("Flour,Milk", "capacity_flour,capacity_milk"),
    ],
)
def test_loads_meet_their_capacities(table, titles, capacities):
    instance = table(stops(titles, "80,2"), fleet=f"{capacities}\n900,5\n")
    assert (instance.demands[1].tolist(), instance.capacities(instance.fleet[0])) == ([80, 2], [900, 5])


def test_each_dimension_has_its_own_unit(table):
    text = stops("Weight,Volume (l),Pickup weight (kg),Pallets", "500 kg,250,100,1")
    instance = table(text, fleet="Max weight (t),Max volume (m3)\n3.5,12\n")
    assert instance.dimensions == ("weight", "volume")
    assert (instance.demands[1].tolist(), instance.pickups[1].tolist()) == ([0.5, 0.25], [0.1, 0])
    assert table(text, fleet=[VehicleType(capacity_volume=9)]).demands[1].tolist() == [250, 0]


def test_a_bad_first_cell_of_a_dimension_is_named(table):
    with pytest.raises(InputError, match="line 2: capacity_volume: 'some' is not a number"):
        table(stops("weight,volume", "8,2"), fleet="weight,volume\n90,some\n90,5\n")


def test_one_capacity_for_several_loads_is_refused(table):
    with pytest.raises(InputError, match="capacity_kg and capacity_m3"):
        table(stops("demand_kg,demand_m3", "7,1"), capacity=10)
    with pytest.raises(InputError, match="the stops have no volume"):
        table(stops("weight", "7"), fleet="Capacity (kg),Capacity (m3)\n900,5\n")


@pytest.mark.parametrize(
    ("titles", "cells", "fleet"),
    [
        ("demand,group,priority,name", "7,North,2,Inn", "name,capacity\nVan,10\n"),
        ("weight", "7", "capacity,weight\n10,2100\n"),
        ("volume", "7", "Max weight\n10\n"),
        ("Parcels,kg", "7,80", "capacity\n10\n"),
        ("demand,Deliver to,Chilled,Place", "7,Mrs Orr,yes,Hall", "capacity\n10\n"),
        ("demand,pickup,prize,skills", "7,0,0,", "capacity,volume,max_stops\n10,,\n"),
    ],
)
def test_columns_that_are_merely_carried_state_no_rule(table, titles, cells, fleet):
    instance = table(stops(titles, cells), fleet=fleet)
    assert (instance.demand.tolist(), instance.fleet[0].capacity) == ([0, 7], 10)
    assert instance_features(instance).isdisjoint(DAY_RULES)


def test_only_optional_stops_have_a_priority(table):
    instance = table(stops("optional,Priority,due", "yes,3,9", "no,5,9"), vehicles=1)
    assert instance.priority.tolist() == [0, 3, 0]
    assert table(stops("optional,Priority", "yes,High")).priority is None
    deadlines = Problem(
        replace(instance, high=2 * instance.distance), objective=Objective(kind="lateness-index")
    )
    assert problem_features(deadlines).isdisjoint(DAY_RULES)


def test_a_prize_makes_a_stop_optional_unless_a_column_says_otherwise(table):
    assert table(stops("prize", "$5", "")).optional.tolist() == [False, True, False]
    assert not table(stops("prize,required", "5,yes")).optional.any()


@pytest.mark.parametrize(
    ("needs", "has"),
    [
        (("Skills", '"Chilled, Tail lift"', ""), "count,Skills\n1,tail lift; Refrigerated\n1,lift\n"),
        (("Chilled", "x", ""), "count,Refrigerated\n1,yes\n1,no\n"),
        (("Needs tail lift", "yes", "no"), "count,Equipment\n1,Tail-lift\n1,none\n"),
        (("Required skills", "frozen", "-"), "count,Freezer\n1,1\n1,0\n"),
    ],
)
def test_skills_are_lists_or_ticks(table, needs, has):
    instance = table(stops(*needs), fleet=has)
    assert [instance.may_serve(kind)[1:].tolist() for kind in instance.fleet] == [[True, True], [False, True]]


@pytest.mark.parametrize(
    "columns",
    [
        ("ready,due,ready_2,due_2", "8:00,12:00,14:00,18:00", "9:00,10:00,,"),
        ("Von 1,Bis 1,Von 2,Bis 2", "8:00,12:00,14:00,18:00", ",,9:00,10:00"),
        ("Opening hours", '"8-12, 14-18"', "9-10"),
        ("Window 1,Window 2", "8am-noon,2-6pm", "9-10am,"),
        ("ready (h),due (h),ready_2,due_2", "8,12,14,18", "9,10,,"),
    ],
)
def test_several_windows(table, columns):
    instance = table(stops(*columns), speed=30)
    assert [instance.windows(stop) for stop in (1, 2)] == [[(480, 720), (840, 1080)], [(540, 600)]]


def test_goods_setups_and_groups(table):
    titles = "demand,Returns,deliver_to,release,Setup time,service (s),one_of"
    instance = table(stops(titles, "4,,B,,2 min,60,", ",,,,,,", "3,1,,8:30,,,door", "3,,,,,,door"), speed=30)
    assert (instance.demand.tolist(), instance.pickups[:, 0].tolist()) == ([0, 0, 4, 3, 3], [0, 4, 0, 1, 0])
    assert (instance.deliver_to[1], instance.release[3], instance.setup[1], instance.groups[4]) == (
        2,
        510,
        2,
        3,
    )


def test_a_type_or_a_column_states_backhauls(table):
    for kind, backhauls in ("Pick-up", False), ("backhaul", True):
        instance = table(stops("type,demand", "delivery,4", f"{kind},3"))
        assert (instance.demand.tolist(), instance.pickups[2, 0], instance.backhauls) == (
            [0, 4, 0],
            3,
            backhauls,
        )
    assert table(stops("demand,pickup,backhauls", "4,,yes", ",3,")).backhauls


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("deliver_to", "Z", ""), "line 3: deliver_to 'Z' is not the id"),
        (("pickup", "1", "-2"), "line 4: stop B: pickup -2 is negative"),
        (("demand,pickup_id", "3,17"), "pickups other than amounts"),
        (("Pickup time", "8:00"), "pickups other than amounts"),
        (("ready_2,due_2", "9:00,8:00"), "line 3: due_2 8:00 is before"),
        (("due_2", "9"), "no column 'ready_2'"),
        (("backhauls", "yes", "no"), "line 4: backhauls no must be yes"),
    ],
)
def test_bad_rules_of_stops_are_refused(table, columns, message):
    with pytest.raises(InputError, match=message):
        table(stops(*columns))


def test_the_options_keep_all_depots(table):
    options = {"customers": 1, "windows": "odd-even", "samples": "from,to,time\nS,A,8\nS,A,10\n"}
    instance = table(DEPOTS, fleet="Location,end,serves\nS,none,A;B\n", **options)
    assert (instance.ids, instance.terminals.tolist()) == (("N", "A", "S", "none"), [[2, 3]])
    assert (instance.ready.tolist(), instance.travel_time[2, 1]) == ([0, 500, 0, 0], 9)
    assert table(DEPOTS, vehicles=2, capacity=9).bases.rows.tolist() == [0, 0]
    for option in ("origin", "destination"):
        with pytest.raises(InputError, match=option):
            table(DEPOTS, **{option: "S" if option == "origin" else "B"}, column="demand=skip")


def test_depots_by_name_give_way_to_an_origin(table):
    text = "id,x,y,demand\nDepot North,1,1,\nB,0,0,5\nDepot South,2,2,\n"
    assert (table(text).depots, table(text, origin="Depot South").depots) == (2, 1)


def test_the_first_customers_keep_their_shipments_whole(table):
    text = stops("demand,deliver_to", "1,B", ",", "2,")
    assert table(text, customers=2).deliver_to.tolist() == [-1, 2, -1]
    with pytest.raises(InputError, match="half a shipment, from A to B"):
        table(text, customers=1)


def test_frames_may_hold_lists_and_durations():
    frame = pd.read_csv(io.StringIO(DEPOTS)).assign(skills=[None, [], ["cold", "lift"], {"cold"}])
    fleet = pd.DataFrame({"start": ["S"], "skills": [("cold",)], "break_length": [pd.Timedelta(minutes=20)]})
    instance = Instance.from_frame(frame, fleet=fleet)
    assert instance.skills.tolist() == [set(), {"cold", "lift"}, {"cold"}, set()]
    assert instance.fleet == (VehicleType(start="S", skills="cold", break_length=20),)


VAN = VehicleType(
    name="Van",
    count=2,
    start="S",
    end="none",
    capacity_weight=9.5,
    capacity_volume=0,
    shift_start=420,
    shift_end=1510,
    max_duration=20,
    max_overtime=3,
    overtime_cost=2,
    max_drive=300,
    max_distance=70,
    max_stops=3,
    duration_cost=0.5,
    drive_cost=1,
    skills="=cold, lift",
    serves=["A", "B"],
    reloads=INF,
    reload_at=["N", "S"],
    breaks=[*lunch(700, 760), *lunch(800, 900, 1)],
)


LORRY = VehicleType(name="Lorry", reloads=1)


def day(fleet=(VAN, LORRY), **changes):
    columns = {
        "demand_weight": [0, 3, 0, 2, 2, 0],
        "demand_volume": [0, 0, 0, 1, 0, 0],
        "pickup_volume": [0, 0, 0, 0, 4, 0],
        "deliver_to": [None, "B", None, None, None, None],
        "due": [1600, 600, INF, 500, INF, 1500],
        "ready_2": [NAN, 700, NAN, 600, NAN, NAN],
        "due_2": [NAN, 800, NAN, NAN, NAN, NAN],
        "setup": 2,
        "place": [0, 1, 1, 2, 3, 4],
        "release": [0, 0, 0, 470, 0, 0],
        "skills": ["", "lift", "", "=cold;lift", "", ""],
        "prize": [0, 0, 0, 5, 6, 0],
        "one_of": [None, None, None, 7, 7, None],
    }
    points = np.arange(12).reshape(6, 2) ** 1.1 / 20 + 5
    return Instance.from_arrays(
        points, ids=list("NABCES"), depots=["N", "S"], fleet=fleet, backhauls=True, **columns | changes
    )


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize(
    ("ending", "changes"),
    [
        (".xlsx", {}),
        (".xlsx", {"geographic": True}),
        (".csv", {"fleet": None, "prize": None, "required": 0, "priority": 2}),
    ],
)
def test_a_day_is_written_and_read_back(tmp_path, caplog, ending, changes, clock):
    instance = replace(day(**changes), clock=clock)
    write_instance(instance, tmp_path / f"day{ending}")
    copy = read(tmp_path / f"day{ending}")
    assert (copy.fleet, copy.ids, copy.dimensions, copy.clock) == (
        instance.fleet,
        instance.ids,
        instance.dimensions,
        clock,
    )
    for name in (
        "gaps",
        "loads",
        "pickups",
        "deliver_to",
        "release",
        "skills",
        "prize",
        "priority",
        "distance",
    ):
        assert np.array_equal(getattr(copy, name), getattr(instance, name)), name
    assert [kind.name for kind in copy.fleet] == [kind.name for kind in instance.fleet]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("ending", "changes", "message"),
    [
        (".vrp", {"fleet": None}, "several depots"),
        (".csv", {}, "shifts.*use .xlsx"),
        (".xlsx", {"fleet": [VehicleType(profile="p")], "profiles": {"p": Profile()}}, "profiles"),
        (
            ".xlsx",
            {"fleet": [VehicleType(breaks=Break(length=1, windows=[(0, 1), (2, 3)]))]},
            "several windows",
        ),
        (".xlsx", {"fleet": [VehicleType(breaks=Break(length=1, max_load=[1, 1]))]}, "max_load"),
    ],
)
def test_a_rule_that_a_file_cannot_hold_is_named(tmp_path, ending, changes, message):
    with pytest.raises(InputError, match=message):
        write_instance(day(**changes), tmp_path / f"day{ending}")
    assert not list(tmp_path.iterdir())


def test_records_of_a_fleet_survive_json_and_toml():
    rest = Break(length=5, windows=[(0, 9), (20, INF)], max_load=[INF, 2], name="unlimited")
    fleet = VAN, VehicleType(capacity_weight=INF, breaks=rest, serves=[], profile="p", max_stops=0)
    records = json.loads(json.dumps(fleet_records(fleet), allow_nan=False))
    assert fleet_of(tomllib.loads(tomli_w.dumps({"fleet": records}))["fleet"]) == fleet


def test_each_rule_changes_the_digest():
    changes = [{}, {"skills": None}, {"one_of": None}, {"release": 1}, {"profiles": {"p": Profile()}}]
    changes += [{"fleet": [replace(VAN, **own)]} for own in ({}, {"skills": "cold"}, {"breaks": lunch(1, 2)})]
    keys = [Digester().key(day(**own)) for own in changes]
    assert len(set(keys) - {None}) == len(changes)
    assert Digester().key(day()) == keys[0]


def test_a_stored_result_opens_with_its_fleet(tmp_path):
    source, stored, again = save(tmp_path, DEPOTS, "stops"), tmp_path / "plan.json", tmp_path / "again.json"
    van = VehicleType(name="Van", start="S", end="none", reloads=INF, break_length=5, duration_cost=2)
    write(check(read(source, fleet=[van]), [["A", "B"]], days=0), stored)
    with pytest.raises(SystemExit) as ended:
        main(["check", str(source), str(stored), "--config", str(stored), "--out", str(again)])
    first, second = (json.loads(path.read_text("utf-8")) for path in (stored, again))
    assert (ended.value.code, second["objective"]) == (0, first["objective"])
    assert vars(fleet_of(second["settings"]["fleet"])[0]) == vars(van)
