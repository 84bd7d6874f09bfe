"""The pictures of a tuning."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from metavrp.report.canvas import (
    FAINT,
    INK,
    MUTED,
    add_legend,
    empty_plot,
    label_axes,
    route_colour,
    set_title,
    styled_axes,
)
from metavrp.report.text import shorten

LINEAR_WITHIN = 1.0  # percent: poor trials would otherwise flatten the differences among good ones
MAX_BARS = 15


def plot_history(trials: pd.DataFrame, measure: str, ax: Axes | None = None) -> Axes:
    ax, scores, colour = styled_axes(ax, 6, 4.5), 100 * trials["score"], route_colour(1)
    complete, pruned = scores[trials["state"] == "complete"], scores[trials["state"] == "pruned"]
    ax.axhline(0, color=INK, linewidth=0.8, linestyle="--", label="start")
    ax.plot(pruned.index, pruned, "x", color=MUTED, markersize=4, label="pruned")
    ax.plot(complete.index, complete, "o", color=colour, markersize=5, label="complete")
    best = complete.cummin().reindex(scores.index).ffill()
    ax.step(best.index, best, where="post", color=colour, label="best so far")
    if scores.abs().max() > 3 * LINEAR_WITHIN:
        ax.set_yscale("symlog", linthresh=LINEAR_WITHIN)
        ax.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=LINEAR_WITHIN, subs=(1, 2, 5)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter("{x:zg}%")
    label_axes(ax, "History", "trial", f"{measure} against the start, on the runs tuned on")
    add_legend(ax)
    return ax


def plot_importance(shares: Mapping[str, float], ax: Axes | None = None) -> Axes:
    """Draw a bar for each of `shares`, which has the largest first."""
    ax, names = styled_axes(ax, 6, 4.5), list(shares)[:MAX_BARS]
    set_title(ax, "Importance")
    if not names:
        return empty_plot(ax, "too few trials that differ")
    ax.barh(range(len(names)), [shares[name] for name in names], color=route_colour(1))
    ax.set_yticks(range(len(names)), [shorten(name, 36) for name in names], parse_math=False)
    ax.invert_yaxis()
    ax.xaxis.set_major_formatter("{x:.0%}")
    ax.set_xlabel("share in telling the best trials from the rest", fontsize=9)
    ax.grid(axis="x", color=FAINT, linewidth=0.6)
    return ax
