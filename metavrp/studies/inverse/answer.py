"""The answer of `inverse`, and its summary for people."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metavrp.core.packed import unpack
from metavrp.io.plan_json import plan_object, result_object
from metavrp.model.basics import Floats, StopId
from metavrp.model.plan import Plan
from metavrp.model.result import Result
from metavrp.report import price_plots
from metavrp.report import summary as plan_summary
from metavrp.report.canvas import side_by_side
from metavrp.report.outline import Outline
from metavrp.report.text import abridged, amount, count, shorten, table
from metavrp.studies.answer import StudyAnswer
from metavrp.studies.arcs import end_ids
from metavrp.studies.inverse.programme import Repricing
from metavrp.studies.inverse.stages import LeftOut, Rival

MAX_CHANGES = 25
MAX_RIVALS = 8
SOURCES = {
    "given": "given",
    "stage 1": "from stage 1",
    "cheap run": "from the cheap run",
    "oracle": "from the oracle",
}


class PriceChange(NamedTuple):
    """The price of the arc from `start` to `end`."""

    start: StopId
    end: StopId
    old: float
    new: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inverse(StudyAnswer):
    """The answer of `inverse`. Costs are transport costs, without the penalty for lateness.

    Attributes:
        chosen: Stage 1's plan or the given one, judged at the old prices.
        left_out: The given plans that are no rivals, each with its number and the reason.
        searches: How often the oracle searched.
        settled: Whether its last search found nothing cheaper. That is no proof that nothing is.
        fleet_assumed: Whether stage 1 chose the number of vehicles.
        complete: False if Ctrl-C ended the run.
    """

    chosen: Result
    left_out: tuple[LeftOut, ...]
    searches: int
    settled: bool
    fleet_assumed: bool
    complete: bool
    _rivals: tuple[Rival, ...]
    _repricing: Repricing | None

    @property
    def adjustment(self) -> float | None:
        """The least sum of all raises and cuts; `None` if there are no new prices."""
        return self._repricing.adjustment if self._repricing else None

    @cached_property
    def changes(self) -> tuple[PriceChange, ...]:
        """The arcs whose prices change, the largest change first."""
        if not (found := self._repricing):
            return ()
        instance = self.chosen.problem.instance
        arcs = zip(end_ids(instance, found.arcs), instance.distance.flat[found.arcs], found.new, strict=True)
        changes = (PriceChange(*ends, float(old), float(new)) for ends, old, new in arcs)
        return tuple(sorted(changes, key=lambda change: -abs(change.new - change.old)))

    @property
    def reason(self) -> str | None:
        """Why there are no new prices."""
        if self._repricing:
            return None
        if not self.complete:
            return "the run was interrupted before stage 2 ended"
        if self.chosen.feasible:
            return "no prices of arcs make up for what the plan pays for vehicles, waiting and any rule"
        return "stage 1 has no plan" if self.chosen.objective is None else "the plan breaks a rule"

    @property
    def cost_after(self) -> float | None:
        """What the chosen plan costs at the new prices. No rival costs less."""
        found = self._repricing
        return (self.cost_before or 0.0) + float(found.after[0] - found.before[0]) if found else None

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
        return pd.DataFrame(list(self.changes), columns=["from", "to", "old", "new"])

    def rivals(self) -> pd.DataFrame:
        """The plans against which the claim holds. With the cheapest, the `binding` ones force the change."""
        found, rivals = self._repricing, self._rivals
        columns = {
            "source": [rival.source for rival in rivals],
            "number": [rival.number for rival in rivals],
            "cost_before": found.before[1:] if found else [],
            "cost_after": found.after[1:] if found else [],
            "binding": np.isin(np.arange(len(rivals)) + 1, found.binding if found else []),
        }
        return pd.DataFrame(columns)

    def rival_plans(self) -> list[Plan]:
        """The rivals' plans, in the order of `rivals()`."""
        return [Plan.from_routes(self.chosen.problem.instance, unpack(rival.plan)) for rival in self._rivals]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the changed arcs over the chosen plan."""
        return price_plots.plot_changes(self.chosen, self.table(), self.feasible, ax)

    def plot_rivals(self, ax: Axes | None = None) -> Axes:
        """Draw each plan's cost at the old prices against that at the new."""
        return price_plots.plot_rivals(self.rivals(), self.cost_before, self.cost_after, ax)

    def overview(self) -> Figure:
        """All pictures on one page."""
        if not self._rivals:
            return self.plot().figure  # type: ignore[return-value]  # a whole figure, as `plot` made it
        return side_by_side([self.plot, self.plot_rivals], 13, 7, ratios=[1.4, 1])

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
        title, trouble = f"Prices for {self.chosen.problem.instance.name}", not self.feasible
        return Outline(title, headline, None, pictures, self.chosen, "The chosen plan", trouble)

    def summary(self) -> str:
        """A few lines for people."""
        parts = [plan_summary.summary(self.chosen), table(_summary_rows(self), "<<")]
        if self.changes:
            parts += _change_table(self.changes), "Only prices change: the plan drives as far as before."
        return "\n\n".join(parts)

    def _content(self) -> dict[str, Any]:
        """The entries, which also make the stored answer a plan file for the chosen plan."""
        pairs = zip(self.rivals().to_dict("records"), self.rival_plans(), strict=True)
        return result_object(self.chosen) | {
            **self._entries("complete", "adjustment", "cost_before", "cost_after", "reason"),
            "changes": self.table().to_dict("records"),
            **self._entries("searches", "settled"),
            "left_out": [entry._asdict() for entry in self.left_out],
            "rivals": [{**rival, **plan_object(plan)} for rival, plan in pairs],
        }

    def __repr__(self) -> str:
        counts = f"changes={len(self.changes)}, rivals={len(self._rivals)}"
        return f"Inverse(adjustment={self.adjustment}, {counts})"


