"""Solomon's instances as JSON: the fleet's size and capacity, and a list of stops."""

import math
from dataclasses import replace

from metavrp.io.draft import Draft
from metavrp.io.tables import stops
from metavrp.io.tables.grid import CellGrid, cell_text
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.text import parse_json, within
from metavrp.model.errors import InputError

_KEYS = ("instance", "name", "comment", "vehicle-nr", "capacity", "customers")


def parse(name: str, text: str, units: list[StatedUnit]) -> Draft:
    content = parse_json(name, text)
    if isinstance(content, dict) and "routes" in content:
        raise InputError(f"{name} is a plan, not an instance")
    entries = content.get("customers") if isinstance(content, dict) else None
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{name}: a JSON instance needs 'customers', a list of objects with the depot first")
    for key in content:
        if key not in _KEYS:
            raise InputError(f"{name}: the key {key!r} is not supported (known: {', '.join(_KEYS)})")
    keys = list(entries[0])
    for number, entry in enumerate(entries, 1):
        for key in sorted(entry.keys() ^ set(keys)):
            raise InputError(f"{name}, row {number}: only some of the customers have {key!r}")
    header = ["service" if key == "cost" else key for key in keys]  # this dialect's word for it
    rows = [[_text(entry[key]) for key in keys] for entry in entries]
    draft = stops.parse(CellGrid(name, [header, *rows], list(range(len(rows) + 1))), units)
    fleet = {
        field: content[key]
        for key, field in (("vehicle-nr", "count"), ("capacity", "capacity"))
        if key in content
    }
    with within(name):
        return replace(draft, vehicle=replace(draft.vehicle, **fleet))


def _text(value: object) -> str:
    return "NaN" if isinstance(value, float) and math.isnan(value) else cell_text(value)
