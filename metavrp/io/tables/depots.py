"""Which rows of a table of stops are depots."""

import logging
import re
import shlex
from functools import cache
from typing import NamedTuple

from metavrp.io.tables.table import InputTable
from metavrp.io.tables.titles import simplify, word_list, words
from metavrp.model.basics import Flags
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")

BY_NAME = "by its name"
_FIRST = "the first row"


class DepotRow(NamedTuple):
    """The depots' rows, and why they are. `doubt` is to be raised unless the user names the routes' ends."""

    row: int
    reason: str
    doubt: InputError | None = None
    further: tuple[int, ...] = ()


def find_depot(table: InputTable, orders: Flags | None) -> DepotRow:
    """The row that a column marks, or else the one that is named so, or else the first."""
    has_order = [False] * len(table.rows) if orders is None else orders.tolist()
    return _marked(table, has_order) or _unmarked(table, has_order)


def _marked(table: InputTable, has_order: list[bool]) -> DepotRow | None:
    simple = {text: simplify(text) for text in set(table.texts("type"))}
    kinds = [simple[text] for text in table.texts("type")]
    flags = [text.lower() for text in table.texts("depot")]
    yes, no, depot, warehouse = map(word_list, ("yes", "no", "depot", "warehouse"))
    if len(names := set(flags) - {"", *yes, *no}) > 1 or (names and set(flags) & set(yes)):
        remedy = "mark the depots' own rows with yes. Skills can tie a customer to the vehicles of one"
        raise table.error(-1, f"the column depot names several depots: {remedy}")
    if names:  # the one depot that serves all rows
        flags = ["yes" * (stop.lower() in names) for stop in table.texts("id")]
    rows = [row for row, kind in enumerate(kinds) if kind in depot or flags[row] in yes]
    # A warehouse that has an order is a customer.
    others = [row for row, kind in enumerate(kinds) if kind in warehouse and not has_order[row]]
    if rows:
        others = [row for row in others if not _has_service(table, row)]
    if any(has_order) or (not rows and others[:1] == [0]) or (not rows and len(others) == 1):
        rows += [row for row in others if row not in rows]
    if not rows:
        return None
    title = table.title("depot" if flags[rows[0]] in yes else "type")
    return DepotRow(rows[0], f"marked in the column {title}", further=tuple(rows[1:]))


def _unmarked(table: InputTable, has_order: list[bool]) -> DepotRow:
    idle = [row for row, ordered in enumerate(has_order) if not ordered]
    labels = [table.texts("id"), *table.titled("stop_name").values()]
    named = {row: words(texts[row]) for texts in labels for row in idle if sounds_like_depot(texts[row])}
    # Where nothing else tells a depot from a customer such as Home Depot, the name must say no more.
    plain = [row for row, found in sorted(named.items()) if re.fullmatch(r"\w+( \d+| \w)?", " ".join(found))]
    rows = sorted(named) if any(has_order) and (has_order[0] or 0 in named) else plain
    if 0 in named and 0 not in rows:
        rows.insert(0, 0)
    if rows:
        places = places_of(table)
        others = [row for row in rows if places[row] != places[rows[0]]]
        if rows[0] == 0:
            others = [row for row in others if _is_second(table, row, named[row], named[0], row in plain)]
        if rows[0] == 0 or has_order[0] or (named[rows[0]] == ["depot"] and not others):
            return DepotRow(rows[0], BY_NAME, further=tuple(others))
        remedy = f"Name the depot, as with {_origin(table, rows[0])}, or mark each in a column type"
        return DepotRow(
            0, _FIRST, table.error(rows[0], f"this row or the first could be the depot. {remedy}")
        )
    if has_order[0] and idle == [len(has_order) - 1]:
        return DepotRow(idle[0], "the only row without an order")
    if has_order[0]:
        remedy = f"name it, as with {_origin(table, idle[0])}" if idle else "add a row for it"
        cause = f"the first row is the depot unless another is marked, and cannot have a demand: {remedy}"
        return DepotRow(0, _FIRST, table.error(0, cause))
    return DepotRow(0, _FIRST)


def _is_second(table: InputTable, row: int, name: list[str], first: list[str], is_plain: bool) -> bool:
    """Whether a row without an order is named as the first depot is, unlike Home Depot or Hof am Lager."""
    starts_alike = name[0] == first[0] and len(name) <= max(len(first), 2)
    ends_alike = name[-1] == first[-1] and len(name) == len(first)
    if (is_plain or starts_alike or ends_alike) and not _has_service(table, row):
        return True
    log.warning("Note: %s", table.error(row, "this stop is named like a depot, but is served as a customer"))
    return False


def _has_service(table: InputTable, row: int) -> bool:
    """Whether a stop takes time, in a table whose first row does not."""
    first, own = (re.search("[1-9]", table.texts("service")[each]) for each in (0, row))
    return own is not None and first is None


def places_of(table: InputTable) -> list[tuple[str, ...]]:
    """Each row's coordinates, as they are written."""
    return list(zip(*map(table.texts, ("x", "y", "lat", "lon")), strict=True))


def sounds_like_depot(name: str) -> bool:
    return not name.isdigit() and not _names().isdisjoint(words(name))


@cache
def _names() -> frozenset[str]:
    return frozenset(word_list("depot") + word_list("warehouse")) - set(word_list("common"))


def _origin(table: InputTable, row: int) -> str:
    return f"--origin {shlex.quote(table.texts('id')[row] or str(row))}"
