"""VRPLIB and TSPLIB instances, with the time windows and scale of LKH-3, and PyVRP's dialect."""

import math
import re
from dataclasses import replace

import numpy as np

from metavrp.io.benchmarks import pyvrp_dialect, tsplib
from metavrp.io.benchmarks.keywords import Keywords
from metavrp.io.draft import Draft, whole_number_rounding
from metavrp.io.text import error_at, within
from metavrp.model.basics import Floats
from metavrp.model.errors import LARGEST_VALUE, require_choice, require_number, suggestion
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import require_size

_DEMANDS, _WINDOWS = ("CAPACITY", "DEMAND_SECTION"), ("TIME_WINDOW_SECTION",)
# What each type must have: its absence is the only sign of a file that was cut between two sections.
_TYPES = {
    **dict.fromkeys(("TSP", "ATSP", "VRP"), ()),
    **dict.fromkeys(("CVRP", "ACVRP", "DCVRP", "ADCVRP", "SDVRP"), _DEMANDS),
    **dict.fromkeys(("VRPTW", "CVRPTW"), _DEMANDS + _WINDOWS),
    "TSPTW": _WINDOWS,
    **pyvrp_dialect.TYPES,
}
_SECTIONS = {
    "DEMAND_SECTION": ("demand",),
    "TIME_WINDOW_SECTION": ("ready", "due"),
    "SERVICE_TIME_SECTION": ("service",),
    **pyvrp_dialect.NODE_SECTIONS,
}
_LIMITS = {"VEHICLES": "count", "DISTANCE": "longest_route"}
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "SERVICE_TIME", "SCALE", "DEPOT_SECTION"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *_SECTIONS,
    *_LIMITS,
    *pyvrp_dialect.KEYS,
)


def recognises(text: str) -> bool:
    return re.search(r"(?im)^[ \t]*(DIMENSION[ \t]*:|[A-Z_]+_SECTION[ \t:]*$)", text[:20_000]) is not None


def parse(name: str, text: str) -> Draft:
    file = Keywords(name, text)
    _check_keys(file)
    size = file.count("DIMENSION")
    with within(f"{name}, line {file.lines['DIMENSION']}"):
        require_number("DIMENSION", size, least=2)
        require_size(size)
    columns: dict[str, Floats] = {}
    lines: dict[str, list[int]] = {}
    for key, fields in _SECTIONS.items():
        if key in file and fields[0] in columns:
            raise file.error(key, f"give DEMAND_SECTION or {key}, not both")
        if key in file:
            values, numbers = file.by_node(key, size, fields)
            columns |= zip(fields, values.T, strict=True)
            lines |= dict.fromkeys(fields, numbers)
    depot, *others = depots = _depots(file, size)
    if "SERVICE_TIME" in file:
        if "service" in columns:
            raise file.error("SERVICE_TIME", "give SERVICE_TIME or SERVICE_TIME_SECTION, not both")
        columns["service"] = np.where(np.isin(np.arange(size), depots), 0.0, file.number("SERVICE_TIME", 0))
        lines["service"] = [file.lines["SERVICE_TIME"]] * size
    ids = range(size) if others else [*range(1, depot + 1), 0, *range(depot + 1, size)]
    draft = Draft(name=name, ids=ids, columns=columns, lines=lines, depot=depot, further_depots=others)
    draft = pyvrp_dialect.with_rules(file, replace(draft, vehicle=_vehicle(file)))
    file.require("EDGE_WEIGHT_TYPE")
    if file.word("EDGE_WEIGHT_TYPE") == "EXPLICIT":
        return _with_matrix(file, draft)
    return _with_metric(file, draft)


def _check_keys(file: Keywords) -> None:
    kind = file.word("TYPE", "VRP")
    if kind not in _TYPES:
        raise file.error("TYPE", f"the TYPE {kind} is not supported (known: {', '.join(_TYPES)})")
    for key in file.lines:
        if key not in _KEYS:
            raise file.error(key, f"{key} is not supported.{suggestion(key, _KEYS)}")
    for key in _TYPES[kind]:
        file.require(key, f", which the TYPE {kind} needs: is it cut short?")


