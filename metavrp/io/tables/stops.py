"""A table of stops, one to a row."""

import math
import re

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.tables.cells import id_key, parse_ids
from metavrp.io.tables.coordinates import read_coordinates
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.stop_times import TIMES, read_times
from metavrp.io.tables.table import InputTable, Schema, simplify
from metavrp.io.text import within
from metavrp.model.basics import Floats, StopId
from metavrp.model.fleet import VehicleType

SCHEMA = Schema(
    "stops",
    {
        "id": "custno custid customerid customerno customernumber stopid nodeid locationid",
        "x": "xcoord xcord xcoordinate coordx xpos easting",
        "y": "ycoord ycord ycoordinate coordy ypos northing",
        "lat": "latitude",
        "lon": "lng long longitude",
        "demand": "demands quantity qty load weight volume delivery pallets",
        "ready": "readytime earliest earliesttime earliestarrival open opens opening openingtime "
        "twstart twearly twopen windowstart timewindowstart windowopen starttime timefrom "
        "earliestdelivery notbefore",
        "due": "duedate duetime latest latesttime latestarrival deadline close closes closing closingtime "
        "twend twlate twclose windowend timewindowend windowclose endtime timeto "
        "latestdelivery dueby deliverby",
        "service": "servicetime serviceduration duration dwell dwelltime stoptime unloadingtime",
        "service_low": "servicemin minservice servicetimelow servicetimemin minservicetime",
        "service_high": "servicemax maxservice servicetimehigh servicetimemax maxservicetime",
        "required": "mandatory isrequired",
        "optional": "isoptional",
        "importance": "",
        "least_served": "",
        "depot": "isdepot",
        "vehicles": "numvehicles numberofvehicles vehiclecount",
        "capacity": "vehiclecapacity",
        "longest_route": "",
    },
    fallbacks={
        "id": "stop node customer cust no nr number location name customername stopname index",
        "demand": "amount crates boxes parcels packages kg ordersize",
        "ready": "start from",
        "due": "end to until",
        "type": "type kind stoptype",
    },
    unsupported={
        "pickups": "pickup* backhaul* returns collection collections",
        "prizes": "prize prizes profit reward",
        "standard deviations of service (use service_low and service_high)": "servicesd servicestd",
        "release times": "release releasetime releasedate",
        "skills and vehicle restrictions": "*skill *skills allowedvehicles vehicletype",
        "breaks and further limits on routes": "break breaks maxdistance maxduration maxstops",
        "precedences": "predecessor successor precedence",
        "several windows or demands per stop": "ready due readytime duedate twstart twend open close demand",
        "windows in one cell (use ready and due)": "*window *windows timeslot tw openinghours",
    },
)
_YES, _NO = ("1", "1.0", "true", "yes", "y", "x"), ("0", "0.0", "false", "no", "n")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?!\d)")
_OTHER_DEPOTS = ("warehouse", "hub", "base", "start")


def parse(grid: CellGrid, units: list[StatedUnit]) -> Draft:
    table = InputTable(grid, SCHEMA)
    depot = _depot(table)
    _refuse_unread_times(table)
    columns, clock = read_times(table)
    if "demand" in table:
        columns["demand"] = table.numbers("demand", 0.0)
    columns |= _required(table)
    coordinates, geographic = read_coordinates(table)
    if "importance" in table:
        columns["importance"] = table.numbers("importance", 1.0)
    least_served = _shared(table, "least_served", whole=True)
    table.note_skipped()
    units += table.stated_units("time", *TIMES, "longest_route")
    units += table.stated_units("load", "demand", "capacity")
    return Draft(
        name=grid.name,
        ids=_ids(table),
        columns=columns,
        lines={"id": grid.lines[table.header + 1 :]},
        unit=grid.unit,
        depot=depot,
        destination=_destination(table),
        least_served=0 if least_served == math.inf else int(least_served),
        coordinates=coordinates,
        geographic=geographic,
        vehicle=_vehicle(table),
        clock=clock,
        grid=grid if grid.title else None,
    )


def _ids(table: InputTable) -> list[StopId]:
    if "id" not in table:
        return list(range(len(table.rows)))
    ids = parse_ids(table.filled("id"))
    rows: dict[str, int] = {}
    repeated = [rows.setdefault(id_key(stop), row) != row for row, stop in enumerate(ids)]
    table.refuse(repeated, "id", "is used twice")
    return ids


def _required(table: InputTable) -> dict[str, Floats]:
    """The column `required`, if any stop is optional. An empty cell leaves a stop required."""
    if "required" in table and "optional" in table:
        raise table.error(-1, "give the column required or the column optional, not both")
    name, optional_words = ("optional", _YES) if "optional" in table else ("required", _NO)
    texts = [text.lower() for text in table.texts(name)]
    table.refuse([text not in ("", *_YES, *_NO) for text in texts], name, "is neither true nor false")
    if "x" in texts and name == "required":  # a column of ticks
        optional_words = ("", *_NO)
    required = np.array([text not in optional_words for text in texts], dtype=float)
    return {} if required.all() else {"required": required}


def _depot(table: InputTable) -> int:
    """The depot's row: the first, unless a column marks another."""
    kinds, flags = ([text.lower() for text in table.texts(name)] for name in ("type", "depot"))
    table.refuse(
        [simplify(kind) in ("pickup", "backhaul", "collection") for kind in kinds], "type", "is not supported"
    )
    if len(names := set(flags) - {"", *_YES, *_NO}) > 1 or (names and set(flags) & set(_YES)):
        raise table.error(-1, "the column depot names several depots, and only one is supported")
    rows = [row for row, kind in enumerate(kinds) if kind in ("depot", "origin") or flags[row] in _YES]
    if len(rows) > 1:
        raise table.error(rows[1], "this is a second depot, and only one is supported")
    if not rows and len(others := [row for row, kind in enumerate(kinds) if kind in _OTHER_DEPOTS]) == 1:
        return others[0]
    return rows[0] if rows else 0


def _destination(table: InputTable) -> int | None:
    """The one row of the type destination. If there are several, it is the table's word for a customer."""
    rows = [row for row, kind in enumerate(table.texts("type")) if kind.lower() == "destination"]
    return rows[0] if len(rows) == 1 else None


def _refuse_unread_times(table: InputTable) -> None:
    """Refuse an unused column of times of day, which is nearly always a constraint."""
    for title, text in table.skipped.items():
        if _TIME_OF_DAY.match(text):
            raise table.error(
                -1, f"the column {title!r} holds times: name it ready, due or service, or remove it"
            )


def _vehicle(table: InputTable) -> VehicleType:
    count = _shared(table, "vehicles", whole=True)
    limits = {name: _shared(table, name) for name in ("capacity", "longest_route")}
    with within(table.grid.name):
        return VehicleType(count=None if count == math.inf else int(count), **limits)


def _shared(table: InputTable, name: str, whole: bool = False) -> float:
    """The limit on which all rows that state one must agree; infinite if none does."""
    values = table.numbers(name, math.nan, clock=name == "longest_route")
    given = ~np.isnan(values)
    limit = float(values[given][0]) if given.any() else math.inf
    is_fleet = name != "least_served"
    remedy = ": give a fleet table" if is_fleet else ""
    table.refuse(given & (values != limit), name, f"differs from the rows above{remedy}")
    wrong, cause = (values <= 0, "must be above 0") if is_fleet else (values < 0, "is negative")
    table.refuse(wrong, name, cause)
    if whole:
        table.refuse(given & (values != np.floor(values)), name, "is not a whole number")
    return limit
