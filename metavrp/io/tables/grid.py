"""Rows of text cells, from delimited text, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import datetime
import io
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from metavrp.io.tables import workbook
from metavrp.io.tables.cells import unambiguous_text, unescape_formula
from metavrp.io.tables.choices import ColumnChoices
from metavrp.io.tables.workbook_formats import SAVE_AGAIN, Formula
from metavrp.io.text import PathLike, decode, error_at, read_bytes
from metavrp.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "PathLike | pd.DataFrame"

MAX_CELLS = 30_000_000
UNCOMPUTED = "a formula that was never computed"
_DELIMITERS = "\t;|,"  # a tie goes to the earlier one: commas also occur in numbers and names
_SAMPLE_LINES = 100


@dataclass(frozen=True)
class CellGrid:
    """The rows that are not blank, each with the number that the user knows it by.

    Attributes:
        delimiter: Empty unless the cells come from text.
        title: The name of the sheet, if the cells come from a workbook.
        sheets: The first rows of that workbook's other sheets.
        copies: The line and column of each cell that is merged with the one above it.
        choices: What the user says that columns are.
    """

    name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    title: str = ""
    sheets: tuple[CellGrid, ...] = ()
    copies: frozenset[tuple[int, int]] = frozenset()
    choices: ColumnChoices = field(default_factory=ColumnChoices)

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    def error(self, row: int, message: str) -> InputError:
        return error_at(self.name, self.lines[row], message, self.unit)

    def require_computed(self, columns: Iterable[int]) -> None:
        """Refuse a formula in these columns whose stored value is only a placeholder."""
        wanted = set(columns)
        for index, row in enumerate(self.rows if self.title else []):
            for column in sorted(wanted) if UNCOMPUTED in row else []:
                if row[column : column + 1] == [UNCOMPUTED]:
                    raise self.error(index, f"column {column + 1} holds {UNCOMPUTED}. {SAVE_AGAIN}")


def with_choices(opened: Any, choices: ColumnChoices) -> Any:
    """A grid whose columns follow the user's choices. Anything else is returned as it is."""
    return replace(opened, choices=choices) if isinstance(opened, CellGrid) else opened


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # nobody holds a DataFrame without having imported pandas
    return pandas is not None and isinstance(value, pandas.DataFrame)


def load_grid(source: Any, kind: str) -> CellGrid:
    """The cells of a file or DataFrame. `kind` says what they are, and picks a workbook's sheet."""
    if isinstance(source, CellGrid):
        return source
    if is_frame(source):
        return _frame_grid(source, f"the {kind} DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{kind} must be a file or a DataFrame, not {source!r:.60}")
    content = read_file(source, kind)
    return text_grid(str(source), content) if isinstance(content, str) else content


def read_file(path: PathLike, kind: str) -> CellGrid | str:
    """The cells of a workbook's sheet for `kind`, or the text of any other file."""
    name, content = str(path), read_bytes(path)
    if not workbook.recognises(content):
        return decode(name, content)
    sheet = workbook.read_sheet(name, content, kind, MAX_CELLS)
    heads = [
        (title, rows) for title, rows in sheet.others.items() if any(any(map(cell_text, row)) for row in rows)
    ]
    others = tuple(_sheet_grid(name, title, rows) for title, rows in heads)
    return replace(_sheet_grid(name, sheet.title, sheet.rows), sheets=others, copies=sheet.copies)


def load_sheet(path: PathLike, title: str) -> CellGrid:
    sheet = workbook.read_sheet(str(path), read_bytes(path), "", MAX_CELLS, title)
    return _sheet_grid(str(path), title, sheet.rows)


def _sheet_grid(name: str, title: str, values: Iterable[Iterable[Any]]) -> CellGrid:
    rows = ((line, list(map(cell_text, row))) for line, row in enumerate(values, 1))
    return replace(_grid(f"{name}, sheet {title!r}", rows), title=title)


def text_grid(name: str, text: str, delimiter: str = "") -> CellGrid:
    delimiter = delimiter or _delimiter(text)
    _require_cells(name, text.count("\n") + (0 if delimiter == " " else text.count(delimiter)))
    return _grid(name, _split(name, text, delimiter), delimiter)


def cell_text(value: object) -> str:
    """A typed cell as a CSV file would hold it."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else unambiguous_text(float(value))
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, Formula):
        return UNCOMPUTED
    return "" if value is None else str(value).strip()


def _frame_grid(frame: pd.DataFrame, name: str) -> CellGrid:
    _require_cells(name, frame.size)
    # A named index, or one of text, holds ids; any other is only what filtering or sorting left behind.
    if any(level is not None and level not in frame.columns for level in frame.index.names) or (
        frame.index.name is None and frame.index.inferred_type == "string"
    ):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ((line, list(map(cell_text, row))) for line, row in enumerate([list(frame.columns), *values]))
    return _grid(name, rows)


def _grid(name: str, rows: Iterable[tuple[int, list[str]]], delimiter: str = "") -> CellGrid:
    grid = CellGrid(name, [], [], delimiter)
    cells = 0
    for line, row in rows:
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
            _require_cells(name, cells := cells + len(row))
    if not grid.rows:
        raise InputError(f"{name} is empty")
    return grid


def _require_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells")


def _split(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    elif '" ' in text or '"\t' in text:  # the strict parser allows no blank after a closing quote
        blank = " " if delimiter == "\t" else " \t"
        lines = (_trim_after_quotes(line, delimiter, blank) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line, has_apostrophes = 1, "'" in text
    try:
        for row in reader:
            if not (row and row[0].startswith(("# ", "```")) and not any(row[1:])):
                cells = list(map(str.strip, row))
                yield line, list(map(unescape_formula, cells)) if has_apostrophes else cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise error_at(
            name, line, f"a quotation mark is misplaced, or a cell is too long ({error})"
        ) from None


def _trim_after_quotes(line: str, delimiter: str, blank: str) -> str:
    parts = line.split('"')
    for outside in range(2, len(parts), 2):
        if (trimmed := parts[outside].lstrip(blank))[:1] in (delimiter, "\n", ""):
            parts[outside] = trimmed
    return '"'.join(parts)


def _delimiter(text: str) -> str:
    """The character that splits the most lines into equally many cells."""
    lines = text.split("\n", 10 * _SAMPLE_LINES)[: 10 * _SAMPLE_LINES]
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    unquoted = ["".join(line.split('"')[::2]) for line in sample]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line.strip(" \t"))
        return max(counts.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return " " if agreement(best) < 2 and agreement(" ") > len(sample) / 2 else best