def _depots(file: Keywords, size: int) -> list[int]:
    key = "DEPOT_SECTION"
    if key not in file:
        return [0]
    nodes = [(float(node), file.line_of(key, at)) for at, node in enumerate(file.numbers(key)) if node != -1]
    if not nodes:
        raise file.error(key, f"{key} lists no depot")
    return list(dict.fromkeys(file.position(node, size, line) for node, line in nodes))


def _vehicle(file: Keywords) -> VehicleType:
    vehicle = VehicleType(count=1 if "TSP" in file.word("TYPE") else None)
    for key, field in _LIMITS.items():
        if key in file:
            value = file.count(key) if field == "count" else file.number(key, math.inf)
            with within(f"{file.name}, line {file.lines[key]}"):
                vehicle = replace(vehicle, **{field: value})  # type: ignore[arg-type]
    return vehicle


def _with_matrix(file: Keywords, draft: Draft) -> Draft:
    key, size, layout = "EDGE_WEIGHT_SECTION", len(draft.ids), file.word("EDGE_WEIGHT_FORMAT")
    file.require("EDGE_WEIGHT_FORMAT")
    with within(f"{file.name}, line {file.lines['EDGE_WEIGHT_FORMAT']}"):
        require_choice("EDGE_WEIGHT_FORMAT", layout, tsplib.LAYOUTS)
    weights = file.numbers(key)
    if len(weights) != (needed := tsplib.weight_count(layout, size)):
        raise file.error(key, f"{key} has {len(weights)} numbers, but {layout} of {size} nodes has {needed}")
    if layout == "FULL_MATRIX":
        weights[:: size + 1] = 0  # the diagonal holds all sorts of placeholders
    for index in np.flatnonzero(weights < 0)[:1]:
        raise error_at(file.name, file.line_of(key, int(index)), f"the weight {weights[index]:g} is negative")
    matrix = tsplib.unfold(layout, size, weights)
    for section in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        if section in file:
            points, lines = file.by_node(section, size, ("x", "y"))
            draft = replace(draft, coordinates=points, lines={**draft.lines, "coordinates": lines})
    return replace(draft, distance=lambda stops: matrix[np.ix_(stops, stops)])


def _with_metric(file: Keywords, draft: Draft) -> Draft:
    kind, scale = file.word("EDGE_WEIGHT_TYPE"), file.number("SCALE", 1)
    with within(f"{file.name}, line {file.lines['EDGE_WEIGHT_TYPE']}"):
        require_choice("EDGE_WEIGHT_TYPE", kind, ("EXPLICIT", "EXACT_2D", *tsplib.METRICS))
    if not 1 <= scale <= 1e9:
        raise file.error("SCALE", f"SCALE must be from 1 to 1e9, not {scale:g}")
    if "EDGE_WEIGHT_SECTION" in file:
        raise file.error("EDGE_WEIGHT_SECTION", f"a matrix needs the EDGE_WEIGHT_TYPE EXPLICIT, not {kind}")
    axes = ("x", "y", "z") if kind.endswith("3D") else ("x", "y")
    points, lines = file.by_node("NODE_COORD_SECTION", len(draft.ids), axes)
    draft = replace(draft, coordinates=points[:, :2], lines={**draft.lines, "coordinates": lines})
    for stop in np.flatnonzero((np.abs(points) > LARGEST_VALUE).any(axis=1))[:1]:
        raise draft.error(int(stop), "coordinates", "the coordinates are out of range")
    # Three cases are plain Euclidean distances under one of our roundings, which the user may then change.
    if kind == "EXACT_2D":
        return draft
    if (kind, scale) == ("EUC_2D", 1):
        usual = whole_number_rounding(points, "due" in draft.columns)
        return replace(draft, rounding=pyvrp_dialect.ROUNDINGS.get(file.word("TYPE"), usual))
    if (kind, scale) == ("FLOOR_2D", 10):
        return replace(draft, rounding="dimacs")
    if kind == "GEO":
        draft = replace(draft, coordinates=tsplib.degrees(points)[:, ::-1], geographic=True)
    return replace(
        draft, distance=lambda stops: tsplib.distances(kind, points[stops], scale), own_rounding=kind
    )
