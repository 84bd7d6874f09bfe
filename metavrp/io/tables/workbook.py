"""The values of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any, NamedTuple

from metavrp.io.text import require_bytes
from metavrp.model.errors import InputError

# The sheets that go with the stops, each named after the option of `read` that it stands for.
COMPANIONS = ("fleet", "arcs", "samples")
MAX_ROWS = 1_048_576  # as in Excel
MAX_COMPRESSION = 100  # tables compress to between a fifth and a thirtieth


class Sheet(NamedTuple):
    title: str
    rows: list[list[Any]]
    titles: tuple[str, ...]


def recognises(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_sheet(name: str, content: bytes, kind: str, max_cells: int) -> Sheet:
    """The sheet that is called `kind`, or else the only one that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            _check_unpacked_size(name, archive.infolist())
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            title = _choose(name, values, kind)
            rows = _rows(name, values[title], formulas[title], max_cells)
            return Sheet(title, rows, tuple(title.strip().lower() for title in values.sheetnames))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{name} is not an xlsx workbook that can be read ({error})") from None


def _check_unpacked_size(name: str, parts: list[zipfile.ZipInfo]) -> None:
    require_bytes(f"{name}, unpacked,", sum(part.file_size for part in parts))
    if any(part.file_size > max(MAX_COMPRESSION * part.compress_size, 10**6) for part in parts):
        raise InputError(f"{name} unpacks to over {MAX_COMPRESSION} times its size: save the table as CSV")


def _choose(name: str, workbook: Any, kind: str) -> str:
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        if sheet.title.strip().lower() == kind:
            return str(sheet.title)
    titles = [
        str(sheet.title)
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible"
        and sheet.title.strip().lower() not in ("stops", *COMPANIONS)
        and any(len(row) - row.count(None) > 1 for row in sheet.iter_rows(max_row=100, values_only=True))
    ]
    if len(titles) != 1:
        found = ", ".join(map(repr, workbook.sheetnames))
        raise InputError(f"{name}: which sheet holds the {kind}? Name it {kind!r} (there are: {found})")
    return titles[0]


def _rows(name: str, values: Any, formulas: Any, max_cells: int) -> list[list[Any]]:
    formulas.reset_dimensions()
    rows: list[list[Any]] = []
    cells = 0
    for row, typed in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        if (cells := cells + len(row) + 1) > max_cells:
            raise InputError(f"{name} has more than the limit of {max_cells:,} cells")
        if len(rows) == MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
        rows.append([_value(name, cell, formula) for cell, formula in zip(row, typed, strict=True)])
    return rows


def _value(name: str, cell: Any, formula: Any) -> Any:
    if cell.value is None and formula is not None and cell.data_type == "n":
        raise InputError(
            f"{name}, cell {cell.coordinate}: the formula has no stored value. "
            "Open the workbook in a spreadsheet program and save it"
        )
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):  # 7, shown as 007
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
