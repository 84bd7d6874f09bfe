"""Tables written as the sheets of one workbook, or each as a CSV file."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from metavrp.io.atomic import check_output, replacing
from metavrp.io.tables.cells import number_text
from metavrp.io.tables.csv_text import csv_text
from metavrp.io.tables.instance_tables import Columns
from metavrp.io.text import PathLike, as_path
from metavrp.model.errors import InputError

TABLE_ENDINGS = (".csv", ".xlsx")
MAX_ROWS = 1_048_575  # of a sheet, below its header


@contextmanager
def staged(files: Mapping[PathLike, Mapping[str, Columns]]) -> Iterator[list[Path]]:
    """Temporary files with these tables. They take their places only if the block succeeds."""
    with ExitStack() as stack:
        temporaries = []
        for path, tables in files.items():
            ending = check_output(path, TABLE_ENDINGS)
            temporaries.append(temporary := stack.enter_context(replacing(path)))
            if ending == ".xlsx":
                _write_workbook(path, temporary, tables)
            else:
                (columns,) = tables.values()
                text = csv_text(list(columns), zip(*columns.values(), strict=True))
                temporary.write_text(text, encoding="utf-8", newline="")
        yield temporaries


def require_apart(first: PathLike, second: PathLike | None) -> None:
    if second is not None and as_path(first).resolve() == as_path(second).resolve():
        raise InputError(f"cannot write {first}: the two tables need two files")


def _write_workbook(path: PathLike, temporary: Path, tables: Mapping[str, Columns]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    for title, columns in tables.items():
        if len(first := next(iter(columns.values()))) > MAX_ROWS:
            raise InputError(f"cannot write {path}: a sheet cannot hold {len(first):,} {title}. Use .csv")
        texts = (value for cells in columns.values() for value in cells if isinstance(value, str))
        if any(map(ILLEGAL_CHARACTERS_RE.search, texts)):
            raise InputError(f"cannot write {path}: an id holds a control character")

    def cell(sheet: Any, value: Any) -> Any:
        """A typed cell. Left to itself, openpyxl takes text for a formula and drops a last digit."""
        is_text = isinstance(value, str)
        if value == "" or not (is_text or math.isfinite(value)):
            return None
        made = WriteOnlyCell(sheet, value if is_text else number_text(value))
        made.data_type = "s" if is_text else "n"
        return made

    workbook = Workbook(write_only=True)
    for title, columns in tables.items():
        sheet = workbook.create_sheet(title)
        for row in (list(columns), *zip(*columns.values(), strict=True)):
            sheet.append([cell(sheet, value) for value in row])
    workbook.save(temporary)
