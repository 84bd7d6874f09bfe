"""A table of stops, one to a row."""

import logging
import math
from collections import Counter
from typing import Any

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.tables.cells import id_key, parse_ids
from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.coordinates import read_coordinates
from metavrp.io.tables.depots import find_depot, places_of
from metavrp.io.tables.fleets import fleet_beside
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.header import Header
from metavrp.io.tables.margins import without_margins
from metavrp.io.tables.stated_units import StatedUnit, unit_named
from metavrp.io.tables.stop_rules import (
    claim_rules,
    has_backhauls,
    load_names,
    read_choice,
    read_labels,
    with_pickup_rows,
)
from metavrp.io.tables.stop_times import read_times
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.titles import Schema, simplify, word_list
from metavrp.io.tables.values import usual_demand
from metavrp.io.text import within
from metavrp.model.basics import Floats, StopId
from metavrp.model.fleet import VehicleType

log = logging.getLogger("metavrp.options")

SCHEMA = Schema.load("stops", "stops")
_YES, _NO = word_list("yes"), word_list("no")


def parse(grid: CellGrid, units: list[StatedUnit]) -> Draft:
    grid = without_margins(grid, SCHEMA)
    header = Header(grid, SCHEMA)
    claim_rules(header, fleet_beside(grid))
    table = header.table()
    table.refuse_unread_times()
    table.given = units
    if "demand" in table:
        _join_load_units(table)
    loads = {name: table.numbers(name, 0.0) for name in load_names(table)}
    for name, values in loads.items():
        _count_merged_once(table, name, values)
    table.usual_demand = usual_demand(loads)
    orders = [
        *loads.values(),
        *([np.array(list(map(bool, table.amounts("deliver_to"))))] if "deliver_to" in table else []),
    ]
    depot = find_depot(table, np.any(orders, axis=0) if orders else None)
    for name in loads:
        table.refuse_failed(name, but=depot.row)
    columns: dict[str, Any]
    columns, backhauls = with_pickup_rows(table, loads)
    times, clock = read_times(table, depot.row)
    if clock:
        _refuse_several_days(table)
    columns |= times | read_choice(table, _required(table))
    coordinates, geographic = read_coordinates(table)
    if "importance" in table:
        columns["importance"] = table.numbers("importance", 1.0)
    least_served = _shared(table, "least_served", whole=True)
    may_number = coordinates is not None and table.guessed == {"id"} and "deliver_to" not in table
    names = _names(table) if may_number else None
    ids, further_orders = _ids(table, depot.row, coordinates is not None)
    columns |= read_labels(table, ids)
    table.note_skipped()
    vehicle = _vehicle(table)
    units += table.stated_units("length", "longest_route", "coordinates")
    units += table.stated_units("time", *times, "longest_route")
    units += table.stated_units("load", *loads, "capacity")
    return Draft(
        name=grid.name,
        ids=ids,
        further_orders=further_orders,
        columns=columns,
        lines={"id": grid.lines[table.header + 1 :]},
        unit=grid.unit,
        depot=depot.row,
        further_depots=depot.further,
        backhauls=has_backhauls(table) or backhauls,
        depot_reason=depot.reason,
        depot_doubt=depot.doubt,
        unread_loads=tuple(table.loads),
        other_loads=table.other_loads(),
        names=names,
        destination=_destination(table),
        least_served=0 if least_served == math.inf else int(least_served),
        coordinates=coordinates,
        geographic=geographic,
        vehicle=vehicle,
        clock=clock,
        grid=grid if grid.title else None,
    )


def _join_load_units(table: InputTable) -> None:
    """Put each row's unit after its demand, if a column gives several."""
    for title, texts in table.titled("load_unit").items():
        units = {unit_named("load", text) for text in set(texts) if text}
        if len(units) > 1 and None not in units:
            pairs = zip(table.amounts("demand"), texts, strict=True)
            table.derive("demand", "demand", [load and f"{load} {unit}".strip() for load, unit in pairs])
            table.columns["unit"] = table.titles.index(title)
            table.skipped.pop(title, None)


