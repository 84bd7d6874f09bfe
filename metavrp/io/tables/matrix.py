"""A square matrix of travel times, with or without the stops' ids along its sides."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.numbers import CellError, decimal_mark, parse_numbers
from metavrp.io.tables.table import positions_by_text
from metavrp.model.arrays import require_plain_numbers
from metavrp.model.basics import Floats, StopId
from metavrp.model.errors import InputError


def from_array(values: Any, size: int) -> Floats:
    require_plain_numbers("arcs", values)
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("arcs must be a file, a DataFrame or a square matrix of numbers") from None
    if matrix.shape != (size, size):
        raise InputError(f"the matrix of arcs has the shape {matrix.shape}, but there are {size} stops")
    return matrix


def parse(grid: CellGrid, ids: Sequence[StopId]) -> Floats:
    """The matrix in the order of `ids`. An empty cell is a missing arc."""
    size, grid = len(ids), _without_margins(grid, ids)
    top = len(grid.rows) - size
    if top not in (0, 1):
        raise InputError(
            f"{grid.name} is neither a table with the columns from and to, nor a square matrix: "
            f"it has {len(grid.rows)} rows for {size} stops"
        )
    body = grid.rows[top:]
    left = int(any(any(row[size:]) for row in body))
    starts = ends = list(range(size))
    if left:
        starts = _order(grid, [row[0] for row in body], range(top, top + size), ids)
        ends = starts
    if top:
        ends = _order(grid, _labels(grid, size), [0] * size, ids)
        starts = starts if left else ends
    matrix, mark = np.empty((size, size)), decimal_mark(grid, body)
    for index, row in enumerate(body):
        texts = row[left : left + size]
        if any(row[left + size :]) or (grid.delimiter and len(texts) < size):
            raise grid.error(top + index, f"the row has {len(row) - left} values for {size} stops")
        texts += [""] * (size - len(texts))
        texts[ends.index(starts[index])] = "0"  # the diagonal holds all sorts of placeholders
        try:
            values = parse_numbers(texts, math.inf, mark, clock=True)
            for column in np.flatnonzero(values < 0)[:1]:
                raise CellError(f"{texts[column]} is negative", int(column))
        except CellError as error:
            raise grid.error(top + index, f"the time to {ids[ends[error.index]]}: {error}") from None
        matrix[starts[index], ends] = values
    return matrix


def _without_margins(grid: CellGrid, ids: Sequence[StopId]) -> CellGrid:
    """Drop title rows above the matrix, and empty columns to its left."""
    first = 0
    for row in grid.rows[:-1]:
        filled = list(filter(None, row))
        # A title falls into several cells if it holds the delimiter.
        is_short = len(filled) == 1 or (len(filled) < len(ids) and not positions_by_text(ids, filled))
        if not is_short or not re.search(r"[^\W\d]", filled[0]):
            break
        first += 1
    rows = grid.rows[first:]
    margin = min(next(column for column, cell in enumerate(row) if cell) for row in rows)
    return replace(grid, rows=[row[margin:] for row in rows] if margin else rows, lines=grid.lines[first:])


def _labels(grid: CellGrid, size: int) -> list[str]:
    labels = list(filter(None, grid.rows[0]))
    if len(labels) not in (size, size + 1):
        raise grid.error(0, f"the header names {len(labels)} columns for {size} stops")
    return labels[-size:]


def _order(grid: CellGrid, labels: list[str], rows: Sequence[int], ids: Sequence[StopId]) -> list[int]:
    known = positions_by_text(ids, labels)
    order: dict[int, None] = {}
    for label, row in zip(labels, rows, strict=True):
        if label not in known or known[label] in order:
            cause = "is there twice" if label in known else "is not the id of a stop"
            raise grid.error(
                row,
                f"the label {label!r:.40} {cause} (a matrix without labels must be {len(ids)} × {len(ids)})",
            )
        order[known[label]] = None
    return list(order)
