"""Which column is which field, which row is the depot, and what a row of a fleet stands for."""

import math

import pytest
from support.files import save

from metavrp import InputError, Instance, read, read_network, read_plan, write_instance


@pytest.fixture
def table(tmp_path):
    def read_table(text, **options):
        files = {name: save(tmp_path, options[name], name) for name in ("fleet", "arcs") if name in options}
        return read(save(tmp_path, text, "stops"), **options | files)

    return read_table


def with_columns(titles, cells):
    return f"id,x,y,{titles}\nD,0,0{',' * len(cells.split(','))}\nA,3,4,{cells}\n"


STOPS = with_columns("demand", "7")


@pytest.mark.parametrize(
    ("field", "cell", "value", "titles"),
    [
        (
            "demand",
            "7",
            7,
            "demand_liters|order_wt|No. of pallets|Bestellmenge|Quantité|Total bultos|Peso",
        ),
        ("ready", "8:00", 480, "Delivery from|Zeitfenster von|Frühestens|Heure de début|Hora inicio"),
        ("due", "9:00", 540, "Deliver until|Lieferzeit bis|Spaetestens|Au plus tard|Fin de ventana"),
        ("service", "5", 5, "Time on site|Standzeit (min)|Durée de service|Tiempo de descarga"),
    ],
)
def test_titles_in_four_languages(table, field, cell, value, titles):
    for title in titles.split("|"):
        assert getattr(table(with_columns(title, cell)), field)[1] == value, title


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Amount (EUR),Parcels", "20,7"),
        ("Amount,Parcels", "20.95,7"),
        ("Amount,Menge", "€20,7"),
        ("Delivery charge,Gewicht", "20,7"),
        ("demand,priority,group,Created at", "7,2,3,2027-03-09 08:15"),
    ],
)
def test_money_and_labels_are_no_demand(table, titles, cells):
    instance = table(with_columns(titles, cells), capacity=10)
    assert instance.demand.tolist() == [0, 7]
    assert instance.required is None


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        ("Fuhre", "7", "no demand column.*--column Fuhre=demand"),
        ("Menge,Gewicht", "7,80", "'Gewicht' or 'Menge'"),
        ("Delivery hours", "2", '--column "Delivery hours=due"'),
        ("demand_kg,demand_m3", "7,1", "one capacity is unclear"),
        ("Von,Beginn", "8:00,9:00", "could both be 'ready': choose, as with --column Von=ready"),
    ],
)
def test_an_unclear_column_is_refused_with_the_flag(table, titles, cells, message):
    with pytest.raises(InputError, match=message):
        table(with_columns(titles, cells), capacity=10)


def test_of_two_vague_loads_the_first_counts_unless_the_capacity_suits_the_other(table):
    text = "id,x,y,Parcels,kg\nD,0,0,,\nA,3,4,5,80\nB,6,8,9,120\n"
    for capacity in (None, 10, 200):
        assert table(text, capacity=capacity).demand.tolist() == [0, 5, 9]
    with pytest.raises(InputError, match="--column kg=demand"):
        table(text, capacity=150)


def test_a_column_of_units_belongs_to_the_demand(table):
    text = "id,x,y,Weight,UOM\nD,0,0,,\nA,3,4,2,t\nB,6,8,500,kg\n"
    assert table(text).demand.tolist() == [0, 2000, 500]


def test_a_column_of_several_delivery_dates_is_refused(table):
    text = "x,y,Lieferdatum,due\n0,0,,\n3,4,9.3.2027,9:00\n6,8,{}.3.2027,9:00\n"
    assert table(text.format(9)).due[2] == 540
    with pytest.raises(InputError, match="several days"):
        table(text.format(10))


def test_clients_keep_their_row_numbers_unless_they_are_called_by_name(table):
    text = "Client,x,y\nYard,0,0\nInn,3,4\n"
    assert table(text).ids == table(text, arcs="from,to,time\n0,1,6\n").ids == (0, 1)
    for options in ({"arcs": ",Yard,Inn\nYard,0,6\nInn,6,0\n"}, {"origin": "Yard"}, {"column": "Client=id"}):
        assert table(text, **options).ids == ("Yard", "Inn")


