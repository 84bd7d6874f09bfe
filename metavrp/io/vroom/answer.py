"""A result, or an error, as VROOM's answer. Its times are those at mean travel times, in whole seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from metavrp.io.vroom.entries import RoutingError
from metavrp.io.vroom.plans import TASKS
from metavrp.model.curves import mean_curve
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.result import Result, Violation

Object: TypeAlias = dict[str, Any]

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3
_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")
# VROOM's word for each rule of the judge. Others keep their own name.
_CAUSES = {
    **dict.fromkeys(("window", "return", "shift", "break"), "delay"),
    "capacity": "load",
    "stops": "max_tasks",
    "drive": "max_travel_time",
    "distance": "max_distance",
    "shipment": "precedence",
}
# Where one rule is several of VROOM's, words of the message tell them apart.
_SPECIAL_CAUSES = (
    ("shift", "its shift starts", "lead_time"),
    ("break", "but must take", "missing_break"),
    ("break", "the break's limit", "max_load"),
)


def require_vroom(instance: Instance) -> None:
    if not instance.vroom:
        raise InputError(f"the format vroom is for VROOM's problems, and {instance.name} is not one")


def error_object(error: Exception) -> Object:
    if not isinstance(error, InputError | OSError):
        return {"code": INTERNAL_ERROR, "error": f"{type(error).__name__}: {error}"}
    return {"code": ROUTING_ERROR if isinstance(error, RoutingError) else INPUT_ERROR, "error": str(error)}


def answer_object(result: Result) -> Object:
    instance = result.problem.instance
    require_vroom(instance)
    if not (result.plan.routes or result.feasible):
        causes = "; ".join(violation.message for violation in result.violations)
        return {"code": INTERNAL_ERROR, "error": causes or "no plan was found"}
    if result.problem.objective.is_soft:  # lateness then breaks no rule, but a pipeline must see it
        late = (
            Violation("window", "", at.lateness, at.route, at.stop) for at in result.visits if at.lateness
        )
        result = replace(result, violations=(*result.violations, *late))
    echo = instance.vroom
    routes = [_route(result, *pair) for pair in enumerate(result.plan.to_routes(instance), 1)]
    served = {str(stop) for route in result.plan.routes for stop in route}
    unassigned = [dict(task) for stop, task in echo["tasks"].items() if stop not in served]
    summary: Object = {"cost": sum(route["cost"] for route in routes)}
    summary |= {"routes": len(routes), "unassigned": len(unassigned)}
    for key in ("delivery", "amount", "pickup") if echo["amounts"] else ():
        summary[key] = _amounts(sum((np.array(route[key]) for route in routes), np.zeros(echo["amounts"])))
    summary |= {
        key: sum(route[key] for route in routes) for key in _TOTALS + ("distance",) * echo["distances"]
    }
    summary["violations"] = _violations(result.violations)
    summary["computing_times"] = {"solving": round(1000 * result.seconds)}
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _route(result: Result, number: int, route: Route) -> Object:
    instance, stops = result.problem.instance, list(route.stops)
    steps = list(_steps(result, number, route))
    broken = [violation for violation in result.violations if violation.route == number]
    totals = {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
    totals |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
    totals["priority"] = 0 if instance.priority is None else int(instance.priority[stops].sum())
    loads = {}
    if instance.vroom["amounts"]:
        delivery = _amounts(instance.demands[stops].sum(axis=0))
        pickup = _amounts(_pickups(instance)[stops].sum(axis=0))
        loads = {"delivery": delivery, "amount": list(delivery), "pickup": pickup}
    cost = round(result.route_costs[number - 1])
    head = instance.vroom["vehicles"][route.vehicle]["route"]
    return {**head, "cost": cost, **loads, **totals, "steps": steps, "violations": _violations(broken)}


def _steps(result: Result, number: int, route: Route) -> Iterator[Object]:
    instance, kind = result.problem.seen_by(route.vehicle).instance, result.problem.fleet[route.vehicle]
    echo, own = instance.vroom, instance.vroom["vehicles"][route.vehicle]
    tasks = [echo["tasks"][str(instance.ids[stop])] for stop in route.stops]
    visits = [visit for visit in result.visits if visit.route == number]
    rests = [rest for rest in result.breaks if rest.route == number]
    changes = _pickups(instance) - instance.demands
    load = instance.demands[[stop for stop in route.stops if instance.partners[stop] < 0]].sum(axis=0)
    clock, driven, distance = result.departures[number - 1], 0.0, 0.0

    def step(head: Object, arrival: float, start: float, setup: float = 0, service: float = 0) -> Object:
        content = head | {"job": head["id"]} if head["type"] in TASKS else dict(head)
        content |= {"setup": round(setup), "service": round(service)}
        content |= {"waiting_time": round(start) - round(arrival)}
        content |= {"load": _amounts(load)} if echo["amounts"] else {}
        content |= {"arrival": round(arrival), "duration": round(driven)}
        return content | ({"distance": round(distance)} if echo["distances"] else {}) | {"violations": []}

    # An open route starts at its first task, and ends at its last.
    first, last = (
        end or {key: task[key] for key in ("location", "location_index") if key in task}
        for end, task in zip(own["ends"], (tasks[0], tasks[-1]), strict=True)
    )
    yield step({"type": "start", **first}, clock, clock)
    for at, (tail, head) in enumerate(pairwise(route.path(instance))):
        left, length = float(instance.times[tail, head]) / kind.speed, float(instance.lengths[tail, head])
        taken = [rest for rest in rests if rest.after == at]
        if instance.traffic:
            entry = clock + sum(rest.end - rest.start for rest in taken)
            left = mean_curve(instance.traffic, tail, head, left).at(entry) - entry
        for rest in taken:
            drive = min(left, max(rest.start - clock, 0.0))  # the vehicle drives on until the break begins
            covered = length * drive / left if drive else 0.0
            driven, distance, left, length = (
                driven + drive,
                distance + covered,
                left - drive,
                length - covered,
            )
            yield step(own["breaks"][rest.index], clock + drive, rest.start, service=rest.end - rest.start)
            clock = rest.end
        driven, distance, visit = driven + left, distance + length, visits[at]
        if at < len(tasks):
            load, clock, service = load + changes[head], visit.departure, instance.service[head]
            content = step(tasks[at], visit.arrival, visit.start, clock - visit.start - service, service)
        else:
            content = step({"type": "end", **last}, visit.arrival, visit.arrival)
        broken = (each for each in result.violations if (each.route, each.stop) == (number, visit.stop))
        yield content | {"violations": _violations([each for each in broken if each.rule != "break"])}


def _pickups(instance: Instance) -> Any:
    return np.zeros_like(instance.demands) if instance.pickups is None else instance.pickups


def _amounts(values: Any) -> list[float]:
    return [int(value) if value.is_integer() else value for value in np.round(values, 9).tolist()]


def _violations(broken: Sequence[Violation]) -> list[Object]:
    """One for each cause. A delay has the sum of the lateness in the worst case."""
    causes: dict[str, Object] = {}
    for violation in broken:
        special = (
            own
            for rule, words, own in _SPECIAL_CAUSES
            if rule == violation.rule and words in violation.message
        )
        cause = next(special, _CAUSES.get(violation.rule, violation.rule))
        entry = causes.setdefault(cause, {"cause": cause})
        if cause in ("delay", "lead_time"):
            entry["duration"] = entry.get("duration", 0) + round(violation.size or 0)
    return list(causes.values())
