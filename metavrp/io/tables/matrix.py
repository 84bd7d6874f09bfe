"""A square matrix of travel times or distances, with or without the stops' ids along its sides."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.tables import unreachable
from metavrp.io.tables.cells import id_key, is_number, parse_ids
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.numbers import CellError, decimal_mark, parse_numbers
from metavrp.io.tables.quantities import USUAL, Reading, converted, parse_amounts, quantity_of
from metavrp.io.tables.table import positions_by_text
from metavrp.model.arrays import require_plain_numbers
from metavrp.model.basics import Floats, StopId
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")

_TITLE_ROWS = 20
_LETTER = re.compile(r"[^\W\d]")


def from_array(values: Any, size: int) -> Floats:
    require_plain_numbers("arcs", values)
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("arcs must be a file, a DataFrame or a square matrix of numbers") from None
    if matrix.shape != (size, size):
        raise InputError(f"the matrix of arcs has the shape {matrix.shape}, but there are {size} stops")
    return matrix


def places(grid: CellGrid) -> list[StopId]:
    """The labels of a matrix that has the same ones along both sides, in the order of its rows; or none."""
    for top, header in enumerate(grid.rows[:_TITLE_ROWS]):
        labels, size = list(filter(None, header)), len(grid.rows) - top - 1
        if size < 2 or len(labels) not in (size, size + 1) or (len(labels) > size and is_number(labels[0])):
            continue
        sides = [next(filter(None, row)) for row in grid.rows[top + 1 :]]
        if len(keys := set(map(id_key, sides))) == size and keys == set(map(id_key, labels[-size:])):
            return parse_ids(sides)
    return []


def captions(grid: CellGrid, ids: Sequence[StopId]) -> list[str]:
    """What the matrix's corner, its titles, a row of units and its sheet's name say."""
    ids = places(grid) or ids
    rows = _without_margins(grid, ids).rows
    above = [" ".join(filter(None, row)) for row in grid.rows[: len(grid.rows) - len(rows)]]
    corner = [] if positions_by_text(ids, rows[0][:1]) else rows[0][:1]
    has_units = len(rows) > len(ids) + 1 and len(set(rows[1][1:])) == 1
    below = rows[1][1:2] if has_units else []
    return [text for text in (*corner, *above, *below, grid.title) if _LETTER.search(text)]


def quantity_in_cells(grid: CellGrid) -> str | None:
    """Whether the cells themselves say that they are a "time" or a "length", as 1:30 and 12 km do."""
    cells = {text for row in grid.rows[-2:] for text in row[1:] if text.strip("0.,:")}
    found = {quantity_of(text) for text in cells if text.lower() not in unreachable.WORDS}
    if len(found) > 1 and "length" in found:
        raise grid.error(len(grid.rows) - 1, "only some cells have a unit of length: state it in all or none")
    return next(filter(None, found), None)


def parse(grid: CellGrid, ids: Sequence[StopId], round_trips: bool = True) -> Floats:
    """The matrix in the order of `ids`. An empty cell is a missing arc, unless a whole half is empty."""
    grid.require_computed(range(max(map(len, grid.rows))))
    labels = places(grid)
    if len(labels) in (0, len(ids)):
        try:
            return _square(grid, ids, round_trips)
        except InputError:
            if (picked := _picked(grid, ids)) is None:
                raise
        return _square(picked, ids, round_trips)
    known = positions_by_text(labels, list(map(str, ids)))
    for stop in ids:
        if str(stop) not in known:
            raise InputError(
                f"{grid.name} has {len(labels)} rows for {len(ids)} stops, and none for {stop!r}"
            )
    wanted = [known[str(stop)] for stop in ids]
    return _square(grid, labels, round_trips)[np.ix_(wanted, wanted)]


def _picked(grid: CellGrid, ids: Sequence[StopId]) -> CellGrid | None:
    """The stops' rows and columns of a wider table, if each is labelled once, in any case."""
    keys = [id_key(stop).casefold() for stop in ids]

    def find(cells: Sequence[str]) -> list[int]:
        found = [(id_key(cell).casefold(), index) for index, cell in enumerate(cells)]
        counts, indices = Counter(key for key, _ in found), dict(found)
        return [indices[key] for key in keys] if all(counts[key] == 1 for key in keys) else []

    top = next((top for top, row in enumerate(grid.rows[:_TITLE_ROWS]) if find(row)), None)
    if top is None or len(set(keys)) < len(keys):
        return None
    header, columns = grid.rows[top], find(grid.rows[top])
    body = [row + [""] * (len(header) - len(row)) for row in grid.rows[top + 1 :]]
    for side in sorted(set(range(len(header))) - set(columns)):
        if not is_number(header[side]) and (rows := find([row[side] for row in body])):
            if grid.delimiter and any(len(grid.rows[top + 1 + row]) != len(header) for row in rows):
                return None
            cells = [
                [str(ids[stop]), *(body[rows[stop]][column] for column in columns)]
                for stop in np.argsort(rows)
            ]
            lines = [grid.lines[top], *(grid.lines[top + 1 + row] for row in sorted(rows))]
            return replace(grid, rows=[["", *map(str, ids)], *cells], lines=lines)
    return None


