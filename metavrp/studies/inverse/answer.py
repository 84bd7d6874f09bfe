"""What the stage finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from metavrp.core.packed import unpack
from metavrp.io.answers import write_answer
from metavrp.io.plan_json import plain, result_object
from metavrp.io.text import PathLike
from metavrp.model.basics import Floats, StopId
from metavrp.model.plan import Plan
from metavrp.model.result import Result
from metavrp.model.settings import values_of
from metavrp.report import price_changes, price_summary
from metavrp.report.canvas import new_figure
from metavrp.report.outline import Outline
from metavrp.report.text import amount, count
from metavrp.studies.inverse.programme import Repricing
from metavrp.studies.inverse.work import LeftOut, Rival, Work

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Change(NamedTuple):
    """The price of the arc from `start` to `end`."""

    start: StopId
    end: StopId
    old: float
    new: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inverse:
    """The answer of `inverse`. Costs are transport costs, without the penalty for lateness.

    Attributes:
        chosen: Stage 1's plan or the given one, judged at the old prices.
        adjustment: The least sum of all raises and cuts; `None` if there are no new prices.
        changes: The arcs whose prices change, the largest change first.
        cost_after: What the chosen plan costs at the new prices. No rival costs less.
        reason: Why there are no new prices.
        left_out: The given plans that are no rivals, each with its number and the reason.
        searches: How often the oracle searched.
        settled: Whether its last search found nothing cheaper. That is no proof that nothing is.
        fleet_assumed: Whether the stage chose the number of vehicles.
        complete: False if Ctrl-C ended the run.
        settings: All that is needed to repeat the run.
    """

    chosen: Result
    adjustment: float | None
    changes: tuple[Change, ...]
    cost_after: float | None
    reason: str | None
    left_out: tuple[LeftOut, ...]
    searches: int
    settled: bool
    fleet_assumed: bool
    complete: bool
    seconds: float
    settings: Mapping[str, Any]
    _rivals: tuple[Rival, ...]
    _repricing: Repricing | None

    @property
    def cost_before(self) -> float | None:
        """What the chosen plan costs at the old prices."""
        return self.chosen.transport

    @property
    def feasible(self) -> bool:
        """Whether there is a feasible plan, and prices for it."""
        return self.adjustment is not None

    def prices(self) -> Floats:
        """The new price of every arc, in the shape of the instance's distances."""
        prices = self.chosen.problem.instance.distance.copy()
        if self._repricing:
            prices.flat[self._repricing.arcs] = self._repricing.new
        return prices

    def table(self) -> pd.DataFrame:
        """`from`, `to`, `old` and `new` of each changed arc."""
        import pandas as pd

        return pd.DataFrame(list(self.changes), columns=["from", "to", "old", "new"])

    def rivals(self) -> pd.DataFrame:
        """The plans against which the claim holds. With the cheapest, the `binding` ones force the change."""
        import pandas as pd

        found, rivals = self._repricing, self._rivals
        return pd.DataFrame(
            {
                "source": [rival.source for rival in rivals],
                "number": [rival.number for rival in rivals],
                "cost_before": found.before[1:] if found else [],
                "cost_after": found.after[1:] if found else [],
                "binding": np.isin(np.arange(len(rivals)) + 1, found.binding if found else []),
            }
        )

    def rival_plans(self) -> list[Plan]:
        """In the order of `rivals()`."""
        return [Plan.from_routes(self.chosen.problem.instance, unpack(rival.plan)) for rival in self._rivals]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the changed arcs over the chosen plan."""
        return price_changes.plot_changes(self.chosen, self.table(), self.feasible, ax)

    def plot_rivals(self, ax: Axes | None = None) -> Axes:
        """Draw each plan's cost at the old prices against that at the new."""
        return price_changes.plot_rivals(self.rivals(), self.cost_before, self.cost_after, ax)

    def overview(self) -> Figure:
        """All pictures on one page."""
        if not self._rivals:
            return self.plot().figure  # type: ignore[return-value]  # a whole figure, as `plot` made it
        figure = new_figure(13, 7)
        left, right = figure.subplots(1, 2, width_ratios=[1.4, 1])
        self.plot(left)
        self.plot_rivals(right)
        return figure

    def outline(self) -> Outline:
        """What the page of `--report` leads with."""
        rivals = count(len(self._rivals), "rival")
        if not self.feasible:
            headline = f"There are no new prices: {self.reason}"
        elif self.changes:
            headline = (
                f"Changing {count(len(self.changes), 'price')} by {amount(self.adjustment)} in all "
                f"makes the chosen plan as cheap as any of its {rivals}."
            )
        else:
            headline = f"No price has to change: the chosen plan has {rivals}, and none is cheaper."
        pictures = {"The prices that change": self.plot} if self.changes else {}
        if self._rivals:
            pictures["The plan and its rivals"] = self.plot_rivals
        return Outline(
            f"Prices for {self.chosen.problem.instance.name}",
            headline,
            None,
            pictures,
            plan=self.chosen,
            plan_title="The chosen plan",
            trouble=not self.feasible,
        )

    def summary(self) -> str:
        """A few lines for people."""
        return price_summary.summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. It is also a plan file for the chosen plan."""
        pairs = zip(self.rivals().to_dict("records"), self.rival_plans(), strict=True)
        own = {
            "complete": self.complete,
            "adjustment": self.adjustment,
            "cost_before": self.cost_before,
            "cost_after": self.cost_after,
            "reason": self.reason,
            "changes": self.table().to_dict("records"),
            "searches": self.searches,
            "settled": self.settled,
            "left_out": [entry._asdict() for entry in self.left_out],
            "rivals": [{**rival, **values_of(plan)} for rival, plan in pairs],
            "seconds": self.seconds,
            "settings": self.settings,
        }
        return result_object(self.chosen) | {key: plain(value) for key, value in own.items()}

    def write(self, path: PathLike) -> None:
        """Store all of it as .json, or the changes as .csv."""
        write_answer(self, path)

    def __repr__(self) -> str:
        return (
            f"Inverse(adjustment={self.adjustment}, changes={len(self.changes)}, rivals={len(self._rivals)})"
        )


def answer_of(
    work: Work, complete: bool, fleet_assumed: bool, seconds: float, settings: Mapping[str, Any]
) -> Inverse:
    found, cost = work.repricing, work.chosen.transport or 0.0
    return Inverse(
        chosen=work.chosen,
        adjustment=found.adjustment if found else None,
        changes=_changes(work, found) if found else (),
        cost_after=cost + float(found.after[0] - found.before[0]) if found else None,
        reason=None if found else _reason(work, complete),
        left_out=tuple(work.left_out),
        searches=work.searches,
        settled=work.settled,
        fleet_assumed=fleet_assumed,
        complete=complete,
        seconds=seconds,
        settings=settings,
        _rivals=tuple(work.rivals[: len(found.after) - 1]) if found else (),
        _repricing=found,
    )


def _changes(work: Work, found: Repricing) -> tuple[Change, ...]:
    instance = work.problem.instance
    changes = []
    for arc, new in zip(found.arcs.tolist(), found.new.tolist(), strict=True):
        start, end = divmod(arc, len(instance.ids))
        changes.append(
            Change(instance.ids[start], instance.arrival_ids[end], float(instance.distance[start, end]), new)
        )
    return tuple(sorted(changes, key=lambda change: -abs(change.new - change.old)))


def _reason(work: Work, complete: bool) -> str:
    if not complete:
        return "the run was interrupted before stage 2 ended"
    if work.chosen.feasible:
        return "no prices of arcs make up for what the plan pays for vehicles, waiting and any rule"
    return "stage 1 has no plan" if work.chosen.objective is None else "the plan breaks a rule"
