"""Arcs: a table with one arc to a row, and the opening of any other file of arcs."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from metavrp.io.benchmarks import tntp
from metavrp.io.tables import matrix, osrm, unreachable
from metavrp.io.tables.cells import is_number
from metavrp.io.tables.grid import CellGrid, is_frame, load_grid, read_file, text_grid
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.table import InputTable, header_titles
from metavrp.io.tables.titles import Schema, simplify
from metavrp.io.text import is_json
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import LARGEST_VALUE

SCHEMA = Schema.load("arcs", "arcs")


class Arcs(NamedTuple):
    """The matrices of an instance, each `None` where the input has none."""

    distance: Floats | None = None
    mean: Floats | None = None
    low: Floats | None = None
    high: Floats | None = None
    normal: bool = False


def open_arcs(source: Any) -> Any:
    """A file or a DataFrame as a `CellGrid`, `tntp.Links` or `osrm.Reply`. A bare matrix stays as it is."""
    if is_frame(source):
        source = _labelled(source)
    return load_arcs(source) if is_frame(source) or isinstance(source, str | os.PathLike) else source


def load_arcs(source: Any) -> CellGrid | tntp.Links | osrm.Reply:
    if not isinstance(source, str | os.PathLike):
        return load_grid(source, "arcs")
    name, text = str(source), read_file(source, "arcs")
    if isinstance(text, CellGrid):
        return text
    if is_json(text):
        return osrm.parse(name, text)
    return tntp.parse(name, text) if tntp.recognises(text) else text_grid(name, text)


def is_table(opened: Any, ids: Sequence[StopId]) -> bool:
    """Whether there is one arc to a row, and not a matrix."""
    if not isinstance(opened, CellGrid):
        return False
    titles = header_titles(opened, SCHEMA)
    are_ids = {simplify(str(stop)) for stop in ids} >= set(map(simplify, titles[1:]))
    return SCHEMA.score(titles) >= 2 and not are_ids and not matrix.places(opened)


def open_table(grid: CellGrid) -> InputTable:
    """A table of arcs, without the rows whose time or distance is a marker for "no road"."""
    table = InputTable(grid, SCHEMA)
    closed = np.zeros(len(table.rows), dtype=bool)
    for name in ("mean", "distance"):
        texts = table.texts(name)
        closed |= [text.lower() in unreachable.WORDS for text in texts]
        values = np.array([text if is_number(text) else 0 for text in texts], dtype=float)
        closed |= unreachable.placeholders(grid.name, values)
    if not closed.any() or closed.all():
        return table
    kept = [True] * (table.header + 1) + (~closed).tolist()
    rows, lines = list(compress(grid.rows, kept)), list(compress(grid.lines, kept))
    return InputTable(replace(grid, rows=rows, lines=lines), SCHEMA)


def times(table: InputTable, name: str, default: float | None = None) -> Floats:
    values = table.numbers(name, default, clock=name != "distance")
    table.refuse(values < 0, name, "is negative")
    table.refuse(values > LARGEST_VALUE, name, "is too large")
    return values


def _labelled(frame: Any) -> Any:
    """A square frame as a bare matrix if pandas made up its labels, or else with its index as ids."""
    made_up = list(range(len(frame)))
    if list(frame.columns) == list(frame.index) == made_up:
        return frame.to_numpy(na_value=math.inf) if frame.isna().any(axis=None) else frame.to_numpy()
    if len(frame) == len(frame.columns) and set(frame.index) == set(frame.columns):
        return frame.rename_axis("stop")
    return frame


def read_table(grid: CellGrid, ids: Sequence[StopId], kept: Ints, units: list[StatedUnit]) -> Arcs:
    """The arcs among the stops at the positions `kept`. The others are checked too."""
    table = open_table(grid)
    starts, ends = table.positions("from", ids), table.positions("to", ids)
    repeated = np.ones(len(starts), dtype=bool)
    repeated[np.unique(starts * len(ids) + ends, return_index=True)[1]] = False
    for row in np.flatnonzero(repeated)[:1]:
        raise table.error(row, f"the arc from {ids[starts[row]]} to {ids[ends[row]]} is listed twice")
    columns = {}
    if "distance" in table:
        columns["distance"] = times(table, "distance")
    if any(name in table for name in ("mean", "low", "high", "sd")) or not columns:
        columns["mean"] = mean = times(table, "mean")
        for name, wrong, cause in (("low", np.greater, "above"), ("high", np.less, "below")):
            if name in table:
                bound = times(table, name, math.nan)
                table.refuse(wrong(bound, mean), name, f"is {cause} the mean")
                columns[name] = np.where(np.isnan(bound), mean, bound)
    is_normal = "sd" in table and bool((sd := times(table, "sd", 0.0)).any())
    if is_normal:
        table.refuse((sd > 0) & (mean == 0), "sd", "needs a mean above 0")
        for name in {"low", "high"} & set(columns):
            table.refuse(columns[name] != mean, name, "is a bound, but with sd all times are normal")
        columns["low"] = np.maximum(mean - 3 * sd, 0)
        columns["high"] = np.maximum(columns["low"] + 6 * sd, mean)  # the range holds the sd
    place = np.full(len(ids), -1)
    place[kept] = np.arange(len(kept))
    rows = (place[starts] >= 0) & (place[ends] >= 0)
    matrices = {name: np.full((len(kept), len(kept)), math.inf) for name in columns}
    for name, values in columns.items():
        matrices[name][place[starts[rows]], place[ends[rows]]] = values[rows]
    table.note_skipped()
    units += table.stated_units("time", "mean", "low", "high", "sd")
    units += table.stated_units("length", "distance")
    return Arcs(**matrices, normal=is_normal)
