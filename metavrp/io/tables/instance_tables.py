"""An instance or a road network as the tables that the readers take."""

import math
from typing import Any, TypeAlias

import numpy as np

from metavrp.io.tables import grid
from metavrp.io.tables.cells import parse_clock
from metavrp.io.tables.depots import sounds_like_depot
from metavrp.io.tables.rule_tables import fleet_columns, rule_columns
from metavrp.io.tables.stated_units import FLEET_DURATIONS, SHIFT, option_field
from metavrp.model import geometry
from metavrp.model.basics import DEPOT, Floats
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.roads import RoadNetwork
from metavrp.model.stop_columns import STOP_COLUMNS, STOP_DEFAULTS
from metavrp.model.units import moment

Columns: TypeAlias = dict[str, list[Any]]
_EMPTY = math.nan


def tables_of(instance: Instance, with_arcs: bool, with_names: bool) -> dict[str, Columns]:
    """The stops, and those of arcs, samples and fleet that the stops do not imply."""
    kind = instance.fleet[0]
    is_plain = instance.fleet == (
        VehicleType(count=kind.count, capacity=kind.capacity, longest_route=kind.longest_route),
    )
    is_plain &= kind.name is None or not with_names
    is_plain &= kind.capacity == math.inf or len(instance.dimensions) == 1 or not instance.dimensions[0]
    tables = {"stops": _stops(instance, kind if is_plain else VehicleType())}
    if with_arcs or not _follows_from_points(instance):
        tables["arcs"] = _arcs(instance)
    if instance.samples:
        observed = [(*arc, time) for arc, times in instance.samples.times.items() for time in times.tolist()]
        starts, ends, times = zip(*observed, strict=True)
        tables["samples"] = _ends(instance, starts, ends) | {"time": list(times)}
    if not is_plain:
        tables["fleet"] = fleet_columns(instance)
    if instance.clock:
        _write_clock_times([tables[name] for name in ("stops", "fleet") if name in tables])
    return tables


def network_tables(network: RoadNetwork) -> dict[str, Columns]:
    """The tables of arcs and nodes of a network whose arcs have a mean and a range."""
    ends = {"from": network.tails, "to": network.heads}
    arcs: Columns = {name: [network.ids[node] for node in nodes] for name, nodes in ends.items()}
    tables = {"arcs": arcs | {name: getattr(network, name).tolist() for name in ("mean", "low", "high")}}
    if network.points is not None:
        x, y = network.points.T.tolist()
        tables["nodes"] = {"id": list(network.ids), "x": x, "y": y}
    return tables


def _stops(instance: Instance, vehicle: VehicleType) -> Columns:
    end = instance.destination
    columns: Columns = {"id": [*instance.ids, *([end.id] if end else [])]}
    if end:
        columns["type"] = ["origin", *[""] * instance.customers, "destination"]
    elif _places(instance) > instance.customers + 1 or any(
        sounds_like_depot(str(stop)) for stop in instance.ids[1:]
    ):
        columns["type"] = ["" if each else "depot" for each in instance.is_customer]
    if (points := instance_points(instance)) is not None:
        columns |= dict(zip(("lon", "lat") if instance.geographic else "xy", points.T.tolist(), strict=True))
    for name, unset in STOP_COLUMNS.items():
        if (
            name == "required"
            or (name == "demand" and instance.dimensions[0])
            or (own := getattr(instance, name)) is None
        ):
            continue
        values = [*own.tolist(), end.ready if name == "ready" else unset] if end else own.tolist()
        if end and name in ("due", "importance"):
            values[DEPOT], values[-1] = unset, values[DEPOT]
        if name not in STOP_DEFAULTS or any(value != unset for value in values):
            columns[name] = values
    if not instance.dimensions[0] and any(kind.capacity < math.inf for kind in instance.fleet):
        columns.setdefault("demand", [0.0] * len(columns["id"]))
    columns |= {name: values + [""] * bool(end) for name, values in rule_columns(instance).items()}
    if end and instance.gaps is not None:  # the first closing of position 0 is the destination's
        columns["due"][DEPOT], columns["due"][-1] = math.inf, float(instance.due[DEPOT])
        columns["ready"][-1] = end.ready
    if {"service_low", "service_high"} & set(columns):
        columns.setdefault("service", [0.0] * len(columns["id"]))
    if instance.optional.any() or "prize" in columns:
        columns["required"] = ["no" if each else "yes" for each in instance.optional] + ["yes"] * bool(end)
    limits = {
        "vehicles": vehicle.available,
        "capacity": vehicle.capacity,
        "longest_route": vehicle.longest_route,
        "least_served": instance.least_served or math.inf,
    }
    rest = [_EMPTY] * (len(columns["id"]) - 1)
    columns |= {name: [limit, *rest] for name, limit in limits.items() if limit < math.inf}
    columns |= {"backhauls": ["yes", *rest]} if instance.backhauls else {}
    return {name: values[: _places(instance) + bool(end)] for name, values in columns.items()}


