"""No column is dropped, or read in the wrong unit, without a word."""

import pytest
from support.files import save

from metavrp import InputError, read, read_network

STOPS = "id,x,y,demand (kg),due\nD,0,0,,9:00\nA,3,4,1,8:00\n"


def read_tables(folder, source=STOPS, speed=None, **tables):
    files = {name: save(folder, table, name) for name, table in tables.items()}
    return read(save(folder, source, "stops"), speed=speed, **files)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"source": "x,y,due\n0,0,18.00\n1,1,8.30\n"}, "line 3: due 8.30 could be a clock time or a decimal"),
        ({"source": "x,y,Kiedy\n0,0,\n1,1,8:30\n"}, "the column 'Kiedy' holds times"),
        ({"source": "x,y,type\n0,0,\n1,1,Pick-up\n"}, "line 3: type Pick-up needs an amount"),
        ({"fleet": "count,Max height\n2,8\n"}, "further limits on vehicles are not supported"),
        ({"arcs": "from,to,time,closed\nD,A,6,yes\n"}, "closed roads"),
        ({"samples": "from,to,km,mon,tue\nD,A,5,50,60\n"}, "km: summaries and distances"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, **tables)


def test_units_that_agree_are_read_as_they_are(tmp_path):
    stops = "id,due (s)\nD,900\nA,800\n"
    instance = read_tables(tmp_path, stops, arcs="from,to,duration_s,distance_m\nD,A,600,7000\n")
    assert (instance.travel_time[0, 1], instance.distance[0, 1]) == (600, 7000)
    assert read_tables(tmp_path, arcs="from,to,time (h)\nD,A,0:30\n").travel_time[0, 1] == 30


def test_a_road_network_and_its_samples_share_a_unit(tmp_path):
    arcs, samples = "from,to,time (min)\nD,A,6\n", "from,to,time (s)\nD,A,400\n"
    network = read_network(save(tmp_path, arcs, "arcs"), samples=save(tmp_path, samples, "samples"))
    assert network.mean.tolist() == [400 / 60]


def test_skipped_columns_are_named_unless_they_are_remarks(tmp_path, caplog):
    read_tables(tmp_path, "x,y,Floor,Notes,Driver,Empty\n0,0,,,,\n1,1,4,8:30 is best,Al,\n")
    (note,) = caplog.messages
    assert note.endswith("are not used: Floor, Driver. If one matters, give --column Floor=FIELD")


def test_the_spaces_in_an_id_do_not_matter(tmp_path):
    instance = read_tables(tmp_path, "id\nD\nA & B\n", arcs="from,to,time\nD,A\u00a0&  B,6\n")
    assert instance.travel_time[0, 1] == 6


def test_a_column_that_calls_roads_two_way_is_named(tmp_path, caplog):
    read_tables(tmp_path, arcs="from,to,time,One-way\nD,A,6,no\n")
    assert "are not used: One-way." in caplog.messages[-1]


@pytest.mark.parametrize(
    ("kinds", "depot"), [("shop warehouse shop", "B"), ("shop hub depot", "C"), ("shop hub hub", "A")]
)
def test_the_depot_is_known_by_its_type(tmp_path, kinds, depot):
    rows = "".join(
        f"{stop},{x},0,{kind}\n" for x, (stop, kind) in enumerate(zip("ABC", kinds.split(), strict=True))
    )
    assert read_tables(tmp_path, "id,x,y,type\n" + rows).ids[0] == depot


def test_decimal_windows_stay_decimals(tmp_path):
    assert read_tables(tmp_path, "x,y,due\n0,0,18.75\n1,1,8.30\n").due.tolist() == [18.75, 8.3]
