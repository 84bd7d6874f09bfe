"""Plans in and out: JSON, GeoJSON, .sol and timetables."""

import json
from typing import Any

from metavrp.io import geojson, plan_json
from metavrp.io.atomic import check_output, write_text
from metavrp.io.benchmarks import sol
from metavrp.io.plan_json import result_object, without_empty_choices
from metavrp.io.tables import timetable
from metavrp.io.tables.choices import PLAN_FIELDS, ColumnChoices
from metavrp.io.tables.grid import (
    CellGrid,
    TableLike,
    is_frame,
    load_grid,
    read_file,
    text_grid,
    with_choices,
)
from metavrp.io.tables.table import header_titles
from metavrp.io.tables.table_files import TABLE_ENDINGS, staged
from metavrp.io.tables.timetable_cells import cells_of
from metavrp.io.text import PathLike, as_path, is_json, parse_json
from metavrp.io.vroom import plans as vroom_plans
from metavrp.io.vroom.answer import answer_object, require_vroom
from metavrp.model.errors import InputError, require_choice
from metavrp.model.instance import Instance, require_instance
from metavrp.model.plan import Plan
from metavrp.model.result import Result, require_result

PLAN_ENDINGS = (".json", ".sol", *TABLE_ENDINGS, ".geojson")


def read_plan(path: TableLike, instance: Instance) -> Plan:
    """Read a plan for an instance from JSON, a solution file or a timetable, recognised by content."""
    require_instance(instance)
    text = load_grid(path, "plan") if is_frame(path) else read_file(as_path(path), "plan")
    name = str(path)
    if isinstance(text, str) and is_json(text):
        if vroom_plans.recognises(content := parse_json(name, text)):
            return vroom_plans.parse(name, content, instance)
        return plan_json.parse(name, text, instance)
    if isinstance(text, str) and sol.recognises(text):
        return sol.parse(name, text, instance)
    choices = ColumnChoices(instance.source.get("column")).only(PLAN_FIELDS)
    grid = with_choices(text if isinstance(text, CellGrid) else text_grid(name, text), choices)
    if isinstance(text, str) and not timetable.SCHEMA.score(header_titles(grid, timetable.SCHEMA)):
        raise InputError(
            f"{name} is not a plan: expected JSON with 'routes', lines like 'Route #1: 5 3 7', "
            "or a table with the columns route and stop. Other titles need --column TITLE=FIELD"
        )
    return without_empty_choices(timetable.parse(grid, instance), instance)


def require_format(out_format: str, instance: Instance, path: PathLike | None) -> None:
    """Refuse a format that is unknown, or is not for this instance or file."""
    require_choice("out_format", out_format, ("metavrp", "vroom"))
    if out_format == "vroom":
        require_vroom(instance)
        if path is not None:
            check_output(path, (".json",))


def json_object(result: Result, out_format: str) -> dict[str, Any]:
    return answer_object(result) if out_format == "vroom" else result_object(result)


def check_plan_output(path: PathLike, instance: Instance, split: bool = False) -> None:
    """Refuse, before a run, a path that could not take its plan."""
    ending = check_output(path, PLAN_ENDINGS)
    if ending == ".sol":
        sol.require_fits(instance, split)
    elif ending == ".geojson":
        geojson.require_points(instance)


def write(result: Result, path: PathLike, *, out_format: str = "metavrp") -> None:
    """Store a result as .json (all of it), .sol (routes and cost), .csv or .xlsx (the timetable) or .geojson.

    Args:
        out_format: With "vroom", the .json file is VROOM's answer to a VROOM problem.
    """
    require_result(result)
    require_format(out_format, result.problem.instance, path)
    ending = check_output(path, PLAN_ENDINGS)
    if ending == ".json":
        entries = (
            f" {json.dumps(key)}: {json.dumps(value)}"
            for key, value in json_object(result, out_format).items()
        )
        write_text(path, "{\n" + ",\n".join(entries) + "\n}\n")
    elif not (result.plan.routes or result.skipped):
        raise InputError(f"cannot write {path}: there is no plan, and only .json can say why")
    elif ending in TABLE_ENDINGS:
        with staged({path: {"plan": cells_of(result)}}):
            pass
    else:
        write_text(path, sol.text_of(result) if ending == ".sol" else geojson.text_of(result))
