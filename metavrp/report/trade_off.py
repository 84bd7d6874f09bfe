"""The picture of a sweep: what each step in reliability costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from metavrp.model.simulation import Interval
from metavrp.report.canvas import ALARM, MUTED, add_legend, label_axes, route_colour, styled_axes
from metavrp.report.text import amount, percent, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (8.0, 4.8)  # inches
FONT_SIZE = 8.5  # points, like all lengths of labels
GAP = 6.0
# The sides of its mark on which a label may stand, best first: away from a curve that rises to the right.
SIDES = ((-1, 1), (0, 1), (-1, 0), (1, -1), (0, -1), (1, 0), (1, 1), (-1, -1))


class TradeOffPoint(NamedTuple):
    label: str
    cost: float
    reliability: float
    interval: Interval
    efficient: bool


class TradeOffCurve(NamedTuple):
    """A line through plans. Those of one `shade` share a colour. A baseline is dashed, and labelled last."""

    name: str
    marks: Sequence[TradeOffPoint]
    shade: int = 0
    is_baseline: bool = False


def plot_trade_off(
    curves: Sequence[TradeOffCurve],
    *,
    title: str,
    cost: str,
    reliability: str,
    base: tuple[str, float] | None,
    missing: Sequence[str],
    ax: Axes | None = None,
) -> Axes:
    """Draw the curves. `base` is the name and cost that prices refer to; `missing` have no plan."""
    from matplotlib.ticker import PercentFormatter

    ax, drawn = styled_axes(ax, *SIZE), [curve for curve in curves if curve.marks]
    places = [[mark.cost / base[1] - 1 if base else mark.cost for mark in curve.marks] for curve in drawn]
    for curve, across in zip(drawn, places, strict=True):
        _draw(ax, curve, across)
    x_label = f"extra {cost} over the plan for {base[0]} ({amount(base[1])})" if base else cost
    label_axes(ax, title, x_label, reliability)
    _frame(ax, [x for across in places for x in across], drawn)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if base:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    if missing:
        note = shorten(f"no plan for {'; '.join(missing)}", 80)
        ax.text(0.99, 0.02, note, ha="right", color=ALARM, fontsize=FONT_SIZE, transform=ax.transAxes)
    if any(not mark.efficient for curve in drawn for mark in curve.marks):
        ax.plot([], [], "o", color=MUTED, markerfacecolor="white", label="beaten by another plan")
    if drawn:
        _label(ax, drawn, places)
        add_legend(ax)
    return ax


def _draw(ax: Axes, curve: TradeOffCurve, across: Sequence[float]) -> None:
    colour, up = route_colour(curve.shade + 1), [mark.reliability for mark in curve.marks]
    shape, line, width, layer = ("s", "--", 1.3, 2) if curve.is_baseline else ("o", "-", 2.0, 3)
    ax.plot(across, up, shape + line, color=colour, linewidth=width, zorder=layer, label=curve.name)
    lows, highs = zip(*(mark.interval for mark in curve.marks), strict=True)
    ax.vlines(across, lows, highs, color=colour, linewidth=1, zorder=layer)
    for x, mark in zip(across, curve.marks, strict=True):
        if not mark.efficient:
            ax.plot([x], [mark.reliability], shape, color=colour, markerfacecolor="white", zorder=layer)


def _frame(ax: Axes, across: Sequence[float], curves: Sequence[TradeOffCurve]) -> None:
    """Leave room for labels, but show no tick beyond 0% and 100% of days."""
    from matplotlib.ticker import MaxNLocator

    left, right = min(across, default=0.0), max(across, default=0.0)
    width = max(right - left, 0.01 * abs(right), 0.01)
    ax.set_xlim(left - 0.1 * width, left + 1.1 * width)
    lowest = min((mark.interval.low for curve in curves for mark in curve.marks), default=0.0)
    height = max(1 - lowest, 0.01)
    bottom = 1 - 1.1 * height
    ax.set_ylim(bottom, 1 + 0.14 * height)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(bottom, 1)
    ax.set_yticks([tick for tick in ticks if max(bottom, 0) - 1e-9 <= tick <= 1 + 1e-9])


def _label(ax: Axes, curves: Sequence[TradeOffCurve], places: Sequence[Sequence[float]]) -> None:
    """Label each point on a free side, best one that no line crosses. Without one it gets no label."""
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D, Bbox

    in_points = Affine2D().scale(72 / ax.figure.dpi)
    to_points, frame = ax.transData + in_points, ax.bbox.transformed(in_points)
    marks = [
        (curve, mark, x, to_points.transform((x, mark.reliability)))
        for curve, across in zip(curves, places, strict=True)
        for mark, x in zip(curve.marks, across, strict=True)
    ]
    paths = [Path([point for own, *_, point in marks if own is curve]) for curve in curves]
    taken = [Bbox.from_bounds(point[0] - 3, point[1] - 3, 6, 6) for *_, point in marks]
    for curve, mark, x, point in sorted(marks, key=lambda each: (each[0].is_baseline, not each[1].efficient)):
        lines = [mark.label] if curve.is_baseline else [mark.label, percent(mark.reliability)]
        width, height = 0.6 * FONT_SIZE * max(map(len, lines)), 1.2 * FONT_SIZE * len(lines)
        free = []
        for side in SIDES:
            right, up = (-side[0], -side[1]) if curve.is_baseline else side
            left = point[0] + right * GAP + (right - 1) * width / 2
            bottom = point[1] + up * GAP + (up - 1) * height / 2
            box = Bbox.from_bounds(left, bottom, width, height)
            is_inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
            if is_inside and not box.count_overlaps(taken):
                free.append((sum(path.intersects_bbox(box, filled=False) for path in paths), box, right, up))
        if not free:
            continue
        _, box, right, up = min(free, key=lambda option: option[0])
        taken.append(box)
        ax.annotate(
            "\n".join(lines),
            (x, mark.reliability),
            (right * GAP, up * GAP),
            textcoords="offset points",
            ha=("right", "center", "left")[right + 1],
            va=("top", "center", "bottom")[up + 1],
            fontsize=FONT_SIZE,
            color=route_colour(curve.shade + 1),
        )
