"""What a comparison finds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metavrp.io import markup
from metavrp.io.plan_json import format_of, plan_object
from metavrp.model.result import Result
from metavrp.report import comparison_plots, comparison_tables
from metavrp.report.canvas import side_by_side
from metavrp.report.outline import Outline
from metavrp.studies.answer import StudyAnswer
from metavrp.studies.compare import gaps, significance
from metavrp.studies.compare.gaps import ReferenceValue, reference_of

COLUMNS = (
    *("instance", "gamma", "method", "seed", "status", "objective", "bound", "reference", "gap_to", "gap"),
    *("time_to_target", "iterations", "seconds", "error"),
)
_NUMBERS = ("gamma", "objective", "bound", "reference", "gap", "time_to_target", "seconds")


class ComparisonRow(NamedTuple):
    """One run. `result` has its plan, value, bound and history; `error` says why it failed."""

    instance: str
    gamma: float
    method: str
    seed: int
    result: Result
    error: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(StudyAnswer):
    """The answer of `compare`. Gaps are shares: 0.01 is 1%.

    Attributes:
        rows: The finished runs, also those that failed.
        planned: How many runs the whole comparison has.
        resumed: How many were taken from the store.
    """

    rows: tuple[ComparisonRow, ...]
    planned: int
    resumed: int

    @property
    def complete(self) -> bool:
        """False if Ctrl-C ended the comparison."""
        return len(self.rows) == self.planned

    @property
    def feasible(self) -> bool:
        """Whether any run found a plan."""
        return any(row.result.feasible for row in self.rows)

    def table(self) -> pd.DataFrame:
        """A line per run. `gap_to` says what `reference` is. A target never reached takes infinite time."""
        table = pd.DataFrame(map(self._line, self.rows), columns=list(COLUMNS))
        return table.astype(dict.fromkeys(_NUMBERS, float))

    def by_instance(self) -> pd.DataFrame:
        """A line per instance, Γ and method: the mean, best, worst and standard deviation over the seeds."""
        return gaps.by_instance(self.table())

    def by_method(self) -> pd.DataFrame:
        """A line per Γ, kind of reference and method, over the instances on which all have a plan."""
        return gaps.by_method(self.table())

    def tests(self) -> pd.DataFrame:
        """A line per pair of methods. `better` names one only if the difference is significant."""
        return self._tests.copy()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the share of each method's runs that end within a gap."""
        return comparison_plots.plot_gaps(self.table(), ax)

    def plot_convergence(self, ax: Axes | None = None) -> Axes:
        """Draw each method's mean gap against time."""
        curves = [
            [(step.seconds, self._reference(row).gap(step.objective)) for step in row.result.history]
            for row in self.rows
        ]
        return comparison_plots.plot_convergence(self.table(), curves, ax)

    def plot_profile(self, ax: Axes | None = None) -> Axes:
        """Draw the performance profile of the times to the target (Dolan and Moré, 2002)."""
        return comparison_plots.plot_profile(self.by_instance(), self.settings["target"], ax)

    def overview(self) -> Figure:
        """All pictures on one page."""
        return side_by_side([self.plot, self.plot_convergence, self.plot_profile], 15, 5)

    def tables(self) -> list[markup.TextTable]:
        """The tables for people: by method, the tests, and by instance."""
        return comparison_tables.tables(self.by_method(), self._tests, self.by_instance(), self.settings)

    def to_markdown(self) -> str:
        return markup.markdown(self.tables())

    def to_latex(self) -> str:
        return markup.latex(self.tables())

    def outline(self) -> Outline:
        """What the page of `--report` leads with."""
        title, text = "Comparison of methods", self._summary([])
        if not self.feasible:
            return Outline(title, "No run found a plan.", text, {}, trouble=True)
        wins = [
            f"{better} is better than {second if better == first else first}"
            for first, second, better in self._tests[["first", "second", "better"]].itertuples(index=False)
            if isinstance(better, str)
        ]
        headline = f"In these runs, {'; '.join(wins) or 'no method is shown to be better than another'}."
        pictures = {
            "How close the runs come": self.plot,
            "Progress over time": self.plot_convergence,
            "Time to the target": self.plot_profile,
        }
        return Outline(title, headline, text, pictures)

    def summary(self) -> str:
        """A few lines for people."""
        return self._summary(self.tables())

    def _summary(self, tables: list[markup.TextTable]) -> str:
        roundings = sorted({row.result.problem.instance.rounding for row in self.rows})
        return comparison_tables.summary(self.table(), tables, roundings, self.planned, self.seconds)

    def _content(self) -> dict[str, Any]:
        lines = (dict(zip(COLUMNS, self._line(row), strict=True)) for row in self.rows)
        return {
            "format": format_of(row.result for row in self.rows),
            "complete": self.complete,
            "rows": [line | plan_object(row.result.plan) for line, row in zip(lines, self.rows, strict=True)],
            "by_method": self.by_method().to_dict("records"),
            "by_instance": self.by_instance().to_dict("records"),
            "tests": self._tests.to_dict("records"),
            "resumed": self.resumed,
        }

    def __repr__(self) -> str:
        return f"Comparison({len(self.rows)} runs of {list(dict.fromkeys(row.method for row in self.rows))})"

    @cached_property
    def _tests(self) -> pd.DataFrame:
        return significance.paired_tests(self.table())

    @cached_property
    def _references(self) -> dict[tuple[str, float], ReferenceValue]:
        results: dict[tuple[str, float], list[Result]] = {}
        for row in self.rows:
            results.setdefault((row.instance, row.gamma), []).append(row.result)
        return {case: reference_of(found) for case, found in results.items()}

    def _reference(self, row: ComparisonRow) -> ReferenceValue:
        return self._references[row.instance, row.gamma]

    def _line(self, row: ComparisonRow) -> tuple[Any, ...]:
        result, reference = row.result, self._reference(row)
        found = result.status, result.objective, result.bound
        measured = reference.value, reference.kind, reference.gap(result.objective)
        speed = reference.time_to(self.settings["target"], result), result.iterations, result.seconds
        return row.instance, row.gamma, row.method, row.seed, *found, *measured, *speed, row.error
