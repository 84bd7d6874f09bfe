"""One HTML page that needs nothing else: no scripts, no requests."""

import base64
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from io import BytesIO
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from metavrp.io.answers import Answer, Tabulated
from metavrp.io.atomic import check_output, write_text
from metavrp.io.plan_json import plain
from metavrp.io.text import PathLike
from metavrp.model.errors import InputError
from metavrp.model.result import Result
from metavrp.report import day, page_tables, reliability
from metavrp.report.canvas import render, route_colour
from metavrp.report.driver_sheets import driver_sheets
from metavrp.report.outline import Outline
from metavrp.report.page_settings import setting_rows, without_folders
from metavrp.report.risks import figure, objective_name, objective_text
from metavrp.report.routes import plot_routes
from metavrp.report.summary import facts
from metavrp.report.text import amount, count, first_few, length, table
from metavrp.report.timetable import plot_timetable

PAGE_ENDINGS = (".html", ".htm")
MAX_REASONS = 20
PHONE_WIDTH = 10  # inches: a wider picture scrolls


class PagePicture(NamedTuple):
    """A picture as a PNG, whose size hardly grows with the instance and whose labels cannot become markup."""

    caption: str
    data: str
    is_wide: bool


def write_report(answer: Result | Answer, path: PathLike) -> None:
    """Store a result, or the answer of a study, as one self-contained .html page."""
    check_output(path, PAGE_ENDINGS)
    if isinstance(answer, Result):
        content = {"title": answer.problem.instance.name, "plan": _plan(answer), "study": None}
        settings = plain(answer.settings)
    elif hasattr(answer, "overview"):
        settings = answer.to_dict()["settings"]
        content = _study(answer, settings)
    else:
        raise InputError(f"a report needs a result or the answer of a study, not {answer!r:.60}")
    page = _html(content | {"settings": setting_rows(settings)})
    write_text(path, page.encode(errors="replace").decode())  # a file's name need not be valid Unicode


def _plan(result: Result) -> dict[str, Any]:
    return {
        "headline": _headline(result),
        "trouble": not result.feasible,
        "reasons": first_few([violation.message for violation in result.violations], MAX_REASONS),
        "figures": _key_figures(result),
        "facts": facts(result),
        "map": _picture("The stops and routes", plot_routes(result).figure),
        "chart": _picture("Windows and arrivals", plot_timetable(result).figure) if result.visits else None,
        "routes": list(page_tables.timetables(result)),
        "sheets": list(driver_sheets(result)),
        "skipped": page_tables.skipped_stops(result),
        "is_day": result.is_day,
        "seconds": result.problem.instance.seconds,
        "route_count": len(result.plan.routes),
        "has_budget": result.problem.uncertainty.gamma > 0,
        "end": "arrival at the destination" if result.problem.instance.destination else "return to the depot",
        "simulated": result.simulation is not None,
        "observed": bool(result.simulation and result.simulation.observed_days),
        "level": reliability.level_of(result),
        "notes": reliability.notes(result),
        "risks": page_tables.riskiest_stops(result),
    }


def _study(answer: Answer, settings: Mapping[str, Any]) -> dict[str, Any]:
    private = partial(without_folders, settings=settings)
    outline = answer.outline() if hasattr(answer, "outline") else _plain_outline(answer)
    tables = answer.tables() if isinstance(answer, Tabulated) else [page_tables.frame_table(answer.table())]
    tables = [each for each in tables if len(each.rows) > 1]
    repeated = [table(each.rows, each.align) for each in tables]
    paragraphs = (answer.summary() if outline.text is None else outline.text).split("\n\n")
    if outline.pictures is None:
        pictures = [_picture("Overview", answer.overview())]
    else:
        pictures = [_picture(caption, draw().figure) for caption, draw in outline.pictures.items()]
    study = {
        "headline": private(outline.headline),
        "trouble": outline.trouble,
        "paragraphs": [private(text) for text in paragraphs if text and not any(t in text for t in repeated)],
        "pictures": pictures,
        "tables": [each._replace(rows=[list(map(private, row)) for row in each.rows]) for each in tables],
        "plan_title": outline.plan_title,
    }
    return {"title": outline.title, "study": study, "plan": _plan(outline.plan) if outline.plan else None}


def _plain_outline(answer: Answer) -> Outline:
    first, _, rest = answer.summary().partition("\n")
    return Outline(type(answer).__name__, first, rest.strip("\n"))


def _picture(caption: str, drawing: Any) -> PagePicture:
    render(drawing, stream := BytesIO(), format="png", metadata={"Software": None})
    data = base64.b64encode(stream.getvalue()).decode()
    return PagePicture(caption, data, drawing.get_figwidth() > PHONE_WIDTH)


def _html(content: Mapping[str, Any]) -> str:
    templates = Environment(
        loader=PackageLoader("metavrp.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html")
    return page.render(content, version=version("metavrp"), colour=route_colour)


def _headline(result: Result) -> str:
    """The result in one sentence, for a reader who has not seen the command."""
    if not result.plan.routes and result.objective is None:
        return "No plan exists." if result.status == "infeasible" else "No plan was found."
    if missed := reliability.missed_targets(result):
        subject = "targets of being {} were" if missed[1:] else "target of being {} was"
        return f"The {subject.format(' and '.join(missed))} missed."
    if not result.feasible:
        return f"This plan breaks {count(len(result.violations), 'rule')}."
    vehicles = count(len(result.plan.routes), "vehicle")
    if (objective := result.problem.objective).is_risk:
        text = f"This plan has a {objective_name(objective)} of {figure(result.objective)} with {vehicles}"
    elif objective.kind == "duration":
        text = f"This plan has an objective of {amount(result.objective)} in duration with {vehicles}"
    elif objective.kind == "cost":
        text = f"This plan costs {amount(result.objective)} with {vehicles}"
    else:
        text = f"This plan costs {amount(result.transport)} with {vehicles}"
        text += f", plus a penalty of {amount(result.penalty)} for lateness"
    if day.skipped_lines(result):
        text += f", skipping {count(len(result.skipped), 'stop')}"
    if not (simulation := result.simulation):
        return f"{text}."
    text += f", and is {reliability.on_time_clause(result, simulation)}"
    return f"{text}." + " The target is not confirmed." * (simulation.confirmed is False)


def _key_figures(result: Result) -> list[tuple[str, str, str]]:
    """The figures that a page leads with, each as its name, its value and a remark."""
    if result.objective is None:
        return []
    proof = "proven to be the least possible" if result.status == "optimal" else ""
    objective, instance = result.problem.objective, result.problem.instance
    name, value = objective_name(objective).capitalize(), objective_text(objective, result.objective)
    served = len({stop for route in result.plan.routes for stop in route})
    whom = f"{served:,} of " * bool(instance.optional.any()) + count(instance.customers, "customer")
    figures = [
        (name, value, proof or f"distance {length(instance, result.distance)}"),
        ("Vehicles", f"{len(result.plan.routes):,}", f"for {whom}"),
    ]
    if days := result.simulation:
        for share, of, interval in reliability.on_time_figures(result, days):
            figures.append(("On time", share, f"{of}; 95% interval {interval}"))
        if result.problem.demands_vary:
            figures.append(("Overloaded", *reliability.overload_figure(result, days)))
    return figures
