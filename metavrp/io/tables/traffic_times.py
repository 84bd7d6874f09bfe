"""The times of day in a table of traffic, in the instance's own unit."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metavrp.io.common_units import Conversion
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import CLOCK, UNITS, StatedUnit, unit_in
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.times import parse_moment
from metavrp.io.tables.titles import is_a, simplify
from metavrp.model.basics import Floats
from metavrp.model.units import MINUTES_PER_DAY, moment

TRAFFIC = "traffic"  # the field of the option `unit`
_NUMBER = re.compile(r"[-+]?[\d.,'\s]+(e[-+]?\d+)?", re.IGNORECASE)
_PADDED = re.compile(r"0\d[0-5]\d")


class Timeline(NamedTuple):
    """How an instance counts time.

    Attributes:
        unit: That of its times, which is minutes unless it states another.
        bare: That of a number without one: the given, or else the one in which the windows were written.
        clock: Whether its times are times of day.
    """

    unit: str
    bare: str | None
    clock: bool

    @classmethod
    def of(cls, stated: Sequence[StatedUnit], given: str | None, clock: bool, speed: bool) -> "Timeline":
        units = Conversion(stated)
        units.aim("time", "minutes", clock or speed)
        windows = units.fields.get("due") or units.fields.get("ready")
        own = windows.unit if windows and windows.written != "clock times" else None
        return cls(units.targets["time"], given or own, clock)

    @property
    def day(self) -> float:
        return converted(float(MINUTES_PER_DAY), "minutes", self.unit)

    def text(self, time: float) -> str:
        return moment(time, self.clock)

    def read(self, table: InputTable, name: str) -> Floats:
        """A column of clock times or numbers. A date before a time is left out."""
        texts = table.filled(name)
        numbers = {text for text in set(texts) if _NUMBER.fullmatch(text)}
        is_clock = self.bare == CLOCK or any(map(_PADDED.fullmatch, numbers))
        if numbers == set(texts) and not is_clock:
            return self._numbers(table, name)
        minutes = {}
        for text in dict.fromkeys(texts):
            is_open = text in numbers and not is_clock and text not in ("0", "24")
            found = None if is_open else parse_moment(text)
            if found is None or found.minutes is None:
                raise table.error(texts.index(text), f"{name}: {text[:40]!r} is not a time such as 8:30")
            minutes[text] = found.minutes
        return converted(np.array([minutes[text] for text in texts]), "minutes", self.unit)

    def _numbers(self, table: InputTable, name: str) -> Floats:
        values, title = table.numbers(name), table.title(name)
        table.refuse(~((values >= 0) & (values < math.inf)), name, "is negative or infinite")
        unit = unit_in("time", title) or ("hours" if is_a("hour", simplify(title)) else None) or self.bare
        if unit is None and self.clock and values.max() > 0:
            is_short = values.max() <= 24
            if is_short or values.max() > 2 * MINUTES_PER_DAY or not (values % 100).any():
                likely = "hours" if is_short else CLOCK if values.max() <= 2400 else "seconds"
                cause = (
                    f"has no unit: write it like 8:30, or say --unit {TRAFFIC}={likely} or {TRAFFIC}=minutes"
                )
                table.refuse(values == values.max(), name, cause)
        return converted(values, str(unit), self.unit) if unit in UNITS else values
