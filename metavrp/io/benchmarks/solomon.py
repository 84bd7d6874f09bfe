"""Solomon's text format, which the Gehring and Homberger instances share."""

import re
from collections.abc import Sequence

import numpy as np

from metavrp.io.draft import Draft, parse_count, parse_line
from metavrp.io.text import Line, error_at, split_lines, within
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType

_FIELDS = ("id", "x", "y", "demand", "ready", "due", "service")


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
        ids=from_zero(ids),
        columns=dict(zip(_FIELDS[3:], table.T[3:], strict=True)),
        lines={"id": [line.number for line in rows]},
        coordinates=table[:, 1:3],
        vehicle=vehicle,
    )


def from_zero(ids: Sequence[int]) -> Sequence[int]:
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