def _summary_rows(found: Inverse) -> Iterator[tuple[str, str]]:
    if found.fleet_assumed:
        vehicles = count(found.chosen.problem.fleet[0].count or 0, "vehicle")
        yield "Fleet", f"{vehicles}, assumed because stage 1 needs a fixed fleet: set it with --vehicles"
    reasons = [f"rival {number}: {shorten(reason, 160)}" for number, reason in found.left_out]
    for index, line in enumerate(abridged(reasons, MAX_RIVALS)):
        yield "Left out" if index < MAX_RIVALS else "", line
    if found.adjustment is None:
        yield "No prices", str(found.reason)
        return
    rivals, cost = found.rivals(), found.chosen.transport
    if rivals.empty:
        yield "Adjustment", "none, as the plan has no rival"
    else:
        yield from _rival_rows(rivals)
        if found.changes:
            cuts = sum(new < old for *_, old, new in found.changes)
            kinds = f"{count(cuts, 'cut')} and {count(len(found.changes) - cuts, 'raise')}"
            yield "Adjustment", f"{amount(found.adjustment)} in {kinds}, the least that will do"
            yield "Plan's cost", f"{amount(cost)} at the old prices, {amount(found.cost_after)} at the new"
        else:
            yield "Adjustment", f"none: at {amount(cost)} the plan is already the cheapest"
        yield "Claim", "none of these rivals costs less at the new prices. Other plans may"
    if found.settled:
        yield "Oracle", f"search {found.searches} found no cheaper plan, which proves nothing of all plans"
    elif found.searches:
        yield "Oracle", f"search {found.searches}, the last, still found cheaper plans: raise --oracle"
    elif not found.settings["oracle"]:
        yield "", "To search for them, add --oracle 20"


def _rival_rows(rivals: pd.DataFrame) -> Iterator[tuple[str, str]]:
    counts = rivals["source"].value_counts()
    sources = ", ".join(f"{counts[name]:,} {words}" for name, words in SOURCES.items() if name in counts)
    yield "Rivals", f"{sources}; the cheapest cost {amount(rivals['cost_before'].min())} at the old prices"
    given = rivals[rivals["source"] == "given"].to_dict("records")
    for rival in given if len(given) <= MAX_RIVALS else ():
        before, after = amount(rival["cost_before"]), amount(rival["cost_after"])
        yield "", f"rival {rival['number']}: {before}, now {after}"


def _change_table(changes: Sequence[PriceChange]) -> str:
    rows = [["from", "to", "old price", "new price", "change"]]
    for start, end, old, new in changes[:MAX_CHANGES]:
        rows.append([str(start), str(end), amount(old), amount(new), "+" * (new > old) + amount(new - old)])
    rest = len(changes) - MAX_CHANGES
    return table(rows, ">>>>>") + (f"\nand {rest:,} smaller ones (see --out FILE.csv)" if rest > 0 else "")
