"""The map of a plan."""

import math
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from metavrp.model.basics import DEPOT, Floats
from metavrp.model.instance import Instance
from metavrp.model.result import Result, require_result
from metavrp.report import day
from metavrp.report.canvas import ALARM, INK, MUTED, add_legend, route_colour, set_title, styled_axes
from metavrp.report.day_marks import list_skipped, mark_steps, name_routes
from metavrp.report.labels import label_points
from metavrp.report.layout import end_place, places, stop_points
from metavrp.report.reliability import level_of, on_time_clause
from metavrp.report.risks import figure, objective_name, stop_risks
from metavrp.report.text import amount, count, shorten

MAX_ARCS_PER_STOP = 12
MAX_LABELS = 40
MAX_FLAGGED = 12  # on a larger map, only these get labels
MAX_NAMED_DEPOTS = 12
RISKY = 0.05


def plot_routes(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the routes, and mark the stops that break a rule or are often late.

    An instance without coordinates is laid out from its distances. Without `ax` the picture is on a new
    figure: save it with `.figure.savefig(...)`.
    """
    require_result(result)
    ax = styled_axes(ax, 7.5, 7.5)
    instance = result.problem.instance
    points = stop_points(instance)
    scale = min(1.0, max(0.22, (60 / instance.customers) ** 0.35))
    is_trip = instance.destination is not None and len(result.plan.routes) == 1
    _draw_routes(ax, result, points, scale, whole=_draw_network(ax, instance, points) or is_trip)
    _mark_ends(ax, instance, points)
    if shared := sorted(instance.positions[str(stop)] for stop in result.plan.split_orders()):
        x, y = points[shared].T
        style: dict[str, Any] = {"facecolors": "white", "edgecolors": INK, "linewidths": scale, "zorder": 5}
        ax.scatter(x, y, s=30 * scale**2, marker="D", label="split order", **style)
    flagged = _flag_stops(ax, result, points, scale)
    if instance.customers <= MAX_LABELS:
        labelled = {
            *range(1, instance.customers + 1),
            *([DEPOT, end_place(instance)] * bool(instance.destination)),
        }
    else:
        labelled = flagged - {DEPOT} if len(flagged) <= MAX_FLAGGED else set()
        if len(result.skipped) <= MAX_FLAGGED and not result.problem.objective.is_risk:
            labelled |= {instance.positions[str(each.stop)] for each in result.skipped}
    if result.is_day:
        labelled |= set(depots) if len(depots := _depots(instance)) <= MAX_NAMED_DEPOTS else set()
        mark_steps(ax, result, points, scale)
        name_routes(ax, result)
    if labelled:
        _label_stops(ax, result, points, sorted(labelled))
    _set_frame(ax, instance, points)
    set_title(ax, f"{shorten(instance.name)}: {plan_headline(result)}")
    add_legend(ax, 3 if result.is_day else 4)
    list_skipped(ax, result)
    return ax


def _depots(instance: Instance) -> list[int]:
    return [depot for depot in np.flatnonzero(~instance.is_customer).tolist() if depot != instance.open_end]


def _mark_ends(ax: Axes, instance: Instance, points: Floats) -> None:
    marks = [([DEPOT], "s", 70, "origin"), ([-1], "*", 220, "destination")]
    depots = _depots(instance)
    only_depots = [(depots, "s", 70 if len(depots) <= MAX_NAMED_DEPOTS else 30, "depot")]
    for own, marker, size, label in marks if instance.destination else only_depots:
        x, y = points[own].T
        ax.scatter(x, y, s=size, marker=marker, color=INK, edgecolors="white", zorder=6, label=label)


def _draw_network(ax: Axes, instance: Instance, points: Floats) -> bool:
    """Draw the arcs if the network is sparse enough to tell them apart, and return whether it is."""
    if not instance.has_missing_arcs:
        return False
    exists = np.isfinite(instance.distance[: instance.open_end, : instance.open_end])
    is_complete = exists[:, 1:].all() and exists[1:].all()
    if is_complete or np.count_nonzero(exists) > (MAX_ARCS_PER_STOP + 1) * len(exists):
        return False
    starts, ends = np.nonzero(exists)
    ends[ends == DEPOT] = end_place(instance)
    arcs = np.unique(np.sort(np.column_stack([starts, ends])[starts != ends], axis=1), axis=0)
    lines = LineCollection(list(points[arcs]), colors="#dcdcdc", linewidths=0.7, zorder=1, label="arcs")
    ax.add_collection(lines)
    return True


def _draw_routes(ax: Axes, result: Result, points: Floats, scale: float, whole: bool) -> None:
    """Draw routes and stops. Unless `whole`, the depot's arcs are faint, or they would hide all else."""
    instance = result.problem.instance
    paths = route_paths(result)
    colours = [route_colour(number) for number in range(1, len(paths) + 1)]
    customers = set(range(1, instance.customers + 1))
    bodies, depot_arcs = [], []
    for colour, path in zip(colours, paths, strict=True):
        for is_body, arcs in groupby(pairwise(path), lambda arc: whole or customers.issuperset(arc)):
            own = list(arcs)
            if is_body:
                bodies.append((points[[own[0][0], *(end for _, end in own)]], colour))
            else:
                depot_arcs += [(points[list(arc)], colour) for arc in own]
    if depot_arcs:
        alpha = min(0.7, max(0.08, 2.5 / math.sqrt(len(paths) * 4 + 1) * scale))
        ax.add_collection(_lines(depot_arcs, linewidths=scale**0.5, alpha=alpha, linestyles="--"))
    ax.add_collection(_lines(bodies, linewidths=1.9 * scale**0.8, zorder=3))
    served = {
        stop: colour
        for colour, path in zip(colours, paths, strict=True)
        for stop in path
        if stop in customers
    }
    left_out = [instance.positions[str(each.stop)] for each in result.skipped]
    skipped = left_out if paths else np.flatnonzero(instance.optional).tolist()
    shown = sorted(customers - set(skipped))
    stop_colours = [served.get(stop, MUTED) for stop in shown]
    ax.scatter(points[shown, 0], points[shown, 1], s=34 * scale**2, c=stop_colours, linewidths=0, zorder=4)
    if skipped:
        (x, y), label = points[skipped].T, "skipped" if left_out else "optional"
        size = 26 * scale**2
        ax.scatter(x, y, s=size, c="white", edgecolors=MUTED, linewidths=scale, zorder=2, label=label)
    if len(served) <= MAX_LABELS:
        for colour, path in zip(colours, paths, strict=True):
            for start, end in pairwise(points[path if whole and scale > 0.5 else path[:2]]):
                arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 14}
                ax.annotate("", start + 0.62 * (end - start), start + 0.5 * (end - start), arrowprops=arrow)


