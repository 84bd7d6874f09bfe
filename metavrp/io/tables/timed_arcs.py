"""Travel times by departure: one to a row, or in a matrix for each departure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.tables.arc_sources import open_sources, read_arcs
from metavrp.io.tables.arcs import times
from metavrp.io.tables.cells import id_key
from metavrp.io.tables.grid import CellGrid, cell_text
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.table import InputTable, find_header, header_titles
from metavrp.io.tables.times import parse_moment
from metavrp.io.tables.titles import Schema, simplify
from metavrp.io.tables.traffic_times import Timeline
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError

SCHEMA = Schema.load("timed", "samples")
_INDEX = Schema.load("matrices", "matrices")


def fields_of(grid: CellGrid, schema: Schema = SCHEMA) -> set[str]:
    """The fields that the titles plainly name."""
    return {schema.fields.get(simplify(title), "") for title in header_titles(grid, schema)} - {""}


def has_departures(grid: Any) -> bool:
    """Whether it is a table with one travel time and its departure to a row."""
    return isinstance(grid, CellGrid) and {"departure", "time"} <= fields_of(grid)


class TimedArcs:
    """Rows of from, to, departure and time. An arc may have many for one departure."""

    def __init__(self, grid: CellGrid) -> None:
        self.name, self.grid, self._table = grid.name, grid, InputTable(grid, SCHEMA)
        self._table.require("from", "to", "departure", "time")
        self._rows: dict[tuple[int, int], Ints] = {}

    def read(self, ids: Sequence[StopId], units: list[StatedUnit]) -> dict[tuple[int, int], Floats]:
        """The times by the positions of each arc's ends."""
        table = self._table
        labels = table.positions("from", ids) * len(ids) + table.positions("to", ids)
        values, order = times(table, "time"), np.argsort(labels, kind="stable")
        table.note_skipped()
        units += table.stated_units("time", "time")
        for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            if (arc := divmod(int(labels[rows[0]]), len(ids)))[0] != arc[1]:
                self._rows[arc] = rows
        if not self._rows:
            raise table.error(-1, "there are no observations between different stops")
        return {arc: values[rows] for arc, rows in self._rows.items()}

    def moments(self, kept: Ints, timeline: Timeline) -> dict[tuple[int, int], tuple[Floats, Ints]]:
        """After `read`, the departure and the number of the day of each time, for the arcs among `kept`."""
        table, numbers = self._table, dict[str, int]()
        dates = {text: getattr(parse_moment(text), "date", "") for text in set(table.texts("departure"))}
        names = (
            id_key(day) or dates[at]
            for day, at in zip(table.texts("day"), table.texts("departure"), strict=True)
        )
        days = np.array([numbers.setdefault(name.casefold(), len(numbers)) for name in names])
        departures, place = (
            timeline.read(table, "departure"),
            {stop: at for at, stop in enumerate(kept.tolist())},
        )
        return {
            (place[start], place[end]): (departures[rows], days[rows])
            for (start, end), rows in self._rows.items()
            if start in place and end in place
        }


class TimedMatrices:
    """A matrix of travel times for each of several departures."""

    def __init__(self, index: CellGrid, sources: Sequence[Any]) -> None:
        """`index` has a row with the departure of each source."""
        self.name, self._table, self._sources = index.name, InputTable(index, _INDEX), sources
        self._times = np.empty((0, 0, 0))

    @classmethod
    def of_mapping(cls, matrices: Mapping[Any, Any]) -> "TimedMatrices":
        if not matrices:
            raise InputError("traffic has no matrices")
        rows = [["departure"], *([cell_text(departure)] for departure in matrices)]
        return cls(CellGrid("traffic", rows, list(range(len(rows)))), list(matrices.values()))

    @classmethod
    def of_grid(cls, grid: CellGrid) -> "TimedMatrices | None":
        """From a list of files, or from matrices below each other whose first column is the departure."""
        if "departure" not in (fields := fields_of(grid, _INDEX)):
            return None
        if "file" in fields:
            folder = Path(grid.name.partition(", sheet ")[0]).parent
            return cls(grid, [folder / file for file in InputTable(grid, _INDEX).filled("file")])
        top, blocks = find_header(grid, _INDEX), dict[str, list[int]]()
        if _INDEX.fields.get(simplify(header_titles(grid, _INDEX)[0])) != "departure":
            return None
        for row in range(top + 1, len(grid.rows)):
            blocks.setdefault(grid.rows[row][0], []).append(row)

        def part(rows: list[int], columns: slice) -> CellGrid:
            cells = [grid.rows[row][columns] for row in (top, *rows)]
            return replace(grid, rows=cells, lines=[grid.lines[row] for row in (top, *rows)], sheets=())

        index = part([rows[0] for rows in blocks.values()], slice(1))
        return cls(index, [part(rows, slice(1, None)) for rows in blocks.values()])

    def read(self, draft: Draft, kept: Ints, units: list[StatedUnit], round_trips: bool) -> Floats:
        """The mean of the matrices. The unit that they state is added to `units`."""
        matrices, stated = [], dict[str, StatedUnit]()
        for row, source in enumerate(self._sources):
            own: list[StatedUnit] = []
            arcs = read_arcs(open_sources(source)[:1], draft, kept, own, False, round_trips)
            if arcs.mean is None:
                raise self._table.error(row, "this matrix holds distances, and no travel times")
            stated |= {each.unit: each for each in own if each.quantity == "time"}
            matrices.append(np.where(np.eye(len(kept), dtype=bool), 0.0, arcs.mean))
            if len(stated) > 1:
                raise self._table.error(row, f"the matrices are in {' and in '.join(stated)}: use one unit")
            for start, end in np.argwhere(np.isinf(matrices[-1]) != np.isinf(matrices[0]))[:1]:
                arc = f"from {draft.ids[kept[start]]} to {draft.ids[kept[end]]}"
                raise self._table.error(row, f"the arc {arc} has a time at only some departures")
        units += stated.values()
        self._times = np.stack(matrices, axis=2)
        return np.asarray(self._times.mean(axis=2))

    def ratios(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """After `read`, the departures in order, and for each arc its times over their mean."""
        departures = timeline.read(self._table, "departure")
        order, mean = np.argsort(departures, kind="stable"), self._times.mean(axis=2, keepdims=True)
        for row in order[1:][np.diff(departures[order]) == 0][:1]:
            raise self._table.error(row, f"there are two matrices for {timeline.text(departures[row])}")
        is_driven = (mean > 0) & (mean < math.inf)
        return departures[order], np.divide(
            self._times, mean, out=np.ones(self._times.shape), where=is_driven
        )[..., order]
