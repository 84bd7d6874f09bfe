"""Observed travel times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.errors import LARGEST_VALUE, InputError


@dataclass(frozen=True, eq=False)
class Samples:
    """Observations of some arcs, which are keyed by the positions of their two stops."""

    times: Mapping[tuple[int, int], Floats]

    @classmethod
    def of(cls, times: Mapping[tuple[int, int], Sequence[float] | Floats]) -> "Samples":
        arrays = {arc: np.array(values, dtype=float) for arc, values in times.items()}
        for values in arrays.values():
            if values.ndim != 1 or not values.size or not ((values >= 0) & (values <= LARGEST_VALUE)).all():
                raise InputError("the samples of an arc must be one or more finite times, none negative")
            values.flags.writeable = False
        return cls(arrays)

    @property
    def aligned(self) -> bool:
        """Whether every arc has as many observations, so that they can be read as joint days."""
        return len({len(values) for values in self.times.values()}) == 1
