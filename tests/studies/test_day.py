"""Studies of a planner's day."""

import json
from dataclasses import replace

import pytest
from support.bakery import bakery

import metavrp
from metavrp import InputError, Instance, Profile, Uncertainty, VehicleType

TRAFFIC = Uncertainty(deviation=0.5)
RUNS = {"iterations": 100, "workers": 1}


def line(**columns):
    """B is 20 away and due at 21, so no plan that allows for a slow arc serves it."""
    return Instance.from_arrays(
        [[0, 0], [-10, 0], [20, 0]], ids=["yard", "A", "B"], due=[999, 99, 21], **columns
    )


def sweep(instance, **options):
    return metavrp.sweep(instance, TRAFFIC, gammas=[0, 2], days=200, **RUNS, **options)


def test_a_plan_that_serves_less_is_not_simply_cheaper():
    answer = sweep(line(required=[1, 0, 0]))
    full, safe = answer.rows
    assert (full.cost, safe.cost, full.price, safe.price) == (60, 20, 0, None)
    assert (full.efficient, safe.efficient) == (True, True)
    assert (answer.cheapest(0.1), answer.cheapest(0.95)) == (full, safe)
    assert answer.table()["skipped"].tolist() == [0, 1]
    assert answer.plot().get_xlabel() == "cost, which is lower for serving less"
    text = " ".join(answer.summary().split())
    assert "The plan for Γ = 2 skips 1 stop: B." in text
    assert "The plan for Γ = 0 serves more, so their costs do not compare." in text


def test_prizes_make_plans_comparable():
    answer = sweep(line(prize=[0, 100, 100]))
    assert [(row.cost, row.price) for row in answer.rows] == [(60, 0), (120, 1)]
    content = answer.to_dict()
    assert (content["format"], content["rows"][1]["skipped"], content["rows"][1]["prizes"]) == (2, ["B"], 100)


def test_a_budget_may_skip_all_stops():
    answer = sweep(Instance.from_arrays([[0, 0], [20, 0]], due=[999, 21], required=[1, 0]))
    assert [len(row.result.skipped) for row in answer.rows] == [0, 1]
    assert "Γ = 2 skips 1 stop: 1." in answer.summary()


def test_each_row_has_the_departure_that_suits_it_and_profiles_are_padded():
    # To leave later saves waiting for B, but A must be reached by 50. The profile's arcs take 20.
    times = [[0, 20, 20], [20, 0, 20], [20, 20, 0]]
    instance = Instance.from_arrays(
        [[0, 0], [1, 0], [2, 0]],
        ready=[0, 0, 200],
        due=[999, 50, 999],
        fleet=[VehicleType(count=1, profile="bike", duration_cost=1)],
        profiles={"bike": Profile(travel_time=times)},
    )
    answer = sweep(instance, paddings=[0.25])
    departures = [row.result.departures[0] for row in (*answer.rows, *answer.padded)]
    assert departures == pytest.approx([30, 20, 25], abs=1e-4)


def test_a_resumed_sweep_keeps_breaks_and_departures(tmp_path):
    first, again = (
        metavrp.sweep(bakery(), Uncertainty(deviation=0.2), gammas=[1], days=50, store=tmp_path, **RUNS)
        for _ in range(2)
    )
    (row,) = again.rows
    assert again.resumed == 2
    assert row.result.plan == first.rows[0].result.plan
    assert metavrp.check(bakery(), row.result.plan, row.result.problem.uncertainty, days=0).feasible
    assert row.result.breaks


def test_a_comparison_stores_whole_plans(tmp_path):
    answer = metavrp.compare([bakery()], methods=["search"], seeds=1, **RUNS)
    content = answer.to_dict()
    (path := tmp_path / "plan.json").write_text(json.dumps(content["rows"][0]))
    assert content["format"] == 2
    assert metavrp.read_plan(path, bakery()) == answer.rows[0].result.plan
    assert answer.rows[0].result.breaks


@pytest.mark.parametrize("study", [metavrp.compare, metavrp.tune])
def test_costs_of_plans_that_may_serve_less_are_not_compared(study):
    with pytest.raises(
        InputError, match="not support optional stops without prizes: use solve, check or sweep"
    ):
        study([line(required=[1, 0, 0])], **RUNS)


@pytest.mark.parametrize("study", [metavrp.busy_roads, metavrp.inverse])
def test_the_other_studies_refuse_by_name(study):
    with pytest.raises(InputError, match="does not support shifts: use solve, check or compare"):
        study(replace(line(), fleet=(VehicleType(count=2, shift_end=500),)), TRAFFIC)
