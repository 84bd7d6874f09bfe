"""A fleet, from a table with one vehicle type to a row."""

import logging
import math
import re
from collections.abc import Sequence

from metavrp.io.draft import Draft
from metavrp.io.tables.cells import parse_ids
from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.dimensions import capacity_columns, claim_capacities, is_plain_capacity
from metavrp.io.tables.fleet_places import claim_places, read_places
from metavrp.io.tables.fleet_times import claim_times, read_fleet_times
from metavrp.io.tables.grid import CellGrid, with_choices
from metavrp.io.tables.header import Header
from metavrp.io.tables.margins import without_margins
from metavrp.io.tables.sheet_names import kind_of
from metavrp.io.tables.skills import as_needed, claim_ticks, read_skills
from metavrp.io.tables.stated_units import StatedUnit, load_kind, unit_in
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.titles import Schema, word_list, words
from metavrp.io.tables.values import usual_demand
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.fleet import PRICES, TEXTBOOK_FIELDS, TIME_PRICES, VehicleType

log = logging.getLogger("metavrp.options")

SCHEMA = Schema.load("fleet", "vehicle types")
_WHOLE = ("count", "max_stops", "reloads")
_LIMITS = ("max_duration", "max_drive", "max_distance", "max_stops")
_PER = re.compile("(?i)p(er|ro|ar|or)|/")
_NUMBERS = (*TEXTBOOK_FIELDS, *PRICES, *_WHOLE, "max_distance", "trips")


def fleet_beside(stops: CellGrid) -> Header | Sequence[VehicleType]:
    """The fleet that will go with a table of stops, as far as it can be seen yet."""
    fleet = stops.choices.fleet
    if fleet is None:
        fleet = next(
            (sheet for sheet in stops.sheets if kind_of(sheet.title) == "fleet" and sheet.rows[1:]), ()
        )
    if not isinstance(fleet, CellGrid):
        return tuple(fleet)
    grid = with_choices(fleet, stops.choices.copy())
    return Header(without_margins(grid, SCHEMA), SCHEMA)


def parse(grid: CellGrid, stops: Draft, units: list[StatedUnit]) -> tuple[VehicleType, ...]:
    """The vehicle types for these stops. Their values are still in the units that are added to `units`."""
    needed = set().union(*stops.columns.get("skills", ()))
    table = _table(without_margins(grid, SCHEMA), stops, needed)
    table.given = units
    places = read_places(table, stops)
    table.refuse_unread_times(are_shifts=True)
    has_capacity = any(load_kind(name) for name in table.columns)
    for title in table.loads[:1] if not has_capacity and "demand" in stops.columns else ():
        remedy = f"Give {flag(title, 'capacity')} or {flag(title, SKIP)}"
        raise table.error(-1, f"is the column {title!r} the capacity? {remedy}")
    usual_count = math.inf if "count" in table else _count_of_a_row(table)
    for name in (name for name in table.columns if name != "name"):
        table.refuse_failed(name)
    table.note_skipped()
    columns = _numbers(table, stops, units)
    rows = [own | times for own, times in zip(places, read_fleet_times(table, stops, units), strict=True)]
    names = list(filter(None, table.amounts("name")))
    labels = dict(zip(names, parse_ids(names), strict=True))
    fleet = []
    for row, (given, skills) in enumerate(zip(rows, as_needed(read_skills(table), needed), strict=True)):
        given |= {name: float(values[row]) for name, values in columns.items() if not math.isnan(values[row])}
        if not (given or skills):
            raise table.error(row, "the row describes no vehicle type")
        if (count := given.pop("count", usual_count)) != math.inf:
            given["count"] = count
        if given.get("max_stops") == math.inf:
            del given["max_stops"]
        given |= {name: int(given[name]) for name in _WHOLE if given.get(name, math.nan).is_integer()}
        for name in (name for name in _LIMITS if given.get(name) == 0):
            raise table.error(row, f"{name} must be above 0: for no limit, empty the cell")
        try:
            fleet.append(VehicleType(**given, skills=skills, name=labels.get(table.texts("name")[row])))
        except InputError as error:
            raise table.error(row, str(error)) from None
    if any(rest.windows[0][1] == math.inf for kind in fleet for rest in kind.breaks):
        log.warning("Note: in %s, a break has no break_latest, so it may come at a route's end", grid.name)
    return tuple(fleet)


