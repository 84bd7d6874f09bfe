"""The columns and rows of a model, independent of the solver."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats, Ints


class CutColumns:
    """The variables, each from 0 to its `upper` bound."""

    def __init__(self) -> None:
        self.upper: list[float] = []
        self.is_binary: list[bool] = []

    def add(self, count: int, upper: float = 1.0, *, binary: bool = False) -> Ints:
        self.upper += [upper] * count
        self.is_binary += [binary] * count
        return np.arange(len(self.upper) - count, len(self.upper))


class CutRow(NamedTuple):
    """A linear constraint. A column may occur twice, and its values then add up."""

    columns: Ints
    values: Floats
    lower: float
    upper: float

    @classmethod
    def of(
        cls, *terms: tuple[ArrayLike, ArrayLike], lower: float = -math.inf, upper: float = 0.0
    ) -> "CutRow":
        """The sum of these terms. Each is some columns, with one value for all or one for each."""
        columns = [np.array(each, np.int64, ndmin=1) for each, _ in terms]
        values = [np.full(len(each), term[1], float) for each, term in zip(columns, terms, strict=True)]
        return cls(np.concatenate(columns), np.concatenate(values), lower, upper)

    def excess(self, point: Floats) -> float:
        """By how much the point breaks the row, in units of its largest value."""
        total = float(self.values @ point[self.columns])
        return max(total - self.upper, self.lower - total) / self.scale

    @property
    def scale(self) -> float:
        return float(np.abs(self.values).max(initial=0.0)) or 1.0
