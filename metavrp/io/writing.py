"""Instances written as VRPLIB or as tables, and road networks as tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from metavrp.io.atomic import check_output, replacing
from metavrp.io.draft import whole_number_rounding
from metavrp.io.reading import read
from metavrp.io.tables.cells import number_text
from metavrp.io.tables.instance_tables import Columns, network_tables, tables_of
from metavrp.io.tables.table_files import TABLE_ENDINGS, require_apart, staged
from metavrp.io.text import PathLike
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.features import (
    GOODS,
    ROUTE_RULES,
    STOP_CHOICE,
    Feature,
    instance_features,
    require_support,
)
from metavrp.model.geometry import PointArcs, are_equal
from metavrp.model.instance import Instance, require_instance
from metavrp.model.roads import RoadNetwork
from metavrp.model.stop_columns import STOP_DEFAULTS

_VRPLIB = frozenset(
    {Feature.CAPACITY, Feature.TIME_WINDOWS, Feature.LIMITED_FLEET, Feature.LONGEST_ROUTE, Feature.MANY_STOPS}
)
_CSV = _VRPLIB | {Feature.MISSING_ARCS, Feature.DESTINATION, Feature.DEPOTS, Feature.DEPOT_CHOICE}
_CSV |= {Feature.DIMENSIONS, Feature.SKILLS, Feature.SEVERAL_WINDOWS, Feature.SETUP}
_CSV |= STOP_CHOICE | (GOODS - {Feature.RELOADS})
_WORKBOOK = _CSV | {Feature.FIXED_COST, Feature.WAIT_COST, Feature.MIXED_FLEET, Feature.OPEN_ROUTES}
_WORKBOOK |= (ROUTE_RULES - {Feature.PROFILES}) | {Feature.RELOADS}
# The features that each ending supports. What is written is also read back, and compared value by value.
INSTANCE_ENDINGS = {".vrp": _VRPLIB, ".csv": _CSV, ".xlsx": _WORKBOOK}


def write_instance(instance: Instance, path: PathLike, *, arcs: PathLike | None = None) -> None:
    """Store an instance as .vrp, .csv or .xlsx. An ending that would lose any part of it is refused.

    Args:
        arcs: With .csv, a second file for the arcs. A workbook holds them itself, and samples and fleets too.
    """
    require_instance(instance)
    ending = check_output(path, INSTANCE_ENDINGS)
    if arcs is not None and ending != ".csv":
        raise InputError(f"cannot write {arcs}: only a .csv file of stops has its arcs in another file")
    subject = f"cannot write {path}: a {ending} file"
    used = instance_features(instance)
    if len(instance.fleet) == 1:  # one type at several depots needs no table of types
        used -= {Feature.MIXED_FLEET}
    require_support(subject, INSTANCE_ENDINGS[ending], used, {".xlsx": _WORKBOOK})
    refusal = f"{subject} cannot hold this instance's"
    if instance.seconds:
        raise InputError(f"{refusal} departures in whole seconds, as VROOM's problems have them")
    if ending == ".vrp":
        with replacing(path) as temporary:
            temporary.write_text("\n".join(_vrplib(instance)) + "\n", encoding="utf-8", newline="")
            _require_same(read(temporary), instance, refusal)
        return
    tables = tables_of(instance, with_arcs=arcs is not None, with_names=ending == ".xlsx")
    files: dict[PathLike, dict[str, Columns]] = {path: tables}
    if arcs is not None:
        require_apart(path, arcs)
        files[arcs] = {"arcs": tables.pop("arcs")}
    if ending == ".csv" and len(tables) > 1:
        if (lost := list(tables)[-1]) == "arcs":
            raise InputError(f"{refusal} distances and times: name a second file for the arcs, or use .xlsx")
        raise InputError(f"{refusal} {lost}: use .xlsx")
    with staged(files) as (stops, *others):
        _require_same(read(stops, arcs=others[0] if others else None), instance, refusal)


def write_roads(network: RoadNetwork, path: PathLike, nodes: PathLike | None = None) -> None:
    """Store arcs with means and ranges. The nodes' places go to `nodes`, or else to a sheet."""
    tables = network_tables(network)
    require_apart(path, nodes)
    files: dict[PathLike, dict[str, Columns]] = {path: tables}
    if nodes is not None:
        files[nodes] = {"nodes": tables.pop("nodes")}
    elif check_output(path, TABLE_ENDINGS) == ".csv":
        tables.pop("nodes", None)
    with staged(files):
        pass


