"""A table's header before its columns are matched: some are explained by their cells or another table."""

import re
from collections.abc import Iterator

from metavrp.io.tables.choices import SKIP
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.matching import NO_VALUE, is_figure
from metavrp.io.tables.table import InputTable, find_header
from metavrp.io.tables.titles import Schema, matches, simplify, words
from metavrp.model.errors import InputError

_SAMPLE_ROWS = 50


class Header:
    """The titles of a table, and the fields that are claimed for them.

    Attributes:
        chosen: The field of each column that the user has settled.
        claims: The same for the columns that readers have settled since.
    """

    def __init__(self, grid: CellGrid, schema: Schema) -> None:
        self._row = row = find_header(grid, schema)
        self.grid, self.schema, self.titles, self._rows = grid, schema, grid.rows[row], grid.rows[row + 1 :]
        self.simple = list(map(simplify, self.titles))
        self.chosen = {column: name for column, name, _ in grid.choices.of(self.titles, schema.names)}
        self.claims: dict[int, str] = {}

    def error(self, message: str) -> InputError:
        return self.grid.error(self._row, message)

    def free(self) -> list[int]:
        return [at for at, title in enumerate(self.titles) if title and at not in self.chosen | self.claims]

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self._rows]

    def first_value(self, column: int) -> str:
        """The first cell that states something, unlike 0, "no" or a dash."""
        return next((text for text in self.cells(column) if text.lower() not in NO_VALUE), "")

    def is_figure(self, column: int) -> bool:
        """Whether a column holds numbers or times. A bad first cell does not hide that."""
        texts = [text for text in self.cells(column)[:_SAMPLE_ROWS] if text.lower() not in NO_VALUE]
        return is_figure(self.first_value(column)) or 0 < len(texts) <= 2 * sum(map(is_figure, texts))

    def is_limit(self, column: int) -> bool:
        """Whether a title surely names a constraint, so that its column must be read or refused."""
        return any(matches(titles, self.simple[column]) for titles in self.schema.unsupported.values())

    def numbered(self, column: int) -> tuple[str, str]:
        """A simplified title without its number, and the ending such as _2 that this gives its field."""
        found = re.fullmatch(r"(\D*)([1-9]\d?)(\D*)", self.simple[column])
        return (found[1] + found[3], f"_{found[2]}") if found else (self.simple[column], "")

    def rule(self, column: int) -> str | None:
        """The field among the rules that a title stands for. A unit may decide, as in Cost per hour."""
        whole, simple = "".join(words(self.titles[column])), self.simple[column]
        return self.schema.rule(whole) or (None if simple in self.schema.fields else self.schema.rule(simple))

    def rules(self) -> Iterator[tuple[int, str]]:
        """The free columns that have the title of a rule, each with its field."""
        return ((column, name) for column in self.free() if (name := self.rule(column)))

    def claim(self, column: int, name: str) -> None:
        """Give a column a field, unless the user chose another one for it."""
        if name == SKIP or name not in self.chosen.values():
            self.claims[column] = name

    def table(self) -> InputTable:
        table = InputTable(self.grid, self.schema, list(self.claims.items()))
        for column in (column for column, name in self.claims.items() if name == SKIP):
            table.skipped[self.titles[column]] = self.first_value(column)
        return table
