"""The tables of a page. Every cell is plain text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby, islice
from typing import TYPE_CHECKING

from metavrp.io.markup import TextTable
from metavrp.model.basics import DEPOT
from metavrp.model.result import Result, Visit
from metavrp.report import day
from metavrp.report.reliability import arrival_columns
from metavrp.report.risks import late_stops, risk_columns, stop_risks
from metavrp.report.text import count, interval_text, percent, quantity, stop_name, time_of_day, time_span

if TYPE_CHECKING:
    import pandas as pd

MAX_RISKS = 10
MAX_ROWS = 200
MAX_VISITS = 25_000


def timetables(result: Result) -> Iterator[TextTable]:
    """A timetable for each route, without the columns that would be empty in all of them.

    Routes that begin after `MAX_VISITS` rows are left out.
    """
    problem, visits = result.problem, result.visits
    if len(visits) > MAX_VISITS:
        visits = tuple(visit for visit in visits if visit.route <= result.visits[MAX_VISITS - 1].route)
    columns = risk_columns(result) | arrival_columns(result)
    titled = {title.capitalize(): texts for title, texts in columns.items()}
    if result.is_day:
        yield from _day_timetables(result, visits[-1].route if visits else 0, titled)
        return
    cells = {
        visit: _cells(result, visit) | {title: texts[row] for title, texts in titled.items()}
        for row, visit in enumerate(visits)
    }
    wanted = {
        "Stop": True,
        "Window": any(visit.ready or math.isfinite(visit.due) for visit in visits),
        "Arrival": True,
        "Worst case": any(visit.worst_arrival != visit.arrival for visit in visits),
        "Late by": any(visit.lateness for visit in visits),
        **dict.fromkeys(titled, True),
        "Delivers": any(visit.quantity for visit in visits),
    }
    header = [name for name, shown in wanted.items() if shown]
    for route, group in groupby(visits, lambda visit: visit.route):
        own = list(group)
        caption = f"Route {route}: {count(len(own) - 1, 'stop')}"
        if vehicle := day.vehicle_name(problem.instance, own[0].vehicle):
            caption += f", {vehicle}"
        yield _table(caption, [header, *([cells[visit][name] for name in header] for visit in own)])


def _day_timetables(result: Result, routes: int, by_visit: dict[str, list[str]]) -> Iterator[TextTable]:
    instance, steps = result.problem.instance, [step for own in result.steps[:routes] for step in own]
    texts = day.step_texts(result, steps, without=("delivers", "picks up"))
    columns = {day.capital(title): cells for title, cells in texts.items()}
    if any(step.lateness for step in steps):
        columns["Late by"] = [time_span(instance, step.lateness) if step.lateness else "" for step in steps]
    columns |= {title: day.by_step(steps, cells) for title, cells in by_visit.items()}
    rows = map(list, zip(*columns.values(), strict=True))
    for own in result.steps[:routes]:
        yield _table(f"Route {day.route_title(instance, own)}", [list(columns), *islice(rows, len(own))])


def skipped_stops(result: Result) -> TextTable | None:
    """The table of the skipped stops and their reasons, if there are any."""
    rows = [["Stop", "Why it is skipped"], *([str(stop), why] for stop, why in result.skipped[:MAX_VISITS])]
    caption = f"The first {MAX_VISITS:,} of {len(result.skipped):,}" * (len(result.skipped) > MAX_VISITS)
    return TextTable(caption, rows, "<<") if day.skipped_lines(result) else None


def riskiest_stops(result: Result) -> TextTable | None:
    """The table of the stops that are most often late; `None` if none ever was."""
    instance, risks = result.problem.instance, late_stops(result)
    rows = [["Stop", "Route", "Late on", "95% interval"]]
    visits = (step for own in result.steps for step in own if step.visit is not None)
    names = {id(risk): day.step_name(step) for risk, step in zip(stop_risks(result), visits, strict=False)}
    for risk in risks[:MAX_RISKS]:
        interval = interval_text(1 - share for share in reversed(risk.interval))
        name = names[id(risk)] if result.is_day else stop_name(instance, risk.stop)
        rows.append([name, str(risk.route), percent(1 - risk.on_time), interval])
    caption = "The share of simulated days on which a stop is served late"
    if len(risks) > MAX_RISKS:
        caption += f": the worst {MAX_RISKS} of {len(risks):,}"
    return _table(caption, rows) if risks else None


def frame_table(frame: pd.DataFrame) -> TextTable:
    """The first rows of a DataFrame, for an answer that is not `Tabulated`."""
    shown = frame.dropna(axis="columns", how="all").head(MAX_ROWS)
    cells = shown.astype(object).where(shown.notna(), "-").itertuples(index=False)
    header = [str(name).replace("_", " ") for name in shown.columns]
    caption = f"The first {MAX_ROWS} of {len(frame):,} rows" if len(frame) > MAX_ROWS else ""
    align = "".join(">" if kind.kind in "iuf" else "<" for kind in shown.dtypes)
    return TextTable(caption, [header, *(list(map(_text, row)) for row in cells)], align)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return quantity(value)
    return str(value)


def _cells(result: Result, visit: Visit) -> dict[str, str]:
    instance = result.problem.instance
    is_return = visit.stop == instance.arrival_ids[DEPOT]
    ready, due = time_of_day(instance, visit.ready), time_of_day(instance, visit.due)
    window = f"{ready} to {due}" if math.isfinite(visit.due) else f"from {ready}"
    if (result.problem.objective.is_risk or instance.clock) and not visit.ready:
        window = f"by {due}" if math.isfinite(visit.due) else ""
    part = "" if visit.share == 1 else f" ({visit.share:.0%})"
    return {
        "Stop": stop_name(instance, visit.stop),
        "Window": window,
        "Arrival": time_of_day(instance, visit.arrival),
        "Worst case": time_of_day(instance, visit.worst_arrival),
        "Late by": time_span(instance, visit.lateness) if visit.lateness else "",
        "Delivers": "" if is_return else _text(visit.quantity) + part,
    }


def _table(caption: str, rows: list[list[str]]) -> TextTable:
    return TextTable(caption, rows, "<" + ">" * (len(rows[0]) - 1))
