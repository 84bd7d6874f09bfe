"""A result as JSON: whole, or as the record of one run among many. Also the plan in such a file."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeAlias

import numpy as np

from metavrp.io.tables.table import positions_by_text
from metavrp.io.text import parse_json, within
from metavrp.io.version import FORMAT, require_readable
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone, OperatorCount, Result, Violation

Record: TypeAlias = dict[str, Any]

_KEYS = (
    *("format", "status", "objective", "bound", "formulation", "routes", "shares", "vehicles"),
    *("transport", "penalty", "distance", "waiting", "lateness", "risks", "violations", "unserved"),
    *("simulation", "iterations", "seconds", "operators", "settings"),
)
_SIMPLE = ("status", "objective", "bound", "formulation", "iterations", "seconds")
_NESTED = ("plan", "violations", "unserved", "history", "operators")


def result_object(result: Result) -> dict[str, Any]:
    """A result as `--json` prints it and a .json file stores it."""
    parts = {"format": FORMAT, **vars(result), **vars(result.plan)}
    return {key: plain(parts[key]) for key in _KEYS}


def record_of(result: Result) -> Record:
    """What is kept of one run among many. It leaves out what `check` can work out again from the plan."""
    return {name: plain(getattr(result, name)) for name in (*_SIMPLE, *_NESTED)}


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
        plan = Plan(content["routes"], content.get("shares"), content.get("vehicles"))
        for number, route in enumerate(content["routes"], 1):
            for stop in route:
                if type(stop) not in (int, str):
                    raise InputError(f"route {number} holds {stop!r:.40}, which is not an id")
        known = positions_by_text(instance.ids, [str(stop) for route in plan.routes for stop in route])
        spelt = {text: instance.ids[known[text]] for text in known.keys() - instance.positions.keys()}
        routes = [[spelt.get(str(stop), stop) for stop in route] for route in plan.routes]
        plan = Plan(routes, plan.shares, plan.vehicles)
        plan.to_routes(instance)
    routes = [[instance.ids[instance.positions[str(stop)]] for stop in route] for route in plan.routes]
    return Plan(routes, plan.shares, plan.vehicles)
