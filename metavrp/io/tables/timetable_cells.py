"""A result's timetable as the cells of a file."""

import math
import re
from typing import Any

from metavrp.io.tables.times import time_of_day
from metavrp.model.result import Result, timetable_columns
from metavrp.model.units import clock_text

_TIMES_OF_DAY = re.compile(r"(ready|due)(_\d+)?|start|departure|worst_arrival|arrival.*")
# The plan itself, texts, and a share that must not be rounded up to 1.
_EXACT = {"route", "vehicle", "vehicle_name", "event", "stop", "share", "on_time", "note"}


def cells_of(result: Result) -> dict[str, list[Any]]:
    """The timetable by title, without the columns that do not apply to the problem."""
    exact, problem, clock = timetable_columns(result), result.problem, result.problem.instance.clock
    needed = {
        "vehicle": len(problem.fleet) > 1 or result.is_day,
        "share": result.plan.shares is not None,
        "worst_arrival": problem.uncertainty.gamma > 0,
        "note": any(note is not None for note in exact.get("note", ())),
    }
    columns = {name: values for name, values in exact.items() if needed.get(name, True)}
    for name, values in columns.items():
        is_clock = clock and _TIMES_OF_DAY.fullmatch(name)
        columns[name] = list(map(_filled if name in _EXACT else _clock if is_clock else _rounded, values))
    for row, event in enumerate(exact.get("event", ())):
        if event == "start":  # part of the plan: rounded, it could make a route late
            departure = exact["departure"][row]
            columns["departure"][row] = _exact_clock(departure) if clock else departure
    return {"vehicle_type" if name == "vehicle" else name: values for name, values in columns.items()}


def _filled(value: object) -> object:
    return "" if value is None else value


def _clock(minutes: float) -> str:
    return clock_text(minutes, seconds=True) if math.isfinite(minutes) else ""


def _exact_clock(minutes: float) -> str | float:
    """A clock time with as many decimals of a second as it takes to read back as the same number."""
    whole, seconds = clock_text(math.floor(minutes)), 60 * (minutes % 1)
    texts = (f"{whole}:{seconds:0{digits + 2 + bool(digits)}.{digits}f}" for digits in range(18))
    return next((text for text in texts if time_of_day(text) == minutes), minutes)


def _rounded(value: float) -> float:
    """Five significant digits, but at least two decimals."""
    return round(value, 2) if value >= 100 else float(f"{value:.5g}")
