import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.files import FLEET, STOPS, contents, save

from metavrp import InputError, Instance, read
from metavrp.io import text
from metavrp.io.tables import grid
from metavrp.io.tables.cells import parse_clock, parse_number

NAMED = "id,x,y,demand,ready,due\nDepot,0,0,0,480,1020\n007,1.5,2,3,510,870\nMüller & Söhne,4,5.25,6,0,\n"
HEADER, BODY = NAMED.split("\n", 1)
MESSY = {
    "bom": NAMED.encode("utf-8-sig"),
    "utf-16": NAMED.encode("utf-16"),
    "utf-16 without a mark": NAMED.encode("utf-16-be"),
    "windows-1252": NAMED.encode("cp1252"),
    "crlf": NAMED.replace("\n", "\r\n"),
    "cr": NAMED.replace("\n", "\r"),
    "tabs": NAMED.replace(",", "\t"),
    "spaces": NAMED.replace(",", " , "),
    "decimal commas": "sep=;\n" + NAMED.replace(",", ";").replace(".", ","),
    "quoted decimal commas": NAMED.replace("1.5", '"1,5"').replace("5.25", '"5,25"'),
    "titles": "Customer\nDeliveries, week 12\n,,,,,\n\n" + NAMED,
    "fenced": f"```csv\n{NAMED}```\n",
    "totals": NAMED + "Total,,,9,,\n",
    "no units": f"{HEADER}\n,-,-,-,,\n{BODY}",
    "blank rows": NAMED.replace("\n", "\n\n,,,,,\n"),
    "aliases": "Customer ID,XCOORD.,Y_Coord,Quantity (kg),Ready Time,DEADLINE\n" + BODY,
    "notes": "".join(f'{line},"a, b\nc"\n' for line in NAMED.splitlines()),
    "clock": NAMED.replace("480,1020", "8:00,17:00:00").replace("510,870", "08:30,2:30 PM"),
}


def workbook(folder, **sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def rows_of(table):
    return [line.split(",") for line in table.splitlines()]


@pytest.fixture
def clean(tmp_path):
    return contents(read(save(tmp_path, NAMED, "clean.csv")))


@pytest.mark.parametrize("form", MESSY)
def test_a_messy_file_gives_the_clean_instance(tmp_path, clean, form):
    assert contents(read(save(tmp_path, MESSY[form]))) == clean
    assert clean["ids"] == ("Depot", "007", "Müller & Söhne")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Пекарня на Садовой улице", "cp1251"), ("東京の倉庫と配送センター", "cp932")]
)
def test_other_code_pages(tmp_path, name, encoding):
    assert read(save(tmp_path, NAMED.replace("Müller & Söhne", name).encode(encoding))).ids[2] == name


def test_dataframes(clean):
    frame = pd.read_csv(io.StringIO(NAMED))
    for form in (frame, frame.set_index("id"), frame.convert_dtypes(), frame.set_axis([7, 3, 5])):
        assert contents(read(form)) == clean
    clocks = {name: pd.to_timedelta(frame[name], unit="min") for name in ("ready", "due")}
    assert contents(read(frame.assign(**clocks))) == clean


def test_typed_numbers_are_never_in_doubt_but_text_beside_them_can_be():
    assert read(pd.DataFrame({"x": [0, 1.234], "y": ["0", "1,5"]})).coordinates[1].tolist() == [1.234, 1.5]
    with pytest.raises(InputError, match="decimal or thousands"):
        read(pd.DataFrame({"x": ["0", "1.234"], "y": ["0", "1,5"]}))


def test_workbooks_with_typed_cells(tmp_path, clean):
    rows = [
        ["Deliveries"],
        [],
        [None, *HEADER.split(",")],
        [None, "Depot", 0, 0, 0, datetime.time(8), datetime.time(17)],
        [None, "007", 1.5, "2", 3, datetime.timedelta(minutes=510), "14:30"],
        [None, "Müller & Söhne", 4, 5.25, 6, 0],
    ]
    assert contents(read(workbook(tmp_path, Monday=rows))) == clean


