"""A plan read from a table with one visit to a row."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metavrp.io.tables.cells import id_key, is_number
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.times import time_of_day
from metavrp.io.tables.titles import Schema, simplify
from metavrp.io.tables.values import FAILED_WORDS
from metavrp.io.text import within
from metavrp.model.basics import DEPOT, StopId
from metavrp.model.fleet import OPEN
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan

SCHEMA = Schema.load("visits", "visits")
_FORMULA_ERROR = re.compile(r"#\D.*[!?]")  # such as #DIV/0! and #NAME?, in any language
_NUMBER = re.compile(r"\d+([.,]\d+)?(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_ONLY_ENDS = "a route can only begin at the origin and end at the destination"


class _TableRoute(NamedTuple):
    """A route's rows by what they are. `breaks` and `reloads` are as in a plan."""

    start: int | None
    visits: list[int]
    breaks: list[int]
    reloads: list[tuple[int, StopId]]


def parse(grid: CellGrid, instance: Instance) -> Plan:
    table = InputTable(grid, SCHEMA)
    ends = [instance.destination.id] if instance.destination else []
    events = [text.lower() for text in _own_column(table, "event")]
    if "start" not in events and "skipped" not in events and "break" not in events:
        events = [""] * len(events)
        _settle_stop_column(table, [*instance.ids, *ends])
    if set(events) == {"skipped"}:
        return Plan([], vehicles=[])
    _fill_gaps(table, events, instance)
    labels, named = _route_labels(table), table.positions("stop", [*instance.ids, *ends])
    shares = table.numbers("share", 1.0)
    table.refuse((shares < 0) | (shares > 1 + 1e-6), "share", "is not from 0 to 1")
    by_label: dict[str, list[int]] = defaultdict(list)
    for row in (row for row, event in enumerate(events) if event != "skipped"):
        by_label[labels[row]].append(row)
    sequence = table.numbers("sequence") if "sequence" in table else np.zeros(len(labels))
    groups = [sorted(rows, key=lambda row: sequence[row]) for rows in by_label.values()]
    positions = named.tolist()
    routes = [_route(table, instance, rows, positions, events) for rows in groups]
    visits, starts = [route.visits for route in routes], [route.start for route in routes]
    has_depots = instance.depots > 1 and None not in starts
    plan = Plan(
        [[instance.ids[named[row]] for row in rows] for rows in visits],
        [shares[rows].tolist() for rows in visits]
        if any((shares[rows] != 1).any() for rows in visits)
        else None,
        _vehicles(table, instance, groups),
        _departures(table, instance, groups, events),
        [route.breaks for route in routes],
        [instance.ids[named[row]] for row in starts] if has_depots else None,
        [route.reloads for route in routes]
        if "start" in events or any(own.reloads for own in routes)
        else None,
    )
    with within(grid.name):
        plan.to_routes(instance)
    return plan


def _own_column(table: InputTable, title: str) -> list[str]:
    """The cells of a column that is known only by the title that metavrp gives it."""
    titles = list(map(simplify, table.titles))
    if simplify(title) in titles:
        table.columns[title] = titles.index(simplify(title))
        table.grid.require_computed([table.columns[title]])
    return table.texts(title)


def _fill_gaps(table: InputTable, events: Sequence[str], instance: Instance) -> None:
    """Fill the cells that are rightly empty: a break's stop, an open end's, and a skipped stop's route."""
    first = str(instance.ids[DEPOT])
    stand_ins = {"break": first} | dict.fromkeys(("start", "end"), OPEN if instance.open_end else "")
    for name, texts in ("stop", stand_ins), ("route", {"skipped": "skipped"}):
        if name in table:
            cells = zip(table.texts(name), events, strict=True)
            table.derive(name, name, [text or texts.get(event, "") for text, event in cells])


def _route(
    table: InputTable, instance: Instance, rows: list[int], named: Sequence[int], events: Sequence[str]
) -> _TableRoute:
    """`named` has each row's position, or the one after the last for the destination."""
    route, calls = _TableRoute(None, [], [], []), [row for row in rows if events[row] != "break"]
    for row in rows:
        stop = named[row] % len(instance.ids)
        if events[row] == "break":
            route.breaks.append(len(route.visits) + len(route.reloads))
        elif instance.is_customer[stop]:
            if events[row] in ("start", "reload", "end"):
                raise table.error(row, f"a route can only {events[row]} at a depot, not at a customer")
            route.visits.append(row)
        elif events[row] != "reload" and row in (calls[0], calls[-1]):
            if instance.destination and row != calls[-1 if named[row] else 0]:
                raise table.error(row, _ONLY_ENDS)
            route = route._replace(start=row) if row == calls[0] else route
        elif any(instance.bases.reload_at) and events[row] not in ("start", "end"):
            route.reloads.append((len(route.visits), instance.ids[stop]))
        else:
            cause = "a route cannot pass the depot between two customers"
            raise table.error(row, _ONLY_ENDS if instance.destination else cause)
    return route


