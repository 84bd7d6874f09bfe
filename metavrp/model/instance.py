"""The stops, arcs and fleet of one routing problem."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metavrp import model
from metavrp.model import geometry
from metavrp.model.arguments import as_list, plain_id, python_scalar, taking
from metavrp.model.arrays import as_floats
from metavrp.model.basics import DEPOT, MAX_STOPS, Flags, Floats, Ints, StopId
from metavrp.model.depots import Bases, fleet_bases
from metavrp.model.errors import (
    LARGEST_VALUE,
    InputError,
    StopError,
    require_choice,
    require_flag,
    require_type,
    require_whole,
    suggestion,
)
from metavrp.model.fleet import OPEN, VehicleType
from metavrp.model.geometry import ArcValues, PointArcs, as_matrix
from metavrp.model.samples import Samples
from metavrp.model.stop_columns import DAY_ARRAYS, NO_PARTNER, STOP_COLUMNS, STOP_DEFAULTS, stop_fields

if TYPE_CHECKING:
    import pandas as pd

STOP_ARRAYS = (*STOP_COLUMNS, "coordinates")
ARC_ARRAYS = ("distance", "travel_time", "low", "high")
# The fields that hold the arcs behind two of those names.
_ARC_FIELDS = {"distance": "lengths", "travel_time": "times"}
_AMOUNTS = ("setup", "loads", "pickups", "release", "prize", "priority")
_PROFILE_TIMES = ("service", "setup")


@dataclass(frozen=True)
class Destination:
    """The stop where routes end. Its due time and importance stand at the depot's position."""

    id: StopId
    ready: float = 0.0
    point: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """The matrices and service times of some vehicle types. What it leaves out is the instance's own.

    Attributes:
        distance: With `travel_time`, `low` and `high`, matrices like the instance's.
        cost: The price of each arc, in place of the prices per distance and per travel time.
        service: With `setup`, a time for each stop.
    """

    distance: Floats | None = None
    travel_time: Floats | None = None
    low: Floats | None = None
    high: Floats | None = None
    cost: Floats | None = None
    service: Floats | None = None
    setup: Floats | None = None

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values is not None and not (isinstance(values, np.ndarray) and not values.flags.writeable):
                vars(self)[name] = (
                    as_floats(name, values) if name in _PROFILE_TIMES else _matrix(name, values)
                )
                vars(self)[name].flags.writeable = False


def _naming_arcs(values: dict[str, Any]) -> dict[str, Any]:
    """Take `distance` and `travel_time`. As fields, `replace` would read them and build their matrices."""
    given = {held: values.pop(name) for name, held in _ARC_FIELDS.items() if name in values}
    return values | given


