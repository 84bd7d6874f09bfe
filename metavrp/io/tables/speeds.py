"""A table of speed factors by period, and by class of arcs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from metavrp.io.tables import arcs
from metavrp.io.tables.cells import id_key
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.titles import Schema
from metavrp.io.tables.traffic_times import Timeline
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.instance import Instance
from metavrp.model.traffic import Traffic

SCHEMA = Schema.load("speeds", "periods")
# No road is so many times as fast or as slow as usual. A larger factor is a speed in km/h, or a percentage.
MAX_FACTOR, MIN_FACTOR = 10.0, 1e-3
MAX_DAYS = 31


class Speeds:
    """The periods of each class, which must follow each other without gaps or overlaps."""

    def __init__(self, grid: CellGrid) -> None:
        self._table = table = InputTable(grid, SCHEMA)
        table.require("from_time", "factor")
        table.note_skipped()
        texts = table.filled("factor")
        table.derive("factor", "factor", [text.removesuffix("%").strip() for text in texts])
        is_percent = np.array([text.endswith("%") or "%" in table.title("factor") for text in texts])
        self._factors = factors = table.numbers("factor") / np.where(is_percent, 100, 1)
        table.refuse(~(factors >= MIN_FACTOR), "factor", "would stop all vehicles: a speed must be above 0")
        table.refuse(factors > MAX_FACTOR, "factor", "is no factor on the usual speed, such as 0.6 or 60%")
        self._rows: dict[str, list[int]] = {}
        for row, text in enumerate(table.amounts("class")):
            self._rows.setdefault(_class_key(text), []).append(row)

    @property
    def has_classes(self) -> bool:
        return list(self._rows) != [""]

    def traffic(self, instance: Instance, timeline: Timeline, classes: Ints) -> Traffic:
        starts = timeline.read(self._table, "from_time")
        ends = timeline.read(self._table, "to_time") if "to_time" in self._table else None
        periods = [self._periods(rows, starts, ends, instance, timeline) for rows in self._rows.values()]
        changes = np.unique(np.concatenate([begins[1:] for begins, _ in periods]))
        factors = [
            own[np.searchsorted(begins[1:], np.r_[-math.inf, changes], "right")] for begins, own in periods
        ]
        return Traffic.of_speeds(changes, factors, classes)

    def classes(self, roads: Sequence[Any], ids: Sequence[StopId], kept: Ints) -> Ints:
        """For the arcs among the kept stops, the number of their class. One without any has the empty one."""
        numbers = {key: number for number, key in enumerate(self._rows)}
        classes = np.full((len(kept),) * 2, numbers.get("", 0))
        if not self.has_classes:
            return classes
        tables = [arcs.open_table(grid) for grid in roads if arcs.is_table(grid, ids)]
        if (table := next((table for table in tables if "class" in table), None)) is None:
            raise self._table.error(
                -1, "the speeds are by class: give the arcs as a table with a column class"
            )
        keys = [_class_key(text) for text in table.amounts("class")]
        starts, ends = table.positions("from", ids), table.positions("to", ids)
        for row, key in enumerate(keys):
            if key not in numbers and starts[row] != ends[row]:
                what = f"the class {table.texts('class')[row]!r:.40}" if key else "arcs without a class"
                raise table.error(row, f"{self._table.grid.name} has no speeds for {what}")
        place = np.full(len(ids), -1)
        place[kept] = np.arange(len(kept))
        rows = (place[starts] >= 0) & (place[ends] >= 0)
        classes[place[starts[rows]], place[ends[rows]]] = np.array([numbers.get(key, 0) for key in keys])[
            rows
        ]
        return classes

    def _periods(
        self, rows: list[int], starts: Floats, ends: Floats | None, instance: Instance, timeline: Timeline
    ) -> tuple[Floats, Floats]:
        """When the periods of these rows begin, and their factors. A day of the clock repeats."""
        table, text, day = self._table, timeline.text, timeline.day
        first, last = span(instance)
        periods = [(float(starts[row]), math.nan if ends is None else float(ends[row]), row) for row in rows]
        for start, end, row in periods.copy():
            if timeline.clock and end < start < day:  # over midnight
                periods.remove((start, end, row))
                periods += [(start, day, row), *[(0.0, end, row)] * (end > 0)]
            elif end <= start:
                raise table.error(
                    row, f"the period from {text(start)} ends at {text(end)}, which is not later"
                )
        periods.sort(key=lambda period: (period[0], period[2]))
        for (start, end, other), (begins, _, row) in pairwise(periods):
            place = f"{table.grid.unit} {table.grid.lines[table.header + 1 + other]}"
            if begins == start or begins < end:
                raise table.error(row, f"the period from {text(begins)} overlaps with that of {place}")
            if begins > end:
                raise table.error(row, f"there is a gap from {text(end)} to {text(begins)}, after {place}")
        (opens, _, row), (latest, closes, last_row) = periods[0], periods[-1]
        repeats = (
            timeline.clock
            and latest < day < last < MAX_DAYS * day
            and (ends is None or (opens, closes) == (0, day))
        )
        if opens > first:
            cause = f"the first period begins at {text(opens)}, but vehicles may leave at {text(first)}"
            raise table.error(row, f"there is a gap: {cause}. Add a period from then on")
        if closes < last and not repeats:
            cause = f"the last period ends at {text(closes)}, but routes may run until {text(last)}"
            raise table.error(last_row, f"there is a gap: {cause}")
        days = np.arange(math.ceil(last / day) if repeats else 1)[:, None]
        begins = np.array([start for start, _, _ in periods]) + day * days
        return begins.ravel(), np.tile(self._factors[[row for _, _, row in periods]], len(days))


def _class_key(text: str) -> str:
    return id_key(text).removesuffix(".0").casefold()


def span(instance: Instance) -> tuple[float, float]:
    """The earliest departure, and the last time that a window or a shift names."""
    kinds = [instance.fleet[row] for row in instance.bases.rows]
    pairs = list(zip(kinds, instance.terminals.tolist(), strict=True))
    firsts = [
        max(instance.ready[start] + instance.service[start], kind.shift_start) for kind, (start, _) in pairs
    ]
    last = max(min(instance.due[end], kind.shift_end) for kind, (_, end) in pairs)
    return float(min(firsts)), float(
        last if last < math.inf else instance.due.max(where=instance.due < math.inf, initial=0)
    )
