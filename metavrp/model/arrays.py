"""Conversion of a user's arrays to floats."""

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.geometry import require_matrix_size

# By the kind of dtype: what NumPy would turn into floats that mean something else.
_NOT_NUMBERS = {
    "m": "durations: divide them by a unit, such as numpy.timedelta64(1, 'm')",
    "M": "dates: give the time since the start of the day",
    "c": "complex numbers",
}


def require_plain_numbers(name: str, values: object) -> None:
    """Raise `InputError` for masked entries, dates, durations and complex numbers."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them, with infinity for no arc or no deadline")
    try:
        kind = getattr(getattr(values, "dtype", None), "kind", None) or np.asarray(values).dtype.kind
    except (TypeError, ValueError):  # no array at all, which its conversion will report
        return
    if kind in _NOT_NUMBERS:
        raise InputError(f"{name} must be plain numbers, not {_NOT_NUMBERS[kind]}")


def as_floats(name: str, values: ArrayLike) -> Floats:
    """The values as a new C-ordered array of floats."""
    require_plain_numbers(name, values)
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def as_square_matrix(name: str, values: ArrayLike) -> Floats:
    """The values as a new matrix of arcs, whose diagonal is 0."""
    matrix = as_floats(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, not of the shape {matrix.shape}")
    require_matrix_size(len(matrix))
    np.fill_diagonal(matrix, 0.0)
    return matrix
