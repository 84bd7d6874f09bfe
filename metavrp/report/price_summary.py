"""The answer of `inverse` in a few lines for people."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from metavrp.model.basics import StopId
from metavrp.model.result import Result
from metavrp.report import summary as plan_summary
from metavrp.report.canvas import shorten
from metavrp.report.text import amount, count, table

if TYPE_CHECKING:
    import pandas as pd

MAX_CHANGES = 25
MAX_RIVALS = 8
SOURCES = {
    "given": "given",
    "stage 1": "from stage 1",
    "cheap run": "from the cheap run",
    "oracle": "from the oracle",
}


class Findings(Protocol):
    @property
    def chosen(self) -> Result: ...
    @property
    def adjustment(self) -> float | None: ...
    @property
    def changes(self) -> Sequence[tuple[StopId, StopId, float, float]]: ...
    @property
    def cost_after(self) -> float | None: ...
    @property
    def reason(self) -> str | None: ...
    @property
    def left_out(self) -> Sequence[tuple[int, str]]: ...
    @property
    def searches(self) -> int: ...
    @property
    def settled(self) -> bool: ...
    @property
    def fleet_assumed(self) -> bool: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    def rivals(self) -> pd.DataFrame: ...


def summary(found: Findings) -> str:
    parts = [plan_summary.summary(found.chosen), table(_rows(found), "<<")]
    if found.changes:
        parts += _change_table(found.changes), "Only prices change: the plan drives as far as before."
    return "\n\n".join(parts)


def _rows(found: Findings) -> Iterator[tuple[str, str]]:
    if found.fleet_assumed:
        vehicles = count(found.chosen.problem.fleet[0].count or 0, "vehicle")
        yield "Fleet", f"{vehicles}, assumed because stage 1 needs a fixed fleet: set it with --vehicles"
    for number, reason in found.left_out[:MAX_RIVALS]:
        yield "Left out", f"rival {number}: {shorten(reason, 160)}"
    if len(found.left_out) > MAX_RIVALS:
        yield "", f"and {len(found.left_out) - MAX_RIVALS:,} more (see --json)"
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
        yield (
            "",
            f"rival {rival['number']}: {amount(rival['cost_before'])}, now {amount(rival['cost_after'])}",
        )


def _change_table(changes: Sequence[tuple[StopId, StopId, float, float]]) -> str:
    rows = [["from", "to", "old price", "new price", "change"]]
    for start, end, old, new in changes[:MAX_CHANGES]:
        rows.append([str(start), str(end), amount(old), amount(new), "+" * (new > old) + amount(new - old)])
    rest = len(changes) - MAX_CHANGES
    return table(rows, ">>>>>") + (f"\nand {rest:,} smaller ones (see --out FILE.csv)" if rest > 0 else "")
