"""The pictures of `busy_roads`: how often arcs are used, and what protecting them costs and buys."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.report.canvas import ALARM, MUTED, ROUTE_COLOURS, add_legend, label_axes, set_title, styled_axes
from metavrp.report.layout import end_place, stop_points
from metavrp.report.routes import MAX_LABELS, plot_routes
from metavrp.report.text import count, shorten

MAX_ARROWS = 40
MAX_NUMBERED = 26
MAX_CELLS = 200
BEND = 0.07
BUSY, RANDOM = ROUTE_COLOURS[:2]
LATE_DAYS = "days on which some stop is late"


def plot_map(problem: Problem, frequencies: pd.DataFrame, plans: int, ax: Axes | None = None) -> Axes:
    """Draw the used arcs. Each bends to its right, so that the two directions of a road lie apart."""
    ax = plot_routes(Result(problem=problem, status="unknown"), ax)  # the stops alone
    starts, ends, counts = (column[::-1] for column in _columns(problem.instance, frequencies))
    points, scale = stop_points(problem.instance), _scale(counts)
    ends = np.where(ends == DEPOT, end_place(problem.instance), ends)
    curves, colours = _curves(points[starts], points[ends]), scale.to_rgba(counts)
    boldest = min(4.0, max(1.0, 20 / problem.instance.customers**0.5))
    widths = boldest * (0.12 + 0.88 * counts / counts.max(initial=1))
    ax.add_collection(LineCollection(list(curves), colors=colours, linewidths=widths, zorder=2))
    if problem.instance.customers <= MAX_LABELS:
        for curve, colour, width in list(zip(curves, colours, widths, strict=True))[-MAX_ARROWS:]:
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 11 + 4 * width}
            ax.annotate("", curve[7], curve[5], arrowprops=arrow)
    _add_scale(ax, scale)
    set_title(ax, f"{shorten(problem.instance.name)}: the arcs of {count(plans, 'plan')}")
    return ax


def plot_heat_map(instance: Instance, frequencies: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the counts as a matrix. Where cells would be too small, each shows a block's busiest arc."""
    ax = styled_axes(ax, 7.5, 7)
    starts, ends, counts = _columns(instance, frequencies)
    stops, scale = len(instance.ids), _scale(counts)
    block = -(-stops // MAX_CELLS)
    cells = np.zeros((-(-stops // block),) * 2, np.int64)
    np.maximum.at(cells, (starts // block, ends // block), counts)
    edge = len(cells) * block - 0.5
    shown = np.ma.masked_equal(cells, 0)
    ax.imshow(shown, scale.cmap, vmin=0, vmax=counts.max(initial=1), extent=(-0.5, edge, edge, -0.5))
    ticks = range(0, stops, 1 if stops <= MAX_LABELS else -(-stops // 20))
    labels = [shorten(instance.ids[stop], 12) for stop in ticks]
    arrivals = [shorten(instance.arrival_ids[stop], 12) for stop in ticks]
    ax.set_xticks(ticks, arrivals, rotation=90 if max(map(len, arrivals)) > 2 else 0, parse_math=False)
    ax.set_yticks(ticks, labels, parse_math=False)
    if stops <= MAX_NUMBERED and counts.max(initial=0) < 1000:
        for start, end, times in zip(starts, ends, counts, strict=True):
            colour = "white" if times > 0.45 * counts.max() else "black"
            ax.text(end, start, times, ha="center", va="center", fontsize=6, color=colour)
    _add_scale(ax, scale)
    title = "Uses of each arc" if block == 1 else f"Uses of the busiest arc among {block} by {block} stops"
    label_axes(ax, title, "to", "from", grid=False)
    return ax


def _columns(instance: Instance, frequencies: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    positions = {**instance.positions, str(instance.arrival_ids[DEPOT]): DEPOT}
    starts, ends = ([positions[str(stop)] for stop in frequencies[name]] for name in ("from", "to"))
    return np.array(starts, np.int64), np.array(ends, np.int64), frequencies["count"].to_numpy(np.int64)


def _curves(starts: Floats, ends: Floats) -> Floats:
    along, step = np.linspace(0, 1, 11)[:, None], (ends - starts)[:, None]
    right = step[..., ::-1] * (1, -1)
    curves: Floats = starts[:, None] + along * step + 4 * BEND * along * (1 - along) * right
    return curves


def _scale(counts: Ints) -> ScalarMappable:
    colours = LinearSegmentedColormap.from_list("busy", ["#d5e5f2", "#4a97c9", "#0b2559"])
    return ScalarMappable(Normalize(0, counts.max(initial=1)), colours)


def _add_scale(ax: Axes, scale: ScalarMappable) -> None:
    ticks = MaxNLocator(5, integer=True)
    bar = ax.figure.colorbar(scale, ax=ax, shrink=0.6, aspect=30, pad=0.02, ticks=ticks)
    bar.set_label("times driven", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.spines[:].set_visible(False)


def plot_violation(table: pd.DataFrame, protected: str, ax: Axes | None = None) -> Axes:
    ax, busy, random = _start(table, ax)
    ax.fill_between(busy["gamma"], busy["violation_low"], busy["violation_high"], color=BUSY, alpha=0.2, lw=0)
    _draw_plans(ax, busy, random, protected, "gamma", "violation", line="-")
    label = "bound for one constraint: no guarantee here"
    ax.plot(busy["gamma"], busy["single_constraint_bound"], "-.", color=MUTED, linewidth=1, label=label)
    if (missing := busy[busy["objective"].isna()]).size:
        ax.plot(missing["gamma"], [0] * len(missing), "x", color=ALARM, label="no plan")
    ax.yaxis.set_major_formatter(_percent)
    label_axes(ax, "Lateness by Γ", "Γ: arcs protected in the whole network", LATE_DAYS)
    add_legend(ax)
    return ax


def plot_trade_off(table: pd.DataFrame, protected: str, ax: Axes | None = None) -> Axes:
    ax, busy, random = _start(table, ax)
    _draw_plans(ax, busy, random, protected, "violation", "objective", line="")
    ax.margins(0.08)
    ax.xaxis.set_major_formatter(_percent)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    _label_gammas(ax, busy.dropna(subset="violation"))
    label_axes(ax, "Cost against lateness", LATE_DAYS, "cost at mean travel times")
    add_legend(ax)
    return ax


def _start(table: pd.DataFrame, ax: Axes | None) -> tuple[Axes, pd.DataFrame, pd.DataFrame]:
    if table["violation"].isna().all():
        raise InputError("there is nothing to draw: no plan was simulated")
    ordered = table.sort_values("gamma")
    return styled_axes(ax, 7.5, 5), ordered[ordered["control"] == 0], ordered[ordered["control"] > 0]


def _draw_plans(
    ax: Axes, busy: pd.DataFrame, random: pd.DataFrame, protected: str, x: str, y: str, line: str
) -> None:
    ax.plot(busy[x], busy[y], f"o{line}", color=BUSY, markersize=4.5, zorder=3, label=f"{protected} arcs")
    if random.size:
        ax.plot(random[x], random[y], "o", color=RANDOM, fillstyle="none", alpha=0.8, label="random arcs")


def _label_gammas(ax: Axes, busy: pd.DataFrame) -> None:
    """Label each point with the least Γ that gives it. Labels that would overlap are left out."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[tuple[float, float]] = []
    for gamma, x, y in zip(busy["gamma"], busy["violation"], busy["objective"], strict=True):
        if all(abs(x - u) > 0.1 * (right - left) or abs(y - v) > 0.05 * (top - bottom) for u, v in taken):
            taken.append((x, y))
            ax.annotate(f"Γ = {gamma:g}", (x, y), (5, 4), textcoords="offset points", fontsize=8, color=BUSY)


def _percent(share: float, _: object) -> str:
    return f"{round(100 * share, 6):zg}%"