def _places(instance: Instance) -> int:
    """The number of stops, without the one at which open routes end."""
    return len(instance.ids) - (instance.open_end is not None)


def _write_clock_times(tables: list[Columns]) -> None:
    """Turn times of day into clock times, unless one is no whole second, and so would not read back."""
    moments = [
        (table, name) for table in tables for name in table if option_field(name) in ("ready", "due", SHIFT)
    ]
    times = {time for table, name in moments for time in table[name] if time != "" and time < math.inf}
    texts = {time: moment(time, True) for time in times}
    if any(parse_clock(text) != time for time, text in texts.items()):
        return
    for table, name in moments:
        table[name] = [texts.get(time, "") for time in table[name]]
    for table in tables:
        titles = [f"{name} (min)" if option_field(name) in FLEET_DURATIONS else name for name in table]
        columns = list(table.values())
        table.clear()
        table.update(zip(titles, columns, strict=True))


def instance_points(instance: Instance) -> Floats | None:
    """The coordinates, and in a last row those of the destination, if there is one."""
    points, end = instance.coordinates, instance.destination
    return points if points is None or end is None else np.vstack([points, end.point or points[DEPOT]])


def _follows_from_points(instance: Instance) -> bool:
    points = instance_points(instance)
    if points is None or instance.low is not None or instance.high is not None:
        return False
    is_timed = (
        np.isfinite(instance.due).any()
        or instance.gaps is not None
        or any(kind.is_timed for kind in instance.fleet)
    )
    if instance.geographic and is_timed:
        return False  # kilometres are not read as times
    if instance.open_end is not None:
        own = geometry.PointArcs.of(points[:-1], instance.geographic).matrix
        return all(np.array_equal(own, arcs[:-1, :-1]) for arcs in (instance.distance, instance.travel_time))
    lengths = geometry.PointArcs.of(points, instance.geographic)
    if instance.destination:
        stops = np.arange(len(instance.ids))
        lengths = lengths.among(stops, np.r_[len(stops), stops[1:]])
    return geometry.are_equal(lengths, instance.lengths) and geometry.are_equal(lengths, instance.times)


def _arcs(instance: Instance) -> Columns:
    if not instance.has_missing_arcs and 3 * instance.customers**2 > grid.MAX_CELLS:
        raise InputError(
            f"the arcs of {instance.name} do not follow from its coordinates alone, and as a table they are "
            f"more than the limit of {grid.MAX_CELLS:,} cells. A .vrp file can state a rounding"
        )
    exists = np.isfinite(instance.distance)
    np.fill_diagonal(exists[1:, 1:], False)
    exists[DEPOT, DEPOT] &= instance.destination is not None
    exists[_places(instance) :] = exists[:, _places(instance) :] = False
    times = _times_before_samples(instance)
    values = {name: matrix[exists] for name, matrix in times.items()}
    if instance.normal:
        values["sd"] = (values.pop("high", values["mean"]) - values.pop("low", values["mean"])) / 6
    if not np.array_equal(instance.distance, times["mean"]):
        values["distance"] = instance.distance[exists]
    return _ends(instance, *np.nonzero(exists)) | {name: each.tolist() for name, each in values.items()}


def _times_before_samples(instance: Instance) -> dict[str, Floats]:
    """The arcs' times, with the nominal one for each sampled arc. Reading applies the samples again."""
    own = {"mean": instance.travel_time, "low": instance.low, "high": instance.high}
    times = {name: matrix.copy() for name, matrix in own.items() if matrix is not None}
    for arc, nominal in instance.samples.nominal.items() if instance.samples else ():
        for matrix in times.values():
            matrix[arc] = nominal
    return times


def _ends(instance: Instance, starts: Any, ends: Any) -> Columns:
    return {
        "from": [instance.ids[stop] for stop in starts],
        "to": [instance.arrival_ids[stop] for stop in ends],
    }
