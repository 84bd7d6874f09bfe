"""The values that an instance refuses."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metavrp.model.basics import DEPOT
from metavrp.model.errors import (
    LARGEST_VALUE,
    InputError,
    StopError,
    require_type,
    require_whole,
    suggestion,
)
from metavrp.model.fleet import OPEN, vehicle_title
from metavrp.model.geometry import PointArcs
from metavrp.model.instance_data import ARC_ARRAYS, STOP_ARRAYS, InstanceData
from metavrp.model.profile import STOP_TIMES, Profile
from metavrp.model.stop_columns import DAY_ARRAYS, NO_PARTNER, STOP_DEFAULTS, load_column

_AMOUNTS = ("setup", "loads", "pickups", "release", "prize", "priority")


def check_values(instance: InstanceData) -> None:
    """Raise `InputError` for a bad value of a stop, an arc or a profile."""
    _check_stops(instance)
    _check_arcs(instance)
    _check_day(instance)
    if instance.traffic and instance.traffic.rows.shape != (len(instance.ids),) * 2:
        raise InputError(f"the traffic is for {len(instance.traffic.rows)} stops, not {len(instance.ids)}")
    for name in instance.profiles:
        _check_profile(instance, name)


def _check_stops(instance: InstanceData) -> None:
    size = len(instance.lengths)
    if size <= instance.depots:
        raise InputError("an instance needs a depot and at least one customer")
    for name in ("ids", *STOP_ARRAYS, *DAY_ARRAYS):
        values = getattr(instance, name)
        if values is not None and len(values) != size:
            raise InputError(f"{name} has {len(values)} entries for {size} stops")
    for position, stop in enumerate(instance.ids):
        if (last := instance.positions[str(stop)]) != position:
            raise StopError(f"the id {stop!r} is used twice", last, "id")
    for name in (*STOP_DEFAULTS, "service_low", "service_high", "importance", *_AMOUNTS):
        if (values := getattr(instance, name)) is None:
            continue
        _refuse(instance, np.isnan(values), name, "is not a number")
        _refuse(instance, values < 0, name, "is negative")
        if name != "due":
            _refuse(instance, values > LARGEST_VALUE, name, "is too large")
    _refuse(instance, instance.due < instance.ready, "due", "is before the ready time")
    for name, values in (("demand", instance.demands), ("pickup", instance.pickups)):
        for at in () if values is None else np.flatnonzero(values.any(axis=1) & ~instance.is_customer):
            depot = "the depot" if instance.depots == 1 else "a depot"
            raise StopError(f"stop {instance.ids[at]} is {depot}, and cannot have a {name}", int(at), name)
    for name, wrong, side in (("service_low", np.greater, "above"), ("service_high", np.less, "below")):
        if (bound := getattr(instance, name)) is not None:
            _refuse(instance, wrong(bound, instance.service), name, f"is {side} the mean service time")
            _refuse(
                instance,
                (bound != instance.service) & ~instance.is_customer,
                name,
                "varies, but the depot's service is fixed",
            )
    require_whole("least_served", instance.least_served, most=instance.customers)


def _refuse(instance: InstanceData, wrong: ArrayLike, name: str, cause: str) -> None:
    for where in np.argwhere(wrong)[:1].tolist():
        value, stop = getattr(instance, name)[tuple(where)], where[0]
        if name in ("demand", "loads", "pickups"):
            dimension = instance.dimensions[sum(where[1:]) + (name == "loads")]
            name = load_column("pickup" if name == "pickups" else "demand", dimension)
        raise StopError(f"stop {instance.ids[stop]}: {name} {value:g} {cause}", stop, name)


def _check_day(instance: InstanceData) -> None:
    if instance.priority is not None:
        _refuse(instance, instance.priority % 1 != 0, "priority", "is not a whole number")
        _refuse(
            instance, (instance.priority > 0) & ~instance.optional, "priority", "is only for optional stops"
        )
        if instance.prize is not None:
            raise InputError("optional stops have either prizes or priorities, not both")
    has_group = np.zeros(len(instance.ids), bool)
    if instance.one_of is not None:
        has_group[:] = [label is not None for label in instance.one_of]
    for stop in np.flatnonzero(has_group & ~instance.is_customer).tolist():
        raise StopError(f"stop {instance.ids[stop]} is a depot, and cannot be in a group", stop, "one_of")
    for stop in np.flatnonzero(instance.partners != NO_PARTNER).tolist():
        partner = instance.partners[stop]
        if not instance.is_customer[stop] or has_group[stop]:
            cause = "is part of a shipment, and cannot be a depot or in a group"
        elif instance.optional[stop] != instance.optional[partner] and instance.is_customer[partner]:
            cause = f"and stop {instance.ids[partner]} are one shipment: both are optional, or neither"
        else:
            continue
        raise StopError(f"stop {instance.ids[stop]} {cause}", stop, "deliver_to")


def _check_profile(instance: InstanceData, name: str) -> None:
    subject = f"the profile {name!r}"
    require_type(subject, instance.profiles[name], Profile)
    own = {part: values for part, values in vars(instance.profiles[name]).items() if values is not None}
    for part, values in own.items():
        shape = (len(instance.ids),) * (1 if part in STOP_TIMES else 2)
        if values.shape != shape:
            raise InputError(f"{subject}: {part} has the shape {values.shape}, not {shape}")
        if not (values >= 0).all():
            raise InputError(f"{subject}: {part} is negative or not a number")
        if ((values > LARGEST_VALUE) & (np.isfinite(values) | (part in STOP_TIMES))).any():
            raise InputError(f"{subject}: {part} is too large")
    if not own.keys().isdisjoint(ARC_ARRAYS):
        ranges = {"low": None, "high": None} if "travel_time" in own else {}
        arcs = {part: getattr(instance, part) for part in ARC_ARRAYS} | ranges | own
        _check_matrices(instance, arcs, f"{subject}: ")


def check_fleet(instance: InstanceData) -> None:
    """Raise `InputError` if a vehicle type names something that the instance lacks."""
    if instance.destination and (instance.depots > 1 or instance.bases.terminals.any()):
        raise InputError("a destination is for one depot: with several, give each vehicle its end")
    is_open = any(OPEN in (kind.start, kind.end) for kind in instance.fleet)
    if is_open and (instance.open_end is None or instance.lengths[instance.open_end].any()):
        raise StopError(
            f"beside open routes, no stop may have the id {OPEN!r}", instance.positions[OPEN], "id"
        )
    for row, kind in enumerate(instance.fleet):
        subject = vehicle_title(instance.fleet, row)
        if kind.profile is not None and not (
            isinstance(kind.profile, str) and kind.profile in instance.profiles
        ):
            hint = suggestion(kind.profile, map(str, instance.profiles))
            raise InputError(f"{subject} has the unknown profile {kind.profile!r}.{hint}")
        for name in (name for name, _ in kind.capacities if not name or name not in instance.dimensions):
            hint = suggestion(name, instance.dimensions)
            raise InputError(f"{subject} has capacity_{name}, but the stops have no demand_{name}.{hint}")
        for stop in sorted((kind.serves or set()) - instance.positions.keys())[:1]:
            raise InputError(f"{subject} serves {stop!r}, which is not the id of a stop")
        if any(len(rest.max_load) not in (0, len(instance.dimensions)) for rest in kind.breaks):
            raise InputError(f"{subject}: a break's max_load needs one number for each dimension")
    instance.bases  # noqa: B018  # refuses an unknown depot


def _check_arcs(instance: InstanceData) -> None:
    if isinstance(instance.times, PointArcs):
        _refuse_arc(instance, ~(instance.times[: DEPOT + 1] <= LARGEST_VALUE), "travel_time is too large")
    else:
        _check_matrices(instance, {name: getattr(instance, name) for name in ARC_ARRAYS})


def _check_matrices(instance: InstanceData, arcs: Mapping[str, Any], owner: str = "") -> None:
    distance, mean, low, high = (arcs[name] for name in ARC_ARRAYS)
    refuse = partial(_refuse_arc, instance, owner=owner)
    for name in ARC_ARRAYS:
        matrix = arcs[name]
        if matrix is None or (name != "distance" and matrix is distance):
            continue
        if matrix.shape != distance.shape:
            raise InputError(f"{name} has {len(matrix)} rows for {len(distance)} stops")
        refuse(~(matrix >= 0), f"{name} is negative or not a number")
        refuse((matrix > LARGEST_VALUE) & np.isfinite(matrix), f"{name} is too large")
        refuse(np.isinf(matrix) != np.isinf(distance), f"only one of distance and {name} is infinite")
    if low is not None:
        refuse(low > mean, "low is above the mean travel time")
    if high is not None:
        refuse(high < mean, "high is below the mean travel time")


def _refuse_arc(instance: InstanceData, wrong: np.ndarray[Any, Any], cause: str, owner: str = "") -> None:
    if wrong.any():
        start, end = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(f"{owner}the arc from {instance.ids[start]} to {instance.arrival_ids[end]}: {cause}")
