"""What `check` and the proofs tell a planner, on days that can be worked out by hand."""

import math
from dataclasses import replace

import pytest

from metavrp import Break, InputError, Instance, Objective, Plan, Uncertainty, VehicleType, check, simulate
from metavrp.judge import vehicle_types
from metavrp.judge.departures import cautious_departures
from metavrp.judge.infeasibility import infeasibility_proofs
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


def road(*fleet, stops=4, **columns):
    """Stops along a road, ten minutes apart."""
    points = [(10 * stop, 0) for stop in range(stops)]
    return Instance.from_arrays(points, fleet=list(fleet) or [VehicleType()], **columns)


def messages(instance, plan, *settings):
    return [found.message for found in check(instance, plan, *settings, days=0).violations]


def proofs(instance, *settings):
    return [found.message for found in infeasibility_proofs(Problem(instance, *settings))]


def test_the_plan_states_the_departure_and_the_breaks_that_were_chosen():
    van = VehicleType(duration_cost=1, breaks=[Break(length=15, windows=[(110, 120)])])
    result = check(road(van, ready=[0, 100, 0, 0], due=[999, 100, 110, 999]), [[1, 2, 3]])
    assert (result.plan.departures, result.plan.breaks, result.departures) == ((90,), ((2,),), (90,))
    assert result.breaks == ((1, 2, 0, 110, 125, 110),)
    assert result.objective == 60 + 75


def test_a_textbook_plan_states_no_departures():
    result = check(road(ready=[5, 100, 0, 0], demand=[0, 1, 2, 3]), [[1, 2, 3]])
    assert (result.plan.departures, result.departures) == (None, (5,))
    assert result.on_board == ((5,), (3,), (0,), (0,))


def test_given_choices_are_kept_and_judged():
    van = VehicleType(name="Ada", shift_start=20, breaks=[Break(length=5, windows=[(0, 25)], name="tea")])
    assert messages(road(van), Plan([[1, 2, 3]], departures=[15], breaks=[[2]])) == [
        "route 1 (vehicle Ada) leaves at 15, 5 before its shift starts at 20",
        "route 1 (vehicle Ada) starts break tea after stop 2 at 35, 10 after its latest start 25",
    ]
    assert messages(road(van), Plan([[1, 2, 3]], breaks=[[]])) == [
        "route 1 (vehicle Ada) takes 0 breaks, but must take 1"
    ]


def test_a_reload_waits_for_the_goods_of_its_trip():
    instance = road(VehicleType(capacity=2, reloads=1), demand=1, release=[0, 0, 0, 70], service=[5, 0, 0, 0])
    plan = Plan([[1, 2, 3]], reloads=[[(2, 0)]])
    assert [visit.start for visit in check(instance, plan).visits] == [15, 25, 70, 105, 135]
    assert messages(instance, Plan([[3, 1, 2]], departures=[0], reloads=[[(1, 0), (2, 0)]])) == [
        "route 1 has 2 reloads, but may have at most 1",
        "route 1 leaves at 0, 75 before its goods are released and loaded at 75",
    ]


def test_groups_and_prizes():
    instance = road(one_of=[None, "a", "a", None], prize=[0, 0, 4, 7])
    result = check(instance, [[1]])
    assert (result.feasible, result.prizes, result.objective) == (True, 11, 31)
    assert result.skipped == (
        (3, "its prize is 7, and adding it to one of the plan's routes costs at least 40"),
    )
    assert check(instance, [[2]]).feasible
    assert messages(instance, [[1, 2]]) == [
        "the plan serves customers 1, 2 of the group a, but may serve only one"
    ]
    assert messages(instance, [[3]]) == ["no customer of the group a is served, but one of 1, 2 must be"]


