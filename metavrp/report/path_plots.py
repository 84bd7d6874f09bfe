"""Pictures of the criteria's paths, and of when they arrive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.paths import PathResult
from metavrp.model.roads import RoadNetwork
from metavrp.report.canvas import ALARM, FAINT, INK, empty_plot, route_colour, set_title, styled_axes
from metavrp.report.path_tables import distinct
from metavrp.report.text import interval_text, percent, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LABELS = 25
_STEPS = 1000  # of a distribution's curve


def plot_paths(network: RoadNetwork, results: Sequence[PathResult], ax: Axes | None = None) -> Axes:
    ax = styled_axes(ax, 6.5, 5.5)
    set_title(ax, "The paths")
    if not (groups := distinct(results)):
        return empty_plot(ax, "There is no path")
    position = {node: number for number, node in enumerate(network.ids)}
    paths = [[position[node] for node in group[0].path or ()] for group in groups.values()]
    if network.points is None:
        lines = _draw_by_time(ax, network, paths)
    else:
        _draw_map(ax, network, network.points, paths)
        lines = [network.points[path] for path in paths]
    for number, (line, (letter, group)) in enumerate(zip(lines, groups.items(), strict=True)):
        # On a map the earlier paths are wider, so that a shared road shows them all.
        width = 2 if network.points is None else 2 + 1.6 * (len(paths) - 1 - number)
        label = f"{letter}: {', '.join(result.criterion for result in group)}"
        ax.plot(*line.T, color=route_colour(number + 1), linewidth=width, label=label, solid_capstyle="round")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False, fontsize=9)
    return ax


def _draw_map(ax: Axes, network: RoadNetwork, points: Floats, paths: list[list[int]]) -> None:
    from matplotlib.collections import LineCollection

    from metavrp.report.labels import label_points

    roads = np.stack([points[network.tails], points[network.heads]], axis=1)
    ax.add_collection(LineCollection(list(roads), colors="#d4d4d4", linewidths=0.6, zorder=1), autolim=False)
    visited = sorted({node for path in paths for node in path})
    ends = [paths[0][0], paths[0][-1]]
    shown = visited if len(visited) <= MAX_LABELS else ends
    ax.scatter(points[shown, 0], points[shown, 1], s=14, color=INK, zorder=3)
    ax.scatter(points[ends, 0], points[ends, 1], s=60, color=INK, marker="s", zorder=3)
    names = {visited.index(node): shorten(network.ids[node], 14) for node in shown}
    label_points(ax, points[visited], names, [np.searchsorted(visited, path).tolist() for path in paths])
    ax.margins(0.1)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()


def _draw_by_time(ax: Axes, network: RoadNetwork, paths: list[list[int]]) -> list[Floats]:
    """A line for each path, with its nodes at their mean arrival times. Hollow nodes are on all paths."""
    ends = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    mean = dict(zip(ends, network.mean.tolist(), strict=True))
    shared = set(paths[0]).intersection(*paths) if len(paths) > 1 else set()
    lines = []
    for row, path in enumerate(paths):
        times = np.cumsum([0.0, *(mean[arc] for arc in pairwise(path))])
        lines.append(np.column_stack([times, np.full(len(path), -row)]))
        colour = route_colour(row + 1)
        fills = ["white" if node in shared else colour for node in path]
        ax.scatter(times, lines[-1][:, 1], s=24, c=fills, edgecolors=colour, zorder=3)
        for place, node in enumerate(path):
            if len(path) <= MAX_LABELS or place in (0, len(path) - 1):
                _label_node(ax, times[place], -row, network.ids[node], below=place % 2 == 1)
    ax.set(yticks=[], ylim=(0.3 - len(paths), 0.7))
    ax.set_xlabel("Mean time" + (" (hollow nodes are on all paths)" if shared else ""), fontsize=9)
    ax.spines["left"].set_visible(False)
    return lines


def _label_node(ax: Axes, x: float, y: float, name: object, below: bool) -> None:
    label = ax.annotate(shorten(name, 14), (x, y), (0, -15 if below else 8), textcoords="offset points")
    label.set(horizontalalignment="center", fontsize=8, color=INK, parse_math=False)
    label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5})


def plot_arrivals(results: Sequence[PathResult], deadline: float, ax: Axes | None = None) -> Axes:
    from matplotlib.ticker import PercentFormatter

    ax = styled_axes(ax, 6.5, 5.5)
    set_title(ax, "Share of days on which a path has arrived")
    for number, (letter, (result, *_)) in enumerate(distinct(results).items(), 1):
        for kind, arrivals, style in ("simulated", result.simulation, "-"), ("observed", result.joint, "--"):
            if arrivals is None:
                continue
            times = np.sort(arrivals.times)
            shown = np.unique(np.linspace(0, len(times) - 1, _STEPS).astype(int))
            figure = interval_text(arrivals.interval) if arrivals.observed_days else percent(arrivals.on_time)
            share = f": {figure} on time" if deadline < math.inf else ""
            xs, ys = np.append(times[0], times[shown]), np.append(0, (shown + 1) / len(times))
            label = f"{letter}, {kind}{share}"
            ax.step(xs, ys, where="post", color=route_colour(number), ls=style, lw=1.5, label=label)
    if not ax.lines:
        return empty_plot(ax, "No days were simulated")
    if deadline < math.inf:
        ax.axvline(deadline, color=ALARM, linewidth=1, label="Deadline")
    ax.set_xlabel("Travel time", fontsize=9)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color=FAINT)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False, fontsize=9)
    return ax
