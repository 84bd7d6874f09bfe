"""What all pictures share: colours, axes and saving."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from metavrp.io.atomic import replacing
from metavrp.model.errors import InputError
from metavrp.report.fonts import families_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
DOTS_PER_INCH = 150

INK = "#222222"
MUTED = "#777777"
FAINT = "#e6e6e6"
ALARM = "#d7191c"
# No red among them: it is kept for trouble.
ROUTE_COLOURS = (
    *("#1f77b4", "#f28e2b", "#2a9d5c", "#8e6bbf", "#17a9bd", "#8c613c"),
    *("#d37fb8", "#a3a51f", "#2f3f8f", "#5f8f8a", "#e0b000"),
)


def route_colour(route: int) -> str:
    """The colour of a route, which is numbered from 1. It is the same in every picture."""
    return ROUTE_COLOURS[(route - 1) % len(ROUTE_COLOURS)]


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot does not know of, so that it needs no display and no closing."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    return Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.1))


def styled_axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or new ones of this size in inches."""
    from matplotlib.axes import Axes

    if ax is None:
        ax = new_figure(width, height).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one Axes of Matplotlib, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=8)
    ax.set_axisbelow(True)
    return ax


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", fontsize=11, color=INK, parse_math=False)


def label_axes(ax: Axes, title: str, x_label: str, y_label: str, grid: bool = True) -> None:
    set_title(ax, title)
    ax.set_xlabel(x_label, fontsize=9)
    ax.set_ylabel(y_label, fontsize=9)
    if grid:
        ax.grid(color=FAINT, linewidth=0.6)


def empty_plot(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=MUTED)
    ax.set_axis_off()
    return ax


def add_legend(ax: Axes, columns: int = 4) -> None:
    """Add the legend under the axes and their label, where it hides nothing."""
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(0, -0.38, ax.figure.dpi_scale_trans)
    legend = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=8,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def save(figure: Figure, path: Path) -> None:
    """Write the picture whole or not at all, in the format that the ending names."""
    with replacing(path) as temporary:
        render(figure, temporary, format=path.suffix[1:].lower())


def render(figure: Any, target: Path | BinaryIO, **options: Any) -> None:
    """Call `savefig` at the usual resolution, without warnings of ids in a script that the font lacks."""
    _add_fallback_fonts(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(target, dpi=DOTS_PER_INCH, **options)


def _add_fallback_fonts(figure: Any) -> None:
    """Give each text with characters that the usual font lacks, such as Chinese, a font that has them."""
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *families_for(text.get_text())])


def side_by_side(
    plots: Sequence[Callable[[Axes], Axes]],
    width: float,
    height: float,
    ratios: Sequence[float] | None = None,
) -> Figure:
    """A figure with the plots in one row, whose widths are in these ratios."""
    figure = new_figure(width, height)
    axes = figure.subplots(1, len(plots), squeeze=False, width_ratios=ratios)[0]
    for plot, ax in zip(plots, axes, strict=True):
        plot(ax)
    return figure
