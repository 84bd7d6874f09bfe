"""The windows and service times of a table of stops."""

import math
import re

import numpy as np

from metavrp.io.tables.table import InputTable
from metavrp.model.basics import Floats
from metavrp.model.instance import STOP_DEFAULTS
from metavrp.model.units import MINUTES_PER_DAY, moment

_SERVICES = ("service", "service_low", "service_high")
_WINDOW = ("ready", "due")
TIMES = (*_WINDOW, *_SERVICES)
_DOTTED_TIME = re.compile(r"([01]?\d|2[0-4])\.[0-5][05]")


def read_times(table: InputTable) -> tuple[dict[str, Floats], bool]:
    """The columns of times, and whether the windows are clock times."""
    _refuse_clocks_without_colon(table)
    columns = {
        name: table.numbers(name, STOP_DEFAULTS[name], clock=True)
        for name in (*_WINDOW, "service")
        if name in table
    }
    if clock := any(":" in text for name in _WINDOW for text in table.texts(name)):
        _check_clock(table, columns)
    return columns | _service_range(table), clock


def _service_range(table: InputTable) -> dict[str, Floats]:
    """The bounds of the service times. An empty cell stands for the mean."""
    columns = {}
    for name in _SERVICES[1:]:
        if name in table:
            table.require("service")
            bound = table.numbers(name, math.nan, clock=True)
            columns[name] = np.where(np.isnan(bound), table.numbers("service", 0.0, clock=True), bound)
    return columns


def _refuse_clocks_without_colon(table: InputTable) -> None:
    for name in _WINDOW:
        texts = table.texts(name)
        padded = [re.fullmatch(r"0[1-9][0-5]\d", text) is not None for text in texts]
        table.refuse(padded, name, "looks like a clock time: write it like 8:30")
        if all(_DOTTED_TIME.fullmatch(text) for text in texts if text):
            table.refuse(
                [text[-2:] in ("10", "20", "30", "40") for text in texts],
                name,
                "could be a clock time or a decimal: write it like 8:30, or like 8.3",
            )


def _check_clock(table: InputTable, columns: dict[str, Floats]) -> None:
    """Refuse bare numbers beside clock times, and windows that seem to pass midnight."""
    for name in (name for name in _WINDOW if name in table):
        cells = zip(table.texts(name), columns[name], strict=True)
        bare = [":" not in text and 0 < value < math.inf for text, value in cells]
        table.refuse(bare, name, "could be hours or minutes beside clock times: write it like 8:30")
    if "ready" in table and "due" in table:
        for row in np.flatnonzero(columns["due"] < columns["ready"])[:1]:
            due = float(columns["due"][row])
            raise table.error(
                row,
                f"due {moment(due, True)} is before the ready time: "
                f"if it is after midnight, write {moment(due + MINUTES_PER_DAY, True)}",
            )