def test_each_skipped_stop_has_its_reason():
    skills = [[], [], ["crane"], [], []]
    instance = road(VehicleType(capacity=5), stops=5, required=0, demand=[0, 4, 0, 2, 1], skills=skills)
    assert dict(check(instance, [[1]]).skipped) == {
        2: "customer 2 needs the skill crane, which no vehicle has",
        3: "it fits into none of the plan's routes as they are",
        4: "it was left out, although it fits into route 1",
    }


def test_a_plan_without_routes_explains_by_routes_of_one_stop():
    instance = road(VehicleType(fixed_cost=50), VehicleType(fixed_cost=5), prize=[0, 25, 44, 1])
    assert [reason for _, reason in check(instance, []).skipped] == [
        "it was left out, although it fits into a route of its own",
        "its prize is 44, and a route of its own costs 45",
        "its prize is 1, and a route of its own costs 65",
    ]


def test_a_plan_without_depots_gets_the_nearest():
    instance = road(VehicleType(count=2), stops=5, depots=[0, 4])
    for plan in (Plan([[1], [3, 2]]), Plan([[1], [3, 2]], vehicles=[0, 0])):
        assert check(instance, plan).plan.depots == (0, 4)
    assert check(instance, Plan([[1], [3, 2]], depots=[4, 4])).objective == 100
    assert messages(instance, [[1], [2], [3]]) == ["the plan uses 3 vehicles, but the fleet has 2"]
    with pytest.raises(InputError, match="route 1 leaves 4, where"):
        check(road(VehicleType(start=0), stops=5, depots=[0, 4]), Plan([[1], [3, 2]], depots=[4, 0]))


def test_equal_rows_are_tried_once_and_used_in_turn(monkeypatch):
    vans = [VehicleType(name=f"van {row}", count=1, capacity=1) for row in range(500)]
    instance = road(*vans, VehicleType(count=1, fixed_cost=9), demand=[0, 1, 2, 1])
    calls, judge_route = [], vehicle_types.judge_route
    monkeypatch.setattr(vehicle_types, "judge_route", lambda *given: calls.append(0) or judge_route(*given))
    assert check(instance, [[1], [2], [3]]).plan.vehicles == (0, 500, 1)
    assert len(calls) == 6


def test_a_rule_sees_customers_and_the_row():
    seen = []

    def rule(stops, vehicle, schedule):
        seen.append((stops.tolist(), vehicle, schedule.start.tolist(), schedule.load.tolist()))
        return 5

    instance = road(VehicleType(reloads=1), stops=5, depots=[0, 4], demand=[0, 1, 2, 3, 0])
    plan = Plan([[3, 2, 1]], vehicles=[0], depots=[4], reloads=[[(1, 4)]])
    assert check(instance, plan, objective=Objective(rule=rule)).objective == 85
    assert seen == [([3, 2, 1], 0, [10, 40, 50], [3, 3, 1])]


@pytest.mark.parametrize("function", [check, simulate])
@pytest.mark.parametrize(
    ("objective", "subject"),
    [
        (Objective("late-probability"), "the objective late-probability"),
        (Objective(split=True), "split deliveries"),
    ],
)
def test_the_rules_of_a_day_are_refused_by_name(function, objective, subject):
    with pytest.raises(InputError, match=f"{subject} does not support shifts"):
        function(road(VehicleType(shift_end=99), due=50), [[1, 2, 3]], Uncertainty(deviation=0.2), objective)


def test_a_cautious_departure_keeps_the_slowest_day_on_time():
    instance = road(VehicleType(duration_cost=1), ready=[0, 100, 0, 0], due=[999, 103, 999, 999])
    problem = Problem(instance, Uncertainty(deviation=0.5))
    assert cautious_departures(problem, [Route.whole([1, 2, 3])])[0].departure == 88
    # Some days are late at the second stop anyway, so only the wait at the first may go.
    tight = replace(problem, instance=replace(instance, due=instance.due.clip(0, [999, 999, 112, 999])))
    assert cautious_departures(tight, [Route.whole([1, 2, 3])])[0].departure == 85


