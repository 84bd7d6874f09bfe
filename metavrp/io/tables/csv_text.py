"""CSV that spreadsheets open safely."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from metavrp.io.tables.cells import escape_formula, number_text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV. Formulas are escaped, numbers keep all digits, and those not finite are left empty."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel assumes a legacy code page


def _cell(value: object) -> object:
    if isinstance(value, float):
        return number_text(value) if math.isfinite(value) else ""
    # Before Python 3.13 a carriage return gets no quotes, and what follows it would start a row unguarded.
    return escape_formula(value).replace("\r", "\n") if isinstance(value, str) else value
