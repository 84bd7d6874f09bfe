"""The model's fields for depots, windows, loads, goods, vehicles and a plan's choices."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.problems import square

from metavrp import Break, InputError, Plan, Profile, VehicleType
from metavrp.model.errors import StopError
from metavrp.model.plan import Route

NAN, INF = math.nan, math.inf
ONES = np.ones((5, 5))


def day(*fleet, **columns):
    unset = {"demand": None, "ready": None, "due": None, "capacity": None}
    return square(**unset | {"ids": list("Dabcd"), "fleet": fleet or None} | columns)


def test_further_depots_follow_the_customers_and_take_no_single_number():
    instance = day(depots=["D", "a"], demand=3, deliver_to=[None, None, None, None, "b"])
    assert instance.ids == tuple("Dbcda")
    assert instance.demand.tolist() == [0, 3, 3, 0, 0]
    assert instance.service.tolist() == [0, 1, 1, 1, 0]
    assert instance.partners.tolist() == [-1, 3, -1, 1, -1]
    assert instance.distance[4, 1] == 6


def test_a_row_without_a_start_is_at_each_depot():
    fleet = VehicleType(reloads=1), VehicleType(start="a", end="none"), VehicleType(start="none")
    instance = day(*fleet, depots=["D", "a"], profiles={"slow": Profile(travel_time=ONES, service=ONES[0])})
    assert (instance.customers, instance.open_end) == (3, 5)
    assert instance.bases.rows.tolist() == [0, 1, 2, 0]
    assert instance.terminals.tolist() == [[0, 0], [4, 5], [5, 0], [4, 4]]
    assert instance.bases.reload_at == [(0,), (), (), (4,)]
    slow = instance.seen_by("slow")
    assert slow.travel_time[1].tolist() == [1, 0, 1, 1, 1, 0]
    assert slow.service.tolist() == [0, 1, 1, 1, 0, 0]  # depots keep their own
    assert replace(instance, name="again").ids == instance.ids


def test_windows_are_sorted_and_merged():
    second = {"ready_2": [NAN, 1, 8, 5, 30], "due_2": [NAN, 2, 15, 6, NAN]}
    instance = day(ready=[0, 10, 0, 0, 0], due=[INF, 20, 10, INF, 9], **second)
    windows = [instance.windows(stop) for stop in range(5)]
    assert windows == [[(0, INF)], [(1, 2), (10, 20)], [(0, 15)], [(5, 6)], [(0, 9), (30, INF)]]


def test_dimensions_are_named_by_their_columns():
    van = VehicleType(capacity_volume=2)
    instance = day(van, demand_weight=5, pickup_volume=[0, 1, 0, 0, 0], pickup=0)
    assert instance.dimensions == ("weight", "volume")
    assert (instance.demands[1].tolist(), instance.pickups[1].tolist()) == ([5, 0], [0, 1])
    assert instance.capacities(van) == [INF, 2]


@pytest.mark.parametrize("empty", [None, NAN, np.float32(NAN), pd.NA, " "])
def test_empty_labels_make_no_group(empty):
    instance = day(one_of=[empty, 7, empty, 7.0, empty], skills=[empty, "cold; lift", empty, ["lift"], 3])
    assert instance.groups.tolist() == [0, 1, 2, 1, 4]
    assert instance.may_serve(VehicleType(skills="lift")).tolist() == [True, False, True, True, False]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"depots": ["a", "b"]}, "depots must list 'D' too"),
        ({"depots": ["D", "aa"]}, "Did you mean 'a'"),
        ({"depots": list("Dabcd")}, "at least one customer"),
        ({"depots": ["D", "a"], "destination": "d"}, "a destination is for one depot"),
        ({"destination": "d", "demand": [0, 1, 1, 1, 0], "demand_m3": 1}, "cannot have a demand"),
        ({"destination": "d", "pickup": 1}, "cannot have a pickup"),
        ({"destination": "d", "deliver_to": [None, "d", None, None, None]}, "part in a shipment"),
        ({"ready_2": INF}, "ready_2 inf is not from 0"),
        ({"due_2": 9}, "ready_2 is missing"),
        ({"demand_weight": -1}, "demand_weight -1 is negative"),
        ({"demand": 1, "pickup_m3": NAN}, "pickup_m3 nan is not a number"),
        ({"demand_m3": [1, 2]}, "2 entries for 5 stops"),
        ({"one_of": list("xx   ")}, "stop D is a depot, and cannot be in a group"),
        ({"one_of": [None, ["x"], None, None, None]}, "one label for each stop"),
        ({"priority": 2}, "only for optional stops"),
        ({"priority": 2, "prize": 1}, "not both"),
        ({"deliver_to": [None, "a", None, None, None]}, "the stop itself"),
        ({"deliver_to": [None, "c", "c", None, None]}, "another shipment"),
        ({"deliver_to": [None, "b", None, None, None], "demand": [0, 1, 2, 0, 0]}, "another amount"),
        ({"deliver_to": [None, "b", None, None, None], "prize": [0, 1, 0, 0, 0]}, "both are optional"),
        ({"profiles": [Profile()]}, "profiles must map names"),
        ({"profiles": {"p": Profile(service=[1, 2])}}, "'p': service has the shape"),
        ({"profiles": {"p": Profile(setup=[0, INF, 0, 0, 0])}}, "'p': setup is too large"),
        ({"profiles": {"p": Profile(travel_time=ONES, low=2 * ONES)}}, "'p': the arc from D to a: low is"),
        ({"fleet": [VehicleType(name="Van", start="a")]}, "vehicle Van starts at 'a', which is not a depot"),
        ({"fleet": [VehicleType(profile="p")]}, "unknown profile 'p'"),
        ({"fleet": [VehicleType(capacity_m3=1)]}, "the stops have no demand_m3"),
        ({"fleet": [VehicleType(serves=["z"])]}, "serves 'z'"),
        ({"fleet": [VehicleType(end="none")], "ids": [*"Dabc", "none"], "depots": ["D", "none"]}, "the id"),
    ],
)
def test_refuses_bad_columns(columns, words):
    with pytest.raises(InputError, match=words):
        day(**columns)


def test_an_error_keeps_the_row_that_was_given():
    with pytest.raises(StopError) as caught:
        day(depots=["D", "a"], demand=[0, 1, 1, 1, 1])
    assert caught.value.stop == 1


def test_a_profile_holds_floats():
    whole = np.ones((5, 5), int)
    whole.flags.writeable = False
    times = Profile(travel_time=whole).travel_time
    assert (times.dtype, times[0, 0]) == (float, 0)


def test_a_vehicle_takes_its_breaks_in_any_form():
    first, second = Break(length=5, max_load=3), Break(length=30, windows=[(720, INF)])
    assert VehicleType(breaks=iter([first, second])).breaks == (first, second)
    assert VehicleType(breaks=first, break_length=30, break_earliest=720).breaks == (first, second)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"shift_start": 9, "shift_end": 8}, "shift_end must be at least 9"),
        ({"break_latest": 9}, "needs its break_length"),
        ({"overtime_cost": 1}, "needs a max_duration"),
        ({"reloads": 1, "reload_at": "none"}, "must name depots"),
        ({"capacities": 3, "capacity_m3": 1}, "must map dimensions"),
        ({"breaks": [30]}, "list of metavrp.Break"),
    ],
)
def test_refuses_bad_vehicles(fields, words):
    with pytest.raises(InputError, match=words):
        VehicleType(**fields)


def test_a_plans_choices_become_positions_and_back():
    instance = day(VehicleType(reloads=2, break_length=1), depots=["D", "d"])
    routes = [Route((1, 4, 2, 4, 3), (1.0,) * 5, 1, np.float32(7), (np.int64(4),))]
    plan = Plan.from_routes(instance, routes)
    choices = json.dumps([plan.vehicles, plan.depots, plan.reloads, plan.breaks, plan.departures])
    assert json.loads(choices) == [[0], ["d"], [[[1, "d"], [2, "d"]]], [[4]], [7]]
    assert plan.to_routes(instance) == routes
    assert Plan([["a"]], depots=["d"]).to_routes(instance)[0].vehicle == 1


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"depots": ["d"]}, "where its vehicle does not start"),
        ({"depots": ["b"]}, "not a depot"),
        ({"reloads": [[(1, "none")]]}, "no place"),
        ({"reloads": [[(3, "D")]]}, "at most 2"),
        ({"breaks": [[2, 1]]}, "at least 2"),
        ({"departures": [NAN]}, "must be a number"),
    ],
)
def test_refuses_bad_choices(choices, words):
    instance = day(VehicleType(start="D", end="none"), depots=["D", "d"])
    with pytest.raises(InputError, match=words):
        Plan([["a", "b"]], **choices).to_routes(instance)
