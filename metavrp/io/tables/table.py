"""Named columns of a grid: the one reader under stops, arcs, samples, fleets and timetables."""

import difflib
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from metavrp.io.tables import cells
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.numbers import CellError, decimal_mark, parse_numbers
from metavrp.io.tables.stated_units import StatedUnit, unit_named
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")

_HEADER_ROWS = 50
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]|[ _](kg|km|m|miles|h|hours|hrs|min|mins|minutes|s|sec|seconds)$")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_NOTHING = ("", "0", "0.0", "0,0", "no", "false", "none", "-")
_DIRECTIONS = ("oneway", "directed")  # here it is "no" that asks for something
_REMARKS = re.compile(r"name|address|note|comment|remark|description|phone|mail|street|city|zip|postcode")


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table. Other names are separated by spaces, and written as `simplify` does.

    Attributes:
        columns: Each field's other names.
        fallbacks: Names that stand for a field only if no better column does; the first one wins.
        unsupported: The names that signal a constraint which the model lacks, by what to call it. A `*`
            stands for any letters.
    """

    kind: str
    columns: Mapping[str, str]
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    unsupported: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def fields(self) -> dict[str, str]:
        return {
            alias: name
            for name, others in self.columns.items()
            for alias in (simplify(name), *others.split())
        }

    def score(self, row: Sequence[str]) -> int:
        """How much a row looks like the header."""
        known = {*self.fields, *" ".join(self.fallbacks.values()).split()}
        return len(known.intersection(map(simplify, row)))


def simplify(title: str) -> str:
    """A column's title without case, punctuation and unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", title.casefold()))


def find_header(grid: CellGrid, schema: Schema) -> int:
    return max(range(min(len(grid.rows), _HEADER_ROWS)), key=lambda row: schema.score(grid.rows[row]))


