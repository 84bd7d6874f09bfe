"""The OR-Library format of Christofides, Mingozzi and Toth: a line of limits, the depot, the customers."""

import math

import numpy as np

from metavrp.io.draft import Draft, parse_count, parse_line
from metavrp.io.text import error_at, split_lines, within
from metavrp.model.fleet import VehicleType

HEADER = ("customers", "capacity", "longest route", "service")
_NO_LIMIT = 999_999


def parse(name: str, text: str) -> Draft:
    header, *rows = split_lines(text)
    size, capacity, longest, service = parse_line(name, header, HEADER)
    customers = parse_count(name, header.number, "the number of customers", size)
    if len(rows) != customers + 1:
        raise error_at(
            name,
            header.number,
            f"in the OR-Library format this announces a depot and {customers} customers, "
            f"but {len(rows)} lines follow. (A table needs a header; several depots are not supported.)",
        )
    depot = [*parse_line(name, rows[0], ("x", "y")), 0.0]
    table = np.array([depot, *(parse_line(name, line, ("x", "y", "demand")) for line in rows[1:])])
    with within(f"{name}, line {header.number}"):
        vehicle = VehicleType(capacity=capacity, longest_route=math.inf if longest == _NO_LIMIT else longest)
    return Draft(
        name=name,
        ids=range(len(rows)),
        columns={"demand": table[:, 2], "service": np.array([0.0] + [service] * customers)},
        lines={"id": [line.number for line in rows], "service": [header.number] * len(rows)},
        coordinates=table[:, :2],
        vehicle=vehicle,
    )
