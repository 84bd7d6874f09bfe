"""A fleet, from a table with one vehicle type to a row, or from the types themselves."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from metavrp.io.draft import Draft
from metavrp.io.tables.choices import SKIP, ColumnChoices, flag
from metavrp.io.tables.grid import CellGrid, load_grid, with_choices
from metavrp.io.tables.margins import without_margins
from metavrp.io.tables.stated_units import StatedUnit, unit_in
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.titles import Schema, word_list, words
from metavrp.io.tables.values import usual_demand
from metavrp.model.errors import InputError, require_choice
from metavrp.model.fleet import TEXTBOOK_FIELDS, VehicleType

log = logging.getLogger("metavrp.options")

SCHEMA = Schema.load("fleet", "vehicle types")
_CURRENCY = re.compile(r"\s*([€$£]|\b(EUR|USD|GBP|CHF)\b)\s*")


def read_fleet(
    source: Any, stops: Draft, units: list[StatedUnit], choices: ColumnChoices
) -> tuple[VehicleType, ...]:
    """The vehicle types for these stops, from a table or a list of types or records."""
    if isinstance(source, VehicleType):
        return (source,)
    if isinstance(source, Sequence) and not isinstance(source, str):
        if not source:
            raise InputError("the fleet must hold at least one vehicle type")
        return tuple(map(_vehicle_type, source))
    return _parse(with_choices(load_grid(source, "fleet"), choices), stops, units)


def fleet_records(fleet: Sequence[VehicleType]) -> list[dict[str, float]]:
    """The types as records that `read_fleet` takes. Infinite limits are left out, as JSON has none."""
    return [
        {
            name: int(value) if name == "count" else float(value)
            for name, value in asdict(kind).items()
            if value not in (None, math.inf) and name in TEXTBOOK_FIELDS
        }
        for kind in fleet
    ]


def _vehicle_type(entry: object) -> VehicleType:
    if isinstance(entry, VehicleType):
        return entry
    if not isinstance(entry, Mapping):
        raise InputError(f"each entry of the fleet must be a VehicleType, not {entry!r:.60}")
    for key in entry:
        require_choice("field of a vehicle type", key, (field.name for field in fields(VehicleType)))
    return VehicleType(**entry)


def _parse(grid: CellGrid, stops: Draft, units: list[StatedUnit]) -> tuple[VehicleType, ...]:
    grid = without_margins(grid, SCHEMA)
    table = InputTable(grid, SCHEMA)
    if table.unit("speed") in ("km/h", "kmh", "kph", "mph"):
        raise table.error(-1, "a vehicle type's speed is a factor: 1 is the usual speed, 0.8 is slower")
    table.given, table.usual_demand = units, usual_demand(stops.columns)
    _refuse_places(table, stops)
    table.refuse_unread_times(are_shifts=True)
    for title in table.loads[:1] if "capacity" not in table and "demand" in stops.columns else ():
        remedy = f"Give {flag(title, 'capacity')} or {flag(title, SKIP)}"
        raise table.error(-1, f"is the column {title!r} the capacity? {remedy}")
    usual_count = math.inf if "count" in table else _count_of_a_row(table)
    for name in [name for name in table.columns if name.endswith("_cost")]:
        table.derive(name, name, [_CURRENCY.sub("", text) for text in table.texts(name)])
    for name in table.columns:
        table.refuse_failed(name)
    table.note_skipped()
    columns = {name: table.numbers(name, math.nan, clock=name == "longest_route") for name in table.columns}
    for quantity in ("time", "length", "load"):
        units += table.stated_units(quantity, "longest_route", "capacity")
    if per := unit_in("length", re.sub(r"(?i)p(er|ro|ar|or)|/", " in ", table.title("distance_cost"))):
        units.append(StatedUnit("length", per, table.title("distance_cost"), grid.name, "distance_cost"))
    fleet = []
    for row in range(len(table.rows)):
        given: dict[str, Any] = {
            name: float(values[row]) for name, values in columns.items() if not math.isnan(values[row])
        }
        if not given:
            raise table.error(row, "the row describes no vehicle type")
        count = given.pop("count", usual_count)
        if count != math.inf:
            given["count"] = int(count) if count.is_integer() else count
        try:
            fleet.append(VehicleType(**given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return tuple(fleet)


def _refuse_places(table: InputTable, stops: Draft) -> None:
    """Refuse a column such as Location if it puts a vehicle at a customer. Other text there is a remark."""
    for title, texts in table.titled("vehicle_place").items():
        for ids in (stops.ids, *(stops.names or ())[1:]):
            at = positions_by_text(ids, texts)
            for row in (row for row, text in enumerate(texts) if at.get(text, stops.depot) != stops.depot):
                remedy = f"To plan without it, give {flag(title, SKIP)}"
                raise table.error(row, f"{title}: depots per vehicle are not supported. {remedy}")


def _count_of_a_row(table: InputTable) -> float:
    """How many vehicles a row stands for in a table without counts: one if it is named as one."""
    names = [*table.titled("vehicle").values(), *filter(_are_numbered, table.titled("vehicle_name").values())]
    rows = list(zip(*map(table.texts, table.columns), strict=True))
    # Nobody lists an unlimited type twice.
    if any(map(all, names)) or len(set(rows)) < len(rows):
        table.grid.choices.understood.append(("Fleet", "one vehicle to a row"))
        return 1.0
    table.grid.choices.understood.append(("Fleet", "any number of each type"))
    if table.titled("vehicle_name"):
        note = "Note: %s has no column count, so each row is a type with any number of vehicles"
        log.warning(note, table.grid.name)
    return math.inf


def _are_numbered(names: list[str]) -> bool:
    """Whether names such as Van 1, Van 2 and Truck A count vehicles, unlike Type 1 or Sprinter 311."""
    found = [re.fullmatch(r"(\D*?) ?(\d+|\b[a-z])", " ".join(words(name))) for name in names]
    parts = [match.groups() for match in found if match and match[1] not in word_list("vehicle_class")]
    if len(parts) < len(names) or any(last in ("s", "m", "l") for _, last in parts[:3]):  # sizes
        return False
    is_first = any(last.lstrip("0") in ("1", "a") for _, last in parts)
    return is_first or (len(parts) > 1 and len({stem for stem, _ in parts}) == 1)
