"""The text and the layout that the reports of several studies share."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from metavrp.io.markup import TextTable
from metavrp.report.canvas import FAINT, new_figure, set_title
from metavrp.report.text import count, limits, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIGNIFICANCE_LEVEL = 0.05


def too_few_differences(wins: int, losses: int, tests: int) -> bool:
    """Whether a signed-rank test, one of `tests`, would not be significant even if one side had won all."""
    return tests * 2.0 ** (1 - wins - losses) >= SIGNIFICANCE_LEVEL


def run_limits(settings: Mapping[str, Any]) -> list[str]:
    """The number of seeds and the stopping criteria of a study's runs, in words."""
    return [count(settings["seeds"], "seed"), *limits(settings)]


def abridged(lines: Sequence[str], limit: int) -> list[str]:
    """The first lines, and one that counts the rest."""
    return [*lines[:limit], *([f"and {len(lines) - limit:,} more (see --json)"] if lines[limit:] else [])]


def wrapped(text: str) -> str:
    return textwrap.fill(text, 110)


def captioned(shown: TextTable) -> str:
    return f"{wrapped(shown.caption)}\n{table(shown.rows, shown.align)}"


def label_axes(ax: Axes, title: str, x_label: str, y_label: str, grid: bool = True) -> None:
    set_title(ax, title)
    ax.set_xlabel(x_label, fontsize=9)
    ax.set_ylabel(y_label, fontsize=9)
    if grid:
        ax.grid(color=FAINT, linewidth=0.6)


def side_by_side(
    plots: Sequence[Callable[[Axes], Axes]],
    width: float,
    height: float,
    ratios: Sequence[float] | None = None,
) -> Figure:
    """A figure with the plots in one row, whose widths are in these ratios."""
    figure = new_figure(width, height)
    for plot, ax in zip(
        plots, figure.subplots(1, len(plots), squeeze=False, width_ratios=ratios)[0], strict=True
    ):
        plot(ax)
    return figure
