"""However the tables were saved, the same seed gives the clean files' plan."""

import csv
import io
import re

import openpyxl
import pandas as pd
import pytest
from support.files import contents, save

import metavrp

CLEAN = {
    "source": """id,lat,lon,demand,ready,due,service
Depot,52.472,13.385,0,360,600,0
007,52.516,13.304,14,360,450,10
7,52.515,13.454,9,360,480,7.5
Müller & Söhne,52.445,13.575,12,390,480,15
Café,52.499,13.403,8.5,360,510,10
""",
    "arcs": "from,to,mean,low,high,distance\n",
    "samples": "from,to,day,time\nDepot,007,mon,20.5\n7,Café,mon,9\nDepot,007,tue,31\n7,Café,tue,12.25\n",
    "fleet": "name,count,capacity,speed,fixed_cost\nLöwe,1,25,1,2.5\nvan,3,15,0.8,0\n",
}
IDS = [line.split(",")[0] for line in CLEAN["source"].splitlines()[1:]]
TIMES = [[0 if i == j else 10.5 + (7 * i + 3 * j) % 11 for j in range(5)] for i in range(5)]
CLEAN["arcs"] += "".join(
    f"{start},{end},{time},{time - 1},{time + 4},{time / 2}\n"
    for start, row in zip(IDS, TIMES, strict=True)
    for end, time in zip(IDS, row, strict=True)
    if time
)
OTHER_TITLES = {
    "id": "Customer ID,LATITUDE,Lng,Quantity (kg),Opens,DEADLINE,Service Time",
    "from,to,mean": "Origin,DESTINATION,Travel Time,Min,Max,Length (km)",
    "from,to,day": "From,To,Date,Minutes",
    "name": "Name,COUNT,Capacity (kg),Speed,Fixed Cost",
}


def renamed(text):
    title = next(other for start, other in OTHER_TITLES.items() if text.startswith(start))
    return title + text[text.index("\n") :]


def by_the_clock(text):
    return re.sub(r"(?<=,)[3-6]\d0(?=,)", lambda found: "{}:{:02}".format(*divmod(int(found[0]), 60)), text)


def as_workbook(text):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["Week 12"], [], *csv.reader(io.StringIO(text))]:
        workbook.active.append(
            [float(cell) if re.fullmatch(r"0|[1-9][\d.]*|0\.\d+", cell) else cell for cell in row]
        )
    workbook.save(stream)
    return stream.getvalue()


def as_frame(text):
    return pd.read_csv(io.StringIO(text), dtype=dict.fromkeys(("id", "from", "to"), str))


FORMS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "xlsx": lambda text: as_workbook(re.sub(r"(?m)(^|,)7,", r"\1 7,", text)),  # that id is text
    "DataFrame": as_frame,
    "column names": renamed,
    "clock times": by_the_clock,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "title rows": lambda text: "Deliveries, week 12\nBakery\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "all at once": lambda text: (
        ("Woche 12\n;;\n" + renamed(by_the_clock(text)).replace(",", ";").replace(".", ","))
        .replace("\n", "\r\n")
        .encode("cp1252")
    ),
}


def solved(folder, tables, **options):
    sources = {
        name: save(folder, table, name) if isinstance(table, str | bytes) else table
        for name, table in tables.items()
    }
    instance = metavrp.read(**sources, **options)
    result = metavrp.solve(instance, iterations=30, days=0)
    assert result.feasible
    assert {stop for route in result.plan.routes for stop in route} == {"007", "7", "Müller & Söhne", "Café"}
    return result.plan, result.objective, contents(instance)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("names", "options"),
    [(list(CLEAN), {}), (["source"], {"speed": 30, "capacity": 25})],
    ids=["all", "speed"],
)
def test_messy_tables_give_the_clean_plan(tmp_path, form, names, options):
    clean = solved(tmp_path, {name: CLEAN[name] for name in names}, **options)
    assert solved(tmp_path, {name: FORMS[form](CLEAN[name]) for name in names}, **options) == clean


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("column names", "all at once")])
def test_a_matrix_gives_the_plan_of_its_arcs(tmp_path, form):
    frame = pd.DataFrame(TIMES, IDS, IDS)
    matrix = frame if form == "DataFrame" else FORMS[form](frame.to_csv(lineterminator="\n"))
    arcs = as_frame(CLEAN["arcs"])[["from", "to", "mean"]]
    clean = solved(tmp_path, {"source": CLEAN["source"], "arcs": arcs}, capacity=25)
    assert solved(tmp_path, {"source": CLEAN["source"], "arcs": matrix}, capacity=25) == clean
