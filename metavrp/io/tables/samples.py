"""Observed travel times: one observation to a row, or one arc to a row with a column for each day."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.tables.arcs import SCHEMA as ARCS
from metavrp.io.tables.arcs import times
from metavrp.io.tables.cells import id_key
from metavrp.io.tables.grid import CellGrid, load_grid
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.table import InputTable, find_header, header_titles
from metavrp.io.tables.titles import Schema, simplify
from metavrp.model.basics import Floats, StopId

SCHEMA = Schema.load("samples", "samples")


def holds_samples(grid: CellGrid) -> bool:
    """Whether a table of arcs has observations: several rows for an arc, or only columns for days."""
    titles = set(map(simplify, header_titles(grid, ARCS)))
    of_arcs = titles & {*ARCS.fields, "cost", *" ".join(ARCS.unsupported.values()).split()}
    if of_arcs - set(SCHEMA.fields) or len(titles) < 3:
        return False
    if not any(SCHEMA.fields[title] == "time" for title in of_arcs):
        return True
    table = InputTable(grid, SCHEMA)
    ends = ([id_key(text).removesuffix(".0") for text in table.filled(name)] for name in ("from", "to"))
    return len(set(zip(*ends, strict=True))) < len(table.rows)


def open_table(grid: CellGrid) -> InputTable:
    """The table of samples. Numbered columns, such as day1 to day20, are days and not a misspelt field."""
    header = find_header(grid, SCHEMA)
    titles = grid.rows[header]
    numbered = [title for title in titles if re.fullmatch(r"\D+\d+", simplify(title))]
    if len(numbered) < 2:
        return InputTable(grid, SCHEMA)
    untitled = ["#" if title in numbered else title for title in titles]
    table = InputTable(replace(grid, rows=[*grid.rows[:header], untitled, *grid.rows[header + 1 :]]), SCHEMA)
    table.titles = titles
    return table


def read_samples(
    source: Any, ids: Sequence[StopId], units: list[StatedUnit]
) -> dict[tuple[int, int], Floats]:
    """The observations by the positions of each arc's ends, with the days in one order for all arcs."""
    table = open_table(load_grid(source, "samples"))
    arcs = list(zip(table.positions("from", ids).tolist(), table.positions("to", ids).tolist(), strict=True))
    observed: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for row, day, time in _by_row(table) if "time" in table else _by_column(table):
        if arcs[row][0] != arcs[row][1]:
            observed[arcs[row]].append((day, time))
    units += table.stated_units(
        "time", *(name for name in table.columns if name not in ("from", "to", "day"))
    )
    for pairs in observed.values():
        pairs.sort(key=lambda pair: pair[0])
    days = {tuple(day for day, _ in pairs): arc for arc, pairs in observed.items()}
    if len(days) > 1 and len(set(map(len, days))) == 1:  # they would pass for joint days
        raise table.error(
            arcs.index(list(days.values())[1]),
            "this arc has as many observations as the others, but on other days. "
            "If they are independent, give only the columns from, to and time",
        )
    if not observed:
        raise table.error(-1, "there are no observations between different stops")
    return {arc: np.array([time for _, time in pairs]) for arc, pairs in observed.items()}


def _by_row(table: InputTable) -> Iterator[tuple[int, int, float]]:
    table.note_skipped()
    order: dict[str, int] = {}
    for row, (day, time) in enumerate(zip(table.texts("day"), times(table, "time").tolist(), strict=True)):
        yield row, order.setdefault(id_key(day).casefold(), len(order)), time


def _by_column(table: InputTable) -> Iterator[tuple[int, int, float]]:
    first = max(table.columns.values()) + 1
    days = [column for column in range(first, len(table.titles)) if table.titles[column]]
    if not days:
        table.require("time")
    for day in days:
        name = f"the column {table.titles[day]!r}"
        table.columns[name] = day
        for row, time in enumerate(times(table, name, math.nan).tolist()):
            if not math.isnan(time):
                yield row, day, time