def test_breaks_under_a_target_get_the_most_protection():
    van = VehicleType(breaks=[Break(length=5)])
    instance = road(van, due=[999, 16, 999, 999])
    assert check(instance, [[1, 2, 3]]).plan.breaks == ((0,),)
    problem = Problem(instance, Uncertainty(deviation=0.5))
    assert cautious_departures(problem, [Route.whole([1, 2, 3])])[0].breaks == (1,)


@pytest.mark.parametrize(
    ("vehicle", "columns", "expected"),
    [
        ({"skills": "a"}, {"skills": [[], [], [], ["a", "b"]]}, "needs the skill b, which no vehicle has"),
        ({"serves": [1, 2]}, {}, "is not among those that any vehicle may serve"),
        ({"shift_end": 50}, {}, "keeps its vehicle out until 60 or later, 10 after its shift ends at 50"),
        ({"shift_start": 25}, {"due": [99, 50, 50, 50]}, "due time 50, on a shift that starts at 25"),
        ({"max_duration": 50}, {}, "needs a duration of at least 60, but the longest allowed is 50"),
        ({"max_drive": 25, "end": "none"}, {}, "needs a driving time of at least 30, but the longest"),
        ({"max_distance": 50}, {}, "needs a distance of at least 60, but the longest allowed is 50"),
        (
            {"capacity_volume": 2},
            {"demand_volume": [0, 1, 1, 3]},
            "orders 3 in volume, 1 more than a vehicle",
        ),
        ({"capacity": 2}, {"pickup": [0, 1, 1, 3]}, "hands over 3, 1 more than a vehicle's capacity of 2"),
        ({}, {"release": [0, 0, 0, 30], "due": 50}, "as its goods are released at 30"),
        (
            {"breaks": [Break(length=9, windows=[(0, 25)])]},
            {"due": [math.inf, 35, 35, 35]},
            "leaves its vehicle no time for its break, before the visit or after it",
        ),
        (
            {"breaks": [Break(length=9, windows=[(0, 25)])]},
            {"release": [0, 0, 25, 26]},
            "lets no vehicle leave before 26, too late for its break 1",
        ),
    ],
)
def test_a_proof_names_the_stop_and_the_rule(vehicle, columns, expected):
    (message,) = proofs(road(VehicleType(**vehicle), **columns))
    assert message.startswith("customer 3 ")
    assert expected in message


def test_a_break_outside_the_shift_is_named():
    van = VehicleType(shift_start=60, breaks=[Break(length=9, windows=[(0, 25)], name="tea")])
    assert "cannot take its break tea" in proofs(road(van))[0]


def test_backhauls_allow_a_shipment_only_across_a_reload():
    goods = {"demand": [0, 1, 0, 0], "pickup": [0, 0, 1, 0], "deliver_to": [None, None, 3, None]}
    assert "no delivery may follow a pickup" in proofs(road(**goods, backhauls=True))[0]
    assert proofs(road(VehicleType(reloads=1), **goods, backhauls=True)) == proofs(road(**goods)) == []


def test_proofs_for_the_whole_fleet():
    assert "makes at most 2 stops, but 3 customers" in proofs(road(VehicleType(count=2, max_stops=1)))[0]
    van = VehicleType(count=1, capacity=1, reloads=1)
    assert proofs(road(van, demand=1)) == ["the fleet is too small: it carries 2, but the customers order 3"]
    assert (
        proofs(road(replace(van, reloads=2), demand=1), Uncertainty(), Objective(fewest_vehicles=True)) == []
    )
    assert proofs(road(VehicleType(capacity=1), demand=2), Uncertainty(), Objective(fewest_vehicles=True))


def test_a_group_needs_only_one_stop_that_can_be_served():
    van = VehicleType(max_distance=50)
    assert proofs(road(van, one_of=[None, None, "a", "a"])) == []
    found = proofs(road(replace(van, max_distance=30), one_of=[None, None, "a", "a"]))
    assert found[0].startswith("no customer of the group a can be served: customer 2 needs a distance")
