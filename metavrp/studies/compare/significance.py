"""Whether one method beats another: Wilcoxon's signed-rank test, with Holm's correction."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from metavrp.model.basics import TOLERANCE, Floats
from metavrp.report.comparison_tables import SIGNIFICANCE_LEVEL

COLUMNS = ("first", "second", "unit", "wins", "ties", "losses", "p", "adjusted_p", "better")
_DECIMALS = 9  # beyond these, a difference is the rounding of a sum


def paired_tests(runs: pd.DataFrame) -> pd.DataFrame:
    """A line for each pair of methods.

    The seeds and budgets of one instance are not independent evidence about other instances, so they are
    averaged into one score. Only where there is a single instance is the unit the seed.
    """
    unit = "instance" if runs["instance"].nunique() > 1 else "seed"
    own = dict(list(runs.assign(score=_scores(runs)).groupby("method", sort=False)))
    lines, leaders = [], []
    for first, second in combinations(own, 2):
        differences = _differences(own[first], own[second], unit)
        p, rank_sum = signed_rank(differences)
        counts = ((differences < 0).sum(), (differences == 0).sum(), (differences > 0).sum())
        lines.append((first, second, unit, *counts, p))
        leaders.append(first if rank_sum < 0 else second)
    table = pd.DataFrame(lines, columns=list(COLUMNS[:-2]))
    table["adjusted_p"] = adjusted = holm(table["p"].to_numpy(float))
    pairs = zip(leaders, adjusted, strict=True)
    table["better"] = [leader if p < SIGNIFICANCE_LEVEL else None for leader, p in pairs]
    return table


def signed_rank(differences: Floats) -> tuple[float, float]:
    """The two-sided p-value, and the sum of the signed ranks. Zeros are left out; ties share a rank."""
    kept = differences[differences != 0]
    if len(kept) < 2:
        return 1.0, float(np.sign(kept).sum())
    from scipy import stats

    return float(stats.wilcoxon(kept).pvalue), float(np.sign(kept) @ stats.rankdata(np.abs(kept)))


def holm(p: Floats) -> Floats:
    """Holm's (1979) adjusted p-values, which hold for all the tests together."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted


def _scores(runs: pd.DataFrame) -> pd.Series[float]:
    """The share of a run's cost that the best run on its problem saves: 1 without a plan, which is worst."""
    cost = runs["objective"]
    best = cost.groupby([runs["instance"], runs["gamma"]]).transform("min")
    return (1 - best / cost).mask(cost - best <= TOLERANCE, 0.0).fillna(1.0).where(best.notna())


def _differences(first: pd.DataFrame, second: pd.DataFrame, unit: str) -> Floats:
    """The score differences on the problems that both ran. A single run meets each seed of the other."""
    has_seeds = unit == "seed" and min(first["seed"].nunique(), second["seed"].nunique()) > 1
    keys = ["instance", "gamma", *(["seed"] if has_seeds else [])]
    fewer, more = sorted((first, second), key=lambda each: each["seed"].nunique())
    pairs = more.join(fewer.groupby(keys)["score"].mean().rename("other"), on=keys)
    excess = (pairs["score"] - pairs["other"]).groupby(pairs[unit]).mean().dropna().to_numpy(float)
    return np.round(excess if more is first else -excess, _DECIMALS)
