"""A plan as GeoJSON (RFC 7946): a line for each route, and a point for each depot and stop."""

import json
import logging
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from metavrp.io.plan_json import plain, result_object
from metavrp.io.tables.instance_tables import instance_points
from metavrp.model.basics import DEPOT
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.result import Result, visit_columns
from metavrp.model.steps import RouteStep, step_columns

log = logging.getLogger("metavrp.options")


def require_points(instance: Instance) -> None:
    if instance.coordinates is None:
        raise InputError(
            f"a .geojson file needs coordinates, and {instance.name} has none: use .json or .csv"
        )


def text_of(result: Result) -> str:
    """A feature collection with a feature to a line. It also has the plan's keys, and so reads back."""
    instance = result.problem.instance
    require_points(instance)
    if not instance.geographic:
        log.warning("Note: the stops have x and y, which a map will take for longitudes and latitudes.")
    content, keys = result_object(result), ("format", *(field.name for field in fields(result.plan)))
    head = {"type": "FeatureCollection"} | {key: content[key] for key in keys}
    lines = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in head.items())
    features = ",\n".join(f"  {json.dumps(feature)}" for feature in _features(result))
    return f'{{\n{lines} "features": [\n{features}\n ]\n}}\n'


def _features(result: Result) -> Iterator[dict[str, Any]]:
    instance, columns = result.problem.instance, step_columns(result, visit_columns(result))
    points = np.array(instance_points(instance))
    if instance.geographic:
        points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    stops, shown = [], set()
    for steps in result.steps:
        own = [(step, next(rows)) for step in steps]
        places = [step.position for step in steps if step.position is not None]
        if instance.destination:
            places[-1] = -1
        yield _feature(
            "LineString", points[places * 2 if len(places) == 1 else places], _route(result, steps)
        )
        served = [(step, row) for step, row in own if step.event == "stop"]
        for sequence, (step, row) in enumerate(served, 1):
            stops.append(
                _feature("Point", points[step.position], {"kind": "stop", "sequence": sequence} | row)
            )
            shown.add(step.position)
    for depot in np.flatnonzero(~instance.is_customer).tolist():
        if depot != instance.open_end:
            yield _feature("Point", points[depot], {"kind": "depot", "stop": instance.ids[depot]})
    if instance.destination:
        yield _feature("Point", points[-1], {"kind": "destination", "stop": instance.arrival_ids[DEPOT]})
    yield from stops
    reasons, groups = dict(result.skipped), {instance.groups[position] for position in shown}
    for position in sorted(set(np.flatnonzero(instance.is_customer).tolist()) - shown):
        stop = instance.ids[position]
        kind = (
            "skipped"
            if stop in reasons
            else "alternative"
            if instance.groups[position] in groups
            else "unserved"
        )
        yield _feature("Point", points[position], {"kind": kind, "stop": stop, "reason": reasons.get(stop)})


def _route(result: Result, steps: list[RouteStep]) -> dict[str, Any]:
    first, events = steps[0], [step.event for step in steps]
    return {
        "kind": "route",
        "route": first.route,
        "vehicle": first.vehicle,
        "vehicle_name": result.problem.fleet[first.vehicle].name,
        "from": first.stop,
        "to": steps[-1].stop,
        "departure": first.departure,
        "arrival": steps[-1].arrival,
        **{f"{event}s": events.count(event) for event in ("stop", "break", "reload")},
    }


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    stated = {
        name: value for name, value in plain(properties).items() if value is not None and name != "event"
    }
    geometry = {"type": shape, "coordinates": coordinates.tolist()}
    return {"type": "Feature", "geometry": geometry, "properties": stated}
