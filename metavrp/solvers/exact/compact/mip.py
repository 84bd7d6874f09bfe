"""A mixed-integer programme with non-negative columns, put together from arrays."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.highs import make_highs

# HiGHS drops smaller coefficients with a warning. They are rounding errors.
MIN_COEFFICIENT = 1e-9
# Columns and their coefficients, which broadcast against the rows.
Term: TypeAlias = tuple[ArrayLike, ArrayLike]


class MipBuilder:
    def __init__(self) -> None:
        self.cost: Floats = np.zeros(0)
        self.is_integer = np.zeros(0, bool)
        self._upper: Floats = np.zeros(0)
        self._labels: list[tuple[str, tuple[Ints, ...]]] = []
        self._limits: Floats = np.zeros((2, 0))
        self._entries: list[tuple[Any, ...]] = []

    def columns(
        self, name: str, *labels: Ints, cost: ArrayLike = 0.0, ub: ArrayLike = math.inf, integer: bool = False
    ) -> Ints:
        """A new column for each entry of the labels, which complete its name. Without labels, just one."""
        first, count = len(self.cost), len(labels[0]) if labels else 1
        self.cost = np.append(self.cost, np.broadcast_to(cost, count))
        self._upper = np.append(self._upper, np.broadcast_to(ub, count))
        self.is_integer = np.append(self.is_integer, np.full(count, integer))
        self._labels.append((name, labels))
        return np.arange(first, first + count)

    def rows(self, count: int, *terms: Term, lb: ArrayLike = -math.inf, ub: ArrayLike = math.inf) -> Ints:
        """New rows that hold the sum of the terms. `add` gives them further entries."""
        rows = np.arange(self._limits.shape[1], self._limits.shape[1] + count)
        self._limits = np.hstack([self._limits, [np.broadcast_to(limit, count) for limit in (lb, ub)]])
        for columns, values in terms:
            self.add(rows, columns, values)
        return rows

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
        size, count = len(self.cost), self._limits.shape[1]
        matrix = csc_array((values, (rows, columns)), (count, size), float)
        matrix.data[abs(matrix.data) <= MIN_COEFFICIENT] = 0
        matrix.eliminate_zeros()
        highs = make_highs(large_matrix_value=math.inf, **options)
        status = highs.passModel(
            *(size, count, matrix.nnz, int(highspy.MatrixFormat.kColwise), 1, 0.0),
            *(self.cost / cost_unit, np.zeros(size), self._upper, *self._limits),
            *(matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            (self.is_integer & (not relaxed)).astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS does not take the programme")
        return highs
