"""Moving and adding an instance's stops: for a destination, further depots and open routes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from metavrp.model.basics import DEPOT, Floats, Ints, StopId
from metavrp.model.errors import (
    InputError,
    StopError,
    suggestion,
)
from metavrp.model.fleet import OPEN
from metavrp.model.geometry import as_matrix
from metavrp.model.instance_data import ARC_ARRAYS, ARC_FIELDS, STOP_ARRAYS, Destination, InstanceData
from metavrp.model.profile import STOP_TIMES, Profile
from metavrp.model.stop_columns import DAY_ARRAYS, NO_PARTNER, STOP_COLUMNS

_Instance = TypeVar("_Instance", bound=InstanceData)


def ending_at(instance: _Instance, stop: StopId) -> _Instance:
    """The instance in which every route ends at this stop, which ceases to be a customer.

    Nothing enters an origin and nothing leaves a destination, so the two share the depot's position. Its row
    holds the arcs from the origin, and its column those into the destination. Every method then serves the
    instance as it serves one with a depot.
    """
    end = instance.positions.get(str(stop))
    if end is None:
        hint = suggestion(stop, instance.positions)
        raise InputError(f"the destination {stop!r} is not the id of a stop.{hint}")
    if end == DEPOT:
        return instance
    has = {
        "a demand": instance.demands[end].any(),
        "a pickup": instance.pickups is not None and instance.pickups[end].any(),
        "a part in a shipment": instance.partners[end] != NO_PARTNER,
        "several windows": len(instance.windows(end)) > 1,
    }
    for what in filter(has.get, has):
        raise StopError(f"stop {stop} is the destination, and cannot have {what}", end, "demand")
    if instance.customers == 1:
        raise InputError("there is no stop between the origin and the destination: use the command path")
    starts = np.delete(np.arange(len(instance.ids)), end)
    points = instance.coordinates
    point = None if points is None else (float(points[end, 0]), float(points[end, 1]))
    destination = Destination(instance.ids[end], float(instance.ready[end]), point)
    return replace(instance, destination=destination, **_among(instance, starts, np.r_[end, starts[1:]]))


def with_depots(instance: _Instance, depots: Sequence[StopId]) -> _Instance:
    """The instance of one depot, with these stops as its depots instead. The fleet must name none of them."""
    for depot in depots:
        if str(depot) not in instance.positions:
            raise InputError(
                f"the depot {depot!r} is not the id of a stop.{suggestion(depot, instance.positions)}"
            )
    positions = list(dict.fromkeys(instance.positions[str(depot)] for depot in depots))
    if not positions:
        raise InputError("an instance needs a depot and at least one customer")
    order = np.r_[positions[0], np.delete(np.arange(len(instance.ids)), positions), positions[1:]].astype(int)
    try:
        return replace(instance, depots=len(positions), **_among(instance, order, order))
    except StopError as error:
        raise StopError(str(error), int(order[error.stop]), error.field) from None


def _among(instance: InstanceData, starts: Ints, ends: Ints) -> dict[str, Any]:
    """The fields of the instance whose rows are the positions `starts`, and whose columns are `ends`."""
    taken: dict[int, Any] = {}  # one matrix may serve under several names

    def arcs(values: Any) -> Any:
        if id(values) not in taken:
            is_matrix = isinstance(values, np.ndarray)
            taken[id(values)] = values[np.ix_(starts, ends)] if is_matrix else values.among(starts, ends)
        return taken[id(values)]

    changes = {
        name: values[ends if name in ("due", "importance") else starts] for name, values in _arrays(instance)
    }
    held = (ARC_FIELDS.get(name, name) for name in ARC_ARRAYS)
    changes |= {name: arcs(values) for name in held if (values := getattr(instance, name)) is not None}
    if instance.deliver_to is not None:
        moved = np.full(len(instance.ids) + 1, NO_PARTNER)
        moved[starts] = np.arange(len(starts))
        changes["deliver_to"] = moved[changes["deliver_to"]]
    return changes | {
        "ids": tuple(instance.ids[position] for position in starts),
        "samples": instance.samples and instance.samples.among(starts.tolist(), ends.tolist()),
        "profiles": _changed_profiles(instance, lambda values: values[starts], arcs),
        "traffic": instance.traffic and instance.traffic.with_rows(arcs(instance.traffic.rows)),
    }


def with_open_end(instance: InstanceData) -> dict[str, Any]:
    """The fields of the instance with one more depot, at no distance from any stop."""
    padded: dict[int, Floats] = {}

    def arcs(values: Any) -> Floats:
        if id(values) not in padded:
            padded[id(values)] = np.pad(as_matrix(values), (0, 1))
            padded[id(values)].flags.writeable = False
        return padded[id(values)]

    unset = STOP_COLUMNS | DAY_ARRAYS | {"coordinates": math.nan}
    changes: dict[str, Any] = {
        name: np.concatenate([values, np.full_like(values[:1], unset[name])])
        for name, values in _arrays(instance)
    }
    held = (ARC_FIELDS.get(name, name) for name in ARC_ARRAYS)
    changes |= {name: arcs(values) for name in held if (values := getattr(instance, name)) is not None}
    changes["traffic"] = instance.traffic and instance.traffic.with_rows(
        np.pad(instance.traffic.rows, (0, 1))
    )
    profiles = _changed_profiles(instance, lambda values: np.r_[values, 0.0], arcs)
    return changes | {"ids": (*instance.ids, OPEN), "depots": instance.depots + 1, "profiles": profiles}


def _arrays(instance: InstanceData) -> list[tuple[str, Any]]:
    """The arrays with an entry for each stop that the instance has, by name."""
    return [
        (name, values)
        for name in (*STOP_ARRAYS, *DAY_ARRAYS)
        if (values := getattr(instance, name)) is not None
    ]


def _changed_profiles(instance: InstanceData, by_stop: Any, by_arc: Any) -> dict[str, Profile]:
    def changed(part: str, values: Floats) -> Floats:
        new: Floats = (by_stop if part in STOP_TIMES else by_arc)(values)
        new.flags.writeable = False  # so that profiles go on sharing it
        return new

    return {
        name: Profile(
            **{part: changed(part, values) for part, values in vars(own).items() if values is not None}
        )
        for name, own in instance.profiles.items()
    }
