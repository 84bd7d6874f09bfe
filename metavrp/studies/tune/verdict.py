"""Whether the winner is better on runs that had no say in choosing it."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from metavrp.studies.compare.answer import Row
from metavrp.studies.compare.significance import LEVEL, holm, signed_rank
from metavrp.studies.tune.scores import excess

TUNED = "tuned"


class Verdict(NamedTuple):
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


def verdicts(rows: Sequence[Row], unit: str) -> tuple[Verdict, ...]:
    """The test of `compare`, for only the pairs that the winner is in."""
    tuned = {(row.instance, row.seed): row for row in rows if row.method == TUNED}
    pairs: dict[str, list[tuple[Row, Row]]] = {}
    for row in rows:
        if row.method != TUNED and (row.instance, row.seed) in tuned:
            pairs.setdefault(row.method, []).append((tuned[row.instance, row.seed], row))
    found = [_tested(rival, own, unit) for rival, own in pairs.items()]
    adjusted = map(float, holm(np.array([verdict.p for verdict in found])))
    return tuple(
        verdict._replace(p=p, outcome=verdict.outcome if p < LEVEL else _doubt(verdict, len(found)))
        for verdict, p in zip(found, adjusted, strict=True)
    )


def _tested(rival: str, pairs: Sequence[tuple[Row, Row]], unit: str) -> Verdict:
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
    p, lean = signed_rank(differences)
    wins, ties, losses = (int((np.sign(differences) == sign).sum()) for sign in (-1, 0, 1))
    change = fmean(changes) if changes else None
    return Verdict(rival, unit, wins, ties, losses, change, p, "better" if lean < 0 else "worse")


def _doubt(verdict: Verdict, tests: int) -> str:
    least_p = tests * 2.0 ** (1 - verdict.wins - verdict.losses)  # if one of the two had won them all
    return "too few" if least_p >= LEVEL else "noise"
