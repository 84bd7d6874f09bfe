"""Solutions in the layouts of CVRPLIB and SINTEF: a line for each route, among lines of remarks."""

import re

from metavrp.io.tables.table import positions_by_text
from metavrp.io.text import error_at
from metavrp.model.basics import DEPOT
from metavrp.model.errors import InputError
from metavrp.model.features import BASIC, Feature, instance_features, require_support
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan
from metavrp.model.result import Result

SUPPORTED = BASIC | {Feature.WAIT_COST, Feature.OPTIONAL_STOPS, Feature.MANY_STOPS}
# These also hold each visit's share and each route's vehicle type.
_ALTERNATIVES = dict.fromkeys((".json", ".csv"), SUPPORTED | {Feature.SPLIT, Feature.MIXED_FLEET})
_ROUTE = re.compile(r"^[ \t]*Route[ \t#]*\d+[ \t]*:(.*)", re.IGNORECASE | re.MULTILINE)


def recognises(text: str) -> bool:
    return _ROUTE.search(text) is not None


def parse(name: str, text: str, instance: Instance) -> Plan:
    routes = {}
    for number, line in enumerate(text.split("\n"), 1):
        if found := _ROUTE.match(line):
            routes[number] = found[1].split()
        elif re.match(r"\s*(Route[\s#]*\d|\d+(\s+\d+)*\s*$)", line, re.IGNORECASE):
            raise error_at(name, number, "a route must stand on one line, like 'Route #1: 5 3 7'")
    words = [word for route in routes.values() for word in route]
    positions, arrivals = (positions_by_text(ids, words) for ids in (instance.ids, instance.arrival_ids))
    by_order = {str(position): position for position in range(1, len(instance.ids))}
    if set(words) == set(by_order) and any(positions.get(word, DEPOT) == DEPOT for word in words):
        positions = arrivals = by_order  # a published solution, for a table that has other ids
    for number, route in routes.items():
        if len(route) > 1 and positions.get(route[0]) == arrivals.get(route[-1]) == DEPOT:
            route[:] = route[1:-1]
        for word in route:
            if positions.get(word, DEPOT) == DEPOT:
                raise error_at(name, number, f"{word!r:.40} is not a customer of {instance.name}")
    return Plan([instance.ids[positions[word]] for word in route] for route in routes.values())


def require_fits(instance: Instance, split: bool) -> None:
    """Raise `InputError` unless a .sol file can hold a plan for the instance."""
    used = instance_features(instance) | ({Feature.SPLIT} if split else set())
    require_support("a .sol file", SUPPORTED, used, _ALTERNATIVES)
    for stop in instance.ids[1:]:
        if len(str(stop).split()) != 1:
            raise InputError(f"a .sol file cannot hold the id {stop!r}: use .json or .csv")


def text_of(result: Result) -> str:
    require_fits(result.problem.instance, result.plan.shares is not None)
    lines = [
        " ".join([f"Route #{number}:", *map(str, route)])
        for number, route in enumerate(result.plan.routes, 1)
    ]
    if result.objective is not None:
        lines.append(f"Cost {result.objective:.12g}")
    return "\n".join(lines) + "\n"