def _table(grid: CellGrid, stops: Draft, needed: set[str]) -> InputTable:
    header = Header(grid, SCHEMA)
    claim_times(header)
    for column, name in header.rules():
        text = header.first_value(column)
        if name == "name":
            is_rule = name not in header.claims.values() and bool(text)
            is_rule &= not header.is_figure(column) or header.simple[column] in ("name", "id")
        elif name in ("skills", "reloads"):
            is_rule = bool(text)
        else:
            is_rule = name in _NUMBERS and header.is_figure(column)
        if is_rule:
            header.claim(column, name)
    claim_places(header, stops)
    claim_ticks(header, needed)
    claim_capacities(header, stops.dimensions)
    _refuse_other_capacities(header, stops)
    table = header.table()
    if table.unit("speed") in ("km/h", "kmh", "kph", "mph"):
        raise table.error(-1, "a vehicle type's speed is a factor: 1 is the usual speed, 0.8 is slower")
    return table


def _refuse_other_capacities(header: Header, stops: Draft) -> None:
    """Refuse a capacity in a dimension that the stops lack, unless it can be that of their one demand."""
    for column, name in capacity_columns(header).items():
        title, has_demand = header.titles[column], "demand" in stops.columns
        if is_plain_capacity(header, column):
            is_idle = bool(name and stops.dimensions) and not has_demand
        else:
            is_idle = header.is_limit(column)
        if is_idle and header.first_value(column):
            remedy = f"Give {flag(title, SKIP)}, or {flag('TITLE', f'demand_{name}')} for the stops' column"
            remedy += f", or {flag(title, 'capacity')} if it limits their demand" * has_demand
            raise header.error(f"{title} is a capacity, but the stops have no {name}. {remedy}")


def _numbers(table: InputTable, stops: Draft, units: list[StatedUnit]) -> dict[str, Floats]:
    """The columns of counts, capacities, prices and limits, except those of times."""
    if "reloads" in table:
        answers = dict.fromkeys((*word_list("yes"), *word_list("unlimited")), "inf")
        answers |= dict.fromkeys(word_list("no"), "0") | {"1": "1", "1.0": "1"}
        texts = [answers.get(text.lower(), text) for text in table.texts("reloads")]
        table.derive("reloads", "reloads", texts)
    columns = {}
    for name in [name for name in table.columns if name in _NUMBERS or load_kind(name)]:
        table.usual_demand = usual_demand(stops.columns, name.replace("capacity", "demand", 1))
        if name in PRICES:
            columns[name] = table.money(name, math.nan)
        else:
            columns[name] = table.numbers(name, math.nan, clock=name == "longest_route")
    if "trips" in columns:
        if "reloads" in columns:
            raise table.error(-1, "give the trips or the reloads, not both")
        table.refuse(columns["trips"] < 1, "trips", "must be at least 1")
        columns["reloads"] = columns.pop("trips") - 1
    for quantity in ("time", "length", "load"):
        units += table.stated_units(quantity, "longest_route", "max_distance", *filter(load_kind, columns))
    for name in ("distance_cost", *TIME_PRICES):
        quantity, title = "length" if name == "distance_cost" else "time", table.title(name)
        if per := unit_in(quantity, _PER.sub(" in ", re.sub("(?i)hourly", "/hour", title))):
            units.append(StatedUnit(quantity, per, title, table.grid.name, name))
    return columns


def _count_of_a_row(table: InputTable) -> float:
    """How many vehicles a row stands for in a table without counts: one if it is named as one."""
    names = [*table.titled("vehicle").values(), *filter(_are_numbered, table.titled("vehicle_name").values())]
    rows = list(zip(*map(table.texts, set(table.columns) - {"name"}), strict=True))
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
