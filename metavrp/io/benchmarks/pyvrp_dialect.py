"""What PyVRP's dialect adds to VRPLIB: vehicles one by one, prizes, groups, pickups and reloads."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.benchmarks.keywords import Keywords
from metavrp.io.draft import Draft, parse_count
from metavrp.io.text import error_at, within
from metavrp.model.fleet import VehicleType

_TIMED = ("DEMAND_SECTION", "TIME_WINDOW_SECTION")
_GROUPS, _HOMES = "MUTUALLY_EXCLUSIVE_GROUP_SECTION", "VEHICLES_DEPOT_SECTION"
_ALLOWED, _RELOAD_DEPOTS = "VEHICLES_ALLOWED_CLIENTS_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION"
TYPES = {
    "HFVRP": ("DEMAND_SECTION", "CAPACITY_SECTION"),
    "MDVRPTW": (*_TIMED, _HOMES, "DEPOT_SECTION"),
    "SDVRPTW": (*_TIMED, _ALLOWED),
    "PCVRPTW": (*_TIMED, "PRIZE_SECTION"),
    "MTVRPTWR": (*_TIMED, "RELEASE_TIME_SECTION", _RELOAD_DEPOTS),
    "GVRP": ("DEMAND_SECTION", _GROUPS),
    **dict.fromkeys(("VRPB", "VRPSPD"), ("BACKHAUL_SECTION",)),
}
# The published sets' conventions for EUC_2D, where they are not VRPLIB's own.
ROUNDINGS = {"HFVRP": "exact", "MDVRPTW": "round3", "SDVRPTW": "round3", "PCVRPTW": "dimacs"}
ROUNDINGS |= {"MTVRPTWR": "dimacs"}
NODE_SECTIONS = {
    "LINEHAUL_SECTION": ("demand",),
    "BACKHAUL_SECTION": ("pickup",),
    "PRIZE_SECTION": ("prize",),
    "RELEASE_TIME_SECTION": ("release",),
}
# Each is one number for all vehicles, or a section with a line for each.
_VEHICLE_NUMBERS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_RELOADS": "reloads",
}
_VEHICLE_SECTIONS = (*(f"{key}_SECTION" for key in _VEHICLE_NUMBERS), _HOMES, _ALLOWED, _RELOAD_DEPOTS)
KEYS = (*NODE_SECTIONS, *_VEHICLE_NUMBERS, *_VEHICLE_SECTIONS, _GROUPS)
_HFVRP_PRICE_FACTOR = 100


def with_rules(file: Keywords, draft: Draft) -> Draft:
    """The draft of a VRPLIB file with the dialect's rules."""
    columns = dict(draft.columns)
    if _GROUPS in file:
        columns["one_of"] = _groups(file, draft)
        if "prize" in columns:
            columns["required"] = (columns["prize"] == 0) | np.not_equal(columns["one_of"], None)  # type: ignore[call-overload]
    vehicle = replace(draft.vehicle, start=draft.ids[draft.depot]) if draft.further_depots else draft.vehicle
    if _RELOAD_DEPOTS in file:
        vehicle = replace(vehicle, reloads=math.inf)
    for key, field in _VEHICLE_NUMBERS.items():
        if key in file and f"{key}_SECTION" in file:
            raise file.error(key, f"give {key} or {key}_SECTION, not both")
        if key in file:
            vehicle = _changed(file, vehicle, file.lines[key], field, file.number(key, 0))
        if field == "reloads" and (key in file or f"{key}_SECTION" in file):
            file.require(_RELOAD_DEPOTS, f", which {key} needs")
    draft = replace(draft, columns=columns, vehicle=vehicle, backhauls=file.word("TYPE") == "VRPB")
    if any(key in file for key in _VEHICLE_SECTIONS):
        return replace(draft, fleet=_listed_vehicles(file, draft))
    return draft


def _changed(file: Keywords, vehicle: VehicleType, line: int, field: str, value: Any) -> VehicleType:
    if field.endswith("_cost") and file.word("TYPE") == "HFVRP":
        value /= _HFVRP_PRICE_FACTOR
    if field == "reloads":
        value = parse_count(file.name, line, "the number of reloads", value)
    with within(f"{file.name}, line {line}"):
        return replace(vehicle, **{field: value})


def _groups(file: Keywords, draft: Draft) -> Any:
    labels = np.full(len(draft.ids), None)
    for group, (line, nodes) in enumerate(file.lists(_GROUPS, "group"), 1):
        for node in nodes:
            stop = file.position(node, len(labels), line)
            if labels[stop] is not None or stop in (draft.depot, *draft.further_depots):
                cause = "a depot" if labels[stop] is None else f"already in group {labels[stop]}"
                raise error_at(file.name, line, f"node {node:g} is {cause}")
            labels[stop] = group
    return labels


def _listed_vehicles(file: Keywords, draft: Draft) -> tuple[VehicleType, ...]:
    """A type for each vehicle, named by its number."""
    sections = [key for key in _VEHICLE_SECTIONS if key in file]
    file.require("VEHICLES", f", which {sections[0]} needs")
    rows = {key: file.lists(key, "vehicle") for key in sections}
    for key in sections:
        if len(rows[key]) != draft.vehicle.count:
            raise file.error(key, f"{key} has {len(rows[key])} lines, but VEHICLES is {draft.vehicle.count}")
    kinds: dict[Any, VehicleType] = {}  # thousands of vehicles are of a few kinds
    fleet = []
    for number, own in enumerate(zip(*rows.values(), strict=True), 1):
        if (alike := tuple(values for _, values in own)) not in kinds:
            kinds[alike] = replace(draft.vehicle, count=1)
            for key, (line, values) in zip(sections, own, strict=True):
                for field, value in _fields(file, draft, key, line, values).items():
                    kinds[alike] = _changed(file, kinds[alike], line, field, value)
        fleet.append(replace(kinds[alike], name=number))
    return tuple(fleet)


def _fields(file: Keywords, draft: Draft, key: str, line: int, values: tuple[float, ...]) -> dict[str, Any]:
    """What a vehicle's line in a section says."""
    if key not in (_ALLOWED, _RELOAD_DEPOTS) and len(values) != 1:
        raise error_at(file.name, line, f"expected a vehicle and one value, but found {len(values)} values")
    if field := _VEHICLE_NUMBERS.get(key.removesuffix("_SECTION")):
        return {field: values[0]}
    stops = [file.position(node, len(draft.ids), line) for node in values]
    ids = [draft.ids[stop] for stop in stops]
    if key == _ALLOWED:
        return {"serves": ids}
    for node, stop in zip(values, stops, strict=True):
        if stop not in (draft.depot, *draft.further_depots):
            raise error_at(file.name, line, f"node {node:g} is not a depot")
    if key == _HOMES:
        return {"start": ids[0]}
    return {"reload_at": ids} if ids else {"reloads": 0.0}
