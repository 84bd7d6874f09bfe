"""The stops, arcs and fleet of one routing problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from metavrp import model
from metavrp.model import geometry
from metavrp.model.arguments import as_list, python_scalar
from metavrp.model.arrays import as_floats
from metavrp.model.basics import DEPOT, MAX_STOPS, Flags, Floats, Ints, StopId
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
from metavrp.model.fleet import VehicleType
from metavrp.model.geometry import ArcValues, PointArcs, as_matrix

if TYPE_CHECKING:
    import pandas as pd

# The value of a stop that states none: in the arrays that every instance has, and in all.
STOP_DEFAULTS = {"demand": 0.0, "ready": 0.0, "due": math.inf, "service": 0.0}
STOP_COLUMNS = STOP_DEFAULTS | {"service_low": 0.0, "service_high": 0.0, "required": 1.0, "importance": 1.0}

STOP_ARRAYS = (*STOP_COLUMNS, "coordinates")
ARC_ARRAYS = ("distance", "travel_time", "low", "high")
# The fields that hold the arcs behind two of those names.
_ARC_FIELDS = {"distance": "lengths", "travel_time": "times"}

Class = TypeVar("Class", bound=type)


@dataclass(frozen=True)
class Destination:
    """The stop where routes end. Its due time and importance stand at the depot's position."""

    id: StopId
    ready: float = 0.0
    point: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Samples:
    """Observed travel times of some arcs, which are keyed by the positions of their two stops.

    `nominal` has the times that those arcs had before they were observed, where that is known.
    """

    times: Mapping[tuple[int, int], Floats]
    nominal: Mapping[tuple[int, int], float] = field(default_factory=dict)

    @classmethod
    def of(cls, times: Mapping[tuple[int, int], Sequence[float] | Floats]) -> Samples:
        arrays = {arc: np.array(values, dtype=float) for arc, values in times.items()}
        for values in arrays.values():
            if values.ndim != 1 or not values.size or not ((values >= 0) & (values <= LARGEST_VALUE)).all():
                raise InputError("the samples of an arc must be one or more finite times, none negative")
            values.flags.writeable = False
        return cls(arrays)

    @property
    def aligned(self) -> bool:
        """Whether every arc has as many observations, so that they can be read as joint days."""
        return len({len(values) for values in self.times.values()}) == 1

    @property
    def count(self) -> int:
        """The fewest observations of an arc."""
        return min(map(len, self.times.values()))

    @cached_property
    def ratios(self) -> list[Floats]:
        """For each arc, its observations over its nominal time, or else over their mean."""
        pairs = ((times, self.nominal.get(arc) or times.mean()) for arc, times in self.times.items())
        return [times / nominal for times, nominal in pairs if nominal] or [np.ones(self.count)]

    @cached_property
    def joint_ratios(self) -> Floats:
        return np.array(self.ratios)

    @cached_property
    def pooled_ratios(self) -> Floats:
        """All `ratios` in one column, in order."""
        return np.sort(np.concatenate(self.ratios))[:, None]

    @cached_property
    def mean_ratio(self) -> float:
        return float(np.mean([ratios.mean() for ratios in self.ratios]))

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """The mean least and the mean largest of an arc's `ratios`, widened to take in 1."""
        low, high = np.mean([(ratios.min(), ratios.max()) for ratios in self.ratios], axis=0).tolist()
        return min(low, 1.0), max(high, 1.0)

    def map(self, function: Callable[[Floats], Floats]) -> Samples:
        return Samples({arc: function(times) for arc, times in self.times.items()}, self.nominal)

    def behind(self, tails: Ints, heads: Ints, borrow: bool) -> Samples | None:
        """The samples on which the times of some arcs rest: their own, or all if they `borrow`."""
        arcs = zip(tails.tolist(), heads.tolist(), strict=True)
        own = {arc: self.times[arc] for arc in arcs if arc in self.times}
        return self if borrow else Samples(own, self.nominal) if own else None


