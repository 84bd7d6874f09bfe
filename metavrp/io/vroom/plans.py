"""The plan in a VROOM answer, or in the `steps` of a problem's vehicles."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from metavrp.io.vroom.entries import Entry
from metavrp.model.basics import StopId
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan

TASKS = ("job", "pickup", "delivery")


class Steps(NamedTuple):
    stops: list[StopId]
    breaks: dict[int, int]  # by id, the number of stops before each
    departure: float | None


def read_steps(route: Entry, stops: Mapping[tuple[str, int], StopId]) -> Steps:
    """The steps of a vehicle or a route. `stops` has the id of the stop for each type and id of a task."""
    entries = route.parts("steps")
    departure = entries[0].number("arrival") if entries and "arrival" in entries[0] else None
    steps = Steps([], {}, departure)
    for step in entries:
        if (kind := step.require("type")) in TASKS:
            number = step.whole("job" if "job" in step and "id" not in step else "id")
            if (kind, number) not in stops:
                raise step.error(f"the problem has no {kind} with the id {number}")
            steps.stops.append(stops[kind, number])
        elif kind == "break":
            if step.whole("id") in steps.breaks:
                raise step.error(f"the break {step.get('id')} is taken twice")
            steps.breaks[step.get("id")] = len(steps.stops)
        elif kind not in ("start", "end"):
            raise step.error(f"type must be start, job, pickup, delivery, break or end, not {kind!r:.40}")
    return steps


def recognises(content: Any) -> bool:
    """Whether JSON is an answer, or a problem, whose vehicles may have steps."""
    if not isinstance(content, dict) or "format" in content:
        return False
    if not isinstance(routes := content.get("routes"), list):
        return bool({"code", "jobs", "shipments"} & content.keys())
    return any(isinstance(route, dict) and "steps" in route for route in routes) or (
        not routes and "code" in content
    )


def parse(name: str, content: Any, instance: Instance) -> Plan:
    if not instance.vroom:
        raise InputError(f"{name} is in VROOM's format, but {instance.name} is not a VROOM problem")
    answer = Entry(content, name)
    if answer.get("code", 0) != 0:
        raise answer.error(f"there is no plan, but an error: {answer.get('error')!s:.200}")
    is_answer = "routes" in answer
    entries = [
        entry
        for entry in answer.parts("routes" if is_answer else "vehicles")
        if is_answer or "steps" in entry
    ]
    if not (entries or is_answer):
        raise answer.error("there are no routes, and no vehicle has steps")
    ids = {
        (task["type"], task["id"]): instance.ids[instance.positions[stop]]
        for stop, task in instance.vroom["tasks"].items()
    }
    rows = {kind.name: row for row, kind in enumerate(instance.fleet)}
    routes: list[tuple[int, Steps]] = []
    for entry in entries:
        if (row := rows.get(number := entry.whole("vehicle" if is_answer else "id"))) is None:
            raise entry.error(f"the problem has no vehicle with the id {number}")
        steps, due = read_steps(entry, ids), [rest.name for rest in instance.fleet[row].breaks]
        if list(steps.breaks) != due[: len(steps.breaks)]:
            raise entry.error(
                f"the breaks are {list(steps.breaks)}, but the vehicle's are {due}, in that order"
            )
        if steps.stops:
            routes.append((row, steps))
    departures = [steps.departure for _, steps in routes if steps.departure is not None]
    has_breaks = any(steps.breaks or (is_answer and instance.fleet[row].breaks) for row, steps in routes)
    return Plan(
        [steps.stops for _, steps in routes],
        vehicles=[row for row, _ in routes],
        departures=departures if routes and len(departures) == len(routes) else None,
        breaks=[steps.breaks.values() for _, steps in routes] if has_breaks else None,
    )


def start_plan(instance: Instance) -> Plan | None:
    """The plan that a VROOM problem gives to start from. As in VROOM, only the order of its tasks counts."""
    routes = {row: stops for row, stops in enumerate(instance.vroom.get("steps", ())) if stops}
    return Plan(routes.values(), vehicles=list(routes)) if routes else None
