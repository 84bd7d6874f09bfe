"""The columns of a fleet that name stops: where vehicles start, end and reload, and whom they serve."""

from typing import Any

from metavrp.io.draft import Draft
from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.header import Header
from metavrp.io.tables.matching import is_figure
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.titles import is_a, simplify
from metavrp.model.arguments import split_labels
from metavrp.model.basics import StopId
from metavrp.model.errors import suggestion
from metavrp.model.fleet import OPEN

PLACES = ("start", "end", "reload_at", "serves")


def claim_places(header: Header, stops: Draft) -> None:
    """Settle the columns that name stops. Location is the start only if it chooses among several depots."""
    for column, name in header.rules():
        cells = header.cells(column)
        if name not in PLACES:
            continue
        if name == "serves":  # it may as well name a district
            is_rule = bool(_rows(stops, [text for cell in cells for text in (cell, *split_labels(cell))]))
        else:  # "none" and 0 are values here
            is_rule = bool(header.first_value(column) or _rows(stops, cells)) or OPEN in map(str.lower, cells)
        if is_rule:
            header.claim(column, name)
    for column in header.free() if stops.further_depots and "start" not in header.claims.values() else ():
        if is_a("vehicle_place", header.simple[column]) and _rows(stops, header.cells(column)):
            header.claim(column, "start")


def read_places(table: InputTable, stops: Draft) -> list[dict[str, Any]]:
    """For each row, the fields of a vehicle type that hold ids."""
    depots = (stops.depot, *stops.further_depots)
    for title, texts in table.titled("vehicle_place").items():  # other text there is a remark
        at = _rows(stops, texts)
        for row in (row for row, text in enumerate(texts) if at.get(text, stops.depot) not in depots):
            raise table.error(row, _no_depot(title, texts[row], stops, True))
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for name in (name for name in PLACES if name in table):
        is_list = name in ("reload_at", "serves")
        cells = [split_labels(text) if is_list else [text] for text in table.texts(name)]
        at = _rows(stops, [text for texts in (table.texts(name), *cells) for text in texts])
        for row, (whole, stated) in enumerate(zip(table.texts(name), table.amounts(name), strict=True)):
            if whole not in at and not is_list and is_a("open_route", simplify(whole)):
                rows[row][name] = OPEN
            elif whole in at or stated:
                named = [whole] if whole in at else cells[row]
                for text in named:
                    if text not in at or (name != "serves" and at[text] not in depots):
                        hint = f", or {flag(table.title(name), f'shift_{name}')} for a time" * (
                            not is_list and text not in at and is_figure(text)
                        )
                        raise table.error(row, _no_depot(table.title(name), text, stops, text in at) + hint)
                ids = [stops.ids[at[text]] for text in named]
                rows[row][name] = ids if is_list else ids[0]
    return rows


def _rows(stops: Draft, texts: list[str]) -> dict[str, int]:
    """The row of each text that is a stop's id, or the name beside it."""
    names: list[StopId] = list(stops.names[1]) if stops.names else []
    return positions_by_text(names, texts) | positions_by_text(stops.ids, texts)


def _no_depot(title: str, text: str, stops: Draft, is_stop: bool) -> str:
    skip = f"To plan without the column, give {flag(title, SKIP)}"
    if is_stop:
        return f"{title}: {text!r:.40} is not a depot. For that, it needs a row of the type depot. {skip}"
    return f"{title}: {text!r:.40} is not the id of a stop.{suggestion(text, map(str, stops.ids))} {skip}"
