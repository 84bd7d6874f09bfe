"""A linear programme with non-negative columns, put together from arrays."""

import math
from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.highs import make_highs

# HiGHS drops smaller coefficients with a warning. They are rounding errors.
MIN_COEFFICIENT = 1e-9


class Programme:
    def __init__(self) -> None:
        self.cost: Floats = np.zeros(0)
        self.is_whole = np.zeros(0, bool)
        self._most: Floats = np.zeros(0)
        self._labels: list[tuple[str, tuple[Ints, ...]]] = []
        self._limits: Floats = np.zeros((2, 0))
        self._entries: list[tuple[Any, ...]] = []
        self._rows = 0

    def columns(
        self, name: str, *labels: Ints, cost: ArrayLike = 0.0, most: ArrayLike = math.inf, whole: bool = False
    ) -> Ints:
        """A new column for each entry of the labels, which complete its name. Without labels, just one."""
        first, count = len(self.cost), len(labels[0]) if labels else 1
        self.cost = np.append(self.cost, np.broadcast_to(cost, count))
        self._most = np.append(self._most, np.broadcast_to(most, count))
        self.is_whole = np.append(self.is_whole, np.full(count, whole))
        self._labels.append((name, labels))
        return np.arange(first, first + count)

    def rows(self, count: int, least: ArrayLike = -math.inf, most: ArrayLike = math.inf) -> Ints:
        """New rows, as yet without entries."""
        self._limits = np.hstack([self._limits, [np.broadcast_to(limit, count) for limit in (least, most)]])
        self._rows += count
        return np.arange(self._rows - count, self._rows)

    def make_equal(self, rows: Ints) -> None:
        """Hold the rows at their lower limits."""
        self._limits[1, rows] = self._limits[0, rows]

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to the coefficients. The arguments broadcast."""
        self._entries.append(tuple(part.ravel() for part in np.broadcast_arrays(rows, columns, values)))

    def names(self) -> Iterator[str]:
        for name, labels in self._labels:
            for label in zip(*labels, strict=True) if labels else [()]:
                yield "_".join([name, *map(str, label)])

    def to_highs(self, *, relaxed: bool = False, cost_unit: float = 1.0, **options: Any) -> Any:
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        cells, cell_of_entry = np.unique(columns * self._rows + rows, return_inverse=True)
        sums = np.bincount(cell_of_entry, values)
        counts = abs(sums) > MIN_COEFFICIENT
        columns, rows = np.divmod(cells[counts], self._rows)
        size, highs = len(self.cost), make_highs(large_matrix_value=math.inf, **options)
        status = highs.passModel(
            *(size, self._rows, len(rows), int(highspy.MatrixFormat.kColwise), 1, 0.0),
            *(self.cost / cost_unit, np.zeros(size), self._most, *self._limits),
            *(
                np.searchsorted(columns, np.arange(size)).astype(np.int32),
                rows.astype(np.int32),
                sums[counts],
            ),
            (self.is_whole & (not relaxed)).astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS does not take the programme")
        return highs
