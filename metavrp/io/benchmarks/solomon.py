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
    return (
        re.search(r"(?i)^[ \t]*VEHICLES?\s+NUMBER\b[\s\d:]*CAPACITY[ \t\d.:]*$", text[:5000], re.M)
        is not None
    )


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
    """Some copies call the depot 1, but published solutions count the customers from 1."""
    return range(len(ids)) if list(ids) == list(range(1, len(ids) + 1)) else ids


def _vehicle(name: str, lines: Sequence[Line]) -> VehicleType:
    words = [word for line in lines for word in line.words]
    values = [
        word
        for word in words
        if word.upper().strip(":") not in ("VEHICLE", "VEHICLES", "NUMBER", "CAPACITY", "")
    ]
    line = lines[-1].number
    count, capacity = parse_line(name, Line(line, values), ("vehicles", "capacity"))
    vehicles = parse_count(name, line, "the number of vehicles", count)
    with within(f"{name}, line {line}"):
        return VehicleType(count=vehicles, capacity=capacity)
