"""What a planner's day adds to the map and to the picture of the timetable."""

import math
from collections import defaultdict
from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from metavrp.model.basics import Floats
from metavrp.model.result import Result
from metavrp.model.steps import RouteStep
from metavrp.report import day
from metavrp.report.canvas import ALARM, INK, MUTED, ROUTE_COLOURS, route_colour
from metavrp.report.text import first_few, shorten

MAX_REASONS = 4
# Each mark's symbol and size on the map.
_MARKS = {"open start": ("^", 70), "open end": ("v", 70), "break": ("P", 75)}


def mark_steps(ax: Axes, result: Result, points: Floats, scale: float) -> None:
    """Mark open ends, the depots where vehicles reload, and each break on the arc that it precedes."""
    marks, reloads = defaultdict(list), set()
    for steps in result.steps:
        colour, passed = route_colour(steps[0].route), 0
        path = points[[step.position for step in steps if step.position is not None]]
        for step in steps:
            if step.event == "break":
                before, after = path[max(passed - 1, 0)], path[min(passed, len(path) - 1)]
                marks["break"].append((before + 0.3 * (after - before), colour))
            elif step.position is None:
                marks[f"open {step.event}"].append((path[0 if step.event == "start" else -1], colour))
            elif step.event == "reload":
                reloads.add(step.position)
            passed += step.position is not None
    for label, own in marks.items():
        (x, y), (marker, size) = np.array([point for point, _ in own]).T, _MARKS[label]
        colours = [colour for _, colour in own]
        ax.scatter(x, y, s=size * scale, marker=marker, c=colours, edgecolors=INK, linewidths=0.6, zorder=5)
        ax.scatter(
            [], [], s=size * 0.6, marker=marker, c="white", edgecolors=INK, linewidths=0.6, label=label
        )
    if reloads:
        x, y = points[sorted(reloads)].T
        ax.scatter(x, y, s=170, marker="s", facecolors="none", edgecolors=INK, zorder=6, label="reload")


def name_routes(ax: Axes, result: Result) -> None:
    """Give each route's vehicle and departure to the legend, if no two routes share a colour."""
    instance = result.problem.instance
    for start, *_ in result.steps if len(result.steps) <= len(ROUTE_COLOURS) else ():
        vehicle = shorten(day.vehicle_name(instance, start.vehicle), 16)
        label = f"{start.route}: {vehicle}{', ' * bool(vehicle)}leaves {day.departure_text(instance, start)}"
        ax.plot([], [], color=route_colour(start.route), label=label)


def list_skipped(ax: Axes, result: Result) -> None:
    """Write the first skipped stops and their reasons under the legend."""
    if (lines := first_few(day.skipped_lines(result), MAX_REASONS)) and (legend := ax.get_legend()):
        text = "\n".join(fill(shorten(line, 190), 100) for line in ["Skipped stops", *lines])
        note = ax.annotate(text, (0.5, 0), (0, -4), legend, "offset points", parse_math=False)
        note.set(size=8, color=MUTED, horizontalalignment="center", verticalalignment="top")


def draw_steps(ax: Axes, rows: Mapping[RouteStep, float], gamma: float) -> None:
    """Draw the departures, and the time that each break and reload takes, in the rows of a timetable."""
    starts = [step for step in rows if step.event == "start"]
    times, colours = [step.departure for step in starts], [route_colour(step.route) for step in starts]
    ax.scatter(times, [rows[step] for step in starts], s=30, marker=">", c=colours, zorder=4, clip_on=False)
    ax.scatter([], [], s=30, marker=">", c=MUTED, label="departure")
    for event, hatch in ("break", None), ("reload", "////"):
        if steps := [step for step in rows if step.event == event]:
            begins, ends, at = np.array([(step.start, step.departure, rows[step]) for step in steps]).T
            style: dict[str, Any] = {
                "facecolor": "white",
                "hatch": hatch,
                "edgecolor": MUTED,
                "linewidth": 0.8,
            }
            ax.barh(at, ends - begins, 0.45, begins, **style)
            ax.fill_between([], [], label=event, **style)
    for step in (step for step in rows if step.event == "break" and math.isfinite(step.worst_arrival)):
        if step.lateness:
            ax.scatter(step.worst_arrival, rows[step], s=30, marker="x", c=ALARM, zorder=6)
        elif gamma:
            ax.scatter(step.worst_arrival, rows[step], s=40, marker="|", c=INK, zorder=5)