def _taking_matrices(cls: Class) -> Class:
    """Let the constructor, and so `dataclasses.replace`, take `distance` and `travel_time`.

    They cannot be fields, because `replace` reads every field and would build their matrices.
    """
    initialise = vars(cls)["__init__"]

    @wraps(initialise)
    def renaming(self: object, **values: Any) -> None:
        given = {held: values.pop(name) for name, held in _ARC_FIELDS.items() if name in values}
        initialise(self, **values | given)

    cls.__init__ = renaming  # type: ignore[misc]
    return cls


@_taking_matrices
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """One depot (position 0), its customers, the arcs between them and a fleet.

    Make one with `metavrp.read`, `Instance.from_frame` or `Instance.from_arrays`. The arrays are read-only
    and indexed by position. A missing arc has an infinite distance and travel time.

    Attributes:
        distance: With `travel_time`, the matrices. A large instance of coordinates builds them when asked.
        lengths: With `times`, the same values, which can be indexed without that. For metavrp's own use.
        destination: Where routes end, if not at the depot. Column 0 of the matrices then holds the arcs into
            it, and position 0 of `due` and `importance` is its own.
        required: Whether each stop must be served; `None` if all must.
        least_served: A plan serves at least so many customers.
        importance: Each stop's weight in a deadline objective; `None` if all have 1.
        service_low: With `service_high`, the range of a random service time whose mean is `service`.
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

    if TYPE_CHECKING:  # to a type checker they are fields, as the constructor takes them
        distance: Floats = field(default_factory=lambda: np.empty(0))
        travel_time: Floats = field(default_factory=lambda: np.empty(0))
    else:
        distance = property(lambda self: as_matrix(self.lengths))
        travel_time = property(lambda self: as_matrix(self.times))

    def __post_init__(self) -> None:
        if any(isinstance(arcs, np.ndarray) for arcs in (self.lengths, self.times, self.low, self.high)):
            vars(self).update(lengths=self.distance, times=self.travel_time)  # all are matrices, or none
        self._check_stops()
        self._check_arcs()
        if not self.fleet or not all(isinstance(kind, VehicleType) for kind in self.fleet):
            raise InputError("the fleet must hold at least one VehicleType, and nothing else")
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
    ) -> Instance:
        """Build an instance from arrays whose first entry is the depot. Labels of pandas play no part.

        Distances come from `distance`, else from `travel_time`, else from `coordinates` (longitude and
        latitude if `geographic`). Travel times default to the distances, and `low` and `high` to the
        travel times. One number in place of a stop array applies to every customer. `destination` is the id
        of the stop at which routes end, if they do not return.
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
        size = len(lengths)
        columns = {"demand": demand, "ready": ready, "due": due, "service": service}
        extras = {"service_low": service_low, "service_high": service_high, "importance": importance}
        columns |= {name: values for name, values in extras.items() if values is not None}
        given: dict[str, Any] = {name: _column(name, values, size) for name, values in columns.items()}
        labels = range(size) if ids is None else ids if isinstance(ids, str) else as_list("ids", ids)
        instance = cls(
            name=name,
            ids=tuple(map(plain_id, labels)),
            lengths=lengths,
            times=lengths if travel_time is None else _matrix("travel_time", travel_time),
            low=None if low is None else _matrix("low", low),
            high=None if high is None else _matrix("high", high),
            fleet=tuple(as_list("fleet", fleet, single=VehicleType)),
            coordinates=points,
            geographic=geographic,
            kilometres=geographic and distance is None and travel_time is None,
            rounding=rounding,
            required=None if required is None else _column("required", required, size) != 0,
            least_served=least_served,
            **given,
        )
        return instance if destination is None else ending_at(instance, destination)

    @classmethod
    def from_frame(cls, stops: pd.DataFrame, **options: Any) -> Instance:
        """Build an instance from a table of stops. The options are those of `metavrp.read`."""
        instance: Instance = model.read_frame(stops, **options)
        return instance

    @property
    def customers(self) -> int:
        return len(self.ids) - 1

    @cached_property
    def positions(self) -> Mapping[str, int]:
        """Each stop's position by the text of its id, so that 7 and "7" name the same stop."""
        return {str(stop): position for position, stop in enumerate(self.ids)}

    @cached_property
    def arrival_ids(self) -> tuple[StopId, ...]:
        """The ids of the matrices' columns: the first is that of the stop where routes end."""
        return self.ids if self.destination is None else (self.destination.id, *self.ids[1:])

    @cached_property
    def terminals(self) -> Ints:
        """A row for each vehicle type: the positions at which its routes start and end."""
        return np.full((len(self.fleet), 2), DEPOT)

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
        optional = np.zeros(len(self.ids), bool) if self.required is None else ~self.required
        optional[DEPOT] = False
        return optional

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
        if size < 2:
            raise InputError("an instance needs a depot and at least one customer")
        for name in ("ids", *STOP_ARRAYS):
            values = getattr(self, name)
            if values is not None and len(values) != size:
                raise InputError(f"{name} has {len(values)} entries for {size} stops")
        for position, stop in enumerate(self.ids):
            if (last := self.positions[str(stop)]) != position:
                raise StopError(f"the id {stop!r} is used twice", last, "id")
        for name in (*STOP_DEFAULTS, "service_low", "service_high", "importance"):
            if (values := getattr(self, name)) is None:
                continue
            self._refuse(np.isnan(values), name, "is not a number")
            self._refuse(values < 0, name, "is negative")
            if name != "due":
                self._refuse(values > LARGEST_VALUE, name, "is too large")
        self._refuse(self.due < self.ready, "due", "is before the ready time")
        if self.demand[DEPOT]:
            raise StopError(f"stop {self.ids[DEPOT]} is the depot, and cannot have a demand", DEPOT, "demand")
        for name, wrong, side in (("service_low", np.greater, "above"), ("service_high", np.less, "below")):
            if (bound := getattr(self, name)) is not None:
                self._refuse(wrong(bound, self.service), name, f"is {side} the mean service time")
                self._refuse(bound[:1] != self.service[:1], name, "varies, but the depot's service is fixed")
        require_whole("least_served", self.least_served, most=self.customers)

    def _refuse(self, wrong: ArrayLike, name: str, cause: str) -> None:
        for stop in np.flatnonzero(wrong)[:1]:
            value = getattr(self, name)[stop]
            raise StopError(f"stop {self.ids[stop]}: {name} {value:g} {cause}", int(stop), name)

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
    ends = np.r_[end, starts[1:]]
    changes = {
        name: values[ends if name in ("due", "importance") else starts]
        for name in STOP_ARRAYS
        if (values := getattr(instance, name)) is not None
    }
    folded: dict[int, ArcValues] = {}  # one matrix may serve under two names
    for name in (_ARC_FIELDS.get(name, name) for name in ARC_ARRAYS):
        if (arcs := getattr(instance, name)) is not None:
            if id(arcs) not in folded:
                is_matrix = isinstance(arcs, np.ndarray)
                folded[id(arcs)] = arcs[np.ix_(starts, ends)] if is_matrix else arcs.among(starts, ends)
            changes[name] = folded[id(arcs)]
    points = instance.coordinates
    point = None if points is None else (float(points[end, 0]), float(points[end, 1]))
    return replace(
        instance,
        ids=tuple(instance.ids[position] for position in starts),
        destination=Destination(instance.ids[end], float(instance.ready[end]), point),
        samples=instance.samples and _kept_samples(instance.samples, starts.tolist(), ends.tolist()),
        **changes,
    )


def _kept_samples(samples: Samples, starts: list[int], ends: list[int]) -> Samples:
    rows, columns = ({old: new for new, old in enumerate(kept)} for kept in (starts, ends))
    kept = {(a, b): (rows[a], columns[b]) for a, b in samples.times if a in rows and b in columns}
    if not kept:
        raise InputError("all samples are of arcs into the origin or out of the destination")
    nominal = {kept[arc]: time for arc, time in samples.nominal.items() if arc in kept}
    return Samples({new: samples.times[arc] for arc, new in kept.items()}, nominal)


def plain_id(stop: Any) -> StopId:
    """An id as JSON can hold it."""
    return int(stop) if isinstance(stop, int | np.integer) else str(stop)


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


def _column(name: str, values: ArrayLike | None, size: int) -> Floats:
    unset = STOP_COLUMNS[name]
    column = as_floats(name, unset if values is None else values)
    if column.ndim > 1:
        raise InputError(f"{name} must have one value per stop, not the shape {column.shape}")
    if column.ndim == 0:
        column = np.full(size, column)
        column[:1] = unset
    return column
