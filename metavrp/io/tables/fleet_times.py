"""The shifts, breaks and limits on time in a table of vehicle types."""

import math
import re
from typing import Any

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.tables.header import Header
from metavrp.io.tables.matching import is_clock
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import FLEET_DURATIONS, SHIFT, StatedUnit, option_field
from metavrp.io.tables.stop_times import LONGEST_NIGHT, read_moments, split_ranges
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.times import is_window
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.fleet import Break
from metavrp.model.units import MINUTES_PER_DAY, moment

_BREAK_PARTS = ("break_earliest", "break_latest", "break_end", "break_length")
_DAYTIME = re.compile(r"(0?[4-9]|1\d|2[0-3]):\d\d")  # too long for a break
_DATE = re.compile(r"\b20\d\d\b.*\d|\d\d?[./]\d\d?[./]\d\d")


def claim_times(header: Header) -> None:
    """Settle the columns of shifts and breaks. Their cells tell what Start, Shift or Lunch stands for."""
    for column in header.free():
        stem, ending = header.numbered(column)
        name, text = header.rule(column) or header.schema.rule(stem) or "", header.first_value(column)
        if not text or header.simple[column] in header.schema.fields:
            continue
        if name.startswith("break"):
            if is_window(text):
                name = "break_window"
            elif not header.is_figure(column):
                continue
            elif name == "break_length" and _DAYTIME.match(text):
                name = "break_earliest"
            header.claim(column, name + ending * (ending != "_1"))
        elif ending:
            continue
        elif name in ("shift", "max_duration") and is_window(text):
            header.claim(column, "shift")
        elif (
            name == "shift"
            and re.search("hours|time", header.titles[column].lower())
            and header.is_figure(column)
        ):
            header.claim(column, "max_duration")
        elif name in ("start", "end") and is_clock(text):
            header.claim(column, f"shift_{name}")
        elif name in ("shift_start", "shift_end", *FLEET_DURATIONS) and header.is_figure(column):
            header.claim(column, name)


def read_fleet_times(table: InputTable, stops: Draft, units: list[StatedUnit]) -> list[dict[str, Any]]:
    """For each row, the fields of a vehicle type that are times. Their units are added to `units`."""
    for name in list(table.columns):
        if name == "shift":
            split_ranges(table, name, [("shift_start", "shift_end")])
        elif name.startswith("break_window"):
            ending = name.removeprefix("break_window")
            split_ranges(table, name, [(f"break_earliest{ending}", f"break_end{ending}")])
    moments = [name for name in table.columns if option_field(name) == SHIFT and name != "shift"]
    durations = [name for name in table.columns if option_field(name) in FLEET_DURATIONS]
    columns, clock = read_moments(table, moments, 0)
    columns = {
        name: np.where(list(map(bool, table.amounts(name))), columns[name], math.nan) for name in moments
    }
    columns |= {name: table.numbers(name, math.nan, clock=True) for name in durations}
    _in_one_unit(table, columns)
    units += table.stated_units("time", *columns)
    if clock:
        _pass_midnight(table, {name: columns[name] for name in moments}, stops)
    rows = []
    for row in range(len(table.rows)):
        given = {name: float(values[row]) for name, values in columns.items() if not math.isnan(values[row])}
        try:
            rows.append(_with_breaks(given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return rows


def _in_one_unit(table: InputTable, columns: dict[str, Floats]) -> None:
    """Bring the columns to minutes if their units differ, so that a break's times and length compare."""
    stated = {name: unit for name in columns for unit in table.stated_units("time", name)}
    if len({each.unit for each in stated.values()}) > 1:
        for name, each in stated.items():
            columns[name] = converted(columns[name], each.unit, "minutes")
            table.settle(name, "minutes", each.written or each.unit)
    for end in (name for name in columns if name.startswith("break_end")):
        length = end.replace("break_end", "break_length")
        is_clear = (end in stated) == (length in stated) or (end in stated and stated[end].unit == "minutes")
        if length in columns and not is_clear:
            titles = f"{table.title(end)!r} and {table.title(length)!r}"
            raise table.error(-1, f"only one of {titles} has a unit: state both, or write times like 12:30")


def _pass_midnight(table: InputTable, moments: dict[str, Floats], stops: Draft) -> None:
    """Move the early hours of a night shift to the next day."""
    opens, closes = (stops.columns.get(name, np.zeros(len(stops.ids))) for name in ("ready", "due"))
    if (closes[np.isfinite(closes)] > 2 * MINUTES_PER_DAY).any() or (opens > 1.5 * MINUTES_PER_DAY).any():
        for name in moments:
            dated = [_DATE.search(text) is not None for text in table.texts(name)]
            table.refuse(
                dated, name, "has a date: count from the stops' first day, as in 31:00 for the second"
            )
    start = moments.get("shift_start", np.full(len(table.rows), math.nan))
    evening, morning = opens[stops.depot], closes[stops.depot] - MINUTES_PER_DAY
    if stops.clock and 0 < morning < evening:  # the depot works through the night
        for values in moments.values():
            values[values <= (morning + evening) / 2] += MINUTES_PER_DAY
    for name, values in moments.items():
        values[(values < start) & (values + MINUTES_PER_DAY - start <= LONGEST_NIGHT)] += MINUTES_PER_DAY
        if name == "shift_end":
            values[values == 0] = MINUTES_PER_DAY
            for row in np.flatnonzero(values < start)[:1]:
                later = moment(float(values[row]) + MINUTES_PER_DAY, True)
                raise table.error(
                    row, f"the shift ends before it starts: if that is after midnight, write {later}"
                )


def _with_breaks(given: dict[str, Any]) -> dict[str, Any]:
    endings = {re.sub(r"^break_[a-z]+", "", name) for name in given if name.startswith("break_")}
    breaks = []
    for ending in sorted(endings, key=lambda ending: int(ending[1:] or 1)):
        earliest, latest, end, length = (given.pop(part + ending, None) for part in _BREAK_PARTS)
        if length == 0:
            continue
        if length is None and None in (earliest, end):
            raise InputError(f"a break needs its break_length{ending}")
        earliest, latest = earliest or 0.0, math.inf if latest is None else latest
        if end is not None:
            length = end - earliest if length is None else length
            if not 0 <= length <= end - earliest + 1e-9:
                raise InputError("the break does not fit between its times")
            latest = min(latest, max(end - length, earliest))
        breaks.append(Break(length=length, windows=((earliest, latest),)))
    return given | ({"breaks": breaks} if breaks else {})
