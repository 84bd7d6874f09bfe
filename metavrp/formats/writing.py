"""Instances written as VRPLIB or as a table of stops."""

import math
from collections.abc import Iterator

import numpy as np

from metavrp.formats.atomic import check_output, replacing
from metavrp.formats.cells import number_text
from metavrp.formats.csv_text import csv_text
from metavrp.formats.draft import whole_number_rounding
from metavrp.formats.reading import read
from metavrp.formats.text import PathLike
from metavrp.model import geometry
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.instance import STOP_DEFAULTS, Instance

INSTANCE_ENDINGS = (".vrp", ".csv")

# What must come back from the file, and what to call it if it does not.
_PARTS = {
    "ids": "ids",
    "fleet": "fleet",
    **{name: f"{name} values" for name in STOP_DEFAULTS},
    "distance": "distances or their rounding",
    "travel_time": "travel times",
    "low": "ranges of travel times",
    "high": "ranges of travel times",
}


def write_instance(instance: Instance, path: PathLike) -> None:
    """Store an instance as .vrp or .csv. An ending that would lose any part of it is refused."""
    ending = check_output(path, INSTANCE_ENDINGS)
    refusal = f"cannot write {path}: a {ending} file cannot hold this instance's"
    if ending == ".csv" and instance.coordinates is None:
        raise InputError(f"{refusal} distances, as it has no coordinates")
    if ending == ".csv" and instance.geographic and np.isfinite(instance.due).any():
        raise InputError(f"{refusal} travel times")
    text = _table(instance) if ending == ".csv" else "\n".join(_vrplib(instance)) + "\n"
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
        copy = read(temporary)
        for part, title in _PARTS.items():
            if not np.array_equal(getattr(copy, part), getattr(instance, part)):
                raise InputError(f"{refusal} {title}")


def _table(instance: Instance) -> str:
    assert instance.coordinates is not None
    columns = dict(zip(("lon", "lat") if instance.geographic else "xy", instance.coordinates.T, strict=True))
    columns |= {
        name: values
        for name, unset in STOP_DEFAULTS.items()
        if ((values := getattr(instance, name)) != unset).any()
    }
    vehicle = instance.fleet[0]
    limits = {
        "vehicles": vehicle.available,
        "capacity": vehicle.capacity,
        "longest_route": vehicle.longest_route,
    }
    for name, limit in limits.items():
        if limit < math.inf:  # on the depot's row; infinite values are written as empty cells
            columns[name] = np.array([limit] + [math.inf] * instance.customers)
    return csv_text(["id", *columns], zip(instance.ids, *columns.values(), strict=True))


def _vrplib(instance: Instance) -> Iterator[str]:
    vehicle = instance.fleet[0]
    has_windows = bool(instance.ready.any() or np.isfinite(instance.due).any())
    metric = _metric(instance, has_windows)
    yield f"NAME : {' '.join(instance.name.split())}"
    yield f"TYPE : {'VRP' if vehicle.capacity == math.inf else 'VRPTW' if has_windows else 'CVRP'}"
    yield f"DIMENSION : {len(instance.ids)}"
    limits = {"VEHICLES": vehicle.available, "CAPACITY": vehicle.capacity, "DISTANCE": vehicle.longest_route}
    yield from (f"{key} : {number_text(limit)}" for key, limit in limits.items() if limit < math.inf)
    yield f"EDGE_WEIGHT_TYPE : {metric}"
    if metric == "FLOOR_2D":
        yield "SCALE : 10"
    if metric == "EXPLICIT":
        yield from ("EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION")
        yield from (" ".join(map(number_text, row)) for row in instance.distance)
    if instance.coordinates is not None:
        yield from _section("NODE_COORD_SECTION", *instance.coordinates.T)
    yield from _section("DEMAND_SECTION", instance.demand)
    if has_windows:
        yield from _section("TIME_WINDOW_SECTION", instance.ready, instance.due)
    if instance.service.any():
        yield from _section("SERVICE_TIME_SECTION", instance.service)
    yield from ("DEPOT_SECTION", "1", "-1", "EOF")


def _metric(instance: Instance, has_windows: bool) -> str:
    """The EDGE_WEIGHT_TYPE that gives the instance's distances without any option."""
    points, rounding = instance.coordinates, instance.rounding
    if points is None or not np.array_equal(
        geometry.round_in_place(geometry.euclidean(points), rounding), instance.distance
    ):
        return "EXPLICIT"
    if rounding == whole_number_rounding(points, has_windows):
        return "EUC_2D"
    return {"exact": "EXACT_2D", "dimacs": "FLOOR_2D"}.get(rounding, "EXPLICIT")


def _section(key: str, *columns: Floats) -> Iterator[str]:
    yield key
    for node, values in enumerate(zip(*columns, strict=True), 1):
        yield " ".join([str(node), *map(number_text, values)])
