"""From a line per run to a line per instance, and per method."""

from __future__ import annotations

import numpy as np
import pandas as pd

from metavrp.studies.compare.gaps import KINDS

CASE = ["instance", "gamma"]
BY_METHOD = (
    *("gamma", "gap_to", "method", "instances", "runs", "plans"),
    *("mean_gap", "best_gap", "worst_gap", "spread", "matched", "reached", "time_to_target"),
)


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    groups = _marked(runs).groupby([*CASE, "method"], sort=False)
    with np.errstate(invalid="ignore"):
        return groups.agg(
            reference=("reference", "first"),
            gap_to=("gap_to", "first"),
            runs=("seed", "size"),
            plans=("objective", "count"),
            mean=("objective", "mean"),
            best=("objective", "min"),
            mean_gap=("gap", "mean"),
            best_gap=("gap", "min"),
            worst_gap=("gap", "max"),
            spread=("gap", "std"),
            matched=("matched", "sum"),
            reached=("reached", "sum"),
            time_to_target=("time_to_target", "median"),
        ).reset_index()


def by_method(runs: pd.DataFrame) -> pd.DataFrame:
    """Gaps to different kinds of reference are never averaged together."""
    lines, cases = [], by_instance(runs)
    for gamma in runs["gamma"].unique():
        for kind in KINDS:
            group = cases[(cases["gamma"] == gamma) & (cases["gap_to"] == kind)]
            # Or a method would gain by finding no plan where the gaps are large.
            solved = group[group["plans"] > 0]
            is_common = solved.groupby("instance")["method"].transform("size") == solved["method"].nunique()
            for method, own in group.groupby("method", sort=False):
                common = solved[is_common & (solved["method"] == method)]
                chosen = (runs["gamma"] == gamma) & (runs["gap_to"] == kind) & (runs["method"] == method)
                counts = len(common), own["runs"].sum(), own["plans"].sum()
                gaps = common["mean_gap"].mean(), common["best_gap"].mean(), common["worst_gap"].max()
                hits = own["matched"].sum(), own["reached"].sum(), runs["time_to_target"][chosen].median()
                lines.append((gamma, kind, method, *counts, *gaps, common["spread"].mean(), *hits))
    return pd.DataFrame(lines, columns=list(BY_METHOD))


def _marked(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(matched=runs["gap"] <= 0, reached=np.isfinite(runs["time_to_target"]))
