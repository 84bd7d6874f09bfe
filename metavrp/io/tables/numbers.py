"""The numbers in a column or row of cells."""

import re
from collections.abc import Sequence

import numpy as np

from metavrp.io.tables import cells
from metavrp.io.tables.grid import CellGrid
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")


class CellError(InputError):
    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def decimal_mark(grid: CellGrid, rows: Sequence[Sequence[str]]) -> str:
    if grid.delimiter != ";" and "," not in "".join(map("".join, rows)):
        return "."
    return cells.decimal_mark((cell for row in rows for cell in row), grid.delimiter)


def parse_numbers(texts: Sequence[str], default: float, mark: str, clock: bool) -> Floats:
    if "," not in mark and not _NOT_PLAIN.search("\n".join(texts)):
        try:
            return np.array([text or default for text in texts], dtype=float)
        except ValueError:
            pass  # the loop below finds the cell
    values = np.full(len(texts), default)
    for index, text in enumerate(texts):
        try:
            if text:
                values[index] = (
                    cells.parse_clock(text) if clock and ":" in text else cells.parse_number(text, mark)
                )
        except InputError as error:
            raise CellError(str(error), index) from None
    return values
