"""The cells of a workbook as they are stored: xlsx through openpyxl, xls and ods through calamine."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from metavrp.model.errors import InputError

SAVE_AGAIN = "Open the workbook in a spreadsheet program, recalculate it and save it"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


class Formula:
    """Stands for a formula whose stored value is only a placeholder."""


class Merged(NamedTuple):
    """The rows and columns of a merged cell, from 0."""

    rows: range
    columns: range


class Xlsx:
    """An Excel workbook. `visible` says of each sheet's title whether the sheet is shown."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._content = name, content
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._values = self._sheets(data_only=True)
        self.visible = {title: sheet.sheet_state == "visible" for title, sheet in self._values.items()}

    def head(self, title: str, rows: int) -> list[Any]:
        return list(self._values[title].iter_rows(max_row=rows, values_only=True))

    def rows(self, title: str) -> Iterator[list[Any]]:
        rows = self._values[title].iter_rows()
        if not re.search(rb"[<:]f[ >/]", self._xml(title)):
            yield from ([self._value(cell) for cell in row] for row in rows)
            return
        formulas = self._sheets(data_only=False)[title].iter_rows(values_only=True)
        placeholders = self._has_placeholders(title)
        for row, typed in zip(rows, formulas, strict=True):
            yield [self._value(*pair, placeholders) for pair in zip(row, typed, strict=True)]

    def merged(self, title: str) -> list[Merged]:
        from openpyxl.utils import range_boundaries

        found = re.findall(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", self._xml(title))
        corners = (range_boundaries(cells.decode()) for cells in found)
        return [Merged(range(top - 1, low), range(left - 1, right)) for left, top, right, low in corners]

    def _sheets(self, data_only: bool) -> dict[str, Any]:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size
        return {sheet.title: sheet for sheet in book.worksheets}

    def _xml(self, title: str) -> bytes:
        """A sheet's source. In its read-only mode, openpyxl does not say which cells are merged."""
        return self._archive.read(self._values[title]._worksheet_path)

    def _has_placeholders(self, title: str) -> bool:
        """Whether all formulas hold 0 in a workbook that asks to be computed, as libraries write it."""
        parts = (part for part in self._archive.namelist() if part.endswith("workbook.xml"))
        asks = any(re.search(rb'fullCalcOnLoad="(1|true)"', self._archive.read(part)) for part in parts)
        return asks and not re.search(rb"</f><v>(?!0?</v>)", self._xml(title))

    def _value(self, cell: Any, typed: Any = None, placeholders: bool = False) -> Any:
        if cell.value is None and typed is not None and cell.data_type == "n":
            place = f"{self._name}, cell {cell.coordinate}"
            raise InputError(f"{place}: the formula has no stored value. {SAVE_AGAIN}")
        if placeholders and cell.value == 0 and typed != 0:
            return Formula()
        if type(cell.value) is int and re.fullmatch("00+", cell.number_format):  # 7, shown as 007
            return str(cell.value).zfill(len(cell.number_format))
        return cell.value


class Xls:
    """An Excel 97 workbook. `visible` says of each sheet's title whether the sheet is shown."""

    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = (sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}

    def head(self, title: str, rows: int | None) -> list[Any]:
        cells = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=rows)
        return [[None if cell == "" else cell for cell in row] for row in cells]

    def rows(self, title: str) -> Iterator[list[Any]]:
        return iter(self.head(title, None))

    def merged(self, title: str) -> list[Merged]:
        corners = self._book.get_sheet_by_name(title).merged_cell_ranges or []
        return [Merged(range(top, low + 1), range(left, right + 1)) for (top, left), (low, right) in corners]


class Ods(Xls):
    """An OpenDocument spreadsheet.

    One element can stand for any number of equal cells, so sheets are measured before they are unfolded.
    """

    def __init__(self, name: str, content: bytes, max_cells: int) -> None:
        self._merged: dict[str, list[Merged]] = {}
        self._uncomputed: dict[str, str] = {}
        with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as source:
            if sum(self._sizes(name, source)) > max_cells:
                raise InputError(f"{name} has more than the limit of {max_cells:,} cells")
        super().__init__(content)

    def rows(self, title: str) -> Iterator[list[Any]]:
        if place := self._uncomputed.get(title):
            raise InputError(f"{place}: the formula has no stored value. {SAVE_AGAIN}")
        return super().rows(title)

    def merged(self, title: str) -> list[Merged]:
        return self._merged[title]

    def _sizes(self, name: str, source: Any) -> Iterator[int]:
        """The cells of each sheet up to its last value. Notes merged cells and bare formulas on the way."""
        title, row, column, height, width, filled = "", 0, 0, 0, 0, False
        for event, element in ElementTree.iterparse(source, ("start", "end")):
            tag = element.tag.removeprefix(_TABLE)
            if (event, tag) == ("start", "table"):
                title, row, height, width = element.get(f"{_TABLE}name", ""), 0, 0, 0
                self._merged[title] = []
            elif event == "start":
                continue
            elif tag in ("table-cell", "covered-table-cell"):
                down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
                if down * across > 1:
                    self._merged[title].append(Merged(range(row, row + down), range(column, column + across)))
                column += _count(element, "columns-repeated")
                if len(element) or any("value" in key or "formula" in key for key in element.attrib):
                    width, filled = max(width, column), True
                if element.get(f"{_TABLE}formula") and not (element.get(_VALUE_TYPE) or len(element)):
                    self._uncomputed.setdefault(title, f"{name}, row {row + 1}, column {column}")
            elif tag == "table-row":
                row += _count(element, "rows-repeated")
                height, column, filled = row if filled else height, 0, False
                element.clear()
            elif tag == "table":
                yield height * width


def _count(element: ElementTree.Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)
