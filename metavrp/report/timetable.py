"""The picture of windows and arrivals."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from metavrp.model.basics import DEPOT, Floats, StopId
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.result import (
    SIMULATED_ARRIVALS,
    Result,
    Visit,
    require_result,
    visit_columns,
    visit_risks,
)
from metavrp.model.steps import RouteStep
from metavrp.model.units import MINUTES_PER_DAY, clock_text
from metavrp.report import day
from metavrp.report.canvas import ALARM, FAINT, INK, MUTED, add_legend, route_colour, set_title, styled_axes
from metavrp.report.day_marks import draw_steps
from metavrp.report.reliability import arrival_columns
from metavrp.report.risks import risk_columns, stop_risks
from metavrp.report.routes import RISKY
from metavrp.report.text import count, quantity, shorten

MAX_ROWS = 56
ROUTE_GAP = 0.7
RISK_WIDTH = 54  # points
LETTER_WIDTH = 5  # points
MAX_TICKS = 8
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720)  # minutes


def plot_timetable(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each stop's window with its nominal and its worst-case arrival.

    With a simulation, each stop also has its median arrival, the 5% to 95% range and its on-time share.
    Of a large plan it shows the routes that are late, or else closest to a deadline, and says so.
    """
    require_result(result)
    if not result.visits:
        raise InputError("there is no timetable to draw: the result holds no plan")
    instance, visits = result.problem.instance, _tightest_visits(result, MAX_ROWS)
    steps = _shown_steps(result, visits)
    ax = styled_axes(ax, 8, 2 + (0.17 if result.is_day else 0.15) * len(steps))
    routes = np.array([step.route for step in steps])
    places = np.arange(len(steps)) + ROUTE_GAP * np.cumsum(np.diff(routes, prepend=routes[0]) != 0)
    by_step = dict(zip(steps, places.tolist(), strict=True))
    rows = places[[step.visit is not None for step in steps]]
    colours = [route_colour(visit.route) for visit in visits]
    ready, due, arrival, worst = np.array([(v.ready, v.due, v.arrival, v.worst_arrival) for v in visits]).T
    late = np.array([visit.lateness > 0 for visit in visits])
    simulated = _simulated_arrivals(result, visits)
    opens = np.maximum(ready, result.problem.opens[DEPOT])
    if result.is_day:
        due = np.array([step.windows[-1][1] for step in steps if step.windows])
        opens = np.array([(step.departure, step.worst_arrival) for step in steps]).ravel()
    start, end = _time_span(due, opens, arrival, worst, *simulated)
    is_risk = result.problem.objective.is_risk

    if has_windows := bool(np.isfinite(due).any() or ready.any()):
        _draw_windows(ax, by_step, end, only_limits=is_risk or result.is_day)
    if result.is_day:
        draw_steps(ax, by_step, result.problem.uncertainty.gamma)
    ax.scatter(arrival, rows, s=14, c=colours, zorder=4)
    ax.scatter([], [], s=14, c=MUTED, label="mean arrival" if is_risk else "nominal arrival")
    if simulated:
        low, median, high = simulated
        ax.hlines(rows, low, high, colors=colours, linewidth=4, alpha=0.55, zorder=2)
        ax.plot([], [], color=MUTED, linewidth=4, alpha=0.55, label="5% to 95% of arrivals")
        ax.scatter(median, rows, s=5, marker="D", c=INK, linewidths=0, zorder=5, label="median arrival")
    if gamma := result.problem.uncertainty.gamma:
        ax.hlines(rows, arrival, worst, colors=colours, linewidth=1.2, zorder=3)
        label = f"worst case, Γ = {gamma:g}"
        ax.scatter(worst[~late], rows[~late], s=40, marker="|", c=INK, zorder=5, label=label)
    shares = _late_shares(result)
    if (risky := np.array([shares.get((visit.route, visit.stop), 0) > RISKY for visit in visits])).any():
        label = f"late on over {RISKY:.0%} of days"
        ax.scatter(arrival[risky], rows[risky], s=70, facecolors="none", edgecolors=ALARM, label=label)
    if late.any():
        label = "late on average" if is_risk else "late"
        ax.scatter(worst[late], rows[late], s=30, marker="x", c=ALARM, zorder=6, label=label)
    margin = _write_risks(ax, result, dict(zip(visits, rows.tolist(), strict=True)))
    if result.is_day and day.has_loads(instance):
        margin = _write_loads(ax, instance, by_step, margin)

    labels = [_label(result, step) for step in steps]
    ax.set_yticks(places, labels, fontsize=7 if len(steps) > 30 else 8, parse_math=False)
    ax.tick_params(axis="y", length=0)
    for route, vehicle in {step.route: step.vehicle for step in steps}.items():
        name = shorten(day.vehicle_name(instance, vehicle), 16) * result.is_day
        _side_text(
            ax, f"route {route}\n{name}".strip(), places[routes == route].mean(), margin, route_colour(route)
        )
    ax.set(xlim=(start, end), ylim=(places[-1] + 1, -1))
    ax.set_xlabel("time in seconds" if instance.seconds else "time", fontsize=9)
    if instance.seconds:
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        ax.locator_params(axis="x", nbins=4)
    elif instance.clock:
        _set_clock_ticks(ax, end - start)
    ax.grid(axis="x", color=FAINT, linewidth=0.6)
    set_title(ax, _title(visits, result.visits, has_windows))
    add_legend(ax)
    return ax


