"""A sweep in words, tables and labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from metavrp.io.markup import TextTable
from metavrp.model.problem import Problem
from metavrp.model.simulation import days_to_confirm
from metavrp.report.text import amount, count, first_few, interval_text, percent
from metavrp.report.trade_off import TradeOffCurve, TradeOffPoint
from metavrp.studies.sweep.points import can_be_slow
from metavrp.studies.sweep.rows import DEFAULT_RELIABILITY, SweepRow, base_of, service

MAX_SKIPPED = 10


@dataclass(frozen=True)
class SweepText:
    """The names, table, notes and curves of a sweep's rows."""

    problem: Problem
    rows: Sequence[SweepRow]

    @property
    def reliable(self) -> str:
        """The words for a day without lateness or overload."""
        if not self.problem.demands_vary:
            return "on time"
        return "on time and within capacity" if self._times_count else "within capacity"

    @property
    def cost(self) -> str:
        return "transport cost" if self.problem.objective.is_soft else "cost"

    @property
    def observed_days(self) -> int | None:
        """The fewest real observations behind a row's figures."""
        simulated = (row.result.simulation for row in self.rows)
        return min((days.observed_days for days in simulated if days and days.observed_days), default=None)

    @property
    def service_differs(self) -> bool:
        """Whether some plans serve less than others, with no prize to make up for that."""
        return len({service(row.result) for row in self.rows if row.result.feasible}) > 1

    def name(self, row: SweepRow) -> str:
        parts = [self._span([row], by_demand=False)] if can_be_slow(self.problem) else []
        if self.problem.demands_vary:
            parts.append(self._span([row], by_demand=True))
        return ", ".join(parts)

    def headline(self, chosen: SweepRow | None) -> str:
        if chosen is None or chosen.reliability is None or chosen.interval is None:
            is_idle = any(row.result.feasible for row in self.rows)
            return "Every plan skips all stops." if is_idle else "No plan was found for any budget."
        share = f"{percent(chosen.reliability)} of days"
        if self.observed_days:
            share = f"an estimated {share} ({interval_text(chosen.interval)})"
        skips = f" skips {count(skipped, 'stop')} and" if (skipped := len(chosen.result.skipped)) else ""
        text = f"The plan for {self.name(chosen)}{skips} is {self.reliable} on {share}"
        base = base_of(self.rows)
        if base is None or base is chosen or base.reliability is None or chosen.price is None:
            text += f", at a {self.cost} of {amount(chosen.cost)}."
            if base and service(base.result) != service(chosen.result):
                side = "more" if service(base.result) > service(chosen.result) else "less"
                text += f" The plan for {self.name(base)} serves {side}, so their costs do not compare."
            return text
        overlap = base.interval and base.interval.high >= chosen.interval.low
        return (
            f"{text}. Its {self.cost} is {abs(chosen.price):.1%} {'below' if chosen.price < 0 else 'above'} "
            f"that of the plan for {self.name(base)}, which reaches {percent(base.reliability)}."
        ) + (" Their intervals overlap, so they do not show which is more reliable." if overlap else "")

    def table(self) -> TextTable:
        shown = {
            "objective": self.problem.objective.is_soft,
            "bound": any(row.result.bound is not None for row in self.rows),
            "skipped": bool(self.problem.instance.optional.any()),
            "priority": any(service(row.result)[0] for row in self.rows),
            "late": self._times_count and self.problem.demands_vary,
            "overloaded": self._times_count and self.problem.demands_vary,
        }
        header = [
            "plan for",
            "status",
            "objective",
            "bound",
            self.cost,
            "price",
            "vehicles",
            "skipped",
            "priority",
        ]
        header += [self.reliable, "95% interval", "late", "overloaded", "efficient"]
        kept = [index for index, name in enumerate(header) if shown.get(name, True)]
        lines = [[line[index] for index in kept] for line in (header, *map(self._cells, self.rows))]
        return TextTable("Cost against reliability", lines, "<<" + ">" * (len(kept) - 2))

    def notes(self) -> list[str]:
        base, notes = base_of(self.rows), []
        if base is not None:
            notes += [
                f"Price: the extra {self.cost} over the plan for {self.name(base)}.",
                "Efficient: no other plan here is better in cost or estimated reliability "
                "and as good in the other.",
            ]
        notes += self._skipping_notes() + self._observation_notes()
        for row in self.rows:
            if row.reason:
                notes.append(f"No plan for {self.name(row)}: {row.reason}.")
            elif row.error:
                notes.append(f"A run for {self.name(row)} failed: {row.error}")
        return notes

    def curves(self) -> list[TradeOffCurve]:
        """A curve for each demand budget, or a single one if only that budget changes."""
        several = len({row.demand_gamma for row in self.rows}) > 1
        by_demand = several and len({(row.gamma, row.padding) for row in self.rows}) == 1
        if by_demand:
            return [TradeOffCurve("budget of large orders on each route", self._marks(self.rows, by_demand))]
        demands, curves = sorted({row.demand_gamma for row in self.rows}), []
        slow = "arcs or services" if self.problem.services_vary else "arcs"
        groups = groupby(self.rows, lambda row: (row.padding is not None, row.demand_gamma))
        for (is_padded, demand), rows in groups:
            name = "every travel time padded" if is_padded else f"budget of Γ slow {slow} on each route"
            if several:
                name = f"{'padded, ' if is_padded else ''}demand Γ = {demand:g}"
            marks = self._marks(list(rows), by_demand=not can_be_slow(self.problem))
            shade = demands.index(demand) if several else int(is_padded)
            curves.append(TradeOffCurve(name, marks, shade, is_padded))
        return curves

    def _skipping_notes(self) -> list[str]:
        notes = []
        if any(row.result.prizes for row in self.rows):
            notes.append(f"The {self.cost} includes the prizes of the skipped stops.")
        if self.service_differs:
            notes.append(
                "The plans differ in what they serve, and serving less costs less. A plan has a price "
                "only if it serves as much as the first, and is beaten only by one that serves no less."
            )
        for row in self.rows:
            if stops := [str(each.stop) for each in row.result.skipped if row.result.feasible]:
                names = ", ".join(first_few(stops, MAX_SKIPPED))
                notes.append(f"The plan for {self.name(row)} skips {count(len(stops), 'stop')}: {names}.")
        return notes

    def _observation_notes(self) -> list[str]:
        if not (observed := self.observed_days):
            return []
        notes = [
            f"The shares are estimates for the days to come. They rest on {count(observed, 'observed day')}, "
            "to which the plans were fitted. More simulated days do not narrow the intervals."
        ]
        if observed < (needed := days_to_confirm(DEFAULT_RELIABILITY)):
            notes.append(f"It takes at least {needed} observed days to show {DEFAULT_RELIABILITY:.0%}.")
        simulated = (row.result.simulation for row in self.rows)
        if borrowed := max(days.borrowed_arcs for days in simulated if days):
            notes.append(
                f"A plan has up to {count(borrowed, 'arc')} without observations. "
                "Such arcs borrow the observed arcs' ratios to their nominal times."
            )
        return notes

    @property
    def _times_count(self) -> bool:
        """Whether lateness can occur. Soft windows and samples allow it although no time has a range."""
        simulated = (row.result.simulation for row in self.rows)
        return can_be_slow(self.problem) or any(days.on_time < 1 for days in simulated if days)

    def _marks(self, rows: Sequence[SweepRow], by_demand: bool) -> list[TradeOffPoint]:
        """The points of a curve. Neighbouring rows with the same plan share one."""
        marks = []
        for _plan, group in groupby(rows, lambda row: row.result.plan):
            row = (same := list(group))[0]
            if row.cost is not None and row.reliability is not None and row.interval is not None:
                label = self._span(same, by_demand)
                if skipped := len(row.result.skipped):
                    label += f", skips {skipped:,}"
                marks.append(TradeOffPoint(label, row.cost, row.reliability, row.interval, row.efficient))
        return marks

    @staticmethod
    def _span(rows: Sequence[SweepRow], by_demand: bool) -> str:
        if by_demand:
            name, values = "demand Γ =", [f"{row.demand_gamma:g}" for row in rows]
        elif rows[0].padding is None:
            name, values = "Γ =", [f"{row.gamma:g}" for row in rows]
        else:
            name, values = "padding", [f"{100 * (row.padding or 0):g}%" for row in rows]
        return f"{name} {values[0]}" + (f" to {values[-1]}" if len(values) > 1 else "")

    def _cells(self, row: SweepRow) -> list[str]:
        result, days = row.result, row.result.simulation
        cells = [self.name(row), result.status, *map(amount, (result.objective, result.bound, row.cost))]
        sizes = len(result.plan.routes), len(result.skipped), service(result)[0]
        cells.append("-" if row.price is None else f"{row.price:+z.1%}")
        cells += [f"{size:,.0f}" if result.feasible else "-" for size in sizes]
        if days is None or row.reliability is None or row.interval is None:
            return [*cells, *["-"] * 4, ""]
        return [
            *cells,
            percent(row.reliability),
            interval_text(row.interval),
            percent(1 - days.on_time),
            percent(days.overload),
            "yes" if row.efficient else "",
        ]