def _lines(lines: list[tuple[Floats, str]], **style: Any) -> LineCollection:
    return LineCollection([line for line, _ in lines], colors=[colour for _, colour in lines], **style)


def _flag_stops(ax: Axes, result: Result, points: Floats, scale: float) -> set[int]:
    """Mark the stops that are late or break a rule. Return those that deserve a label on a large map."""
    positions, (x, y) = places(result.problem.instance), points.T
    nowhere = result.problem.instance.open_end
    often_late = [positions[str(risk.stop)] for risk in stop_risks(result) if risk.on_time < 1 - RISKY]
    named = [*result.unserved, *(violation.stop for violation in result.violations)]
    broken = [positions[str(stop)] for stop in named if stop is not None]
    often_late, broken = ([stop for stop in stops if stop != nowhere] for stops in (often_late, broken))
    is_soft = result.problem.objective.is_soft and not result.problem.objective.is_risk
    paying = (positions[str(visit.stop)] for visit in result.visits if visit.lateness and is_soft)
    if late := [stop for stop in paying if stop != nowhere]:
        size = max(8, 22 * scale**2)
        ax.scatter(x[late], y[late], s=size, marker="+", c=ALARM, zorder=7, label="pays for lateness")
    if often_late:
        label = f"late on over {RISKY:.0%} of days"
        sizes = np.full(len(often_late), max(20, 170 * scale**2))
        sizes[np.array(often_late) == len(result.problem.instance.ids)] = 330  # around the destination's star
        ax.scatter(
            x[often_late], y[often_late], s=sizes, facecolors="none", edgecolors=ALARM, zorder=5, label=label
        )
    if broken:
        label = "breaks a rule" if result.plan.routes else "not served"
        if any(violation.rule == "on-time" for violation in result.violations):
            label = "to blame for the missed target"
        ax.scatter(x[broken], y[broken], s=max(14, 55 * scale**2), marker="x", c=ALARM, zorder=7, label=label)
    at_risk = [positions[str(risk.stop)] for risk in result.risks if risk.value and risk.stop is not None]
    return {*often_late, *broken, *at_risk}


def _label_stops(ax: Axes, result: Result, points: Floats, stops: Iterable[int]) -> None:
    """Label the stops with their ids and, under a deadline objective, their largest risks."""
    instance = result.problem.instance
    ids = [*instance.ids, instance.arrival_ids[DEPOT]]
    risks = {risk.stop: risk.value for risk in sorted(result.risks, key=lambda risk: risk.value)}
    names = {stop: shorten(ids[stop], 16) for stop in stops}
    for stop in names:
        if risk := risks.get(ids[stop]):
            names[stop] += f" ({figure(risk)})"
    label_points(ax, points, names, route_paths(result))


def route_paths(result: Result) -> list[list[int]]:
    """Each route as rows of the stops' points."""
    instance = result.problem.instance
    paths = [route.path(instance) for route in result.plan.to_routes(instance)]
    if instance.destination:
        return [[*path[:-1], end_place(instance)] for path in paths]
    return [[stop for stop in path if stop != instance.open_end] for path in paths]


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
        return "every stop is skipped" if result.skipped and result.feasible else "no plan"
    parts = [count(len(result.plan.routes), "route"), f"cost {amount(result.objective)}"]
    if day.skipped_lines(result):
        parts.append(f"{len(result.skipped):,} skipped")
    if (objective := result.problem.objective).is_risk:
        parts[1] = f"{objective_name(objective)} {figure(result.objective)}"
    elif objective.kind == "penalty":
        parts[1:2] = f"penalty {amount(result.penalty)}", f"transport {amount(result.transport)}"
    if not (simulation := result.simulation):
        return ", ".join(parts)
    # With an interval or a level of service, one line is too short.
    is_short = simulation.observed_days is None and level_of(result) == "plan" and not result.skipped
    return ", ".join(parts) + (", " if is_short else ",\n") + on_time_clause(result, simulation)