def _shown_steps(result: Result, visits: Sequence[Visit]) -> list[RouteStep]:
    """The steps of these visits, and in a planner's day the starts and breaks of their routes."""
    shown, routes = set(visits), {visit.route for visit in visits} if result.is_day else set()
    steps = (step for own in result.steps for step in own)
    return [
        step
        for step in steps
        if (step.route in routes if step.visit is None else result.visits[step.visit] in shown)
    ]


def _draw_windows(ax: Axes, rows: Mapping[RouteStep, float], end: float, only_limits: bool) -> None:
    """With `only_limits`, a window that is always open is left out, so that the others stand out."""
    bars = [(step, *window) for step in rows for window in step.windows]
    bars = [(step, ready, due) for step, ready, due in bars if not only_limits or ready or due < math.inf]
    ax.barh(
        [rows[step] for step, _, _ in bars],
        [min(due, max(end, ready)) - ready for _, ready, due in bars],
        min(0.72, 0.2 + 0.025 * len(rows)),
        [ready for _, ready, _ in bars],
        color=[route_colour(step.route) for step, _, _ in bars],
        alpha=0.22,
    )
    ax.fill_between([], [], color=MUTED, alpha=0.3, linewidth=0, label="window")


def _write_loads(ax: Axes, instance: Instance, rows: Mapping[RouteStep, float], margin: float) -> float:
    """Write the load on board in a column for each dimension, and return the margin after them."""
    for dimension, name in enumerate(instance.dimensions):
        title = f"{shorten(name, 10)}\non board".strip()
        texts = {row: quantity(step.on_board[dimension]) for step, row in rows.items() if step.on_board}
        _side_text(ax, title, -1, margin, MUTED, "bottom")
        for row, text in texts.items():
            _side_text(ax, text, row, margin, INK)
        margin += LETTER_WIDTH * (1 + max(map(len, [*title.split("\n"), *texts.values()])))
    return margin


def _simulated_arrivals(result: Result, visits: Sequence[Visit]) -> list[Floats]:
    """The 5%, 50% and 95% quantiles of these visits' arrivals; none without a simulation."""
    columns, shown = visit_columns(result), set(visits)
    is_shown = np.array([visit in shown for visit in result.visits])
    return [np.array(columns[name])[is_shown] for name in SIMULATED_ARRIVALS if name in columns]


def _set_clock_ticks(ax: Axes, span: float) -> None:
    min_step = span / MAX_TICKS
    days = MINUTES_PER_DAY * math.ceil(min_step / MINUTES_PER_DAY)
    step = next((step for step in CLOCK_STEPS if step >= min_step), days)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(lambda minutes, _: clock_text(minutes))


