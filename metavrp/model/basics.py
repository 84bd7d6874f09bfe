"""Types, tolerances and size limits that the whole package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # one of them, whose fields kernels read as attributes
StopId: TypeAlias = int | str

# The position of the depot in an instance's arrays. Code that drives a route asks `Instance.terminals`.
DEPOT = 0

# A vehicle is late, or overloaded, only beyond this: many optimal plans arrive exactly at the due time.
TOLERANCE = 1e-6

MAX_STOPS = 200_000
# One matrix of this many stops takes 3.2 GB.
MAX_MATRIX_STOPS = 20_000
