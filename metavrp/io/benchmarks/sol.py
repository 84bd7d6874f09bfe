"""Solutions in the layouts of CVRPLIB and SINTEF: a line for each route, among lines of remarks."""

import re

from metavrp.io.tables.table import positions_by_text
from metavrp.io.text import error_at
from metavrp.model.basics import DEPOT
from metavrp.model.errors import InputError
from metavrp.model.features import BASIC, DAY_RULES, Feature, instance_features, require_support
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan, Route
from metavrp.model.result import Result

SUPPORTED = BASIC | {Feature.WAIT_COST, Feature.OPTIONAL_STOPS, Feature.MANY_STOPS}
SUPPORTED |= DAY_RULES - {Feature.DEPOT_CHOICE, Feature.BREAKS}
# These also hold each visit's share, and each route's vehicle type, depot and breaks.
_ALTERNATIVES = dict.fromkeys((".json", ".csv"), SUPPORTED | DAY_RULES | {Feature.SPLIT, Feature.MIXED_FLEET})
_ROUTE = re.compile(r"^[ \t]*Route[ \t#]*(\d+)[ \t]*:(.*)", re.IGNORECASE | re.MULTILINE)
_NO_ROUTES = re.compile(r"Cost [\d.e+-]+\s*")  # a plan that skips every stop


def recognises(text: str) -> bool:
    return bool(_ROUTE.search(text) or _NO_ROUTES.fullmatch(text))


def parse(name: str, text: str, instance: Instance) -> Plan:
    routes, labels = {}, {}
    for number, line in enumerate(text.split("\n"), 1):
        if found := _ROUTE.match(line):
            labels[number], routes[number] = found[1], found[2].split()
        elif re.match(r"\s*(Route[\s#]*\d|\d+(\s+\d+)*\s*$)", line, re.IGNORECASE):
            raise error_at(name, number, "a route must stand on one line, like 'Route #1: 5 3 7'")
    words = [word for route in routes.values() for word in route]
    positions, arrivals = (positions_by_text(ids, words) for ids in (instance.ids, instance.arrival_ids))
    by_order = {str(position): position for position in range(1, instance.customers + 1)}
    if set(words) == set(by_order) and any(positions.get(word, DEPOT) == DEPOT for word in words):
        positions = arrivals = by_order  # a published solution, for a table that has other ids
    may_reload = any(kind.reloads for kind in instance.fleet)
    stops = []
    for number, route in routes.items():
        ends = [positions.get(route[0]), arrivals.get(route[-1])] if len(route) > 1 else [None]
        if all(end is not None and not instance.is_customer[end] for end in ends):
            route[:] = route[1:-1]
        for word in route:
            if word not in positions or not (may_reload or instance.is_customer[positions[word]]):
                raise error_at(name, number, f"{word!r:.40} is not a customer of {instance.name}")
        stops.append(Route.whole(positions[word] for word in route))
    plan = Plan.from_routes(instance, stops)
    vehicles = _vehicles(name, labels, len(instance.fleet)) if _numbers_vehicles(instance) else None
    return Plan(plan.routes, vehicles=vehicles, reloads=plan.reloads)


def _numbers_vehicles(instance: Instance) -> bool:
    """Whether the fleet is single vehicles called 1, 2, 3 and so on. Route k is then that of vehicle k."""
    return all((kind.count, kind.name) == (1, number) for number, kind in enumerate(instance.fleet, 1))


def _vehicles(name: str, labels: dict[int, str], count: int) -> list[int]:
    """The fleet's row for the route on each line."""
    rows = {str(row + 1): row for row in range(count)}
    for line, label in labels.items():
        if label.lstrip("0") not in rows:
            raise error_at(name, line, f"route {label:.20} has no vehicle: they are numbered 1 to {count}")
    return [rows[label.lstrip("0")] for label in labels.values()]


def require_fits(instance: Instance, split: bool) -> None:
    """Raise `InputError` unless a .sol file can hold a plan for the instance."""
    used = instance_features(instance) | ({Feature.SPLIT} if split else set())
    if _numbers_vehicles(instance):
        used -= {Feature.MIXED_FLEET}
    require_support("a .sol file", SUPPORTED, used, _ALTERNATIVES)
    for stop in instance.ids[0 if Feature.RELOADS in used else 1 :]:
        if len(str(stop).split()) != 1:
            raise InputError(f"a .sol file cannot hold the id {stop!r}: use .json or .csv")


def text_of(result: Result) -> str:
    instance, plan = result.problem.instance, result.plan
    require_fits(instance, plan.shares is not None)
    routes = [list(route) for route in plan.routes]
    for route, reloads in zip(routes, plan.reloads or (), strict=False):
        for after, depot in reversed(reloads):
            route.insert(after, depot)
    if _numbers_vehicles(instance) and plan.vehicles:
        by_row = dict(zip(plan.vehicles, routes, strict=True))
        if len(by_row) < len(routes):
            raise InputError("a .sol file cannot hold two routes of one vehicle: use .json or .csv")
        routes = [by_row.get(row, []) for row in range(len(instance.fleet))]
    lines = [" ".join([f"Route #{number}:", *map(str, route)]) for number, route in enumerate(routes, 1)]
    if result.objective is not None:
        lines.append(f"Cost {result.objective:.12g}")
    return "\n".join(lines) + "\n"
