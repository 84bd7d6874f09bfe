"""Costs on a scale that is the same for every instance."""

from collections.abc import Sequence
from statistics import fmean

from metavrp.model.basics import TOLERANCE
from metavrp.studies.compare.answer import Row


def excess(cost: float | None, other: float | None) -> float:
    """The difference as a share of the larger cost, from -1 to 1. Having no plan is the worst."""
    if cost is None or other is None:
        return float((cost is None) - (other is None))
    return 0.0 if abs(cost - other) <= TOLERANCE else (cost - other) / max(cost, other)


class Scale:
    """Each case is measured against the first plan found for it, which is the start's if it finds one."""

    def __init__(self, start: Sequence[Row]) -> None:
        self._start = start
        self._references = [row.result.objective for row in start]

    def score(self, rows: Sequence[Row]) -> float:
        """Of runs on the first cases. The start scores 0 on any of them, and less is better."""
        for place, row in enumerate(rows):
            if self._references[place] is None:
                self._references[place] = row.result.objective
        return fmean(
            excess(row.result.objective, reference) - excess(start.result.objective, reference)
            for row, start, reference in zip(rows, self._start, self._references, strict=False)
        )
