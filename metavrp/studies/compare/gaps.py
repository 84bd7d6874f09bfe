"""The reference value of each problem, the runs' gaps to it, and their means by instance and method."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd

from metavrp.model.basics import TOLERANCE
from metavrp.model.problem import Problem
from metavrp.model.result import Result

KINDS = ("optimum", "best known", "bound", "best found")
BY_METHOD = (
    *("gamma", "gap_to", "method", "instances", "runs", "plans"),
    *("mean_gap", "best_gap", "worst_gap", "spread", "matched", "reached", "time_to_target"),
)


class ReferenceValue(NamedTuple):
    """What gaps are measured from. `kind` is of `KINDS`, or without a value `infeasible` or `None`."""

    kind: str | None
    value: float = math.nan

    def gap(self, objective: float | None) -> float:
        """The gap as a share of the reference: NaN without a plan, and infinite above a reference of 0."""
        if objective is None or math.isnan(self.value):
            return math.nan
        if math.isclose(objective, self.value, rel_tol=1e-10, abs_tol=TOLERANCE):
            return 0.0
        return (objective - self.value) / self.value if self.value > TOLERANCE else math.inf

    def time_to(self, target: float, result: Result) -> float:
        """When the run first had a gap of at most `target`; infinite if never."""
        times = (step.seconds for step in result.history if self.gap(step.objective) <= target)
        return min(times, default=math.inf)


def reference_of(results: Sequence[Result]) -> ReferenceValue:
    """The first of `KINDS` that there is, from all runs on one problem."""
    costs = [result.objective for result in results if result.objective is not None]
    bound = max((result.bound or 0.0 for result in results), default=0.0)
    for result in results:
        if result.status == "optimal" and result.objective is not None:
            return ReferenceValue("optimum", result.objective)
    if not costs and any(result.status == "infeasible" for result in results):
        return ReferenceValue("infeasible")
    if published := _published(results[0].problem):
        return ReferenceValue("best known", published)
    if bound > TOLERANCE:
        return ReferenceValue("bound", bound)
    return ReferenceValue("best found", min(costs)) if costs else ReferenceValue(None)


def _published(problem: Problem) -> float | None:
    objective = problem.objective
    # The published split plans may pass through customers without delivering.
    if not problem.is_nominal or objective.split != objective.empty_visits:
        return None
    catalogue = import_module("metavrp.instances")  # beside the package until installed
    value: float | None = catalogue.best_known(problem.instance, objective.split)
    return value


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    marked = runs.assign(matched=runs["gap"] <= 0, reached=np.isfinite(runs["time_to_target"]))
    groups = marked.groupby(["instance", "gamma", "method"], sort=False)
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
    """A line per Γ, kind of reference and method. Gaps to different kinds are never averaged together."""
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