def _vehicles(table: InputTable, instance: Instance, routes: Sequence[list[int]]) -> list[int] | None:
    """Each route's row of the fleet, by its number or else by a name that only one row has."""
    numbers, fleet = table.numbers("vehicle", math.nan), instance.fleet
    rows_named = defaultdict(list)
    for index, kind in enumerate(fleet):
        if kind.name is not None:
            rows_named[id_key(kind.name)].append(index)
    has_numbers, names = not np.isnan(numbers).all(), _own_column(table, "vehicle_name")
    if not (rows_named and any(names)):
        names = table.texts("route")  # labels that all name vehicles; a number only counts the routes
        used = {names[row] for rows in routes for row in rows}
        if has_numbers or any(is_number(name) or len(rows_named[id_key(name)]) != 1 for name in used):
            names = [""] * len(names)
    if not (has_numbers or any(names)):
        return None
    for rows in routes:
        for row in rows:
            fitting = rows_named[id_key(names[row])]
            if has_numbers and numbers[row] not in range(len(fleet)):
                cause = f"is not a vehicle type from 0 to {len(fleet) - 1}"
                raise table.error(row, f"vehicle {table.texts('vehicle')[row]:.40} {cause}")
            if has_numbers and names[row] and numbers[row] not in fitting:
                cause = f"is not the name of vehicle type {numbers[row]:g}: change both, or remove a column"
                raise table.error(row, f"vehicle_name {names[row]!r:.40} {cause}")
            if not has_numbers:
                if len(fitting) != 1:
                    raise table.error(
                        row, f"vehicle_name {names[row]!r:.40} does not name one row of the fleet"
                    )
                numbers[row] = fitting[0]
            if numbers[row] != numbers[rows[0]]:
                raise table.error(row, "vehicle differs from that of the route's first visit")
    return [int(numbers[rows[0]]) for rows in routes]


def _departures(
    table: InputTable, instance: Instance, routes: Sequence[list[int]], events: Sequence[str]
) -> list[float] | None:
    """The departures in the rows that start the routes. All other times follow from the plan."""
    if "start" not in events:
        return None
    texts = _own_column(table, "departure")
    cells = [(rows[0], texts[rows[0]] if events[rows[0]] == "start" else "") for rows in routes]
    if not any(text for _, text in cells):
        return None
    departures = []
    for row, text in cells:
        if not text:
            raise table.error(
                row, "this route has no start with a departure: give one for all routes, or none"
            )
        if _NUMBER.fullmatch(text):
            departures.append(float(text.replace(",", ".")))
        elif (minutes := time_of_day(text)) is not None:
            departures.append(minutes * (60 if instance.seconds else 1))
        else:
            raise table.error(row, f"departure {text!r:.40} is not a time")
    return departures


def _route_labels(table: InputTable) -> list[str]:
    """The route of each row. A table of nothing but stops and their sequence is one route."""
    is_bare = sum(map(bool, table.titles)) == len(table.columns) and "vehicle" not in table
    if is_bare and "route" not in table:
        return [""] * len(table.rows)
    labels = [unicodedata.normalize("NFKC", label) for label in table.filled("route")]
    failed = [label.lower() in FAILED_WORDS or bool(_FORMULA_ERROR.fullmatch(label)) for label in labels]
    table.refuse(failed, "route", "is left by a failed formula: give the route's name or number")
    return labels


def _settle_stop_column(table: InputTable, ids: Sequence[StopId]) -> None:
    """Where the column Stop only counts the visits, take the ids from the column that has them."""
    table.require("stop")
    own = table.texts("stop")
    if not all(map(is_number, own)):
        return
    for column, title in enumerate(table.titles):
        if column in table.columns.values() or simplify(title) not in SCHEMA.fallbacks["stop"].split():
            continue
        texts = [row[column] if column < len(row) else "" for row in table.rows]
        named, numbered = positions_by_text(ids, texts), positions_by_text(ids, own)
        differing = any(named.get(text) != numbered.get(own[row]) for row, text in enumerate(texts))
        if 2 * len(named) <= len(set(texts)) or not differing:
            continue
        if _counts_visits(table) or len(numbered) < len(set(own)):
            table.columns.setdefault("sequence", table.columns["stop"])
            table.columns["stop"] = column
            return
        if simplify(title) != "id" and "sequence" not in table:  # a bare id numbers the rows
            both = f"{table.titles[table.columns['stop']]!r} and {title!r}"
            raise table.error(-1, f"{both} could both name the stops: call the one that counts 'sequence'")


def _counts_visits(table: InputTable) -> bool:
    """Whether the column Stop counts up through the whole table, or through each of several routes."""
    numbers = table.numbers("stop")
    labels = np.array(table.texts("route"))
    routes = [np.sort(numbers[labels == label]) for label in set(labels)]
    counts = [row[0] in (0, 1) and bool((np.diff(row) == 1).all()) for row in (numbers, *routes)]
    return counts[0] or (len(routes) > 1 and all(counts[1:]))
