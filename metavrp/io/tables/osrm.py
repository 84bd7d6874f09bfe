"""The reply of OSRM's table service: seconds and metres, in the order of the stops."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from metavrp.io.text import parse_json
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError


class Reply(NamedTuple):
    """The matrices of a reply, by their keys `durations` and `distances`."""

    name: str
    matrices: dict[str, Floats]


def parse(name: str, text: str) -> Reply:
    content = parse_json(name, text)
    if isinstance(content, dict) and content.get("code", "Ok") != "Ok":
        raise InputError(f"{name} holds an error of OSRM: {content.get('message', content['code'])!s:.200}")
    keys = [key for key in ("durations", "distances") if isinstance(content, dict) and content.get(key)]
    if not keys:
        raise InputError(f"{name} is JSON, but not a reply of OSRM's table service, which has 'durations'")
    if "distances" in keys and re.search(
        r'"units"\s*:\s*"(?!m")', text
    ):  # openrouteservice has the same keys
        raise InputError(f"{name}: ask for the distances in metres")
    return Reply(name, {key: _matrix(f"{name}: {key}", content[key]) for key in keys})


def _matrix(place: str, rows: Any) -> Floats:
    if not isinstance(rows, list) or any(not isinstance(row, list) or len(row) != len(rows) for row in rows):
        raise InputError(f"{place} is not a square matrix: ask for all sources and destinations")
    for number, row in enumerate(rows, 1):
        for value in row:
            if value is not None and (type(value) not in (int, float) or not value >= 0):
                raise InputError(f"{place}, row {number}: {value!r:.40} is neither null nor a number from 0")
    return np.array([[math.inf if value is None else value for value in row] for row in rows], dtype=float)