@taking(_naming_arcs)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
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
        seconds: Whether times are whole seconds, as in VROOM's problems. Departures are then whole too.
        normal: Whether the travel times are normal, each with a sixth of its range as standard deviation.
        clock: Whether the windows were clock times. Reports then show times of day as such.
        kilometres: Whether the distances are known to be in kilometres.
        understood: How `read` took the tables, as pairs of a label and a line, such as ("Depot", "Yard").
    """

    name: str
    ids: tuple[StopId, ...]
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    lengths: ArcValues
    times: ArcValues
    fleet: tuple[VehicleType, ...]
    low: Floats | None = None
    high: Floats | None = None
    samples: Samples | None = None
    normal: bool = False
    service_low: Floats | None = None
    service_high: Floats | None = None
    destination: Destination | None = None
    required: Flags | None = None
    least_served: int = 0
    importance: Floats | None = None
    coordinates: Floats | None = None
    geographic: bool = False
    clock: bool = False
    kilometres: bool = False
    rounding: str = "exact"
    source: Mapping[str, Any] = field(default_factory=dict)
    understood: tuple[tuple[str, str], ...] = ()
    depots: int = 1
    gaps: Floats | None = None
    setup: Floats | None = None
    place: Ints | None = None
    dimensions: tuple[str, ...] = ("",)
    loads: Floats | None = None
    pickups: Floats | None = None
    deliver_to: Ints | None = None
    backhauls: bool = False
    release: Floats | None = None
    skills: NDArray[np.object_] | None = None
    prize: Floats | None = None
    priority: Floats | None = None
    one_of: NDArray[np.object_] | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    seconds: bool = False

    if TYPE_CHECKING:  # to a type checker they are fields, as the constructor takes them
        distance: Floats = field(default_factory=lambda: np.empty(0))
        travel_time: Floats = field(default_factory=lambda: np.empty(0))
    else:
        distance = property(lambda self: as_matrix(self.lengths))
        travel_time = property(lambda self: as_matrix(self.times))

    def __post_init__(self) -> None:
        if any(isinstance(arcs, np.ndarray) for arcs in (self.lengths, self.times, self.low, self.high)):
            vars(self).update(lengths=self.distance, times=self.travel_time)  # all are matrices, or none
        if not self.fleet or not all(isinstance(kind, VehicleType) for kind in self.fleet):
            raise InputError("the fleet must hold at least one VehicleType, and nothing else")
        self._check_stops()
        self._check_arcs()
        self._check_day()
        if OPEN not in self.ids and any(OPEN in (kind.start, kind.end) for kind in self.fleet):
            values = {each.name: getattr(self, each.name) for each in fields(self)} | _with_open_end(self)
            vars(self).clear()  # the cached properties too
            vars(self).update(values)
        self._check_fleet()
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
            lengths = geometry.round_in_place(_matrix("distance", distance), rounding)
        elif travel_time is not None:
            lengths = geometry.round_in_place(_matrix("travel_time", travel_time), rounding)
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
        given = stop_fields(columns, names, len(lengths))
        require_flag("backhauls", backhauls := python_scalar(backhauls))
        kinds = tuple(as_list("fleet", fleet, single=VehicleType))
        instance = cls(
            name=name,
            ids=names,
            lengths=lengths,
            times=lengths if travel_time is None else _matrix("travel_time", travel_time),
            low=None if low is None else _matrix("low", low),
            high=None if high is None else _matrix("high", high),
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
        if depots is not None:
            instance = replace(with_depots(instance, as_list("depots", depots)), fleet=kinds)
        return instance if destination is None else ending_at(instance, destination)

    @classmethod
    def from_frame(cls, stops: pd.DataFrame, **options: Any) -> Instance:
        """Build an instance from a table of stops. The options are those of `metavrp.read`."""
        instance: Instance = model.read_frame(stops, **options)
        return instance

    @property
    def customers(self) -> int:
        return len(self.ids) - self.depots

    @cached_property
    def is_customer(self) -> Flags:
        positions = np.arange(len(self.ids))
        return (positions > DEPOT) & (positions <= self.customers)

    @property
    def open_end(self) -> int | None:
        """The position at which open routes start or end, if there are any."""
        return len(self.ids) - 1 if self.depots > 1 and self.ids[-1] == OPEN else None

    @cached_property
    def positions(self) -> Mapping[str, int]:
        """Each stop's position by the text of its id, so that 7 and "7" name the same stop."""
        return {str(stop): position for position, stop in enumerate(self.ids)}

    @cached_property
    def arrival_ids(self) -> tuple[StopId, ...]:
        """The ids of the matrices' columns: the first is that of the stop where routes end."""
        return self.ids if self.destination is None else (self.destination.id, *self.ids[1:])

    @cached_property
    def bases(self) -> Bases:
        """The fleet's rows, and then once more each that may choose its depot, for each further depot."""
        positions = np.flatnonzero(~self.is_customer).tolist()
        return fleet_bases(self.fleet, {str(self.ids[position]): position for position in positions})

    @property
    def terminals(self) -> Ints:
        """For each of the `bases`, the positions at which its routes start and end."""
        return self.bases.terminals

    @cached_property
    def demands(self) -> Floats:
        """What each stop receives, in a column for each dimension."""
        return self.demand[:, None] if self.loads is None else np.column_stack([self.demand, self.loads])

    @cached_property
    def partners(self) -> Ints:
        """For both ends of a shipment, the other one; else -1."""
        if self.deliver_to is None:
            return np.full(len(self.ids), NO_PARTNER)
        partners, pickups = self.deliver_to.copy(), np.flatnonzero(self.deliver_to != NO_PARTNER)
        partners[partners[pickups]] = pickups
        return partners

    @cached_property
    def groups(self) -> Ints:
        """For each stop, the first one of its group. Without a group that is the stop itself."""
        firsts: dict[Any, int] = {}
        labels = [None] * len(self.ids) if self.one_of is None else self.one_of.tolist()
        return np.array(
            [at if label is None else firsts.setdefault(label, at) for at, label in enumerate(labels)]
        )

    @cached_property
    def places(self) -> Ints:
        """For each stop, a number that it shares with those at the same place."""
        if self.place is not None:
            return self.place
        rows = range(len(self.ids) - (self.open_end is not None))
        same = [int(np.argmax((self.lengths[row] == 0) & (self.times[row] == 0))) for row in rows]
        return np.array(same + [-1] * (self.open_end is not None))

    def windows(self, stop: int) -> list[tuple[float, float]]:
        """The windows of the stop at a position, in order."""
        gaps = [] if self.gaps is None else self.gaps[stop][np.isfinite(self.gaps[stop])].tolist()
        times = [float(self.ready[stop]), *gaps, float(self.due[stop])]
        return list(zip(times[::2], times[1::2], strict=True))

    def may_serve(self, kind: VehicleType) -> Flags:
        """Which stops a vehicle type has the skills and the permission for."""
        allowed = np.ones(len(self.ids), bool)
        if self.skills is not None:
            allowed &= [needed <= kind.skills for needed in self.skills]
        if kind.serves is not None:
            allowed &= [str(stop) in kind.serves for stop in self.ids]
        return allowed | ~self.is_customer

    def capacities(self, kind: VehicleType) -> list[float]:
        """A vehicle type's capacity in each dimension."""
        limits = [dict(kind.capacities).get(name, math.inf) for name in self.dimensions]
        return [min(limits[0], kind.capacity), *limits[1:]]

    def seen_by(self, profile: str | None) -> Instance:
        """The instance with a profile's matrices and service times in place of its own."""
        if profile is None:
            return self
        own = {name: values for name, values in vars(self.profiles[profile]).items() if values is not None}
        if "travel_time" in own:
            own = {"low": None, "high": None, "samples": None, "normal": False} | own
        if "service" in own:
            own |= {"service_low": None, "service_high": None}
        own.pop("cost", None)
        return replace(self, **own, place=None if self.setup is None else self.places) if own else self

    @cached_property
    def has_missing_arcs(self) -> bool:
        return isinstance(self.lengths, np.ndarray) and bool(np.isinf(self.lengths.max()))

    @cached_property
    def is_observed(self) -> Flags:
        """Which arcs have samples."""
        is_observed = np.zeros(self.distance.shape, bool)
        if self.samples:
            is_observed[tuple(np.array(list(self.samples.times)).T)] = True
        return is_observed

    @cached_property
    def optional(self) -> Flags:
        """Which customers a plan may leave out."""
        return np.zeros(len(self.ids), bool) if self.required is None else ~self.required & self.is_customer

    @property
    def least_visits(self) -> int:
        """The fewest customers that a plan serves. At 0, a vehicle may drive straight to the destination."""
        return max(self.least_served, self.customers - int(self.optional.sum()))

    @cached_property
    def weights(self) -> Floats:
        return np.ones(len(self.ids)) if self.importance is None else self.importance

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.customers} customers, rounding={self.rounding!r})"

    def _check_stops(self) -> None:
        size = len(self.lengths)
        if size <= self.depots:
            raise InputError("an instance needs a depot and at least one customer")
        for name in ("ids", *STOP_ARRAYS, *DAY_ARRAYS):
            values = getattr(self, name)
            if values is not None and len(values) != size:
                raise InputError(f"{name} has {len(values)} entries for {size} stops")
        for position, stop in enumerate(self.ids):
            if (last := self.positions[str(stop)]) != position:
                raise StopError(f"the id {stop!r} is used twice", last, "id")
        for name in (*STOP_DEFAULTS, "service_low", "service_high", "importance", *_AMOUNTS):
            if (values := getattr(self, name)) is None:
                continue
            self._refuse(np.isnan(values), name, "is not a number")
            self._refuse(values < 0, name, "is negative")
            if name != "due":
                self._refuse(values > LARGEST_VALUE, name, "is too large")
        self._refuse(self.due < self.ready, "due", "is before the ready time")
        for name, values in (("demand", self.demands), ("pickup", self.pickups)):
            for at in () if values is None else np.flatnonzero(values.any(axis=1) & ~self.is_customer):
                depot = "the depot" if self.depots == 1 else "a depot"
                raise StopError(f"stop {self.ids[at]} is {depot}, and cannot have a {name}", int(at), name)
        for name, wrong, side in (("service_low", np.greater, "above"), ("service_high", np.less, "below")):
            if (bound := getattr(self, name)) is not None:
                self._refuse(wrong(bound, self.service), name, f"is {side} the mean service time")
                self._refuse(
                    (bound != self.service) & ~self.is_customer,
                    name,
                    "varies, but the depot's service is fixed",
                )
        require_whole("least_served", self.least_served, most=self.customers)

    def _refuse(self, wrong: ArrayLike, name: str, cause: str) -> None:
        for where in np.argwhere(wrong)[:1].tolist():
            value, stop = getattr(self, name)[tuple(where)], where[0]
            if name in ("loads", "pickups"):
                dimension = self.dimensions[where[1] + (name == "loads")]
                name = f"{'demand' if name == 'loads' else 'pickup'}_{dimension}".rstrip("_")
            raise StopError(f"stop {self.ids[stop]}: {name} {value:g} {cause}", stop, name)

    def _check_day(self) -> None:
        if self.priority is not None:
            self._refuse(self.priority % 1 != 0, "priority", "is not a whole number")
            self._refuse((self.priority > 0) & ~self.optional, "priority", "is only for optional stops")
            if self.prize is not None:
                raise InputError("optional stops have either prizes or priorities, not both")
        for stop in (
            np.flatnonzero(self.partners != NO_PARTNER).tolist() if self.deliver_to is not None else ()
        ):
            partner = self.partners[stop]
            if not self.is_customer[stop] or (self.one_of is not None and self.one_of[stop] is not None):
                cause = "is part of a shipment, and cannot be a depot or in a group"
            elif self.optional[stop] != self.optional[partner] and self.is_customer[partner]:
                cause = f"and stop {self.ids[partner]} are one shipment: both are optional, or neither"
            else:
                continue
            raise StopError(f"stop {self.ids[stop]} {cause}", stop, "deliver_to")
        for name, profile in self.profiles.items():
            require_type(f"the profile {name!r}", profile, Profile)
            for part, values in vars(profile).items():
                shape = (len(self.ids),) * (1 if part in _PROFILE_TIMES else 2)
                if values is not None and values.shape != shape:
                    raise InputError(
                        f"the profile {name!r}: {part} has the shape {values.shape}, not {shape}"
                    )
                if values is not None and not (values >= 0).all():
                    raise InputError(f"the profile {name!r}: {part} is negative or not a number")

    def _check_fleet(self) -> None:
        if self.destination and (self.depots > 1 or self.bases.terminals.any()):
            raise InputError("a destination is for one depot: with several, give each vehicle its end")
        for row, kind in enumerate(self.fleet):
            if kind.profile is not None:
                require_choice("profile", kind.profile, self.profiles)
            for name, _ in kind.capacities:
                require_choice("load dimension", name, filter(None, self.dimensions))
            for stop in sorted((kind.serves or set()) - self.positions.keys())[:1]:
                raise InputError(f"vehicle type {row} serves {stop!r}, which is not the id of a stop")
            if any(len(rest.max_load) not in (0, len(self.dimensions)) for rest in kind.breaks):
                raise InputError(
                    f"vehicle type {row}: a break's max_load needs one number for each dimension"
                )
        self.bases  # noqa: B018  # refuses an unknown depot

    def _check_arcs(self) -> None:
        if isinstance(self.times, PointArcs):
            self._refuse_arc(~(self.times[: DEPOT + 1] <= LARGEST_VALUE), "travel_time is too large")
            return
        for name in ARC_ARRAYS:
            matrix = getattr(self, name)
            if matrix is None or (name != "distance" and matrix is self.distance):
                continue
            if matrix.shape != self.distance.shape:
                raise InputError(f"{name} has {len(matrix)} rows for {len(self.distance)} stops")
            self._refuse_arc(~(matrix >= 0), f"{name} is negative or not a number")
            self._refuse_arc((matrix > LARGEST_VALUE) & np.isfinite(matrix), f"{name} is too large")
            is_half_missing = np.isinf(matrix) != np.isinf(self.distance)
            self._refuse_arc(is_half_missing, f"only one of distance and {name} is infinite")
        if self.low is not None:
            self._refuse_arc(self.low > self.travel_time, "low is above the mean travel time")
        if self.high is not None:
            self._refuse_arc(self.high < self.travel_time, "high is below the mean travel time")

    def _refuse_arc(self, wrong: np.ndarray[Any, Any], cause: str) -> None:
        if wrong.any():
            start, end = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(f"the arc from {self.ids[start]} to {self.arrival_ids[end]}: {cause}")