def _write_risks(ax: Axes, result: Result, rows: Mapping[Visit, float]) -> float:
    """Write the risks and on-time shares in columns beside the chart, and return their width in points."""
    margin, columns = 0.0, risk_columns(result)
    if result.simulation:
        columns["on time"] = arrival_columns(result)["on time"]
    for title, texts in columns.items():
        _side_text(ax, title.replace(" ", "\n"), -1, margin, MUTED, "bottom")
        for visit, text in zip(result.visits, texts, strict=True):
            if visit in rows:
                _side_text(ax, text, rows[visit], margin, INK)
        margin += RISK_WIDTH
    return margin


def _side_text(ax: Axes, text: str, row: float, margin: float, colour: str, align: str = "center") -> None:
    place = ax.get_yaxis_transform()
    label = ax.annotate(text, (1, row), (5 + margin, 0), place, "offset points", annotation_clip=False)
    label.set(size=8, color=colour, verticalalignment=align, parse_math=False)


def _tightest_visits(result: Result, max_rows: int) -> list[Visit]:
    """The visits to show: whole routes, the tightest first, while they fit; else part of one."""
    visits, shares, routes = result.visits, _late_shares(result), defaultdict(list)
    sides = [np.nan_to_num(values) for values in visit_risks(result).values()]
    risks = dict(zip(visits, np.max([np.zeros(len(visits)), *sides], axis=0).tolist(), strict=True))

    def tightness_key(visit: Visit) -> tuple[float, ...]:
        return -risks[visit], -visit.lateness, -shares.get((visit.route, visit.stop), 0), *_slack(visit)

    for visit in visits:
        routes[visit.route].append(visit)
    ranked = sorted(routes.values(), key=lambda route: min(map(tightness_key, route)))
    chosen = set(sorted(ranked[0], key=tightness_key)[:max_rows])
    others = Counter(
        step.route for own in result.steps for step in own if result.is_day and step.visit is None
    )
    rows = len(chosen) + others[ranked[0][0].route]
    for route in ranked[1:]:
        if (rows := rows + len(route) + others[route[0].route]) > max_rows:
            break
        chosen.update(route)
    return [visit for visit in visits if visit in chosen]


def _late_shares(result: Result) -> dict[tuple[int, StopId], float]:
    return {(risk.route, risk.stop): 1 - risk.on_time for risk in stop_risks(result)}


def _label(result: Result, step: RouteStep) -> str:
    if result.is_day or step.visit is None:
        return shorten(day.step_name(step))
    instance, visit = result.problem.instance, result.visits[step.visit]
    if visit.stop == instance.arrival_ids[DEPOT]:
        return shorten(visit.stop, 20) if instance.destination else "return"
    return shorten(visit.stop, 20) + ("" if visit.share == 1 else f" ({visit.share:.0%})")


def _slack(visit: Visit) -> tuple[float, float]:
    """A sort key: the time to spare before the deadline, and then the latest arrival first."""
    return visit.due - visit.worst_arrival if math.isfinite(visit.due) else math.inf, -visit.worst_arrival


def _time_span(due: Floats, *events: Floats) -> tuple[float, float]:
    """The time axis's limits, from the first to the last event. Far later deadlines are cut off."""
    times = np.concatenate(events)
    first, last = times[np.isfinite(times)].min(), times[np.isfinite(times)].max()
    last = due[due <= last + 0.3 * (last - first)].max(initial=last)
    return max(first - 0.02 * (last - first), 0), last + (0.02 * (last - first) or 1.0)


def _title(shown: Sequence[Visit], visits: Sequence[Visit], has_windows: bool) -> str:
    if len(shown) == len(visits):
        return "Timetable"
    routes = len({visit.route for visit in shown})
    whole = sum(visit.route == shown[0].route for visit in visits)
    if len(shown) < whole:
        which = "tightest" if has_windows else "last"
        return f"Timetable: the {len(shown)} {which} stops of route {shown[0].route}"
    which = "tightest" if has_windows else "longest"
    which = which if routes == 1 else f"{routes} {which}"
    return f"Timetable: the {which} of {count(len({visit.route for visit in visits}), 'route')}"
