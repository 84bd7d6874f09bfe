"""The rows of a table that hold no entry: units below the header, and totals at the end."""

import math
from dataclasses import replace

from metavrp.io.tables.cells import parse_number
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.numbers import decimal_mark
from metavrp.io.tables.stated_units import notation_in, unit_named
from metavrp.io.tables.table import find_header
from metavrp.io.tables.titles import Schema, word_list, words
from metavrp.model.errors import InputError

_NO_UNIT = ("", "-", "–")


def without_margins(grid: CellGrid, schema: Schema) -> CellGrid:
    """The grid with a row of units joined to its titles, and without a last row that adds up the others."""
    header = find_header(grid, schema)
    rows, lines = list(grid.rows), list(grid.lines)
    if len(rows) > header + 2 and _holds_units(rows[header + 1], rows[header + 2]):
        units = dict(enumerate(cell.strip("()[]") for cell in rows.pop(header + 1)))
        del lines[header + 1]
        rows[header] = [
            title if units.get(column, "") in _NO_UNIT else f"{title} ({units[column]})"
            for column, title in enumerate(rows[header])
        ]
    if len(rows) > header + 2 and _holds_totals(grid, rows[header + 1 : -1], rows[-1]):
        grid.choices.understood.append(("Skipped", f"{schema.kind}: the totals in {grid.unit} {lines.pop()}"))
        del rows[-1]
    return replace(grid, rows=rows, lines=lines)


def _holds_units(row: list[str], below: list[str]) -> bool:
    stated = {column: cell.strip("()[]") for column, cell in enumerate(row) if cell not in _NO_UNIT}
    # Dashes alone could be a depot without limits, unless the name is missing too.
    lacks_name = not row[0] and below[0][:1].isalpha()
    return all(map(_is_unit, stated.values())) and (lacks_name or max(stated, default=0) > 0)


def _is_unit(text: str) -> bool:
    is_measure = any(unit_named(quantity, text) for quantity in ("time", "length", "load"))
    return is_measure or text.lower() in (*word_list("money"), "°", "deg") or notation_in(text) is not None


def _holds_totals(grid: CellGrid, body: list[list[str]], last: list[str]) -> bool:
    (_, label), *totals = ((column, cell) for column, cell in enumerate(last) if cell)
    if "".join(words(label)) not in word_list("total") or not totals:
        return False
    mark = decimal_mark(grid, body)
    try:
        return all(
            math.isclose(
                parse_number(total, mark),
                sum(parse_number(cell, mark) for row in body for cell in row[column : column + 1] if cell),
            )
            for column, total in totals
        )
    except InputError:
        return False
