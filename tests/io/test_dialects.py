"""A random day, written as planners of four countries would, is read back as the same instance."""

import csv
import datetime
import io
import zipfile
from random import Random
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pytest

from metavrp import read

# For each language, the titles of id, lat, lon, demand, ready, due, window, service, role, count, capacity.
TITLES = [
    "Customer|Latitude|Longitude|Order weight|Delivery from|Delivery until|Time window|Service time|Role|"
    "Number of vans|Payload",
    "stop_id|lat|lng|demand|tw_start|tw_end|slot|dwell|type|count|capacity",
    "Kunde|Breitengrad|Längengrad|Gewicht|Frühestens|Spätestens|Zeitfenster|Standzeit|Typ|Anzahl|Nutzlast",
    "Client|Latitude|Longitude|Poids|Heure de début|Heure de fin|Créneau|Durée de service|Rôle|Nombre|"
    "Charge utile",
    "Cliente|Latitud|Longitud|Peso|Desde|Hasta|Franja horaria|Tiempo de servicio|Tipo|Cantidad|Capacidad",
]
FIELDS = ("id", "lat", "lon", "demand", "ready", "due", "window", "service", "role", "count", "capacity")
NAMES = ["Café Müller", "Old Inn", "L'Étoile", "Peña, S.A.", "007", "Mill & Sons"]
LOADS = {"kg": 1, "t": 1000, "g": 0.001}
DURATIONS = {"min": 1, "s": 1 / 60, "Sekunden": 1 / 60, "h": 60}
CLOCKS = [
    lambda hour, minute: f"{hour}:{minute:02}",
    lambda hour, minute: f"{hour:02}:{minute:02}:00",
    lambda hour, minute: f"{(hour - 1) % 12 + 1}:{minute:02} {'am' if hour < 12 else 'pm'}",
    lambda hour, minute: f"{hour}h{minute:02}",
    lambda hour, minute: f"{hour:02}{minute:02}",
]
DATED = [
    lambda hour, minute: f"2027-03-09T{hour:02}:{minute:02}:00",
    lambda hour, minute: f"09.03.2027 {hour:02}:{minute:02}",
    datetime.time,
]


def random_day(rng):
    """The stops, with the depot first, in kilograms and minutes."""
    stops = [{"id": "Yard", "demand": 0, "ready": 7 * 60, "due": 19 * 60, "service": 0}]
    for name in rng.sample(NAMES, rng.randint(2, len(NAMES))):
        ready = rng.randrange(8 * 60, 15 * 60, 15)
        window = {"ready": ready, "due": ready + rng.randrange(30, 180, 15)}
        stops.append(
            {"id": name, "demand": 10 * rng.randint(1, 90), "service": 3 * rng.randint(1, 9)} | window
        )
    return [
        stop | {"lat": round(rng.uniform(48, 49), 4), "lon": round(rng.uniform(9, 10), 4)} for stop in stops
    ]


def titles_of(rng, load, duration):
    titles = dict(zip(FIELDS, rng.choice(TITLES).split("|"), strict=True))
    case, form = (
        rng.choice([str, str.upper, str.lower]),
        rng.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}"]),
    )
    units = {"demand": load, "service": duration, "capacity": "kg"}
    return {
        name: case(form.format(title, units[name]) if name in units else title)
        for name, title in titles.items()
    }


def tables_of(rng, day):
    """The rows of the stops and of the fleet, in a random dialect."""
    load, duration = rng.choice(list(LOADS)), rng.choice(list(DURATIONS))
    titles, in_one_cell = titles_of(rng, load, duration), rng.random() < 0.3
    clock = rng.choice(CLOCKS if in_one_cell else CLOCKS + DATED)
    rows = []
    for stop in day:
        ready, due = (clock(*divmod(stop[name], 60)) for name in ("ready", "due"))
        row = stop | {"role": "depot" if stop is day[0] else "customer", "window": f"{ready} - {due}"}
        row |= {"ready": ready, "due": due, "demand": round(stop["demand"] / LOADS[load], 6)}
        rows.append(row | {"service": round(stop["service"] / DURATIONS[duration], 6)})
    fields = ["id", "lat", "lon", "demand", "service", *(["window"] if in_one_cell else ["ready", "due"])]
    if rng.random() < 0.5:
        fields.append("role")
        rows.insert(rng.randrange(len(rows)), rows.pop(0))
    rng.shuffle(fields)
    above = rng.choice([[], [["Tuesday's round"], []]])
    stops = [*above, *([row[name] for name in fields] for row in (titles, *rows))]
    return stops, [[titles["count"], titles["capacity"]], [3, 950]]


def save_text(rng, path, rows):
    delimiter = rng.choice(",;\t|")
    mark, text = "," if delimiter == ";" else ".", io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [f"{cell:.10g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path


def save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_ods(path, sheets):
    def element(name, parts, attributes=""):
        return f"<{name} {attributes}>{''.join(parts)}</{name}>"

    def cell(value):
        kind = f'"float" office:value="{value}"' if isinstance(value, int | float) else '"string"'
        return element(
            "table:table-cell", f"<text:p>{escape(str(value))}</text:p>", f"office:value-type={kind}"
        )

    tables = [
        element(
            "table:table",
            [element("table:table-row", map(cell, row)) for row in rows],
            f'table:name="{title}"',
        )
        for title, rows in sheets.items()
    ]
    prefixes = ("office", "table", "text")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in prefixes)
    body = element("office:body", element("office:spreadsheet", tables))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", element("office:document-content", body, spaces))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "ods"])
def test_a_random_day_survives_its_dialect(tmp_path, kind):
    for seed in range(60):
        rng = Random(f"{kind} {seed}")
        day = random_day(rng)
        stops, fleet = tables_of(rng, day)
        path, options = tmp_path / f"{seed}.{kind}", {}
        if kind == "csv":
            save_text(rng, path, stops)
            options["fleet"] = save_text(rng, tmp_path / f"fleet {seed}.csv", fleet)
        else:
            titles = rng.choice([("Stops", "Fleet"), ("Orders", "Vehicles"), ("Kunden", "Fahrzeuge")])
            {"xlsx": save_xlsx, "ods": save_ods}[kind](path, dict(zip(titles, (stops, fleet), strict=True)))
        instance = read(path, speed=30, **options)
        (vehicle,) = instance.fleet
        # Loads may be in any one unit, so they are compared as shares of the capacity.
        found = {"demand": instance.demand / vehicle.capacity * 950}
        found |= {name: getattr(instance, name) for name in ("ready", "due", "service")}
        found |= dict(zip(("lon", "lat"), instance.coordinates.T, strict=True))
        assert (instance.ids, vehicle.count) == (tuple(stop["id"] for stop in day), 3), seed
        for name, values in found.items():
            np.testing.assert_allclose(values, [stop[name] for stop in day], err_msg=f"{name}, seed {seed}")
