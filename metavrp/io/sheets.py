"""The sheets beside a workbook's stops: each is used, refused, or named in a note."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metavrp.io.draft import Draft
from metavrp.io.tables import arcs, fleets, matrix, stops
from metavrp.io.tables.grid import CellGrid, load_sheet
from metavrp.io.tables.sheet_names import COMPANIONS, kind_of, meanings
from metavrp.io.tables.table import find_header
from metavrp.io.tables.titles import Schema
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")


def companions(draft: Draft, path: Path | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The fleet, arcs, samples and traffic: those that are given, or else the workbook's."""
    tables = {kind: given[kind] for kind in COMPANIONS}
    if path is None or (own := draft.grid) is None:
        return tables
    unused = list(own.sheets)
    for kind in COMPANIONS:
        named = [sheet for sheet in own.sheets if kind_of(sheet.title) == kind and len(sheet.rows) > 1]
        exact = [sheet for sheet in own.sheets if sheet.title.strip().lower() == kind]
        replaced = given[kind] is not None or (kind == "fleet" and given["capacity"] and not exact)
        if replaced or not (named := named or exact):
            continue
        titles = " and ".join(repr(sheet.title) for sheet in named)
        if len(named) > 1 and kind != "arcs":
            raise InputError(f"{path}: the sheets {titles} could both be the {kind}: remove one")
        grids = [load_sheet(path, sheet.title) for sheet in named]
        tables[kind] = grids if len(grids) > 1 else grids[0]
        draft.understood.append((kind.capitalize(), f"from the sheet{'s' * (len(named) > 1)} {titles}"))
        unused = [sheet for sheet in unused if sheet not in named]
    if matrix.places(own):  # the stops are a matrix's labels
        others = [] if tables["arcs"] is None else tables["arcs"]
        tables["arcs"] = [own, *others] if isinstance(others, list) else [own, others]
    unused = [sheet for sheet in unused if kind_of(sheet.title) != "remarks" and len(sheet.rows) > 1]
    for sheet in unused:
        if kind_of(sheet.title) not in (*COMPANIONS, "plan"):
            _refuse_constraints(sheet, own)
    if unused:
        titles = ", ".join(repr(sheet.title) for sheet in unused)
        log.warning("Note: these sheets of %s are not used: %.300s", path, titles)
    return tables


def _refuse_constraints(sheet: CellGrid, own: CellGrid) -> None:
    """Refuse a sheet whose name or titles suggest a constraint."""
    remedy = "To leave the sheet out, hide it or begin its name with 'Notes'"
    for what in meanings(sheet.title, "unsupported"):
        raise InputError(f"{sheet.name}: {what} are not supported. {remedy}")
    if own.rows[find_header(own, stops.SCHEMA)] in sheet.rows:  # the stops of another day
        return
    if matrix.places(sheet) or _score(sheet, arcs.SCHEMA) >= 3:
        raise InputError(f"{sheet.name} seems to hold arcs: name it 'Travel times' or 'Distances'. {remedy}")
    if _score(sheet, fleets.SCHEMA) >= max(2, _score(sheet, stops.SCHEMA)):
        raise InputError(f"{sheet.name} seems to hold vehicles: name it 'Fleet'. {remedy}")
    if _score(sheet, stops.SCHEMA) >= 2:
        raise InputError(f"{sheet.name} seems to say more of the stops: move that to their sheet. {remedy}")


def _score(sheet: CellGrid, schema: Schema) -> int:
    return schema.score(sheet.rows[find_header(sheet, schema)])