def ending_at(instance: Instance, stop: StopId) -> Instance:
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
    if instance.demand[end]:
        raise StopError(f"stop {stop} is the destination, and cannot have a demand", end, "demand")
    if instance.customers == 1:
        raise InputError("there is no stop between the origin and the destination: use the command path")
    starts = np.delete(np.arange(len(instance.ids)), end)
    points = instance.coordinates
    point = None if points is None else (float(points[end, 0]), float(points[end, 1]))
    destination = Destination(instance.ids[end], float(instance.ready[end]), point)
    return replace(instance, destination=destination, **_among(instance, starts, np.r_[end, starts[1:]]))


def with_depots(instance: Instance, depots: Sequence[StopId]) -> Instance:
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


def _among(instance: Instance, starts: Ints, ends: Ints) -> dict[str, Any]:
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
    held = (_ARC_FIELDS.get(name, name) for name in ARC_ARRAYS)
    changes |= {name: arcs(values) for name in held if (values := getattr(instance, name)) is not None}
    if instance.deliver_to is not None:
        moved = np.full(len(instance.ids) + 1, NO_PARTNER)
        moved[starts] = np.arange(len(starts))
        changes["deliver_to"] = moved[changes["deliver_to"]]
    return changes | {
        "ids": tuple(instance.ids[position] for position in starts),
        "samples": instance.samples and instance.samples.among(starts.tolist(), ends.tolist()),
        "profiles": _changed_profiles(instance, lambda values: values[starts], arcs),
    }