def _refuse_several_days(table: InputTable) -> None:
    for title, texts in table.titled("delivery_date").items():
        if title in table.skipped and len(set(texts) - {""}) > 1:
            remedy = f"Write the dates into the windows' cells, or give {flag(title, SKIP)}"
            raise table.error(-1, f"the column {title!r} has several days. {remedy}")


def _count_merged_once(table: InputTable, name: str, demand: Floats) -> None:
    """Leave a demand that is merged down the rows of one place to the first of them."""
    column, lines = table.columns[name], table.grid.lines[table.header + 1 :]
    places = places_of(table) if table.grid.copies else []
    for row in range(1, len(places)):
        if (lines[row], column) in table.grid.copies and demand[row]:
            if places[row] != places[row - 1] or not any(places[row]):
                cause = "is merged over several stops: give each its own"
                raise table.error(row, f"{name} {table.texts(name)[row]:.40} {cause}")
            demand[row] = 0


def _names(table: InputTable) -> tuple[str, list[StopId]]:
    """Set the ids aside. Plans for such a table have always named its stops by their rows."""
    title, names = table.title("id"), parse_ids(table.texts("id"))
    table.columns["name"] = table.columns.pop("id")
    return title, names


def _ids(table: InputTable, depot: int, has_points: bool) -> tuple[list[StopId], list[int]]:
    """The ids, and the rows that repeat one. Those are stops of their own, called `Name (2)` and so on."""
    if "id" not in table:
        return list(range(len(table.rows))), []
    ids = parse_ids(table.filled("id"))
    keys = list(map(id_key, ids))
    if len(taken := set(keys)) == len(keys):
        return ids, []
    is_name = simplify(table.title("id")) not in SCHEMA.fields  # unlike ids, names may be shared
    places, firsts, orders = places_of(table), dict[str, int](), Counter[str]()
    texts = list(map(str, ids))
    for row, key in enumerate(keys):
        first = firsts.setdefault(key, row)
        orders[key] += 1
        if first == row:
            continue
        texts[row] += f" ({orders[key]})"
        is_order = is_name or (places[row] == places[first] and table.rows[row] != table.rows[first])
        if not (has_points and is_order) or depot in (first, row) or id_key(texts[row]) in taken:
            raise table.error(row, f"id {key:.40} is used twice")
    rows = [row for row, key in enumerate(keys) if firsts[key] != row]
    again = ", ".join(texts[row] for row in rows)
    log.warning("Note: in %s, rows that repeat a name are stops of their own: %.300s", table.grid.name, again)
    return list(texts), rows


def _required(table: InputTable) -> Floats | None:
    """The column `required`, if any stop is optional. An empty cell leaves a stop required."""
    if "required" not in table and "optional" not in table:
        return None
    if "required" in table and "optional" in table:
        raise table.error(-1, "give the column required or the column optional, not both")
    name, optional_words = ("optional", _YES) if "optional" in table else ("required", _NO)
    texts = [text.lower() for text in table.texts(name)]
    table.refuse([text not in ("", *_YES, *_NO) for text in texts], name, "is neither true nor false")
    if "x" in texts and name == "required":  # a column of ticks
        optional_words = ("", *_NO)
    required = np.array([text not in optional_words for text in texts], dtype=float)
    return None if required.all() else required


def _destination(table: InputTable) -> int | None:
    """The one row of the type destination. If there are several, it is the table's word for a customer."""
    rows = [row for row, kind in enumerate(table.texts("type")) if kind.lower() == "destination"]
    return rows[0] if len(rows) == 1 else None


def _vehicle(table: InputTable) -> VehicleType:
    count = _shared(table, "vehicles", whole=True)
    limits: dict[str, Any] = {name: _shared(table, name) for name in ("capacity", "longest_route")}
    with within(table.grid.name):
        return VehicleType(count=None if count == math.inf else int(count), **limits)


def _shared(table: InputTable, name: str, whole: bool = False) -> float:
    """The limit on which all rows that state one must agree; infinite if none does."""
    if name not in table:
        return math.inf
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
