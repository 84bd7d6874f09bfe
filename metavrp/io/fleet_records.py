"""Vehicle types as the plain records that settings files and stored results hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, require_choice
from metavrp.model.fleet import TEXTBOOK_FIELDS, Break, VehicleType

# JSON has no infinite numbers.
UNLIMITED = "unlimited"
_BREAK_COLUMNS = ("break_earliest", "break_latest", "break_length")


def fleet_records(fleet: Sequence[VehicleType]) -> list[dict[str, Any]]:
    """The types as records that `fleet_of` takes. Infinite limits and unused rules are left out."""
    usual = vars(VehicleType())
    return [
        {
            name: float(value)
            if name in TEXTBOOK_FIELDS[1:]
            else _plain(dict(value) if name == "capacities" else value)
            for name, value in vars(kind).items()
            if (value not in (None, math.inf) if name in TEXTBOOK_FIELDS else value != usual[name])
        }
        for kind in fleet
    ]


def fleet_of(entries: VehicleType | Sequence[Any]) -> tuple[VehicleType, ...]:
    """The types of a list that holds them, or their records."""
    if not (listed := as_list("fleet", entries, single=VehicleType)):
        raise InputError("the fleet must hold at least one vehicle type")
    return tuple(entry if isinstance(entry, VehicleType) else _vehicle_type(entry) for entry in listed)


def _plain(value: Any) -> Any:
    if isinstance(value, Break | dict):
        entries = vars(value) if isinstance(value, Break) else value
        return {name: _plain(entry) for name, entry in entries.items() if entry not in (None, ())}
    if isinstance(value, tuple | frozenset):
        return list(map(_plain, value if isinstance(value, tuple) else sorted(value)))
    return UNLIMITED if value == math.inf else value


def _numbers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: entry if name == "name" else _numbers(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return list(map(_numbers, value))
    return math.inf if isinstance(value, str) and value == UNLIMITED else value


def _vehicle_type(entry: object) -> VehicleType:
    if not isinstance(entry, Mapping):
        raise InputError(f"each entry of the fleet must be a VehicleType, not {entry!r:.60}")
    for key in (key for key in entry if not str(key).startswith("capacity_")):
        require_choice(
            "field of a vehicle type", key, (*(each.name for each in fields(VehicleType)), *_BREAK_COLUMNS)
        )
    given = {**entry} | {
        name: _numbers(entry[name]) for name in ("reloads", "capacities", "breaks") if name in entry
    }
    if "breaks" in given:
        given["breaks"] = list(map(_break, as_list("breaks", given["breaks"], single=(Break, Mapping))))
    return VehicleType(**given)


def _break(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    for key in entry:
        require_choice("field of a break", key, (each.name for each in fields(Break)))
    if "length" not in entry:
        raise InputError("a break needs its length")
    return Break(**entry)
