"""A fleet, from a table with one vehicle type to a row, or from the types themselves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from metavrp.io.tables.grid import CellGrid, load_grid
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.table import InputTable, Schema
from metavrp.model.errors import InputError, require_choice
from metavrp.model.fleet import VehicleType

SCHEMA = Schema(
    "vehicle types",
    {
        "count": "vehicles available numavailable numvehicles numberofvehicles",
        "capacity": "cap payload maxload maxweight vehiclecapacity",
        "speed": "speedfactor",
        "fixed_cost": "fixed vehiclecost",
        "distance_cost": "costperdistance costperkm costper costpermile unitdistancecost variablecost",
        "wait_cost": "waitingcost",
        "longest_route": "maxroute",
    },
    fallbacks={"count": "number quantity qty"},
    unsupported={
        "shifts": "ready due start end *shift* working* *starttime *endtime available* twearly twlate break*",
        "further limits on vehicles": "max* range volume pallets capacity*",
        "depots per vehicle": "*depot startlocation endlocation",
        "costs of no stated kind (say fixed_cost or distance_cost)": "cost",
        "costs per hour": "*perhour hourly*",
        "skills": "*skill *skills",
    },
)


def read_fleet(source: Any, units: list[StatedUnit]) -> tuple[VehicleType, ...]:
    """The vehicle types of a table, or of a list of types or records."""
    if isinstance(source, VehicleType):
        return (source,)
    if isinstance(source, Sequence) and not isinstance(source, str):
        if not source:
            raise InputError("the fleet must hold at least one vehicle type")
        return tuple(map(_vehicle_type, source))
    return _parse(load_grid(source, "fleet"), units)


def fleet_records(fleet: Sequence[VehicleType]) -> list[dict[str, float]]:
    """The types as records that `read_fleet` takes. Infinite limits are left out, as JSON has none."""
    return [
        {
            name: int(value) if name == "count" else float(value)
            for name, value in asdict(kind).items()
            if value not in (None, math.inf)
        }
        for kind in fleet
    ]


def _vehicle_type(entry: object) -> VehicleType:
    if isinstance(entry, VehicleType):
        return entry
    if not isinstance(entry, Mapping):
        raise InputError(f"each entry of the fleet must be a VehicleType, not {entry!r:.60}")
    for key in entry:
        require_choice("field of a vehicle type", key, (field.name for field in fields(VehicleType)))
    return VehicleType(**entry)


def _parse(grid: CellGrid, units: list[StatedUnit]) -> tuple[VehicleType, ...]:
    table = InputTable(grid, SCHEMA)
    if table.unit("speed") in ("km/h", "kmh", "kph", "mph"):
        raise table.error(-1, "a vehicle type's speed is a factor: 1 is the usual speed, 0.8 is slower")
    units += *table.stated_units("time", "longest_route"), *table.stated_units("load", "capacity")
    table.note_skipped()
    columns = {name: table.numbers(name, math.nan, clock=name == "longest_route") for name in table.columns}
    fleet = []
    for row in range(len(table.rows)):
        given: dict[str, Any] = {
            name: float(values[row]) for name, values in columns.items() if not math.isnan(values[row])
        }
        if not given:
            raise table.error(row, "the row describes no vehicle type")
        count = given.pop("count", math.inf)
        if count != math.inf:
            given["count"] = int(count) if count.is_integer() else count
        try:
            fleet.append(VehicleType(**given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return tuple(fleet)
