"""A result as JSON: whole, or as the record of one run among many. Also the plan in such a file."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from metavrp.io.tables.table import positions_by_text
from metavrp.io.text import parse_json, within
from metavrp.io.version import DAY_FORMAT, FORMAT, require_readable
from metavrp.model.basics import DEPOT, TOLERANCE, StopId
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone, OperatorCount, Result, SkippedStop, TakenBreak, Violation

Record: TypeAlias = dict[str, Any]

_KEYS = (
    *("format", "status", "objective", "bound", "formulation", "routes", "shares", "vehicles"),
    *("transport", "penalty", "distance", "waiting", "lateness", "risks", "violations", "unserved"),
    *("simulation", "iterations", "seconds", "operators", "settings"),
)
_SIMPLE = ("status", "objective", "bound", "formulation", "iterations", "seconds")
_NESTED = ("plan", "violations", "unserved", "history", "operators", "departures", "breaks", "skipped")


def format_of(results: Iterable[Result]) -> int:
    """The format of a file that holds these results."""
    return DAY_FORMAT if any(result.is_day for result in results) else FORMAT


def result_object(result: Result) -> dict[str, Any]:
    """A result as `--json` prints it and a .json file stores it."""
    plan, instance = result.plan, result.problem.instance
    parts = {"format": format_of([result]), **vars(result), **vars(plan)}
    nothing = [()] * len(plan.routes)
    starts = [instance.ids[instance.terminals[vehicle, 0]] for vehicle in plan.vehicles or ()]
    day = {
        "departures": result.departures,
        "depots": plan.depots or starts,
        "breaks": _numbered(plan.breaks or nothing),
        "reloads": plan.reloads or nothing,
        "skipped": [each.stop for each in result.skipped],
        "skip_reasons": [each.reason for each in result.skipped],
        "prizes": result.prizes,
    }
    return dict(plain({key: parts[key] for key in _KEYS} | day))


def plan_object(plan: Plan) -> dict[str, Any]:
    """A plan under the keys of a result. Those of a planner's day are there only if the plan states them."""
    day = {
        "departures": plan.departures,
        "depots": plan.depots,
        "breaks": plan.breaks and _numbered(plan.breaks),
        "reloads": plan.reloads,
    }
    stated = {key: value for key, value in day.items() if value}
    return {"routes": plan.routes, "shares": plan.shares, "vehicles": plan.vehicles} | stated


def plan_of(content: Mapping[str, Any]) -> Plan:
    """The plan in a JSON object. A break may be a pair, or only the number of stops before it."""
    given = {field.name: content.get(field.name) for field in fields(Plan)}
    if isinstance(breaks := given["breaks"], list):
        given["breaks"] = [_places(own, number) for number, own in enumerate(breaks, 1)]
    return Plan(**given)  # type: ignore[arg-type]


def _numbered(breaks: Iterable[Iterable[int]]) -> list[list[tuple[int, int]]]:
    return [[(after, index) for index, after in enumerate(own)] for own in breaks]


def _places(breaks: Any, route: int) -> Any:
    if not isinstance(breaks, list):
        return breaks  # the plan refuses it
    for index, entry in enumerate(breaks):
        if isinstance(entry, list) and entry[1:] != [index]:
            raise InputError(
                f"route {route} has the break {entry!r:.40} where [stops before it, {index}] belongs: "
                "a vehicle takes its breaks in order, counted from 0"
            )
    return [entry[0] if isinstance(entry, list) else entry for entry in breaks]


def record_of(result: Result) -> Record:
    """What is kept of one run among many. It leaves out the timetable and the parts of the cost."""
    return {name: plain(getattr(result, name)) for name in (*_SIMPLE, *_NESTED, "prizes")}


def result_of(record: Record | None, problem: Problem) -> Result:
    """A run that failed has no record, and found no plan."""
    if record is None:
        return Result(problem=problem, status="unknown")
    return Result(
        problem=problem,
        plan=Plan(**record["plan"]),
        violations=tuple(Violation(**entry) for entry in record["violations"]),
        unserved=tuple(record["unserved"]),
        history=tuple(Milestone(*entry) for entry in record["history"]),
        operators=tuple(OperatorCount(**entry) for entry in record["operators"]),
        departures=tuple(record.get("departures", ())),
        breaks=tuple(TakenBreak(*entry) for entry in record.get("breaks", ())),
        skipped=tuple(SkippedStop(*entry) for entry in record.get("skipped", ())),
        prizes=record.get("prizes", 0.0),
        **{name: record[name] for name in _SIMPLE},
    )


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it: what is infinite or unknown becomes `None`."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def parse(name: str, text: str, instance: Instance) -> Plan:
    content = parse_json(name, text)
    with within(name):
        if not isinstance(content, dict):
            content = {"routes": content}
        require_readable(content.get("format", FORMAT))
        if "routes" not in content:
            raise InputError("a plan needs 'routes', such as [[5, 3, 7], [1, 2]]")
        plan = plan_of(content)
        for number, route in enumerate(content["routes"], 1):
            for stop in route:
                if type(stop) not in (int, str):
                    raise InputError(f"route {number} holds {stop!r:.40}, which is not an id")
        if content.get("format") == FORMAT:
            plan = _as_textbook(plan, instance)
        plan = _in_ids_of(instance, plan)
        plan.to_routes(instance)
    return without_empty_choices(plan, instance)


def without_empty_choices(plan: Plan, instance: Instance) -> Plan:
    """The plan as a result would hold it: without depots, breaks and reloads if there are none."""
    bases = instance.bases
    return replace(
        plan,
        depots=plan.depots if len(bases.rows) > len(instance.fleet) or plan.vehicles is None else None,
        breaks=plan.breaks if any(plan.breaks or ()) else None,
        reloads=plan.reloads if any(plan.reloads or ()) or any(bases.reload_at) else None,
    )


def _as_textbook(plan: Plan, instance: Instance) -> Plan:
    """A plan of format 1 only reports its depot and earliest departure, and so serves changed stops too."""
    earliest = instance.ready[DEPOT] + instance.service[DEPOT]
    is_delayed = max(plan.departures or [0.0]) > earliest + TOLERANCE
    return replace(plan, depots=None, departures=plan.departures if is_delayed else None)


def _in_ids_of(instance: Instance, plan: Plan) -> Plan:
    """The plan with each id spelt as the instance does. Unknown ones stay."""
    calls = [[depot for _, depot in own] for own in plan.reloads or ()]
    texts = [str(stop) for own in (*plan.routes, *calls, plan.depots or ()) for stop in own]
    known = positions_by_text(instance.ids, texts) | dict(instance.positions)

    def spelt(stop: StopId) -> StopId:
        return instance.ids[known[str(stop)]] if str(stop) in known else stop

    return replace(
        plan,
        routes=tuple(tuple(map(spelt, route)) for route in plan.routes),
        depots=plan.depots and tuple(map(spelt, plan.depots)),
        reloads=plan.reloads
        and tuple(tuple((at, spelt(depot)) for at, depot in own) for own in plan.reloads),
    )