def test_a_category_marks_pickups_only_beside_deliveries(table):
    text = "id,x,y,Category\nD,0,0,Depot\nA,3,4,{}\nB,6,8,Collection\n"
    assert table(text.format("Museum")).ids == ("D", "A", "B")
    with pytest.raises(InputError, match="line 4: type Collection needs an amount"):
        table(text.format("Delivery"))


def test_a_fleets_location_is_refused_only_at_a_customer(table):
    fleet = "count,Location\n2,D\n1,{}\n"
    assert len(table(STOPS, fleet=fleet.format("bay 3")).fleet) == 2
    with pytest.raises(InputError, match="line 3: Location: 'A' is not a depot"):
        table(STOPS, fleet=fleet.format("A"))


def test_a_failed_computation_is_no_empty_cell(table):
    with pytest.raises(InputError, match="line 2: fixed_cost NaN is not a number"):
        table(STOPS, fleet="count,fixed_cost\n2,NaN\n")
    with pytest.raises(InputError, match="line 3: demand #N/A is not a number"):
        table("x,y,demand\n0,0,#N/A\n3,4,#N/A\n")


@pytest.mark.parametrize(
    ("text", "column"),
    [("Wagen,Ziel\nred,A\n", ["Wagen=route", "Ziel=stop"]), ("Vehicle,Stop\nVan 1,A\n", None)],
)
def test_a_plan_with_titles_of_its_own(table, tmp_path, text, column):
    assert read_plan(save(tmp_path, text, "plan"), table(STOPS, column=column)).routes == (("A",),)


def test_a_capacity_that_limits_nothing_is_noted(table, caplog):
    table(with_columns("priority", "2"), capacity=10)
    assert "no demand column, so the capacity limits nothing" in caplog.text


def test_a_choice_beats_the_synonyms_and_lifts_a_refusal(table):
    text = with_columns("weight (kg),volume,pickup", "70,3,1")
    instance = table(text, column={"Weight": "demand", "pickup": "skip"})
    assert instance.demand[1] == 70
    assert instance.source["column"] == ["Weight=demand", "pickup=skip"]
    assert instance.understood == (
        ("Depot", "D (the first row)"),
        ("Columns", "stops: id, x, y, weight (kg) as demand"),
        ("Skipped", "stops: volume, pickup"),
        ("Units", "demand in kilograms"),
    )


def test_choices_name_the_columns_of_any_table(table, tmp_path):
    arcs, ends = "skad,dokad,czas\nD,A b,6\n", ["skad=from", "dokad=to", "czas=mean"]
    instance = table("kto\nD\nA b\n", arcs=arcs, fleet="ile\n2\n", column=["kto=id", "ile=count", *ends])
    assert (instance.ids, instance.travel_time[0, 1], instance.fleet[0].count) == (("D", "A b"), 6, 2)
    assert read_network(save(tmp_path, arcs), column=ends).mean.tolist() == [6]


@pytest.mark.parametrize(
    ("column", "message"),
    [("demand", "must be TITLE=FIELD"), ("demnd=due", "Did you mean 'demand'"), ("demand=z", "one of id, x")],
)
def test_a_choice_that_settles_nothing_is_refused(table, column, message):
    with pytest.raises(InputError, match=message):
        table(STOPS, column=column)


@pytest.mark.parametrize(
    ("text", "depot"),
    [
        ("id,x,y,demand\nA,1,1,4\nYard,0,0,\n", "Yard"),
        ("id,x,y,demand\nA,1,1,4\nDépôt Nord,0,0,\nB,2,2,0\n", "Dépôt Nord"),
        ("id,x,y\nA,1,1\nDepot,0,0\n", "Depot"),
        ("id,x,y\nYard,1,1\nHome Depot,0,0\n", "Yard"),
        ("id,name,x,y,demand\n1,A,1,1,4\n2,Lager,0,0,0\n3,B,2,2,5\n", 2),
        ("id,x,y,type,Role\nA,1,1,shop,customer\nB,0,0,own,Depot\n", "B"),
        ("id,x,y,Typ\nA,1,1,Kunde\nB,0,0,Lager\n", "B"),
        ("id,x,y,Category\nA,1,1,\nB,0,0,Warehouse\nC,2,2,Shop\n", "A"),
        ("id,x,y,demand\nDepot,1,1,\nB,0,0,5\nHome Depot,2,2,0\n", "Depot"),
        ("id,x,y,depot\nA,1,1,B\nB,0,0,\n", "B"),
        ("id,x,y,demand,type\nA,1,1,,warehouse\nB,0,0,5,warehouse\n", "A"),
    ],
)
def test_the_depot_is_found(table, text, depot):
    assert table(text).ids[0] == depot


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y,demand\nA,1,1,\nLager Ost,0,0,\nC,2,2,4\nLager 2,3,3,\n", "line 5: this row or the first"),
        ("id,x,y,demand\nA,1,1,3\nB,0,0,\nC,2,2,4\n", "line 2: .*--origin B"),
    ],
)
def test_an_unclear_depot_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text)


