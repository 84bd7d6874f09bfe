"""Distances from coordinates, and the rounding conventions of the benchmarks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from metavrp.model.basics import DEPOT, MAX_MATRIX_STOPS, Floats, Ints
from metavrp.model.errors import InputError

ROUNDINGS = ("exact", "round", "dimacs", "round3")
EARTH_RADIUS_KM = 6371.0088
# Up to this many stops, the distances between coordinates are worked out once and kept in a matrix.
MAX_STOPS_TABULATED = 2_500
# Below this sine, which is that of 800 km, `short_arcsine` is exact to the last digit.
SHORT_SINE = 1 / 16


@dataclass(frozen=True, eq=False, repr=False)
class PointArcs:
    """The lengths or times of all arcs between points. It is indexed like their matrix, but holds none.

    `core/travel.py` does the same arithmetic in the same order, so that the two agree to the last bit.

    Attributes:
        starts: A row for each axis: x and y in a plane, or three for points on the unit sphere.
        ends: The same, except that a destination takes the depot's place.
        factor: On the rounded length.
    """

    starts: Floats
    ends: Floats
    rounding: str = "exact"
    factor: float = 1.0

    @classmethod
    def of(cls, points: Floats, geographic: bool = False, rounding: str = "exact") -> PointArcs:
        """Straight lines, or kilometres of great circles between (longitude, latitude) pairs in degrees."""
        axes = np.array(points.T, float, order="C")
        if geographic:
            longitude, latitude = np.radians(axes)
            radius = np.cos(latitude)
            axes = np.array([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])
        return cls(axes, axes, rounding)

    def __len__(self) -> int:
        return len(self.starts[0])

    def __getitem__(self, key: Any) -> Floats:
        tails, heads = key if isinstance(key, tuple) else (key, slice(None))
        starts, ends = self.starts[:, tails], self.ends[:, heads]
        if (isinstance(tails, slice) or isinstance(heads, slice)) and ends.ndim > 1:
            starts = starts[..., None]
        squares = [np.square(start - end) for start, end in zip(starts, ends, strict=True)]
        lengths = np.asarray(np.sqrt(sum(squares[1:], squares[0])))
        if len(squares) == 3:
            lengths = _over_the_earth(lengths)
        return round_in_place(lengths, self.rounding) * self.factor

    def __mul__(self, factor: float) -> PointArcs:
        return replace(self, factor=self.factor * factor)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "matrix"}

    @cached_property
    def matrix(self) -> Floats:
        """All values, read-only."""
        matrix = self.tabulate()
        matrix.flags.writeable = False
        return matrix

    def tabulate(self) -> Floats:
        """All values in a new matrix."""
        require_matrix_size(len(self))
        matrix = np.empty((len(self), len(self)))
        for row in range(len(self)):  # row by row, so that the result is the only large array
            matrix[row] = self[row]
        return matrix

    def among(self, starts: Ints, ends: Ints) -> PointArcs:
        """The arcs of some rows and columns."""
        return replace(self, starts=self.starts[:, starts], ends=self.ends[:, ends])

    @property
    def shortcut(self) -> float:
        """The most that rounding lets a path save against the direct arc, for each stop on its way."""
        return {"exact": 0.0, "round": 1.5, "dimacs": 0.2, "round3": 0.0015}[self.rounding] * self.factor


# The lengths or the times of an instance's arcs.
ArcValues: TypeAlias = Floats | PointArcs


def as_matrix(values: ArcValues) -> Floats:
    return values.matrix if isinstance(values, PointArcs) else values


def are_equal(first: ArcValues, second: ArcValues) -> bool:
    """Whether all arcs have the same values. No matrix is built."""
    if first is second:
        return True
    if (
        isinstance(first, PointArcs)
        and isinstance(second, PointArcs)
        and (first.rounding, first.factor) == (second.rounding, second.factor)
        and np.array_equal([first.starts, first.ends], [second.starts, second.ends])
    ):
        return True
    rows = range(len(first))
    return len(first) == len(second) and all(np.array_equal(first[row], second[row]) for row in rows)


def longest(values: ArcValues) -> float:
    """The largest finite value of a matrix. Between points, a bound of at most about twice that."""
    if isinstance(values, PointArcs):
        return float(2 * values[DEPOT].max() + values.shortcut)
    return float(values.max(where=np.isfinite(values), initial=0.0))


def require_matrix_size(stops: int) -> None:
    if stops > MAX_MATRIX_STOPS:
        raise InputError(
            f"{stops:,} stops are more than the limit of {MAX_MATRIX_STOPS:,} for a matrix of distances or "
            "times: a larger instance has only straight lines or great circles between coordinates"
        )


def euclidean(points: Floats) -> Floats:
    return PointArcs.of(points).tabulate()


def great_circle(points: Floats) -> Floats:
    """Kilometres between (longitude, latitude) pairs in degrees."""
    return PointArcs.of(points, geographic=True).tabulate()


def short_arcsine(sine: Any) -> Any:
    """The Taylor series. NumPy's arcsine differs from that of compiled code in the last bit."""
    square = sine * sine
    rest = 35 / 1152 + square * (63 / 2816 + square * (231 / 13312))
    return sine + sine * square * (1 / 6 + square * (3 / 40 + square * (5 / 112 + square * rest)))


def _over_the_earth(chords: Floats) -> Floats:
    """The kilometres of the great circles over chords of the unit sphere."""
    sines = np.minimum(chords.ravel() / 2, 1.0)
    angles, is_long = short_arcsine(sines), sines >= SHORT_SINE
    angles[is_long] = np.fromiter(map(math.asin, sines[is_long].tolist()), float)
    return np.asarray(2 * EARTH_RADIUS_KM * angles).reshape(chords.shape)


def round_in_place(distance: Floats, rounding: str) -> Floats:
    if rounding == "round":
        distance += 0.5
        np.floor(distance, out=distance)
    elif rounding == "dimacs":
        distance *= 10
        np.floor(distance, out=distance)
        distance /= 10
    elif rounding == "round3":
        distance *= 1000
        distance += 0.5
        np.floor(distance, out=distance)
        distance /= 1000
    return distance
