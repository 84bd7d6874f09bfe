"""What protecting arcs costs and buys, drawn from the table of `busy_roads`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from metavrp.model.errors import InputError
from metavrp.report.canvas import ALARM, FAINT, MUTED, ROUTE_COLOURS, add_legend, set_title, styled_axes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BUSY, RANDOM = ROUTE_COLOURS[:2]
LATE_DAYS = "days on which some stop is late"


def plot_violation(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax, busy, random = _start(table, ax)
    ax.fill_between(busy["gamma"], busy["violation_low"], busy["violation_high"], color=BUSY, alpha=0.2, lw=0)
    _draw_plans(ax, busy, random, "gamma", "violation", line="-")
    label = "bound for one constraint: no guarantee here"
    ax.plot(busy["gamma"], busy["single_constraint_bound"], "-.", color=MUTED, linewidth=1, label=label)
    if (missing := busy[busy["objective"].isna()]).size:
        ax.plot(missing["gamma"], [0] * len(missing), "x", color=ALARM, label="no plan")
    ax.yaxis.set_major_formatter(_percent)
    return _finish(ax, "Lateness by Γ", "Γ: arcs protected in the whole network", LATE_DAYS)


def plot_trade_off(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax, busy, random = _start(table, ax)
    _draw_plans(ax, busy, random, "violation", "objective", line="")
    ax.margins(0.08)
    ax.xaxis.set_major_formatter(_percent)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    _label_gammas(ax, busy.dropna(subset="violation"))
    return _finish(ax, "Cost against lateness", LATE_DAYS, "cost at mean travel times")


def _start(table: pd.DataFrame, ax: Axes | None) -> tuple[Axes, pd.DataFrame, pd.DataFrame]:
    if table["violation"].isna().all():
        raise InputError("there is nothing to draw: no plan was simulated")
    ordered = table.sort_values("gamma")
    return styled_axes(ax, 7.5, 5), ordered[ordered["control"] == 0], ordered[ordered["control"] > 0]


def _draw_plans(ax: Axes, busy: pd.DataFrame, random: pd.DataFrame, x: str, y: str, line: str) -> None:
    ax.plot(busy[x], busy[y], f"o{line}", color=BUSY, markersize=4.5, zorder=3, label="busiest arcs")
    if random.size:
        ax.plot(random[x], random[y], "o", color=RANDOM, fillstyle="none", alpha=0.8, label="random arcs")


def _label_gammas(ax: Axes, busy: pd.DataFrame) -> None:
    """A point is named after the least Γ that gives it. Names that would overlap are left out."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[tuple[float, float]] = []
    for gamma, x, y in zip(busy["gamma"], busy["violation"], busy["objective"], strict=True):
        if all(abs(x - u) > 0.1 * (right - left) or abs(y - v) > 0.05 * (top - bottom) for u, v in taken):
            taken.append((x, y))
            ax.annotate(f"Γ = {gamma:g}", (x, y), (5, 4), textcoords="offset points", fontsize=8, color=BUSY)


def _percent(share: float, _: object) -> str:
    return f"{round(100 * share, 6):zg}%"


def _finish(ax: Axes, title: str, across: str, up: str) -> Axes:
    ax.set_xlabel(across, fontsize=9)
    ax.set_ylabel(up, fontsize=9)
    ax.grid(color=FAINT, linewidth=0.6)
    set_title(ax, title)
    add_legend(ax)
    return ax