def test_a_customer_called_depot_is_written_and_read_back(tmp_path, caplog):
    instance = Instance.from_arrays([[0, 0], [1, 1]], ids=["Yard", "Depot"], capacity=5)
    write_instance(instance, tmp_path / "stops.csv")
    assert read(tmp_path / "stops.csv").ids == ("Yard", "Depot")
    assert not caplog.messages


def test_two_orders_at_one_address_are_two_stops(table):
    text = "Customer,x,y,demand\nD,0,0,\nA,3,4,2\nA,3,4,5\n"
    instance = table(text)
    assert (instance.ids, instance.demand.tolist()) == (("D", "A", "A (2)"), [0, 2, 5])
    with pytest.raises(InputError, match="line 4: this row repeats an id"):
        table(text, arcs="from,to,time\nD,A,6\nA,D,6\n")


def test_a_row_of_units_belongs_to_the_titles(table):
    assert table("id,x,y,due,service\n,km,km,hh:mm,s\nD,0,0,,\nA,3,4,9:00,90\n").service[1] == 1.5
    assert table("id,demand,due\nL,-,-\nA,3,9\n", arcs="from,to,time\nL,A,6\n").ids == ("L", "A")


def test_a_house_number_is_no_id(table):
    assert table("Name,Street,Number,x,y\nD,Kiln Lane,1,0,0\nA,Mill Road,7,3,4\n").ids == ("D", "A")
    assert table("No,Street,x,y\n1,Kiln Lane,0,0\n7,Mill Road,3,4\n").ids == (1, 7)


@pytest.mark.parametrize("title", ["name", "Customer name"])
def test_a_list_of_names_with_spaces(table, title):
    instance = table(f"{title}\nThe Yard\nOld Inn\n", arcs="from,to,time\nThe Yard,Old Inn,6\n")
    assert instance.ids == ("The Yard", "Old Inn")


@pytest.mark.parametrize(
    ("fleet", "count"),
    [
        ("Name,Capacity\nVan 1,18\nTruck 1,10\n", 1),
        ("Kennzeichen,Nutzlast\nB-XY 12,18\nB-AB 7,10\n", 1),
        ("Name,Capacity\nAnna,18\nBen,10\nCleo,10\n", 1),
        ("Name,Capacity\nvan,18\ntruck,10\n", math.inf),
        ("Name,Capacity\nType 1,18\nType 2,10\n", math.inf),
        ("Fahrzeug,Anzahl,Kapazität\nVan 1,3,18\nVan 2,3,10\n", 3),
    ],
)
def test_named_vehicles_are_single(table, fleet, count):
    kinds = table(STOPS, fleet=fleet).fleet[:2]
    assert [(kind.available, kind.capacity) for kind in kinds] == [(count, 18), (count, 10)]


def test_costs_may_name_their_currency(table):
    (kind,) = table(STOPS, fleet="Anzahl;Fixkosten;Kosten pro km\n2;$40;1,25 €\n").fleet
    assert (kind.fixed_cost, kind.distance_cost) == (40, 1.25)


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("Feierabend", "11:00", "holds times.*Feierabend=shift_end"),
        ("Start address", "A", "is not a depot"),
        ("Holds", "20", "--column Holds=capacity"),
    ],
)
def test_what_may_limit_a_fleet_is_refused_unless_skipped(table, title, cell, message):
    fleet = f"count,{title}\n2,{cell}\n"
    with pytest.raises(InputError, match=message):
        table(STOPS, fleet=fleet)
    assert table(STOPS, fleet=fleet, column=f"{title}=skip").fleet[0].count == 2
