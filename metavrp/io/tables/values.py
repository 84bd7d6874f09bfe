"""The values in a table's named columns, and the units that they are in."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.numbers import CellError, decimal_mark
from metavrp.io.tables.quantities import Amounts, Reading, converted, parse_amounts
from metavrp.io.tables.stated_units import UNITS, StatedUnit, load_kind, notation_in, option_field, unit_in
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

# Cells that say that there is no value.
_EMPTY = (
    "-|--|---|\u2013|—|−|/|n/a|n.a.|n.a|na|#n/a|#nv|<na>|nan|nat|null|none|nil|k.a.|k. a.|keine|kein|"
    "entfällt|aucun|aucune|néant|s/o|n/d|ninguno|ninguna|any|anytime|any time|all day|ganztags|"
    "ganztägig|jederzeit|egal|unlimited|no limit|unbegrenzt"
)
EMPTY_WORDS = frozenset(_EMPTY.split("|"))
# Those of them that a failed computation leaves.
FAILED_WORDS = frozenset(("nan", "#n/a", "#nv"))
_QUANTITIES = {
    "demand": "load",
    "pickup": "load",
    "capacity": "load",
    "distance": "length",
    "max_distance": "length",
}
_CURRENCY = re.compile(r"\s*([€$£]|\b(EUR|USD|GBP|CHF)\b)\s*")


def usual_demand(columns: Mapping[str, Floats], name: str = "demand") -> float:
    """The middle one of the orders."""
    orders = np.sort(columns.get(name, np.empty(0)))
    return float(orders[-1 - (orders > 0).sum() // 2]) if len(orders) else 0.0


class TableValues:
    """The part of `InputTable` that reads cells.

    Attributes:
        kind: What the rows are, as the table's `Schema` says.
        given: The option `unit`, which goes before the titles.
        usual_demand: Tells a capacity of 2.500 from one of 2.5.
    """

    titles: list[str]
    rows: list[list[str]]
    columns: dict[str, int]
    header: int

    def __init__(self, grid: CellGrid, kind: str) -> None:
        self.grid, self.kind = grid, kind
        self.given: Sequence[StatedUnit] = ()
        self.usual_demand = 0.0
        self._by_column: dict[int, list[str]] = {}
        self._derived: dict[str, list[str]] = {}
        self._units: dict[str, tuple[str, str]] = {}
        self._shared_unit: str | None = None

    def error(self, row: int, message: str) -> InputError:
        """An error in a row of values; -1 is the header."""
        return self.grid.error(self.header + 1 + int(row), message)

    def filled(self, name: str) -> list[str]:
        raise NotImplementedError

    def texts(self, name: str) -> list[str]:
        if name in self._derived:
            return self._derived[name]
        return self._cells(self.columns[name]) if name in self.columns else [""] * len(self.rows)

    def amounts(self, name: str) -> list[str]:
        """The texts, with dashes, N/A and the like as empty ones."""
        texts = self.texts(name)
        empty = {text for text in set(texts) if text.lower() in EMPTY_WORDS}
        return ["" if text in empty else text for text in texts] if empty else texts

    def derive(self, name: str, source: str, texts: list[str]) -> None:
        """Add the column `name`, whose `texts` are part of the cells of `source`."""
        self.columns[name], self._derived[name] = self.columns[source], texts

    def numbers(
        self, name: str, default: float | None = None, *, clock: bool = False, quantity: str = ""
    ) -> Floats:
        """A column's values, which are times if `clock`. Without a default, it must be there and full."""
        if default is not None and name not in self.columns:
            return np.full(len(self.rows), default)
        texts = self.filled(name) if default is None else self.amounts(name)
        quantity = quantity or ("time" if clock else _QUANTITIES.get(load_kind(name) or name, ""))
        if name == "longest_route" and self._is_length(name):
            quantity = "length"
        how = Reading(
            self.title(name), quantity, self.unit_of(name, quantity), self._mark, self.notation(name)
        )._replace(
            semicolons=self.grid.delimiter == ";", least=self.usual_demand * (load_kind(name) == "capacity")
        )
        try:
            amounts = parse_amounts(texts, math.nan if default is None else default, how)
        except CellError as error:
            raise self.error(error.index, f"{name}: {error}") from None
        if (
            quantity == "time"
            and self.kind != "vehicle types"
            and option_field(name) not in ("ready", "due", "longest_route")
        ):
            amounts = self._in_shared_unit(amounts)
        if amounts.unit and any(text.strip("0.,") for text in texts):
            self.settle(name, amounts.unit, amounts.written)
        return amounts.values

    def money(self, name: str, default: float) -> Floats:
        """A column's values, whose cells may name their currency."""
        self.derive(name, name, [_CURRENCY.sub("", text) for text in self.texts(name)])
        return self.numbers(name, default)

    def settle(self, name: str, unit: str, written: str) -> None:
        """Record the unit of a column's values. `written` is as in `StatedUnit`."""
        self._units[name] = unit, written

    def given_unit(self, name: str) -> str | None:
        return next(
            (each.unit for each in self.given if each.is_option and each.field == option_field(name)), None
        )

    def unit_of(self, name: str, quantity: str) -> str | None:
        """The unit of a column's bare numbers."""
        given = self.given_unit(name)
        if given in UNITS and UNITS[str(given)].quantity == quantity:
            return given
        return unit_in(quantity, self.title(name))

    def notation(self, name: str) -> str | None:
        """How a column's times are written, if its title or the option says so."""
        given = self.given_unit(name)
        return notation_in(self.title(name)) if given is None else None if given in UNITS else given

    def stated_units(self, quantity: str, *names: str) -> list[StatedUnit]:
        """The units of those of the columns that have been read, and hold this quantity."""
        place = f"{self.grid.name}, {self.grid.unit} {self.grid.lines[self.header]}"
        return [
            StatedUnit(quantity, unit, self.title(name), place, self._field(name), written)
            for name, (unit, written) in self._units.items()
            if name in names and UNITS[unit].quantity == quantity
        ]

    def _field(self, name: str) -> str:
        if self.kind in ("stops", "samples"):
            return name if self.kind == "stops" else "samples"
        return "" if self.kind == "arcs" else f"fleet {option_field(name)}"

    def title(self, name: str) -> str:
        return self.titles[self.columns[name]] if name in self.columns else ""

    def _is_length(self, name: str) -> bool:
        in_cells = any(
            unit_in("length", f"({text})") not in (None, "metres") for text in set(self.texts(name))
        )
        return in_cells or self.unit_of(name, "length") is not None

    def _in_shared_unit(self, amounts: Amounts) -> Amounts:
        """Durations in the unit of the table's first such column, so that a mean and its bounds compare."""
        self._shared_unit = shared = self._shared_unit or amounts.unit
        if shared is None or amounts.unit is None or amounts.unit == shared:
            return amounts
        return Amounts(
            converted(amounts.values, amounts.unit, shared), shared, amounts.written or amounts.unit
        )

    @cached_property
    def _mark(self) -> str:
        return decimal_mark(self.grid, self.rows)

    def _cells(self, column: int) -> list[str]:
        if column not in self._by_column:
            self._by_column[column] = [row[column] if column < len(row) else "" for row in self.rows]
        return self._by_column[column]
