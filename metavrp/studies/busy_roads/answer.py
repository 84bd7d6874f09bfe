"""The answer of `busy_roads`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metavrp.io.plan_json import result_object
from metavrp.model.basics import StopId
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.report import busy_plots, busy_summary
from metavrp.report.canvas import new_figure
from metavrp.report.outline import Outline
from metavrp.report.text import amount, count, interval_text, percent
from metavrp.studies import arcs
from metavrp.studies.answer import StudyAnswer

COLUMNS = (
    *("gamma", "control", "status", "objective", "routes"),
    *("violation", "violation_low", "violation_high", "single_constraint_bound", "reason"),
)
_NUMBERS = ("objective", "violation", "violation_low", "violation_high")


class SolvedDay(NamedTuple):
    """A day that was solved, or a past plan. Days are numbered from 1. `reason` says why there is no plan."""

    day: int
    status: str
    objective: float | None
    plan: Plan
    reason: str | None = None


class BusyRoadsRow(NamedTuple):
    """The plan for one Γ, judged at mean travel times and simulated.

    Attributes:
        control: 0 for the arcs that `protect` names, else the number of the random order that chose them.
        protected: The arcs, as pairs of ids. Of a fractional Γ, the last takes the fraction.
        reason: Why there is no plan.
    """

    gamma: float
    control: int
    protected: tuple[tuple[StopId, StopId], ...]
    single_constraint_bound: float
    result: Result
    reason: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BusyRoads(StudyAnswer):
    """The answer of `busy_roads`.

    Attributes:
        days: The solved days or past plans, also those without a plan.
        rows: For each Γ, the plan that protects the busiest arcs, or those that `protect` names.
        controls: The same for arcs chosen at random.
        complete: False if Ctrl-C ended the run.
    """

    problem: Problem
    days: tuple[SolvedDay, ...]
    rows: tuple[BusyRoadsRow, ...]
    controls: tuple[BusyRoadsRow, ...]
    complete: bool

    @property
    def plans(self) -> list[Plan]:
        """The plans whose arcs were counted. Pass them as `past_plans` to try other Γs."""
        return [day.plan for day in self.days if day.plan.routes]

    @property
    def feasible(self) -> bool:
        """Whether arcs were counted, and a plan was found for some Γ if any was asked for."""
        return any(row.result.feasible for row in self.rows) if self.rows else bool(self.plans)

    def frequencies(self) -> pd.DataFrame:
        """`from`, `to` and `count` of each arc that was used, the busiest first."""
        instance = self.problem.instance
        counts = arcs.counts_of(instance, self.plans)
        used = arcs.busiest_first(instance, counts)[: np.count_nonzero(counts)]
        ends = arcs.end_ids(instance, used)
        return pd.DataFrame(list(ends), columns=["from", "to"]).assign(count=counts[used])

    def table(self) -> pd.DataFrame:
        """A line per row and control. `violation` is the share of days on which anything is late."""
        table = pd.DataFrame(map(_line, (*self.rows, *self.controls)), columns=list(COLUMNS))
        return table.astype(dict.fromkeys(_NUMBERS, float))

    def by_day(self) -> pd.DataFrame:
        """Each day's status, its plan's cost on that day, and the reason if it has no plan."""
        return pd.DataFrame(list(self.days), columns=list(SolvedDay._fields)).drop(columns="plan")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each plan's cost against the share of days on which it is late."""
        return busy_plots.plot_trade_off(self.table(), self._protected, ax)

    def plot_violation(self, ax: Axes | None = None) -> Axes:
        """Draw the share of late days against Γ, with the control and the bound."""
        return busy_plots.plot_violation(self.table(), self._protected, ax)

    def plot_map(self, ax: Axes | None = None) -> Axes:
        """Draw the arcs, the busier the bolder."""
        return busy_plots.plot_map(self.problem, self.frequencies(), len(self.plans), ax)

    def plot_heat_map(self, ax: Axes | None = None) -> Axes:
        """Draw the counts as a matrix, from the row's stop to the column's."""
        return busy_plots.plot_heat_map(self.problem.instance, self.frequencies(), ax)

    def overview(self) -> Figure:
        """All pictures on one page."""
        has_risks = any(row.result.simulation for row in (*self.rows, *self.controls))
        figure = new_figure(13, 11 if has_risks else 6.5)
        parts: Any = figure.subfigures(2, height_ratios=[1.4, 1]) if has_risks else [figure]
        pictures = (self.plot_map, self.plot_heat_map), (self.plot_violation, self.plot)
        for part, pair in zip(parts, pictures, strict=False):
            for draw, ax in zip(pair, part.subplots(1, 2), strict=True):
                draw(ax)
        return figure

    def outline(self) -> Outline:
        """What the page of `--report` leads with."""
        headline = f"The busiest roads, counted over {count(len(self.plans), 'plan')}."
        pictures = {"The busiest roads": self.plot_map, "How often each road is used": self.plot_heat_map}
        judged = [(row.result.simulation, row) for row in self.rows if row.result.simulation]
        if judged:
            days, row = max(judged, key=lambda pair: (pair[0].on_time, -(pair[1].result.objective or 0)))
            headline = (
                f"The most punctual plan allows for delays on the {row.gamma:g} {self._protected} roads. "
                f"It costs {amount(row.result.objective)} and is on time on {percent(days.on_time)} of days."
            )
            if days.observed_days:
                observed = count(days.observed_days, "observed day")
                headline += f" That is an estimate from {observed}: {interval_text(days.interval)}."
            pictures |= {"Late days": self.plot_violation, "The price of protection": self.plot}
        if not self.feasible:
            headline = "No plan was found."
        title = f"Busy roads of {self.problem.instance.name}"
        return Outline(title, headline, pictures=pictures, trouble=not self.feasible)

    def summary(self) -> str:
        """A few lines for people."""
        tables = self.by_day(), self.frequencies(), self.table()
        simulated = (row.result.simulation for row in self.rows)
        observed = min(
            (days.observed_days for days in simulated if days and days.observed_days), default=None
        )
        return busy_summary.summary(self.problem.instance, *tables, self.settings, self.seconds, observed)

    @property
    def _protected(self) -> str:
        return str(self.settings.get("protect", "busiest")).replace("-", " ")

    def _content(self) -> dict[str, Any]:
        return {
            "complete": self.complete,
            "frequencies": self.frequencies().to_dict("records"),
            "solved_days": self.by_day().to_dict("records"),
            "rows": list(map(_row_object, self.rows)),
            "controls": list(map(_row_object, self.controls)),
        }

    def __repr__(self) -> str:
        return f"BusyRoads({len(self.plans)} plans counted, gammas={[row.gamma for row in self.rows]})"


def _line(row: BusyRoadsRow) -> tuple[Any, ...]:
    result, days = row.result, row.result.simulation
    late = (1 - days.on_time, 1 - days.interval.high, 1 - days.interval.low) if days else (None,) * 3
    plan = result.status, result.objective, len(result.plan.routes)
    return row.gamma, row.control, *plan, *late, row.single_constraint_bound, row.reason


def _row_object(row: BusyRoadsRow) -> dict[str, Any]:
    own = {name: value for name, value in row._asdict().items() if name != "result"}
    return {"gamma": row.gamma, **result_object(row.result), **own}
