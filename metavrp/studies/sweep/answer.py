"""What a sweep finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from metavrp.io.markup import TextTable
from metavrp.io.plan_json import format_of, result_object
from metavrp.model.errors import require_number
from metavrp.model.problem import Problem
from metavrp.report import text
from metavrp.report.canvas import side_by_side
from metavrp.report.outline import Outline
from metavrp.report.text import shorten
from metavrp.report.trade_off import SIZE, plot_trade_off
from metavrp.studies.answer import StudyAnswer
from metavrp.studies.sweep.rows import DEFAULT_RELIABILITY, SweepRow, base_of, service
from metavrp.studies.sweep.wording import SweepText

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMNS = (
    *("gamma", "demand_gamma", "padding", "status", "objective", "bound", "cost", "price", "vehicles"),
    *("reliability", "reliability_low", "reliability_high", "on_time", "overload", "efficient", "reason"),
)
_NUMBERS = tuple(name for name in COLUMNS if name not in ("status", "efficient", "reason"))
_ROW_KEYS = (*COLUMNS[:3], "price", "reliability", "interval", "efficient", "reason", "error")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(StudyAnswer):
    """The answer of `sweep`. Each row has its plan as a `Result`.

    Attributes:
        rows: One for each pair of budgets, by rising demand budget and then travel budget.
        padded: One for each padding and demand budget.
        complete: False if Ctrl-C ended the sweep.
        resumed: How many runs were taken from the store.
    """

    problem: Problem
    rows: tuple[SweepRow, ...]
    padded: tuple[SweepRow, ...]
    complete: bool
    resumed: int

    @property
    def feasible(self) -> bool:
        """Whether any row has a plan."""
        return any(row.result.feasible for row in self._all)

    def cheapest(self, reliability: float = DEFAULT_RELIABILITY) -> SweepRow | None:
        """The cheapest row whose whole interval reaches this share of days, if there is one.

        Of optional stops without prizes, it is the cheapest of those that serve most.
        """
        require_number("reliability (a share: 0.95 means 95%)", reliability, most=1)
        enough = [row for row in self._all if row.interval and row.interval.low >= reliability]
        most = max((service(row.result) for row in enough), default=None)
        enough = [row for row in enough if service(row.result) == most]
        return min(enough, key=lambda row: (round(row.cost or 0, 7), not row.efficient), default=None)

    def table(self) -> pd.DataFrame:
        """A line per row, the padded ones last. Prices and reliabilities are shares: 0.01 is 1%."""
        import pandas as pd

        table = pd.DataFrame(map(_line, self._all), columns=list(COLUMNS))
        if self.problem.instance.optional.any():
            plans = [row.result if row.result.feasible else None for row in self._all]
            table["skipped"] = pd.Series([plan and len(plan.skipped) for plan in plans], dtype=float)
            table["prizes"] = pd.Series([plan and plan.prizes for plan in plans], dtype=float)
        return table.astype(dict.fromkeys(_NUMBERS, float))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each plan's reliability against its cost."""
        words = self._words
        base = None if words.service_differs else base_of(self.rows)
        basis = f"of {self.settings['days']:,} simulated"
        if words.observed_days:
            basis = f"estimated from {words.observed_days:,} observed"
        return plot_trade_off(
            words.curves(),
            title=f"What reliability costs: {shorten(self.problem.instance.name, 40)}",
            cost=words.cost + ", which is lower for serving less" * words.service_differs,
            reliability=f"days {words.reliable}, {basis}",
            base=(words.name(base), base.cost) if base and base.cost else None,
            missing=[words.name(row) for row in self._all if not row.result.feasible],
            ax=ax,
        )

    def overview(self) -> Figure:
        """The picture on a page of its own."""
        return side_by_side([self.plot], *SIZE)

    def tables(self) -> list[TextTable]:
        """The table for people."""
        return [self._words.table()]

    def outline(self) -> Outline:
        """What the page of `--report` leads with."""
        words, chosen = self._words, self._chosen()
        cheapest = f"cheapest plan whose whole interval reaches {DEFAULT_RELIABILITY:.0%}"
        if words.service_differs:
            cheapest = (
                f"plan that serves most of those whose whole interval reaches {DEFAULT_RELIABILITY:.0%}"
            )
        which = cheapest if self.cheapest() else "plan with the highest estimate"
        return Outline(
            f"What reliability costs: {self.problem.instance.name}",
            words.headline(chosen),
            "\n\n".join([self._heading(), *words.notes()]),
            {"Cost against reliability": self.plot} if chosen else {},
            plan=chosen.result if chosen else None,
            plan_title=f"The {which}: {words.name(chosen)}" if chosen else "",
            trouble=chosen is None,
        )

    def summary(self) -> str:
        """A few lines for people."""
        words = self._words
        table, notes = words.table(), "\n".join(words.notes())
        parts = self._heading(), text.table(table.rows, table.align), notes, words.headline(self._chosen())
        return "\n\n".join(filter(None, parts))

    def _content(self) -> dict[str, Any]:
        rows, padded = (list(map(_object, part)) for part in (self.rows, self.padded))
        head = {"format": format_of(row.result for row in self._all), "complete": self.complete}
        return head | {"rows": rows, "padded": padded, "resumed": self.resumed}

    def __repr__(self) -> str:
        return f"Sweep({self.problem.instance.name!r}, {text.count(len(self._all), 'row')})"

    @property
    def _all(self) -> tuple[SweepRow, ...]:
        return self.rows + self.padded

    @property
    def _words(self) -> SweepText:
        return SweepText(self.problem, self._all)

    def _chosen(self) -> SweepRow | None:
        efficient = (row for row in self._all if row.efficient)
        return self.cheapest() or max(efficient, key=lambda row: row.reliability or 0, default=None)

    def _heading(self) -> str:
        instance = self.problem.instance
        return (
            f"{instance.name}: {text.count(instance.customers, 'customer')}, rounding {instance.rounding}, "
            f"method {self.settings['method']}, {self.seconds:.1f} s. "
            f"All plans are simulated on the same {text.count(self.settings['days'], 'day')}."
        ) + ("" if self.complete else " The sweep was interrupted: not all of its runs were made.")


def _line(row: SweepRow) -> tuple[Any, ...]:
    result, days = row.result, row.result.simulation
    return (
        *(row.gamma, row.demand_gamma, row.padding, result.status, result.objective, result.bound),
        *(row.cost, row.price, len(result.plan.routes) or None, row.reliability),
        *(row.interval or (None, None)),
        *((days.on_time, days.overload) if days else (None, None)),
        *(row.efficient, row.reason),
    )


def _object(row: SweepRow) -> dict[str, Any]:
    return {key: getattr(row, key) for key in _ROW_KEYS} | result_object(row.result)
