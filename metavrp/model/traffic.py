"""Travel times that depend on the time of day."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

# A matrix may give an arc no time at some departure. The core divides by the least time.
LEAST_SLOWNESS = 1e-9


@dataclass(frozen=True, eq=False)
class Traffic:
    """How many times as long as usual each arc takes, by the time of day. The usual times are the instance's.

    Attributes:
        times: The moments at which a period gives way to the next one; or the departures of the matrices.
        slowness: A row for each kind of arc, and a column for each period or departure. The first column
            also holds for all earlier times, and the last for all later ones.
        rows: Each arc's row.
        is_interpolated: Whether the columns are for departures. If they are for periods, a vehicle changes
            its speed in mid-arc (Ichoua, Gendreau and Potvin, 2003).
    """

    times: Floats
    slowness: Floats
    rows: NDArray[np.int32]
    is_interpolated: bool

    @classmethod
    def of_speeds(cls, changes: ArrayLike, factors: ArrayLike, classes: ArrayLike) -> Traffic:
        """From a row of speed factors for each class of arcs, with one more column than `changes`."""
        return cls(np.array(changes, float), 1 / np.array(factors, float), np.array(classes, np.int32), False)

    @classmethod
    def of_ratios(cls, departures: ArrayLike, ratios: ArrayLike, rows: ArrayLike) -> Traffic:
        """From rows of travel times at the departures, each over its arcs' usual time."""
        slowness = np.maximum(np.array(ratios, float), LEAST_SLOWNESS)
        return cls(np.array(departures, float), slowness, np.array(rows, np.int32), True)

    def __post_init__(self) -> None:
        if not (np.isfinite(self.times).all() and (np.diff(self.times) > 0).all()):
            raise InputError("the times of the traffic must be finite, and must rise")
        if self.slowness.shape[1:] != (len(self.times) + (not self.is_interpolated),):
            raise InputError("the traffic needs one value for each period or departure")
        if not ((self.slowness > 0) & (self.slowness < np.inf)).all():
            raise InputError("every speed of the traffic must be finite and above 0")
        if not 0 <= self.rows.min() <= self.rows.max() < len(self.slowness):
            raise InputError("an arc has a class that the traffic gives no speeds for")
        for values in (self.times, self.slowness, self.rows):
            values.flags.writeable = False

    @cached_property
    def least(self) -> Floats:
        """Each row's least slowness."""
        return np.asarray(self.slowness.min(axis=1))

    def with_rows(self, rows: Any) -> Traffic:
        return replace(self, rows=np.ascontiguousarray(rows))

    def overtaken(self, usual: Floats) -> int:
        """On how many arcs with these usual times a later departure would arrive sooner."""
        if not self.is_interpolated:
            return 0
        falls = (-np.diff(self.slowness) / np.diff(self.times)).max(axis=1, initial=0.0)
        return int((falls[self.rows] * np.where(np.isfinite(usual), usual, 0.0) > 1 + 1e-9).sum())
