"""What a file says about an instance, before the options of `read` are applied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.io.tables.cells import parse_number
from metavrp.io.tables.grid import CellGrid
from metavrp.io.text import Line, error_at
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.traffic import Traffic


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A file's stops in its own order. No matrix is computed yet, as only some stops may be wanted.

    Attributes:
        columns: The stop columns of `Instance.from_arrays` that the file has.
        lines: The line of each stop, by field; "id" serves for the fields that are not listed.
        further_depots: The rows of the depots after the first.
        depot_reason: Why a table's row is taken for the depot.
        depot_doubt: The error to raise unless the user names the routes' ends.
        further_orders: The rows that repeat an id, and got one of their own.
        unread_loads: The titles of unused columns that could hold the demands.
        other_loads: The values of such columns, where the demands' own title is no clearer than theirs.
        names: The title and cells of a column that gives the ids only if other tables or options use them.
        distance: The distances between the stops at some positions, unless they follow from the coordinates.
        fleet: The file's vehicles, if it lists them one by one. `vehicle` then has what they share.
        rounding: The format's convention.
        own_rounding: The rule by which `distance` is already rounded, if it is.
        clock: Whether the windows are written as clock times.
        grid: The table that the stops come from, if it is a workbook's sheet or a matrix.
        understood: How the tables were taken, as a label and a short line. Each reader appends its own.
    """

    name: str
    ids: Sequence[StopId]
    columns: Mapping[str, NDArray[Any]]
    lines: Mapping[str, Sequence[int]]
    unit: str = "line"
    depot: int = 0
    further_depots: Sequence[int] = ()
    depot_reason: str = ""
    depot_doubt: InputError | None = None
    further_orders: Sequence[int] = ()
    unread_loads: tuple[str, ...] = ()
    other_loads: Mapping[str, Floats] = field(default_factory=dict)
    names: tuple[str, Sequence[StopId]] | None = None
    destination: int | None = None
    least_served: int = 0
    coordinates: Floats | None = None
    geographic: bool = False
    distance: Callable[[Ints], Floats] | None = None
    vehicle: VehicleType = field(default_factory=VehicleType)
    fleet: tuple[VehicleType, ...] = ()
    backhauls: bool = False
    traffic: Traffic | None = None
    rounding: str = "exact"
    own_rounding: str = ""
    clock: bool = False
    grid: CellGrid | None = None
    understood: list[tuple[str, str]] = field(default_factory=list)

    @property
    def is_table(self) -> bool:
        """Whether the stops are a user's table. Other formats settle by themselves what numbers mean."""
        return bool(self.depot_reason)

    @property
    def dimensions(self) -> list[str]:
        """The names of the load dimensions that have one."""
        loads = (name.partition("_") for name in self.columns)
        return list(dict.fromkeys(name for kind, _, name in loads if name and kind in ("demand", "pickup")))

    def error(self, stop: int, column: str, message: str) -> InputError:
        lines = self.lines.get(column) or self.lines.get("id")
        if not lines:
            return InputError(f"{self.name}: {message}")
        return error_at(self.name, lines[stop], message, self.unit)


def whole_number_rounding(coordinates: Floats, has_windows: bool = False) -> str:
    """The benchmarks' convention: round if the coordinates are whole and there are no windows."""
    return "round" if not has_windows and (coordinates == np.floor(coordinates)).all() else "exact"


def parse_line(name: str, line: Line, fields: Sequence[str]) -> list[float]:
    """The numbers on a line, which must have one for each field."""
    if len(line.words) != len(fields):
        expected = f"{len(fields)} values ({', '.join(fields)})"
        raise error_at(name, line.number, f"expected {expected}, but found {len(line.words)}")
    values = []
    for title, word in zip(fields, line.words, strict=True):
        try:
            values.append(parse_number(word))
        except InputError as error:
            raise error_at(name, line.number, f"{title}: {error}") from None
    return values


def parse_count(name: str, line: int, title: str, value: float) -> int:
    if value < 0 or not value.is_integer() or value > 1e15:
        raise error_at(name, line, f"{title} must be a whole number, not {value:g}")
    return int(value)
