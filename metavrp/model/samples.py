"""Observed travel times."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import LARGEST_VALUE, InputError


@dataclass(frozen=True, eq=False)
class Samples:
    """Observed travel times of some arcs, which are keyed by the positions of their two stops.

    `nominal` has the times that those arcs had before they were observed, where that is known.
    """

    times: Mapping[tuple[int, int], Floats]
    nominal: Mapping[tuple[int, int], float] = field(default_factory=dict)

    @classmethod
    def of(cls, times: Mapping[tuple[int, int], Sequence[float] | Floats]) -> Samples:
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

    @property
    def count(self) -> int:
        """The fewest observations of an arc."""
        return min(map(len, self.times.values()))

    @cached_property
    def ratios(self) -> list[Floats]:
        """For each arc, its observations over its nominal time, or else over their mean."""
        pairs = ((times, self.nominal.get(arc) or times.mean()) for arc, times in self.times.items())
        return [times / nominal for times, nominal in pairs if nominal] or [np.ones(self.count)]

    @cached_property
    def joint_ratios(self) -> Floats:
        return np.array(self.ratios)

    @cached_property
    def pooled_ratios(self) -> Floats:
        """All `ratios` in one column, in order."""
        return np.sort(np.concatenate(self.ratios))[:, None]

    @cached_property
    def mean_ratio(self) -> float:
        return float(np.mean([ratios.mean() for ratios in self.ratios]))

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """The mean least and the mean largest of an arc's `ratios`, widened to take in 1."""
        low, high = np.mean([(ratios.min(), ratios.max()) for ratios in self.ratios], axis=0).tolist()
        return min(low, 1.0), max(high, 1.0)

    def map(self, function: Callable[[Floats], Floats]) -> Samples:
        return Samples({arc: function(times) for arc, times in self.times.items()}, self.nominal)

    def behind(self, tails: Ints, heads: Ints, borrow: bool) -> Samples | None:
        """The samples on which the times of some arcs rest: their own, or all if they `borrow`."""
        arcs = zip(tails.tolist(), heads.tolist(), strict=True)
        own = {arc: self.times[arc] for arc in arcs if arc in self.times}
        return self if borrow else Samples(own, self.nominal) if own else None

    def among(self, starts: list[int], ends: list[int]) -> Samples:
        """The samples of an instance whose rows and columns are these positions."""
        rows, columns = ({old: new for new, old in enumerate(kept)} for kept in (starts, ends))
        kept = {(a, b): (rows[a], columns[b]) for a, b in self.times if a in rows and b in columns}
        if not kept:
            raise InputError("all samples are of arcs into the origin or out of the destination")
        nominal = {kept[arc]: time for arc, time in self.nominal.items() if arc in kept}
        return Samples({new: self.times[arc] for arc, new in kept.items()}, nominal)
