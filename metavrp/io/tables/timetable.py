"""A plan as a table with one visit to a row."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from metavrp.io.tables.cells import is_number
from metavrp.io.tables.csv_text import csv_text
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.titles import Schema, simplify
from metavrp.io.tables.values import FAILED_WORDS
from metavrp.model.basics import DEPOT, StopId
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan
from metavrp.model.result import SIMULATED_ARRIVALS, Result, timetable_columns
from metavrp.model.units import clock_text

SCHEMA = Schema.load("visits", "visits")
_TIMES_OF_DAY = ("ready", "due", "arrival", "start", "departure", "worst_arrival", *SIMULATED_ARRIVALS)
# The plan itself, and a share that must not be rounded up to 1.
_EXACT = {"route", "vehicle", "stop", "share", "on_time"}
_FORMULA_ERROR = re.compile(r"#\D.*[!?]")  # such as #DIV/0! and #NAME?, in any language


def parse(grid: CellGrid, instance: Instance) -> Plan:
    table = InputTable(grid, SCHEMA)
    ends = [instance.destination.id] if instance.destination else []
    _settle_stop_column(table, [*instance.ids, *ends])
    labels, named = _route_labels(table), table.positions("stop", [*instance.ids, *ends])
    stops = named % len(instance.ids)  # the destination shares the origin's position
    shares, vehicles = table.numbers("share", 1.0), table.numbers("vehicle", math.nan)
    table.refuse((shares < 0) | (shares > 1 + 1e-6), "share", "is not from 0 to 1")
    has_vehicles = not np.isnan(vehicles).all()
    if has_vehicles:
        wrong = ~np.isin(vehicles, range(len(instance.fleet)))
        table.refuse(wrong, "vehicle", f"is not a vehicle type from 0 to {len(instance.fleet) - 1}")
    routes: dict[str, list[int]] = defaultdict(list)
    for row, label in enumerate(labels):
        routes[label].append(row)
    sequence = table.numbers("sequence") if "sequence" in table else np.zeros(len(labels))
    visits = []
    for rows in routes.values():
        rows.sort(key=lambda row: sequence[row])
        for row in rows:
            if ends and stops[row] == DEPOT and row != rows[-1 if named[row] else 0]:
                raise table.error(row, "a route can only begin at the origin and end at the destination")
            if stops[row] == DEPOT and row not in (rows[0], rows[-1]):
                raise table.error(row, "a route cannot pass the depot between two customers")
            if has_vehicles and vehicles[row] != vehicles[rows[0]]:
                raise table.error(row, "vehicle differs from that of the route's first visit")
        visits.append([row for row in rows if stops[row] != DEPOT])
    return Plan(
        [[instance.ids[stops[row]] for row in rows] for rows in visits],
        [shares[rows].tolist() for rows in visits] if (shares[stops != DEPOT] != 1).any() else None,
        [int(vehicles[rows[0]]) for rows in routes.values()] if has_vehicles else None,
    )


def _route_labels(table: InputTable) -> list[str]:
    """The route of each row. A table of nothing but stops and their sequence is one route."""
    is_bare = sum(map(bool, table.titles)) == len(table.columns) and "vehicle" not in table
    if is_bare and "route" not in table:
        return [""] * len(table.rows)
    labels = [unicodedata.normalize("NFKC", label) for label in table.filled("route")]
    failed = [label.lower() in FAILED_WORDS or bool(_FORMULA_ERROR.fullmatch(label)) for label in labels]
    table.refuse(failed, "route", "is left by a failed formula: give the route's name or number")
    return labels


def _settle_stop_column(table: InputTable, ids: Sequence[StopId]) -> None:
    """Where the column Stop only counts the visits, take the ids from the column that has them."""
    table.require("stop")
    own = table.texts("stop")
    if not all(map(is_number, own)):
        return
    for column, title in enumerate(table.titles):
        if column in table.columns.values() or simplify(title) not in SCHEMA.fallbacks["stop"].split():
            continue
        texts = [row[column] if column < len(row) else "" for row in table.rows]
        named, numbered = positions_by_text(ids, texts), positions_by_text(ids, own)
        differing = any(named.get(text) != numbered.get(own[row]) for row, text in enumerate(texts))
        if 2 * len(named) <= len(set(texts)) or not differing:
            continue
        if _counts_visits(table) or len(numbered) < len(set(own)):
            table.columns.setdefault("sequence", table.columns["stop"])
            table.columns["stop"] = column
            return
        if simplify(title) != "id" and "sequence" not in table:  # a bare id numbers the rows
            both = f"{table.titles[table.columns['stop']]!r} and {title!r}"
            raise table.error(-1, f"{both} could both name the stops: call the one that counts 'sequence'")


def _counts_visits(table: InputTable) -> bool:
    """Whether the column Stop counts up through the whole table, or through each of several routes."""
    numbers = table.numbers("stop")
    labels = np.array(table.texts("route"))
    routes = [np.sort(numbers[labels == label]) for label in set(labels)]
    counts = [row[0] in (0, 1) and bool((np.diff(row) == 1).all()) for row in (numbers, *routes)]
    return counts[0] or (len(routes) > 1 and all(counts[1:]))


def text_of(result: Result) -> str:
    """The timetable as CSV, without the columns that do not apply to the problem."""
    columns, problem = timetable_columns(result), result.problem
    needed = {
        "vehicle": len(problem.fleet) > 1,
        "share": result.plan.shares is not None,
        "worst_arrival": problem.uncertainty.gamma > 0,
    }
    columns = {name: values for name, values in columns.items() if needed.get(name, True)}
    for name in columns.keys() - _EXACT:
        is_clock = result.problem.instance.clock and name in _TIMES_OF_DAY
        columns[name] = list(map(_clock_cell if is_clock else _rounded, columns[name]))
    titles = ["vehicle_type" if name == "vehicle" else name for name in columns]
    return csv_text(titles, zip(*columns.values(), strict=True))


def _clock_cell(minutes: float) -> str:
    return clock_text(minutes, seconds=True) if math.isfinite(minutes) else ""


def _rounded(value: float) -> float:
    """Five significant digits, but at least two decimals."""
    return round(value, 2) if value >= 100 else float(f"{value:.5g}")
