"""The values of one sheet of a workbook: xlsx, xls or ods."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from metavrp.io.tables.sheet_names import COMPANIONS, kind_of
from metavrp.io.tables.workbook_formats import Merged, Ods, Xls, Xlsx
from metavrp.io.text import require_bytes
from metavrp.model.errors import InputError

MAX_ROWS = 1_048_576  # as in Excel
MAX_COMPRESSION = 100  # tables compress to between a fifth and a thirtieth
_HEAD_ROWS = 100
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_KINDS = ("stops", *COMPANIONS)


class Sheet(NamedTuple):
    """A sheet's values. `others` has the first rows of the workbook's other sheets, by their titles.

    `copies` has the row (from 1) and column (from 0) of each value that comes from a merged cell above.
    """

    title: str
    rows: list[list[Any]]
    others: dict[str, list[Any]]
    copies: frozenset[tuple[int, int]]


def recognises(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheet(name: str, content: bytes, kind: str, max_cells: int, title: str | None = None) -> Sheet:
    """The sheet with this title, or else the one that holds the `kind`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            book = _open(name, content, max_cells)
            heads = {} if title else _heads(book)
            title = title or _choose(name, heads, kind)
            rows = _rows(name, book.rows(title), max_cells)
            copies = _spread(name, rows, book.merged(title), max_cells)
            return Sheet(
                title, rows, {other: head for other, head in heads.items() if other != title}, copies
            )
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the libraries pass on whatever their parsers raise, and Rust's panics
        if content.startswith(_ZIP):
            raise InputError(f"{name} is not an xlsx workbook that can be read, nor ods ({error})") from None
        raise InputError(
            f"{name} is a damaged or password-protected Excel file: save it as .xlsx or CSV ({error})"
        ) from None


def _open(name: str, content: bytes, max_cells: int) -> Xlsx | Xls:
    if content.startswith(_COMPOUND_FILE):
        return Xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_unpacked_size(name, archive.infolist())
        is_ods = "content.xml" in archive.namelist()
    return Ods(name, content, max_cells) if is_ods else Xlsx(name, content)


def _check_unpacked_size(name: str, parts: list[zipfile.ZipInfo]) -> None:
    require_bytes(f"{name}, unpacked,", sum(part.file_size for part in parts))
    if any(part.file_size > max(MAX_COMPRESSION * part.compress_size, 10**6) for part in parts):
        raise InputError(f"{name} unpacks to over {MAX_COMPRESSION} times its size: save the table as CSV")


def _heads(book: Xlsx | Xls) -> dict[str, list[Any]]:
    """The first rows of each sheet. A hidden one counts only if its name says that it is needed."""
    return {
        title: book.head(title, _HEAD_ROWS)
        for title, visible in book.visible.items()
        if visible or kind_of(title) in COMPANIONS or title.strip().lower() in ("stops", "plan", "nodes")
    }


def _choose(name: str, heads: Mapping[str, list[Any]], kind: str) -> str:
    """The sheet that is called `kind`, or has a usual name for it, or else is the only table."""
    widths = {
        title: max((len(row) - row.count(None) for row in head), default=0) for title, head in heads.items()
    }
    tables = [title for title in heads if widths[title] > 1] or [title for title in heads if widths[title]]
    for titles in (
        [title for title in heads if title.strip().lower() == kind][:1],
        [title for title in tables if kind_of(title) == kind],
        [title for title in tables if kind_of(title) not in (*_KINDS, "remarks")],
        [title for title in tables if kind == "stops" and kind_of(title) == "arcs"],
        [title for title in tables if title.strip().lower() not in _KINDS],
    ):
        if len(titles) == 1:
            return titles[0]
        if kind in ("stops", "arcs") and set(map(kind_of, titles)) == {"arcs"}:
            return titles[0]  # the other matrices are read with it
        if titles:
            break
    found = ", ".join(map(repr, heads))
    raise InputError(f"{name}: which sheet holds the {kind}? Name it {kind!r} (there are: {found})")


def _rows(name: str, stored: Iterable[list[Any]], max_cells: int) -> list[list[Any]]:
    rows: list[list[Any]] = []
    cells = 0
    for row in stored:
        if (cells := cells + len(row) + 1) > max_cells:
            raise InputError(f"{name} has more than the limit of {max_cells:,} cells")
        if len(rows) == MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
        rows.append(row)
    return rows


def _spread(
    name: str, rows: list[list[Any]], merged: Iterable[Merged], max_cells: int
) -> frozenset[tuple[int, int]]:
    """Give a merged cell's value to each row that it spans, unless that is blank, and return the copies.

    Text stays in its first column, as it is a heading when it spans several.
    """
    blank = [row.count(None) == len(row) for row in rows]
    cells, copies = 0, set[tuple[int, int]]()
    for down, across in merged:
        if down[0] >= len(rows) or across[0] >= len(rows[down[0]]):
            continue
        value = rows[down[0]][across[0]]
        columns = across[:1] if isinstance(value, str | None) else across
        spanned = range(down.start, min(down.stop, len(rows)))
        if (cells := cells + len(spanned) * columns.stop) > max_cells:
            raise InputError(f"{name} has more than the limit of {max_cells:,} cells")
        for row in (rows[index] for index in spanned if not blank[index]):
            row += [None] * (columns.stop - len(row))
            row[columns.start : columns.stop] = [value] * len(columns)
        copies.update((index + 1, across[0]) for index in spanned[1:])
    return frozenset(copies)
