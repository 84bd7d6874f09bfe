"""The stops, arcs and fleet of one routing problem."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from metavrp import model
from metavrp.model import geometry
from metavrp.model.arguments import as_list, plain_id, python_scalar, taking
from metavrp.model.arrays import as_floats, as_square_matrix
from metavrp.model.basics import MAX_STOPS, Flags, Floats, StopId
from metavrp.model.errors import (
    LARGEST_VALUE,
    InputError,
    StopError,
    require_choice,
    require_flag,
    require_type,
)
from metavrp.model.fleet import OPEN, VehicleType
from metavrp.model.geometry import ArcValues, PointArcs
from metavrp.model.instance_checks import check_fleet, check_values
from metavrp.model.instance_data import ARC_FIELDS, InstanceData
from metavrp.model.profile import Profile
from metavrp.model.rearranging import ending_at, with_depots, with_open_end
from metavrp.model.stop_columns import stop_fields

if TYPE_CHECKING:
    import pandas as pd


def _naming_arcs(values: dict[str, Any]) -> dict[str, Any]:
    """Take `distance` and `travel_time`. As fields, `replace` would read them and build their matrices."""
    given = {held: values.pop(name) for name, held in ARC_FIELDS.items() if name in values}
    return values | given


@taking(_naming_arcs)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(InstanceData):
    """A depot (position 0), its customers, any further depots, the arcs between them and a fleet.

    Make one with `metavrp.read`, `Instance.from_frame` or `Instance.from_arrays`. The arrays are read-only
    and indexed by position. A missing arc has an infinite distance and travel time.

    Attributes:
        distance: With `travel_time`, the matrices. A large instance of coordinates builds them when asked.
        lengths: With `times`, the same values, which can be indexed without that. For metavrp's own use.
        depots: How many there are. All but the first follow the customers. If a route is open, the last one
            is a stop "none" without coordinates, whose arcs have no length.
        destination: Where routes end, if not at the depot. Column 0 of the matrices then holds the arcs into
            it, and position 0 of `due` and `importance` is its own.
        required: Whether each stop must be served; `None` if all must.
        least_served: A plan serves at least so many customers.
        importance: Each stop's weight in a deadline objective; `None` if all have 1.
        service_low: With `service_high`, the range of a random service time whose mean is `service`.
        gaps: For each stop, the pairs of times between which its windows leave a gap; then infinite ones.
        setup: The extra service time of each stop, unless the stop before has the same `place`.
        dimensions: The names of the load dimensions. The first is that of `demand`, and may be empty.
        loads: A column for each further dimension.
        pickups: What each stop hands over, in a column for each dimension.
        deliver_to: For the pickup of a shipment, the position of its delivery, which has the same amount as
            its demand; else -1.
        backhauls: Whether a route makes at least one delivery, and all of them before any pickup.
        release: When each stop's goods are ready to leave the depot.
        skills: The set that each stop needs.
        prize: Paid for each optional stop that is left out. Without prizes, a plan serves the most
            `priority`, then the most stops.
        one_of: Each stop's group, or `None`. One stop of a group is served; at most one if all are optional.
        profiles: The `Profile`s that vehicle types name.
        traffic: How travel times change with the time of day, as `read` found it. `travel_time` then holds
            the usual times, which it multiplies.
        seconds: Whether times are whole seconds, as in VROOM's problems. Departures are then whole too.
        vroom: Of a VROOM problem, what its answer repeats and the steps to start from. For metavrp's own use.
        normal: Whether the travel times are normal, each with a sixth of its range as standard deviation.
        clock: Whether the windows were clock times. Reports then show times of day as such.
        kilometres: Whether the distances are known to be in kilometres.
        understood: How `read` took the tables, as pairs of a label and a line, such as ("Depot", "Yard").
    """

    def __post_init__(self) -> None:
        held = (self.lengths, self.times, self.low, self.high)
        if self.traffic or any(isinstance(arcs, np.ndarray) for arcs in held):
            vars(self).update(lengths=self.distance, times=self.travel_time)  # all are matrices, or none
        if not self.fleet or not all(isinstance(kind, VehicleType) for kind in self.fleet):
            raise InputError("the fleet must hold at least one VehicleType, and nothing else")
        check_values(self)
        if OPEN not in self.ids and any(OPEN in (kind.start, kind.end) for kind in self.fleet):
            values = {each.name: getattr(self, each.name) for each in fields(self)} | with_open_end(self)
            vars(self).clear()  # the cached properties too
            vars(self).update(values)
        check_fleet(self)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @classmethod
    def from_arrays(
        cls,
        coordinates: ArrayLike | None = None,
        *,
        distance: ArrayLike | None = None,
        travel_time: ArrayLike | None = None,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        ready: ArrayLike | None = None,
        due: ArrayLike | None = None,
        service: ArrayLike | None = None,
        service_low: ArrayLike | None = None,
        service_high: ArrayLike | None = None,
        required: ArrayLike | None = None,
        importance: ArrayLike | None = None,
        ids: Sequence[StopId] | None = None,
        destination: StopId | None = None,
        least_served: int = 0,
        capacity: float | None = None,
        vehicles: int | None = None,
        fleet: Sequence[VehicleType] | None = None,
        rounding: str = "exact",
        geographic: bool = False,
        name: str = "instance",
        depots: Sequence[StopId] | None = None,
        profiles: Mapping[str, Profile] | None = None,
        backhauls: bool = False,
        **columns: Any,
    ) -> Instance:
        """Build an instance from arrays whose first entry is the depot. Labels of pandas play no part.

        Distances come from `distance`, else from `travel_time`, else from `coordinates` (longitude and
        latitude if `geographic`). Travel times default to the distances, and `low` and `high` to the
        travel times. One number in place of a stop array applies to every customer. `destination` is the id
        of the stop at which routes end, if they do not return. `depots` has the ids of all depots, if the
        first stop is not the only one.

        `columns` are the further columns of a table of stops, each with a value for every stop: `setup`,
        `place`, `ready_2` and `due_2` and so on, `demand_<dimension>`, `pickup`, `pickup_<dimension>`,
        `deliver_to`, `release`, `skills`, `prize`, `priority` and `one_of`. Unless `required` is given,
        a prize above 0 makes a stop optional.
        """
        require_choice("rounding", rounding, geometry.ROUNDINGS)
        require_flag("geographic", geographic := python_scalar(geographic))
        if not isinstance(name, str):
            raise InputError(f"name must be a text, not {name!r:.60}")
        points = None if coordinates is None else _points(coordinates, geographic)
        lengths: ArcValues
        if distance is not None:
            lengths = geometry.round_in_place(as_square_matrix("distance", distance), rounding)
        elif travel_time is not None:
            lengths = geometry.round_in_place(as_square_matrix("travel_time", travel_time), rounding)
        elif points is not None:
            lengths = PointArcs.of(points, geographic, rounding)
            lengths = lengths.matrix if len(points) <= geometry.MAX_STOPS_TABULATED else lengths
        else:
            raise InputError("an instance needs coordinates, distances or travel times")
        if fleet is None:
            fleet = [VehicleType(count=vehicles, capacity=math.inf if capacity is None else capacity)]
        elif capacity is not None or vehicles is not None:
            raise InputError("give either a fleet, or vehicles and capacity, not both")
        labels = range(len(lengths)) if ids is None else ids if isinstance(ids, str) else as_list("ids", ids)
        names = tuple(map(plain_id, labels))
        columns |= {"demand": demand, "ready": ready, "due": due, "service": service, "required": required}
        columns |= {"service_low": service_low, "service_high": service_high, "importance": importance}
        bases = None if depots is None else as_list("depots", depots)
        given = stop_fields(columns, names, _depot_flags(names, bases or (), len(lengths)))
        if profiles is not None and not isinstance(profiles, Mapping):
            raise InputError(f"profiles must map names to a Profile each, not be {profiles!r:.60}")
        require_flag("backhauls", backhauls := python_scalar(backhauls))
        kinds = tuple(as_list("fleet", fleet, single=VehicleType))
        instance = cls(
            name=name,
            ids=names,
            lengths=lengths,
            times=lengths if travel_time is None else as_square_matrix("travel_time", travel_time),
            low=None if low is None else as_square_matrix("low", low),
            high=None if high is None else as_square_matrix("high", high),
            fleet=kinds if depots is None else (VehicleType(),),
            coordinates=points,
            geographic=geographic,
            kilometres=geographic and distance is None and travel_time is None,
            rounding=rounding,
            profiles=dict(profiles or {}),
            backhauls=backhauls,
            least_served=least_served,
            **given,
        )
        if bases is not None:
            instance = replace(with_depots(instance, bases), fleet=kinds)
        return instance if destination is None else ending_at(instance, destination)

    @classmethod
    def from_frame(cls, stops: pd.DataFrame, **options: Any) -> Instance:
        """Build an instance from a table of stops. The options are those of `metavrp.read`."""
        instance: Instance = model.read_frame(stops, **options)
        return instance

    def seen_by(self, profile: str | None) -> Instance:
        """The instance with a profile's matrices and service times in place of its own."""
        if profile is None:
            return self
        own = {name: values for name, values in vars(self.profiles[profile]).items() if values is not None}
        if "travel_time" in own:
            own = {"low": None, "high": None, "samples": None, "normal": False} | own
        if "service" in own:
            own |= {"service_low": None, "service_high": None}
            own["service"] = np.where(self.is_customer, own["service"], self.service)
        own.pop("cost", None)
        return replace(self, **own, place=None if self.setup is None else self.places) if own else self

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.customers} customers, rounding={self.rounding!r})"


def require_size(stops: int) -> None:
    if stops > MAX_STOPS:
        raise InputError(f"{stops:,} stops are more than the limit of {MAX_STOPS:,}")


def require_instance(instance: object) -> None:
    require_type("instance", instance, Instance, ": metavrp.read makes one of a file, a name or a DataFrame")


def _depot_flags(ids: Sequence[StopId], depots: Sequence[StopId], size: int) -> Flags:
    named = set(map(str, depots))
    if named and named <= set(map(str, ids[1:])):
        raise InputError(f"the first stop is a depot, so depots must list {ids[0]!r} too")
    rows = [row for row, stop in enumerate(ids) if str(stop) in named]
    return np.isin(np.arange(size), [0, *rows])


def _points(coordinates: ArrayLike, geographic: bool) -> Floats:
    points = as_floats("coordinates", coordinates)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"coordinates must have two columns, not the shape {points.shape}")
    require_size(len(points))
    bounds = (360, 90) if geographic else (LARGEST_VALUE / 4,) * 2
    for stop in np.flatnonzero(~(np.abs(points) <= bounds).all(axis=1))[:1]:
        x, y = points[stop]
        raise StopError(f"the coordinates ({x:g}, {y:g}) are out of range", int(stop), "coordinates")
    return points
