"""The matrices and service times that some vehicle types have of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metavrp.model.arrays import as_floats, as_square_matrix
from metavrp.model.basics import Floats

STOP_TIMES = ("service", "setup")


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """The matrices and service times of some vehicle types. What it leaves out is the instance's own.

    Attributes:
        distance: With `travel_time`, `low` and `high`, matrices like the instance's.
        cost: The price of each arc, in place of the prices per distance and per travel time.
        service: With `setup`, a time for each stop.
    """

    distance: Floats | None = None
    travel_time: Floats | None = None
    low: Floats | None = None
    high: Floats | None = None
    cost: Floats | None = None
    service: Floats | None = None
    setup: Floats | None = None

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values is not None and not _is_shared(values):
                vars(self)[name] = (as_floats if name in STOP_TIMES else as_square_matrix)(name, values)
                vars(self)[name].flags.writeable = False


def _is_shared(values: object) -> bool:
    """Whether an array is as an instance holds it, so that it needs no copy."""
    is_plain = type(values) is np.ndarray and values.dtype == np.float64 and values.flags.c_contiguous
    return is_plain and not np.asarray(values).flags.writeable
