"""One HTML page that needs nothing else: no scripts, no requests."""

from __future__ import annotations

import base64
import warnings
from collections.abc import Mapping
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

from metavrp.io.answers import Answer, Tabulated
from metavrp.io.atomic import check_output, write_text
from metavrp.io.plan_json import plain
from metavrp.io.text import PathLike
from metavrp.model.errors import InputError
from metavrp.model.result import Result
from metavrp.report import page_tables
from metavrp.report.canvas import route_colour
from metavrp.report.headline import headline, key_figures
from metavrp.report.outline import Outline, Outlined
from metavrp.report.page_settings import setting_rows, without_folders
from metavrp.report.routes import plot_routes
from metavrp.report.summary import facts
from metavrp.report.text import table
from metavrp.report.timetable import plot_timetable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_ENDINGS = (".html", ".htm")
MAX_REASONS = 20
DOTS_PER_INCH = 150
WIDEST_ON_A_PHONE = 10  # inches


class Picture(NamedTuple):
    """A PNG, as its size hardly grows with the instance and no label in it can become markup."""

    caption: str
    data: str
    is_wide: bool


def write_report(answer: Result | Answer, path: PathLike) -> None:
    """Store a result, or the answer of a study or stage, as one self-contained .html page."""
    check_output(path, PAGE_ENDINGS)
    if isinstance(answer, Result):
        content = {"title": answer.problem.instance.name, "plan": _plan(answer), "study": None}
        settings = plain(answer.settings)
    elif hasattr(answer, "overview"):
        settings = answer.to_dict()["settings"]
        content = _study(answer, settings)
    else:
        raise InputError(f"a report needs a result or the answer of a study, not {answer!r:.60}")
    page = _render(content | {"settings": setting_rows(settings)})
    write_text(path, page.encode(errors="replace").decode())  # a file's name need not be valid Unicode


def _plan(result: Result) -> dict[str, Any]:
    reasons = [violation.message for violation in result.violations]
    if len(reasons) > MAX_REASONS + 1:
        reasons[MAX_REASONS:] = [f"and {len(reasons) - MAX_REASONS:,} more"]
    return {
        "headline": headline(result),
        "trouble": not result.feasible,
        "reasons": reasons,
        "figures": key_figures(result),
        "facts": facts(result),
        "map": _picture("The stops and routes", plot_routes(result).figure),
        "chart": _picture("Windows and arrivals", plot_timetable(result).figure) if result.visits else None,
        "routes": list(page_tables.timetables(result)),
        "guarded": result.problem.uncertainty.gamma > 0,
        "end": "arrival at the destination" if result.problem.instance.destination else "return to the depot",
        "simulated": result.simulation is not None,
        "risks": page_tables.riskiest_stops(result),
    }


def _study(answer: Answer, settings: Mapping[str, Any]) -> dict[str, Any]:
    private = partial(without_folders, settings=settings)
    outline = answer.outline() if isinstance(answer, Outlined) else _plain_outline(answer)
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


def _picture(caption: str, figure: Any) -> Picture:
    whole: Figure = figure
    stream = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # an id in a script that the font lacks
        whole.savefig(stream, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return Picture(
        caption, base64.b64encode(stream.getvalue()).decode(), whole.get_figwidth() > WIDEST_ON_A_PHONE
    )


def _render(content: Mapping[str, Any]) -> str:
    from importlib.metadata import version

    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("metavrp.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        content, version=version("metavrp"), colour=route_colour
    )
