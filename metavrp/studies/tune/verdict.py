"""The scores of trials, and the test of the winner on runs that had no say in choosing it."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE
from metavrp.report.comparison_tables import SIGNIFICANCE_LEVEL, too_few_differences
from metavrp.studies.compare.answer import ComparisonRow
from metavrp.studies.compare.significance import holm, signed_rank

TUNED = "tuned"


def excess(cost: float | None, other: float | None) -> float:
    """The difference as a share of the larger cost, from -1 to 1. Having no plan is the worst."""
    if cost is None or other is None:
        return float((cost is None) - (other is None))
    return 0.0 if abs(cost - other) <= TOLERANCE else (cost - other) / max(cost, other)


class ScoreScale:
    """Scores runs against the first plan found for each case, which is the start's if it finds one."""

    def __init__(self, start: Sequence[ComparisonRow]) -> None:
        self._start = start
        self._references = [row.result.objective for row in start]

    def score(self, rows: Sequence[ComparisonRow]) -> float:
        """The mean score of runs on the first cases. The start scores 0, and less is better."""
        for index, row in enumerate(rows):
            if self._references[index] is None:
                self._references[index] = row.result.objective
        return fmean(
            excess(row.result.objective, reference) - excess(start.result.objective, reference)
            for row, start, reference in zip(rows, self._start, self._references, strict=False)
        )


class TuningVerdict(NamedTuple):
    """The winner against the `start` or the `defaults`.

    Wins, ties and losses count instances or seeds, as `unit` says. `change` is the mean difference in cost
    where both have a plan; -0.01 is 1% cheaper. A risk may be 0, so its difference is a share of the
    larger of the two. `outcome` is better, worse, noise, or too few.
    """

    against: str
    unit: str
    wins: int
    ties: int
    losses: int
    change: float | None
    p: float
    outcome: str


def verdicts(rows: Sequence[ComparisonRow], unit: str) -> tuple[TuningVerdict, ...]:
    """The test of `compare`, for only the pairs that the winner is in."""
    tuned = {(row.instance, row.seed): row for row in rows if row.method == TUNED}
    pairs: dict[str, list[tuple[ComparisonRow, ComparisonRow]]] = {}
    for row in rows:
        if row.method != TUNED and (row.instance, row.seed) in tuned:
            pairs.setdefault(row.method, []).append((tuned[row.instance, row.seed], row))
    found = [_tested(rival, own, unit) for rival, own in pairs.items()]
    adjusted = map(float, holm(np.array([verdict.p for verdict in found])))
    return tuple(_corrected(verdict, p, len(found)) for verdict, p in zip(found, adjusted, strict=True))


def _tested(rival: str, pairs: Sequence[tuple[ComparisonRow, ComparisonRow]], unit: str) -> TuningVerdict:
    groups: dict[object, list[float]] = {}
    changes = []
    for own, other in pairs:
        cost, other_cost = own.result.objective, other.result.objective
        groups.setdefault(getattr(own, unit), []).append(excess(cost, other_cost))
        if own.result.problem.objective.is_risk and None not in (cost, other_cost):
            changes.append(excess(cost, other_cost))
        elif cost is not None and other_cost:
            changes.append(cost / other_cost - 1)
    differences = np.round([fmean(group) for group in groups.values()], 9)
    p, rank_sum = signed_rank(differences)
    wins, ties, losses = (int((np.sign(differences) == sign).sum()) for sign in (-1, 0, 1))
    change = fmean(changes) if changes else None
    return TuningVerdict(rival, unit, wins, ties, losses, change, p, "better" if rank_sum < 0 else "worse")


def _corrected(verdict: TuningVerdict, p: float, tests: int) -> TuningVerdict:
    doubt = "too few" if too_few_differences(verdict.wins, verdict.losses, tests) else "noise"
    return verdict._replace(p=p, outcome=verdict.outcome if p < SIGNIFICANCE_LEVEL else doubt)