def test_a_workbooks_named_sheets_are_not_dropped(tmp_path):
    assert len(read(workbook(tmp_path, Stops=rows_of(STOPS), Fleet=rows_of(FLEET))).fleet) == 2


def test_unclear_workbooks_are_refused(tmp_path):
    with pytest.raises(InputError, match="which sheet"):
        read(workbook(tmp_path, Monday=rows_of(STOPS), Tuesday=rows_of(STOPS)))
    with pytest.raises(InputError, match="F3: the formula has no stored value"):
        read(workbook(tmp_path, stops=rows_of(STOPS.replace("90", "=E3+80"))))


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234", "", 1.234),
        ("\uff12\uff0e\uff15", "", 2.5),
        ("0,125", "", 0.125),
        ("1.234,5", "", 1234.5),
        ("1,234,567.5", "", 1234567.5),
        ("1\u00a0234,5", "", 1234.5),
        ("−1,5E2", "", -150),
    ],
)
def test_numbers(cell, mark, value):
    assert parse_number(cell, mark) == value


def test_clock_times():
    assert [parse_clock(cell) for cell in ("12:15 am", "12:15 pm", "25:00", "0:01:30")] == [
        15,
        735,
        1500,
        1.5,
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STOPS.replace("41.5", "nan"), "line 4: x: 'nan' is not a number"),
        (STOPS.replace("41.5", ""), "line 4: x is empty"),
        (STOPS.replace("41.5", "41,5"), "line 4: 8 cells for 7 columns"),
        (STOPS.replace("41.5", '"41.5'), "line 4: a quotation mark"),
        ("Title\n\n" + STOPS.replace(",7,", ",-7,"), "line 6: stop 2: demand -7 is negative"),
        (STOPS.replace("30,120", "130,120"), "line 5: stop 3: due 120 is before the ready time"),
        (
            "x,y,ready,due\n0,0,,\n1,1,9:00,1:30\n",
            "line 3: due 1:30 is before the ready time: if it is after midnight, write 25:30",
        ),
        (STOPS.replace("\n3,", "\n1,"), "line 5: id 1 is used twice"),
        (STOPS + "Total,50,4,13,,,\n", "line 6: this looks like a row of totals"),
        ("id,x,y\nÄäöü,0,0\n".encode() + b"\xe9,1,1\n", "line 3: a character is not UTF-8"),
        (STOPS[:-5], "line 5: the line ends before the column 'service'"),
        (STOPS.replace("10,90", "8:30,17"), "line 5: ready 30 could be hours or minutes"),
        (STOPS.replace("demand", "demnad"), "line 1: is the column 'demnad' meant as 'demand'"),
        (STOPS.replace("service", "weight"), "line 1: the columns 'demand' and 'weight'"),
        (STOPS.replace("service", "due 2"), "line 1: there is no column 'ready_2'"),
        (STOPS.replace("x,y", "lat,lon"), "give a speed"),
        (STOPS.replace("x,y", "x,z"), "no column 'y'"),
        ("id,demand\n0,0\n1,1\n", "give arcs"),
        ('x,y\n0,0\n"1,234",1\n', "line 3: x: '1,234' could be a decimal or thousands"),
        ("x;y\n0;0,5\n1.234;1\n", "line 3: x: '1.234' could be a decimal or thousands"),
        ("x,y,type\n0,0,depot\n1,1,Depot\n", "at least one customer"),
        ("x,y,capacity\n0,0,5\n1,1,6\n", "line 3: capacity 6 differs"),
        ("lat,lon\n0,0\n95,1\n", "line 3: the coordinates"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_tables_name_the_place_and_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read(save(tmp_path, table))


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="200,001 stops are more than the limit"):
        Instance.from_arrays(np.zeros((200_001, 2)))
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read(save(tmp_path, STOPS))
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="more than the limit"):
        read(save(tmp_path, STOPS))
