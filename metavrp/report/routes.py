"""The map of a plan."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.instance import Instance
from metavrp.model.result import Result
from metavrp.report.canvas import ALARM, INK, MUTED, add_legend, route_colour, set_title, shorten, styled_axes
from metavrp.report.layout import stop_points
from metavrp.report.text import amount, count, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 40
MOST_IN_TROUBLE = 12  # on a larger map, only these get labels
RISKY = 0.05


def plot_routes(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the routes, and mark the stops that break a rule or are often late.

    An instance without coordinates is laid out from its distances. Without `ax` the picture is on a new
    figure: save it with `.figure.savefig(...)`.
    """
    ax = styled_axes(ax, 7.5, 7.5)
    instance = result.problem.instance
    points = stop_points(instance)
    scale = min(1.0, max(0.22, (60 / instance.customers) ** 0.35))
    _draw_routes(ax, result, points, scale)
    ax.scatter(
        points[0, 0], points[0, 1], s=70, marker="s", color=INK, edgecolors="white", zorder=6, label="depot"
    )
    if shared := sorted(instance.positions[str(stop)] for stop in result.plan.split_orders()):
        look: dict[str, Any] = {
            "marker": "D",
            "facecolors": "white",
            "edgecolors": INK,
            "linewidths": scale,
            "zorder": 5,
        }
        ax.scatter(points[shared, 0], points[shared, 1], s=30 * scale**2, label="split order", **look)
    in_trouble = _mark_trouble(ax, result, points, scale)
    if instance.customers <= MOST_LABELS:
        _label_stops(ax, instance, points, range(1, len(points)))
    elif len(in_trouble) <= MOST_IN_TROUBLE:
        _label_stops(ax, instance, points, sorted(in_trouble - {0}))
    _set_frame(ax, instance, points)
    set_title(ax, f"{shorten(instance.name)}: {plan_headline(result)}")
    add_legend(ax)
    return ax


def _draw_routes(ax: Axes, result: Result, points: Floats, scale: float) -> None:
    from matplotlib.collections import LineCollection

    instance = result.problem.instance
    routes = {
        number: [instance.positions[str(stop)] for stop in route]
        for number, route in enumerate(filter(None, result.plan.routes), start=1)
    }
    colours = [route_colour(number) for number in routes]
    stop_colours = [MUTED] * len(points)
    for colour, stops in zip(colours, routes.values(), strict=True):
        for stop in stops:
            stop_colours[stop] = colour
    # The legs to and from the depot are faint: with many routes they would hide all else.
    legs = [points[[stops[0], 0, stops[-1]]] for stops in routes.values()]
    faint = min(0.7, max(0.08, 2.5 / math.sqrt(len(routes) * 4 + 1) * scale))
    ax.add_collection(
        LineCollection(legs, colors=colours, linewidths=scale**0.5, alpha=faint, linestyles="--")
    )
    bodies = [points[stops] for stops in routes.values()]
    ax.add_collection(LineCollection(bodies, colors=colours, linewidths=1.9 * scale**0.8, zorder=3))
    ax.scatter(points[1:, 0], points[1:, 1], s=34 * scale**2, c=stop_colours[1:], linewidths=0, zorder=4)
    if instance.customers <= MOST_LABELS:
        for colour, stops in zip(colours, routes.values(), strict=True):
            start, end = points[0], points[stops[0]]
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 14}
            ax.annotate("", start + 0.62 * (end - start), start + 0.5 * (end - start), arrowprops=arrow)


def _mark_trouble(ax: Axes, result: Result, points: Floats, scale: float) -> set[int]:
    """Return the stops that are often late or break a rule."""
    positions, (x, y) = result.problem.instance.positions, points.T
    risks = result.simulation.stops if result.simulation else ()
    often_late = [positions[str(risk.stop)] for risk in risks if risk.on_time < 1 - RISKY]
    named = [*result.unserved, *(violation.stop for violation in result.violations)]
    broken = [positions[str(stop)] for stop in named if stop is not None]
    is_soft = result.problem.objective.is_soft
    if late := [positions[str(visit.stop)] for visit in result.visits if visit.lateness and is_soft]:
        ax.scatter(
            x[late],
            y[late],
            s=max(8, 22 * scale**2),
            marker="+",
            c=ALARM,
            zorder=7,
            label="pays for lateness",
        )
    if often_late:
        label = f"late on over {RISKY:.0%} of days"
        size = max(20, 170 * scale**2)
        ax.scatter(
            x[often_late], y[often_late], s=size, facecolors="none", edgecolors=ALARM, zorder=5, label=label
        )
    if broken:
        label = "breaks a rule" if result.plan.routes else "not served"
        if any(violation.rule == "on-time" for violation in result.violations):
            label = "to blame for the missed target"
        ax.scatter(x[broken], y[broken], s=max(14, 55 * scale**2), marker="x", c=ALARM, zorder=7, label=label)
    return {*often_late, *broken}


def _label_stops(ax: Axes, instance: Instance, points: Floats, stops: Iterable[int]) -> None:
    from matplotlib.patheffects import withStroke

    for stop in stops:
        name, (x, y) = shorten(instance.ids[stop], 16), points[stop]
        label = ax.annotate(name, (x, y), (6, 5), textcoords="offset points", parse_math=False)
        label.set(fontsize=8, zorder=7, path_effects=[withStroke(linewidth=2.5, foreground="white")])


def _set_frame(ax: Axes, instance: Instance, points: Floats) -> None:
    ax.margins(0.06)
    aspect = 1.0
    if instance.coordinates is None:
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        ax.set_xlabel("no coordinates: stops are placed by their distances", fontsize=9, color=MUTED)
    elif instance.geographic:
        aspect = 1 / max(0.05, math.cos(np.radians(points[:, 1].mean())))
        ax.ticklabel_format(useOffset=False)
        ax.set_xlabel("longitude", fontsize=9)
        ax.set_ylabel("latitude", fontsize=9)
    ax.set_aspect(aspect, adjustable="datalim")


def plan_headline(result: Result) -> str:
    if not result.plan.routes:
        return "no plan"
    parts = [count(sum(map(bool, result.plan.routes)), "route"), f"cost {amount(result.objective)}"]
    if result.problem.objective.kind == "penalty":
        parts[1:] = f"penalty {amount(result.penalty)}", f"transport {amount(result.transport)}"
    if result.simulation:
        parts.append(f"on time on {percent(result.simulation.on_time)} of days")
    return ", ".join(parts)