def _require_same(copy: Instance, instance: Instance, refusal: str) -> None:
    for (title, found), (_, wanted) in zip(_parts(copy), _parts(instance), strict=True):
        if isinstance(wanted, PointArcs) or isinstance(found, PointArcs):
            is_same = are_equal(found, wanted)
        elif not isinstance(wanted, np.ndarray):
            is_same = found == wanted
        elif instance.normal and title.startswith("ranges"):  # they come back from a rounded sd
            is_same = np.allclose(found, wanted, rtol=1e-12, atol=1e-12)
        else:
            is_same = np.array_equal(found, wanted, equal_nan=found is not None)
        if not is_same:
            raise InputError(f"{refusal} {title}")


def _parts(instance: Instance) -> Iterator[tuple[str, Any]]:
    """The values that must come back from the file, each with its name in the refusal."""
    yield "ids", instance.ids
    yield "fleet", len(instance.fleet)
    yield from _fleet_parts(instance)
    yield from _rule_parts(instance)
    yield from ((f"{name} values", getattr(instance, name)) for name in STOP_DEFAULTS)
    yield "destination", instance.destination
    yield "optional stops", instance.optional
    yield "least number served", instance.least_served
    yield "importance values", instance.weights
    for bound in (instance.service_low, instance.service_high):
        yield "ranges of service times", instance.service if bound is None else bound
    yield "distances or their rounding", instance.lengths
    yield "travel times", instance.times
    samples = instance.samples.times if instance.samples else {}
    yield "samples", {arc: times.tolist() for arc, times in samples.items()}
    nominal = instance.samples.nominal if instance.samples else {}
    yield "nominal times", {arc: nominal.get(arc, instance.times[arc]) for arc in samples}
    yield "traffic", instance.traffic is not None
    yield "normal travel times", instance.normal
    for bound in (instance.low, instance.high):
        yield "ranges of travel times", instance.times if bound is None else bound
    yield "latitudes and longitudes", instance.geographic
    yield "coordinates", instance.coordinates


def _fleet_parts(instance: Instance) -> Iterator[tuple[str, Any]]:
    fleet = instance.fleet
    breaks = [rest for kind in fleet for rest in kind.breaks]
    yield "fleet's capacities", list(map(instance.capacities, fleet))
    yield "breaks with several windows", [rest.windows[1:] for rest in breaks]
    yield "breaks with a max_load or a name", [(rest.max_load, rest.name) for rest in breaks]
    for name in (name for name in vars(fleet[0]) if name not in ("name", "capacity", "capacities")):
        values = [getattr(kind, name) for kind in fleet]
        if name in ("start", "end", "reload_at"):  # 7 and "7" are one id
            values = [list(map(str, value)) if name == "reload_at" else str(value) for value in values]
        yield f"fleet's {name}", values


def _rule_parts(instance: Instance) -> Iterator[tuple[str, Any]]:
    size = len(instance.ids)
    yield "depots", instance.depots
    yield "load dimensions", instance.dimensions[1:] and instance.dimensions
    yield "loads", instance.demands
    yield "pickups", np.zeros_like(instance.demands) if instance.pickups is None else instance.pickups
    yield "shipments", None if instance.deliver_to is None else instance.deliver_to.tolist()
    yield "backhauls", instance.backhauls
    yield "further windows", [instance.windows(stop)[1:] for stop in range(size)]
    yield "first windows", [instance.windows(stop)[0][1] for stop in range(size)]
    for name in ("setup", "release", "prize", "priority"):
        yield f"{name} values", np.zeros(size) if (values := getattr(instance, name)) is None else values
    yield "prizes of 0", instance.prize is not None and bool(instance.optional.any())
    places = instance.places.tolist() if instance.setup is not None and instance.setup.any() else []
    yield "places", list(map({place: at for at, place in enumerate(places)}.get, places))
    yield "skills", [frozenset()] * size if instance.skills is None else instance.skills.tolist()
    yield "groups", instance.groups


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
    if points is None or not are_equal(PointArcs.of(points, rounding=rounding), instance.lengths):
        return "EXPLICIT"
    if rounding == whole_number_rounding(points, has_windows):
        return "EUC_2D"
    return {"exact": "EXACT_2D", "dimacs": "FLOOR_2D"}.get(rounding, "EXPLICIT")


def _section(key: str, *columns: Floats) -> Iterator[str]:
    yield key
    for node, values in enumerate(zip(*columns, strict=True), 1):
        yield " ".join([str(node), *map(number_text, values)])
