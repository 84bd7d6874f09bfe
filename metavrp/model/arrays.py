"""A user's array as numbers."""

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

# By the kind of dtype: what NumPy would turn into floats that mean something else.
_MISREAD = {
    "m": "durations: divide them by a unit, such as numpy.timedelta64(1, 'm')",
    "M": "dates: give the time since the start of the day",
    "c": "complex numbers",
}


def refuse_misread(name: str, values: object) -> None:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them, with infinity for no arc or no deadline")
    try:
        kind = getattr(getattr(values, "dtype", None), "kind", None) or np.asarray(values).dtype.kind
    except (TypeError, ValueError):  # no array at all, which its conversion will report
        return
    if kind in _MISREAD:
        raise InputError(f"{name} must be plain numbers, not {_MISREAD[kind]}")


def as_floats(name: str, values: ArrayLike) -> Floats:
    """A copy."""
    refuse_misread(name, values)
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
