"""The columns and rows of a model, as yet without a solver."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats, Ints


class Columns:
    """Variables from 0 to `most`."""

    def __init__(self) -> None:
        self.most: list[float] = []
        self.is_whole: list[bool] = []

    def __len__(self) -> int:
        return len(self.most)

    def add(self, count: int, most: float = 1.0, *, whole: bool = False) -> Ints:
        self.most += [most] * count
        self.is_whole += [whole] * count
        return np.arange(len(self) - count, len(self))


class Row(NamedTuple):
    """A column may occur twice. Its values then add up."""

    columns: Ints
    values: Floats
    least: float
    most: float

    @classmethod
    def of(cls, *terms: tuple[ArrayLike, ArrayLike], least: float = -math.inf, most: float = 0.0) -> "Row":
        """Each term is some columns, with one value for all or one for each."""
        columns = [np.array(each, np.int64, ndmin=1) for each, _ in terms]
        values = [np.full(len(each), term[1], float) for each, term in zip(columns, terms, strict=True)]
        return cls(np.concatenate(columns), np.concatenate(values), least, most)

    def excess(self, point: Floats) -> float:
        """By how much the point breaks the row, in units of its largest value."""
        total = float(self.values @ point[self.columns])
        return max(total - self.most, self.least - total) / self.scale

    @property
    def scale(self) -> float:
        return float(np.abs(self.values).max(initial=0.0)) or 1.0
