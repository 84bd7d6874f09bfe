"""Destinations, optional stops, normal and sampled arcs, and road networks."""

import math

import numpy as np
import pytest
from support.deadlines import five_nodes

import metavrp
from metavrp import InputError, Objective, read

STOPS = "id,due,required,importance,service,service_low,service_high\n" + (
    "A,,,,,,\nEnd,30,,2,,,\nB,9,no,,2,1,4\nC,,yes,0.5,1,,\n"
)
ARCS = "from,to,mean,sd\nA,B,4,1\nA,C,5,\nB,C,2,1\nC,End,6,0.5\nA,End,9,2\n"
TNTP = """<NUMBER OF NODES> 5
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 6
1 2 9 9 1 ;
2 5 9 9 1 ;
1 3 9 9 2 ;
3 4 9 9 3 ;
4 5 9 9 4 ;
3 5 9 9 9 ;
"""
INDEX = Objective("lateness-index")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reader(stops=STOPS, arcs=ARCS, **options):
        (tmp_path / "stops.csv").write_text(stops)
        (tmp_path / "arcs.csv").write_text(arcs)
        return read("stops.csv", arcs="arcs.csv", **options)

    return reader


def test_the_columns_of_the_stops(load):
    instance = load(destination="End", least_served=2)
    assert (instance.ids, instance.destination.id) == (("A", "B", "C"), "End")
    assert instance.due.tolist() == [30, 9, math.inf]
    assert instance.optional.tolist() == [False, True, False]
    assert instance.importance.tolist() == [2, 1, 0.5]
    assert (instance.service_low.tolist(), instance.service_high.tolist()) == ([0, 1, 1], [0, 4, 1])
    assert (instance.least_served, instance.travel_time[0, 0]) == (2, 9)
    assert (instance.source["destination"], instance.source["least_served"]) == ("End", 2)


@pytest.mark.parametrize("column", ["optional\nA,\nEnd,\nB,x\nC,", "required\nA,\nEnd,x\nB,\nC,x"])
def test_a_column_of_ticks(load, column):
    assert load(f"id,{column}", destination="End").optional.tolist() == [False, True, False]


def test_the_choice_of_ends_and_customers(load):
    assert load(destination="End", customers=1).arrival_ids == ("End", "B")
    assert load(origin="C", destination="A").ids == ("C", "End", "B")
    assert load(destination="A").destination is None
    marked = "id,type\nB,\nEnd,destination\nA,origin\nC,\n"
    assert (load(marked).ids, load(marked).destination.id) == (("A", "B", "C"), "End")
    assert load(marked, destination="A").destination is None


def test_an_sd_is_kept_exactly(load):
    instance = load(destination="End")
    assert instance.normal
    assert (instance.low[1, 2], instance.travel_time[1, 2], instance.high[1, 2]) == (0, 2, 6)
    result = metavrp.check(instance, [["C"]], objective=INDEX)
    assert result.objective == pytest.approx(2 * 0.5**2 / (2 * (30 - 12)), rel=1e-6)
    result = metavrp.check(load("id,due\nA,\nB,\nC,\nEnd,13\n", destination="End"), [["B", "C"]], None, INDEX)
    assert result.objective == pytest.approx(2.25 / 2, rel=1e-6)


@pytest.mark.parametrize(
    "arcs", ["from,to,time\nA,C,4\nC,End,1\nA,C,6\nC,End,5\n", "from,to,mon,tue\nA,C,4,6\nC,End,1,5\n"]
)
def test_arcs_may_be_samples(load, arcs):
    instance = load("id,x,y\nA,0,0\nC,0,1\nEnd,1,1\n", arcs, destination="End")
    assert {arc: times.tolist() for arc, times in instance.samples.times.items()} == {
        (0, 1): [4, 6],
        (1, 0): [1, 5],
    }
    assert instance.travel_time.tolist() == [[math.inf, 5], [3, 0]]


def test_a_road_network_adds_its_junctions_but_not_its_zones(load):
    instance = load("id,due,x,y\n1,,0,0\n4,8,0,1\n5,20,1,1\n", TNTP, destination=5)
    assert (instance.ids, instance.optional.tolist()) == ((1, 4, 3), [False, False, True])
    assert instance.due.tolist() == [20, 8, math.inf]
    assert np.isfinite(instance.distance).sum() == 4 + 2
    assert metavrp.check(instance, [[3, 4]]).distance == 9
    fewer = load("id,due\n1,\n4,8\n3,1\n5,20\n", TNTP, destination=5, customers=1)
    assert (fewer.ids, fewer.due[2], fewer.optional[2]) == ((1, 4, 3), math.inf, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"destination": "Ent"},
            "stops.csv: the destination 'Ent' is not the id of a stop. Did you mean 'End'",
        ),
        ({"destination": "End", "customers": 3}, "only 2 customers"),
        ({"destination": "End", "least_served": 3}, "least_served must be at most 2"),
        (
            {"stops": "id,demand\nA,0\nEnd,1\nB,1\nC,1\n", "destination": "End"},
            "line 3: stop End is the dest",
        ),
        ({"stops": STOPS.replace("2,1,4", "2,3,4")}, "line 4: stop B: service_low 3 is above"),
        ({"stops": STOPS.replace("0.5", "-1")}, "line 5: stop C: importance -1 is negative"),
        ({"stops": STOPS.replace("no", "maybe")}, "line 4: required maybe is neither"),
        ({"stops": "id,service_high\nA,\nB,1\n"}, "line 1: there is no column 'service'"),
        ({"arcs": "from,to,mean,high,sd\nA,B,4,,1\nB,A,4,5,\n"}, "arcs.csv, line 3: high 5 is a bound"),
        ({"arcs": "from,to,mean,sd\nA,B,4,-1\n"}, "arcs.csv, line 2: sd -1 is negative"),
        ({"arcs": "from,to,mon,tue\nA,B,4,5\n", "samples": "arcs.csv"}, "holds samples itself"),
        ({"stops": TNTP}, "is a road network: name a table of stops"),
        ({"arcs": "from,to,expected,variance\nA,B,4,1\n"}, "line 2: variance: variances"),
        ({"stops": "id\n1\n7\n", "arcs": TNTP}, "line 3: 7 is not a node of the road network"),
        ({"stops": "id\n1\n5\n", "arcs": TNTP, "least_served": 1}, "would count the road network's"),
    ],
)
def test_mistakes_are_named(load, options, message):
    with pytest.raises(InputError, match=message):
        load(**options)


@pytest.mark.parametrize("ending", [".sol", ".csv", ".json"])
@pytest.mark.parametrize("route", [("B", "C"), ()])
def test_plans_come_back(load, ending, route):
    instance = load(STOPS.replace("yes", "no"), destination="End")
    result = metavrp.check(instance, [route], objective=INDEX, days=0)
    metavrp.write(result, f"plan{ending}")
    assert metavrp.read_plan(f"plan{ending}", instance).routes == (route,)


def test_a_plan_may_name_both_ends_but_only_as_ends(tmp_path):
    plan, instance = tmp_path / "plan", five_nodes(0.3)
    for text in ("Route #1: 1 4 2 3 5\n", "route,stop\n1,1\n1,4\n1,2\n1,3\n1,5\n"):
        plan.write_text(text)
        assert metavrp.read_plan(plan, instance).routes == ((4, 2, 3),)
    plan.write_text("route,stop\n1,5\n1,4\n1,2\n1,3\n1,1\n")
    with pytest.raises(InputError, match="line 2: a route can only begin at the origin"):
        metavrp.read_plan(plan, instance)
