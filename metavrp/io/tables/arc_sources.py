"""The arcs of an instance from one source or several, such as a matrix of distances and one of times."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metavrp.io.benchmarks.tntp import Links
from metavrp.io.draft import Draft
from metavrp.io.tables import matrix
from metavrp.io.tables.arcs import Arcs, is_table, open_arcs, read_table
from metavrp.io.tables.grid import CellGrid, is_frame, load_sheet
from metavrp.io.tables.osrm import Reply
from metavrp.io.tables.quantities import USUAL
from metavrp.io.tables.sheet_names import kind_of, meanings
from metavrp.io.tables.stated_units import MINUTES_SECONDS, StatedUnit, notation_in, unit_in, unit_named
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError

# Words of a caption that only look like a unit: rush hour, second shift, 8h.
_NO_UNIT = re.compile(
    r"(rush|peak|opening|working|\d)[ _-]?h(ou)?r?s?|(hour|second|heure|hora)(?![a-z(])"
    r"|(heures|horas)[ _](de|punta)",
    re.IGNORECASE,
)
_MM_SS = re.compile(r"\d+:\d\d")
_SAY_WHICH = "write 'Distance (km)' or 'Time (min)' in the matrix's top left cell"


def is_several(source: Any) -> bool:
    """Whether it is a list of sources, and not the rows of one matrix."""
    if not isinstance(source, list | tuple) or not source:
        return False
    return all(
        isinstance(entry, str | os.PathLike | CellGrid) or is_frame(entry) or getattr(entry, "ndim", 0) == 2
        for entry in source
    )


def open_sources(source: Any) -> list[Any]:
    """Each source, opened. A workbook gives all of its sheets of arcs."""
    opened = []
    for entry in [] if source is None else source if is_several(source) else [source]:
        opened.append(first := open_arcs(entry))
        if isinstance(first, CellGrid) and isinstance(entry, str | os.PathLike):
            sheets = (sheet for sheet in first.sheets if kind_of(sheet.title) == "arcs")
            opened += [load_sheet(entry, sheet.title) for sheet in sheets if len(sheet.rows) > 1]
    if len(opened) > 1 and any(isinstance(entry, Links) for entry in opened):
        raise InputError("a TNTP network cannot be combined with other arcs: give --arcs once")
    return opened


def read_arcs(
    sources: Sequence[Any], draft: Draft, kept: Ints, units: list[StatedUnit], speed: bool, round_trips: bool
) -> Arcs:
    """The arcs among the stops at the positions `kept`. The others are checked too."""
    parts, unnamed = [], []
    for source in sources:
        if isinstance(source, Reply):
            parts.append(_from_reply(source, len(draft.ids), kept, units))
        elif is_table(source, draft.ids):
            parts.append(read_table(source, draft.ids, kept, units))
        elif isinstance(source, CellGrid):
            values = matrix.parse(source, draft.ids, round_trips)[np.ix_(kept, kept)]
            quantity = _quantity(source, draft, units, by_file_name=speed or len(sources) > 1)
            if quantity == "length" and draft.clock and not speed and len(sources) == 1:
                raise InputError(
                    f"{source.name} holds distances, but the windows are clock times: "
                    "give --speed in km/h, or --arcs once more with travel times"
                )
            if quantity:
                parts.append(Arcs(mean=values) if quantity == "time" else Arcs(distance=values))
            else:
                unnamed.append(values)
        else:
            unnamed.append(matrix.from_array(source, len(draft.ids))[np.ix_(kept, kept)])
    names = " and ".join(getattr(source, "name", "an array") for source in sources)
    if len(unnamed) > 1:
        raise InputError(
            f"--arcs: which of {names} holds distances, and which times? To say so, {_SAY_WHICH}"
        )
    for values in unnamed:
        has_times = any(part.mean is not None for part in parts)
        parts.append(Arcs(distance=values) if has_times else Arcs(mean=values))
    return parts[0] if len(parts) == 1 else _combined(names, parts)


def _from_reply(reply: Reply, size: int, kept: Ints, units: list[StatedUnit]) -> Arcs:
    for key, values in reply.matrices.items():
        if len(values) != size:
            raise InputError(f"{reply.name} has {key} for {len(values)} places, but there are {size} stops")
        quantity, unit = ("time", "seconds") if key == "durations" else ("length", "metres")
        units.append(StatedUnit(quantity, unit, key, reply.name))
    cut = {key: values[np.ix_(kept, kept)] for key, values in reply.matrices.items()}
    return Arcs(distance=cut.get("distances"), mean=cut.get("durations"))


def _quantity(grid: CellGrid, draft: Draft, units: list[StatedUnit], by_file_name: bool) -> str | None:
    """Whether a matrix says that it holds "time" or "length". A unit that it states is added to `units`."""
    captions = matrix.captions(grid, draft.ids)
    if written := matrix.quantity_in_cells(grid):
        # Read as h:mm, minutes and seconds come out as seconds.
        in_seconds = MINUTES_SECONDS in map(notation_in, captions) and _MM_SS.fullmatch(grid.rows[-1][1])
        own = "seconds" if in_seconds else USUAL[written]
        units.append(StatedUnit(written, own, "the cells", grid.name, written=own))
        return written
    file_name = Path(grid.name.partition(", sheet ")[0]).stem
    named = [found[0] for text in captions if len(found := meanings(text, "quantities")) == 1]
    by_name = meanings(file_name, "quantities")
    for text in [*captions, file_name]:
        for quantity in named[:1] or (by_name if text is file_name else ("length", "time")):
            words = _NO_UNIT.sub(" ", text)
            if unit := unit_named(quantity, words) or unit_in(quantity, words):
                units.append(StatedUnit(quantity, unit, text, grid.name))
                return quantity
    if not named and by_file_name and len(by_name) == 1:
        return by_name[0]
    return next(iter(named), None)


def _combined(names: str, parts: Sequence[Arcs]) -> Arcs:
    """The distances of one part with the times of another. An arc that either lacks is missing."""
    times = [part for part in parts if part.mean is not None]
    distances = [part.distance for part in parts if part.distance is not None]
    if len(times) > 1 or len(distances) > 1:
        twice = "travel times" if len(times) > 1 else "distances"
        raise InputError(f"--arcs: {names} give the {twice} twice. Leave one out, or {_SAY_WHICH}")
    arcs = times[0]._replace(distance=distances[0])
    matrices = {name: values for name, values in arcs._asdict().items() if isinstance(values, np.ndarray)}
    missing = np.isinf(matrices["distance"]) | np.isinf(matrices["mean"])
    closed: dict[str, Any] = {name: np.where(missing, math.inf, values) for name, values in matrices.items()}
    return arcs._replace(**closed)