def _with_open_end(instance: Instance) -> dict[str, Any]:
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
    held = (_ARC_FIELDS.get(name, name) for name in ARC_ARRAYS)
    changes |= {name: arcs(values) for name in held if (values := getattr(instance, name)) is not None}
    profiles = _changed_profiles(instance, lambda values: np.r_[values, 0.0], arcs)
    return changes | {"ids": (*instance.ids, OPEN), "depots": instance.depots + 1, "profiles": profiles}


def _arrays(instance: Instance) -> list[tuple[str, Any]]:
    """The arrays with an entry for each stop that the instance has, by name."""
    return [
        (name, values)
        for name in (*STOP_ARRAYS, *DAY_ARRAYS)
        if (values := getattr(instance, name)) is not None
    ]


def _changed_profiles(instance: Instance, by_stop: Any, by_arc: Any) -> dict[str, Profile]:
    def changed(part: str, values: Floats) -> Floats:
        new: Floats = (by_stop if part in _PROFILE_TIMES else by_arc)(values)
        new.flags.writeable = False  # so that profiles go on sharing it
        return new

    return {
        name: Profile(
            **{part: changed(part, values) for part, values in vars(own).items() if values is not None}
        )
        for name, own in instance.profiles.items()
    }


def require_size(stops: int) -> None:
    if stops > MAX_STOPS:
        raise InputError(f"{stops:,} stops are more than the limit of {MAX_STOPS:,}")


def require_instance(instance: object) -> None:
    require_type("instance", instance, Instance, ": metavrp.read makes one of a file, a name or a DataFrame")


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


def _matrix(name: str, values: ArrayLike) -> Floats:
    matrix = as_floats(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, not of the shape {matrix.shape}")
    geometry.require_matrix_size(len(matrix))
    np.fill_diagonal(matrix, 0.0)
    return matrix
