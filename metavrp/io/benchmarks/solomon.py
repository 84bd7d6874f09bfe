"""Solomon's format, as text and as JSON. The Gehring and Homberger instances share it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.draft import Draft, parse_count, parse_line
from metavrp.io.tables import stops
from metavrp.io.tables.grid import CellGrid, cell_text
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.text import Line, error_at, split_lines, within
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType

_FIELDS = ("id", "x", "y", "demand", "ready", "due", "service")
_JSON_KEYS = ("instance", "name", "comment", "vehicle-nr", "capacity", "customers")


def recognises(text: str) -> bool:
    heading = r"(?im)^[ \t]*VEHICLES?\s+NUMBER\b[\s\d:]*CAPACITY[ \t\d.:]*$"
    return re.search(heading, text[:5000]) is not None


def parse(name: str, text: str) -> Draft:
    lines = list(split_lines(text))
    start = next(index for index, line in enumerate(lines) if line.words[0].upper().startswith("VEHICLE"))
    titles = [index for index in range(start, len(lines)) if lines[index].words[0].upper().startswith("CUST")]
    if not titles or titles[-1] == len(lines) - 1:
        raise InputError(f"{name} ends before its customers: is it cut short?")
    if len(titles) > 2:
        raise error_at(name, lines[titles[2]].number, "a second table of customers begins")
    vehicle = _vehicle(name, lines[start : titles[0]])
    rows = [line for line in lines[titles[-1] + 1 :] if line.words != ["EOF"]]
    table = np.array([parse_line(name, line, _FIELDS) for line in rows]).reshape(-1, len(_FIELDS))
    ids = [parse_count(name, line.number, "id", value) for line, value in zip(rows, table[:, 0], strict=True)]
    return Draft(
        name=name,
        ids=_from_zero(ids),
        columns=dict(zip(_FIELDS[3:], table.T[3:], strict=True)),
        lines={"id": [line.number for line in rows]},
        coordinates=table[:, 1:3],
        vehicle=vehicle,
    )


def _from_zero(ids: Sequence[int]) -> Sequence[int]:
    """The ids, counted from 0 if they run from 1: published solutions call the first customer 1."""
    return range(len(ids)) if list(ids) == list(range(1, len(ids) + 1)) else ids


def _vehicle(name: str, lines: Sequence[Line]) -> VehicleType:
    titles = ("VEHICLE", "VEHICLES", "NUMBER", "CAPACITY", "")
    values = [word for line in lines for word in line.words if word.upper().strip(":") not in titles]
    line = lines[-1].number
    count, capacity = parse_line(name, Line(line, values), ("vehicles", "capacity"))
    vehicles = parse_count(name, line, "the number of vehicles", count)
    with within(f"{name}, line {line}"):
        return VehicleType(count=vehicles, capacity=capacity)


def from_json(name: str, content: Any, units: list[StatedUnit]) -> Draft:
    """An instance from JSON with the fleet's size and capacity, and a list of stops."""
    if isinstance(content, dict) and "routes" in content:
        raise InputError(f"{name} is a plan, not an instance")
    entries = content.get("customers") if isinstance(content, dict) else None
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{name}: a JSON instance needs 'customers', a list of objects with the depot first, "
            "or VROOM's 'vehicles' and 'jobs'"
        )
    for key in content:
        if key not in _JSON_KEYS:
            raise InputError(f"{name}: the key {key!r} is not supported (known: {', '.join(_JSON_KEYS)})")
    keys = list(entries[0])
    for number, entry in enumerate(entries, 1):
        for key in sorted(entry.keys() ^ set(keys)):
            raise InputError(f"{name}, row {number}: only some of the customers have {key!r}")
    header = ["service" if key == "cost" else key for key in keys]  # this dialect's word for it
    rows = [[_text(entry[key]) for key in keys] for entry in entries]
    draft = stops.parse(CellGrid(name, [header, *rows], list(range(len(rows) + 1))), units)
    fields = {"vehicle-nr": "count", "capacity": "capacity"}
    fleet = {field: content[key] for key, field in fields.items() if key in content}
    with within(name):
        return replace(draft, vehicle=replace(draft.vehicle, **fleet))


def _text(value: object) -> str:
    return "NaN" if isinstance(value, float) and math.isnan(value) else cell_text(value)