class InputTable:
    """The rows below the header, which is found under any title rows."""

    def __init__(self, grid: CellGrid, schema: Schema) -> None:
        self.grid = grid
        self.header = find_header(grid, schema)
        self.titles = grid.rows[self.header]
        self.rows = grid.rows[self.header + 1 :]
        if not schema.score(self.titles):
            raise InputError(
                f"{grid.name}: no row names the columns of the {schema.kind} ({', '.join(schema.columns)})"
            )
        self.columns = self._match(schema)
        if not self.rows:
            raise grid.error(self.header, f"the header has no {schema.kind} below it")
        if next(filter(None, self.rows[-1])).casefold().rstrip(":") in _TOTALS:
            raise self.error(len(self.rows) - 1, "this looks like a row of totals: remove it")
        grid.require_computed(self.columns.values())
        self._check_widths()
        self.skipped = self._other_columns(schema)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int, message: str) -> InputError:
        """An error in a row of values; -1 is the header."""
        return self.grid.error(self.header + 1 + int(row), message)

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                found = ", ".join(filter(None, self.titles))
                raise self.error(-1, f"there is no column {name!r} (there are: {found:.200})")

    def refuse(self, wrong: Sequence[bool] | np.ndarray, name: str, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise self.error(row, f"{name} {self.texts(name)[row]:.40} {cause}")

    def unit(self, name: str) -> str:
        found = _UNIT.search(self.titles[self.columns[name]].casefold()) if name in self else None
        return (found[1] or found[2] or "").strip() if found else ""

    def stated_units(self, quantity: str, *names: str) -> list[StatedUnit]:
        """The units of those columns that hold bare numbers. A cell such as 1:30 needs none."""
        place = f"{self.grid.name}, {self.grid.unit} {self.grid.lines[self.header]}"
        return [
            StatedUnit(quantity, unit, self.titles[self.columns[name]], place)
            for name in names
            if (unit := unit_named(quantity, self.unit(name)))
            and any(text not in _NOTHING and ":" not in text for text in self.texts(name))
        ]

    def note_skipped(self) -> None:
        """Log the columns that are not used, since no list of synonyms is complete."""
        if self.skipped:
            log.warning(
                "Note: these columns of %s are not used: %.300s", self.grid.name, ", ".join(self.skipped)
            )

    def texts(self, name: str) -> list[str]:
        return self._cells(self.columns[name]) if name in self else [""] * len(self.rows)

    def filled(self, name: str) -> list[str]:
        self.require(name)
        texts = self.texts(name)
        if "" in texts:
            raise self.error(texts.index(""), f"{name} is empty")
        return texts

    def numbers(self, name: str, default: float | None = None, *, clock: bool = False) -> Floats:
        """A column's values. Without a default for empty cells, it must be there and full."""
        texts = self.filled(name) if default is None else self.texts(name)
        try:
            return parse_numbers(texts, math.nan if default is None else default, self._mark, clock)
        except CellError as error:
            raise self.error(error.index, f"{name}: {error}") from None

    def positions(self, name: str, ids: Sequence[StopId]) -> Ints:
        """Where in `ids` the stops are that a column names."""
        texts = self.filled(name)
        known = positions_by_text(ids, texts)
        for row, text in enumerate(texts):
            if text not in known:
                raise self.error(row, f"{name}: {text!r:.40} is not the id of a stop")
        return np.array([known[text] for text in texts], dtype=np.int64)

    @cached_property
    def _mark(self) -> str:
        return decimal_mark(self.grid, self.rows)

    def _cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def _match(self, schema: Schema) -> dict[str, int]:
        simple = list(map(simplify, self.titles))
        columns: dict[str, int] = {}
        for column, title in enumerate(simple):
            if (name := schema.fields.get(title)) and columns.setdefault(name, column) != column:
                both = f"{self.titles[columns[name]]!r} and {self.titles[column]!r}"
                raise self.error(-1, f"the columns {both} could both be {name!r}: rename or remove one")
        for name, aliases in schema.fallbacks.items():
            for alias in aliases.split():
                if alias in simple and simple.index(alias) not in columns.values():
                    columns.setdefault(name, simple.index(alias))
        return columns

    def _check_widths(self) -> None:
        needed = max(self.columns.values()) + 1 if self.grid.delimiter else 0
        width = max(column for column, title in enumerate(self.titles) if title) + 1
        for index, row in enumerate(self.rows):
            if len(row) < needed:
                missing = self.titles[len(row)]
                raise self.error(index, f"the line ends before the column {missing!r}: is it cut short?")
            if self.grid.delimiter and any(row[max(width, len(self.titles)) :]):
                raise self.error(
                    index,
                    f"{len(row)} cells for {width} columns: "
                    f"put quotes around a cell that holds {self.grid.delimiter!r}",
                )

    def _other_columns(self, schema: Schema) -> dict[str, str]:
        """A value of each skipped column, but for remarks. Refuses a constraint, or a misspelt field."""
        absent = [alias for alias, name in schema.fields.items() if name not in self]
        skipped = {}
        for column, title in enumerate(self.titles):
            if column in self.columns.values():
                continue
            texts, simple = self._cells(column), simplify(title)
            idle = ("",) if simple in _DIRECTIONS else _NOTHING
            row = next((row for row, text in enumerate(texts) if text.lower() not in idle), None)
            if row is None or not title:
                continue
            for what, aliases in schema.unsupported.items():
                if any(fnmatchcase(simple.rstrip("0123456789"), alias) for alias in aliases.split()):
                    raise self.error(row, f"{title}: {what} are not supported")
            close = difflib.get_close_matches(simple, absent, n=1, cutoff=0.8)
            if close and re.fullmatch(r"[-+\d.,:]+", texts[row]):
                name = schema.fields[close[0]]
                raise self.error(-1, f"is the column {title!r} meant as {name!r}? Rename or remove it")
            if not _REMARKS.search(simple):
                skipped[title] = texts[row]
        return skipped


def positions_by_text(ids: Sequence[StopId], texts: Sequence[str]) -> dict[str, int]:
    """The position of each of `texts` that spells one of `ids`."""
    known = {cells.id_key(stop): position for position, stop in enumerate(ids)}
    known |= {f"{stop}.0": position for position, stop in enumerate(ids) if isinstance(stop, int)}
    return {text: known[key] for text in set(texts) if (key := cells.id_key(text)) in known}
