"""The fields of an instance, and what follows from them. `Instance` documents and checks them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from metavrp.model.basics import DEPOT, Flags, Floats, Ints, StopId
from metavrp.model.depots import Bases, fleet_bases
from metavrp.model.fleet import OPEN, VehicleType
from metavrp.model.geometry import ArcValues, as_matrix
from metavrp.model.profile import Profile
from metavrp.model.samples import Samples
from metavrp.model.stop_columns import NO_PARTNER, STOP_COLUMNS
from metavrp.model.traffic import Traffic

STOP_ARRAYS = (*STOP_COLUMNS, "coordinates")
ARC_ARRAYS = ("distance", "travel_time", "low", "high")
# The fields that hold the arcs behind two of those names.
ARC_FIELDS = {"distance": "lengths", "travel_time": "times"}


@dataclass(frozen=True)
class Destination:
    """The stop where routes end. Its due time and importance stand at the depot's position."""

    id: StopId
    ready: float = 0.0
    point: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstanceData:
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
    traffic: Traffic | None = None
    seconds: bool = False
    vroom: Mapping[str, Any] = field(default_factory=dict)

    if TYPE_CHECKING:  # to a type checker they are fields, as the constructor takes them
        distance: Floats = field(default_factory=lambda: np.empty(0))
        travel_time: Floats = field(default_factory=lambda: np.empty(0))
    else:
        distance = property(lambda self: as_matrix(self.lengths))
        travel_time = property(lambda self: as_matrix(self.times))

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