def _square(grid: CellGrid, ids: Sequence[StopId], round_trips: bool) -> Floats:
    size, grid = len(ids), _without_margins(grid, ids)
    top = len(grid.rows) - size
    if top not in (0, 1):
        raise InputError(
            f"{grid.name} is neither a table with the columns from and to, nor a square matrix: "
            f"it has {len(grid.rows)} rows for {size} stops"
        )
    body = grid.rows[top:]
    # The rows of a lower triangle may end at the diagonal, or just before it.
    is_ragged = len({len(row) - index for index, row in enumerate(body)}) == 1
    left = int(any(any(row[size:]) for row in body) or bool(top and places(grid)))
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
        is_short = len(texts) < (index if is_ragged else size)
        if any(row[left + size :]) or (grid.delimiter and is_short):
            raise grid.error(top + index, f"the row has {len(row) - left} values for {size} stops")
        texts += [""] * (size - len(texts))
        texts[ends.index(starts[index])] = "0"  # the diagonal holds all sorts of placeholders
        try:
            matrix[starts[index], ends] = _values(texts, mark)
        except CellError as error:
            raise grid.error(top + index, f"the time to {ids[ends[error.index]]}: {error}") from None
    matrix[unreachable.placeholders(grid.name, matrix)] = math.inf
    return _mirrored(grid.name, matrix, starts, round_trips)


def _values(texts: list[str], mark: str) -> Floats:
    if not unreachable.WORDS.isdisjoint("\n".join(texts).lower().split("\n")):
        texts = ["" if text.lower() in unreachable.WORDS else text for text in texts]
    try:
        values = parse_numbers(texts, math.inf, mark, clock=True)
    except CellError:
        values = _with_units(texts, mark)
    for column in np.flatnonzero(values < 0)[:1]:
        raise CellError(f"{texts[column]} is negative", int(column))
    return values


def _with_units(texts: list[str], mark: str) -> Floats:
    """A row of cells such as 12 min or 800 m, in minutes or kilometres."""
    quantity = next(filter(None, map(quantity_of, texts)), "time")
    values, unit, _ = parse_amounts(texts, math.inf, Reading("", quantity, None, mark))
    return values if unit is None else converted(values, unit, USUAL[quantity])


def _mirrored(name: str, matrix: Floats, order: Sequence[int], round_trips: bool) -> Floats:
    """The symmetric matrix, if one side of the diagonal is all zeros or all empty.

    An empty half allows no round trip. Where routes end elsewhere, it is a network without cycles.
    """
    rank = np.argsort(order)
    above = rank[:, None] < rank
    for half in (above, above.T) if len(matrix) > 2 else ():
        given, other = matrix[half], matrix[half.T]
        is_blank = not other.any() or (round_trips and np.isinf(other).all())
        if is_blank and ((given > 0) & np.isfinite(given)).mean() > 0.5:
            log.warning("Note: only one triangle of %s is filled in, so it is taken as symmetric.", name)
            return np.where(half, matrix, matrix.T)
    return matrix


def _without_margins(grid: CellGrid, ids: Sequence[StopId]) -> CellGrid:
    """Drop title rows above the matrix, and empty columns to its left."""
    first = 0
    for row in grid.rows[:-1]:
        filled = list(filter(None, row))
        # A title falls into several cells if it holds the delimiter.
        is_short = len(filled) == 1 or (len(filled) < len(ids) and not positions_by_text(ids, filled))
        if not is_short or not _LETTER.search(filled[0]):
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
