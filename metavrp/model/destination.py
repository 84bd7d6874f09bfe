"""Routes that end elsewhere than they begin.

Nothing enters an origin and nothing leaves a destination, so the two can share position 0. Its row then holds
the arcs from the origin, and its column those into the destination. Every method serves such an instance as
it serves one with a depot.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from metavrp.model.basics import Floats, StopId
from metavrp.model.errors import InputError, StopError, suggestion
from metavrp.model.samples import Samples

if TYPE_CHECKING:
    from metavrp.model.instance import Instance

STOP_ARRAYS = (
    *("demand", "ready", "due", "service", "service_low", "service_high"),
    *("required", "importance", "coordinates"),
)
ARC_ARRAYS = ("distance", "travel_time", "low", "high")


@dataclass(frozen=True)
class Destination:
    """What position 0 cannot hold of it. Its due time and its importance stand there."""

    id: StopId
    ready: float = 0.0
    point: tuple[float, float] | None = None


def ending_at(instance: Instance, stop: StopId) -> Instance:
    """The instance in which every route ends at this stop, which ceases to be a customer."""
    end = instance.positions.get(str(stop))
    if end is None:
        hint = suggestion(stop, instance.positions)
        raise InputError(f"the destination {stop!r} is not the id of a stop.{hint}")
    if end == 0:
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
    folded: dict[int, Floats] = {}  # one matrix may serve under two names
    for name in ARC_ARRAYS:
        if (matrix := getattr(instance, name)) is not None:
            if id(matrix) not in folded:
                folded[id(matrix)] = matrix[np.ix_(starts, ends)]
            changes[name] = folded[id(matrix)]
    points = instance.coordinates
    point = None if points is None else (float(points[end, 0]), float(points[end, 1]))
    return replace(
        instance,
        ids=tuple(instance.ids[position] for position in starts),
        destination=Destination(instance.ids[end], float(instance.ready[end]), point),
        samples=instance.samples and _usable(instance.samples, starts.tolist(), ends.tolist()),
        **changes,
    )


def _usable(samples: Samples, starts: list[int], ends: list[int]) -> Samples:
    rows, columns = ({old: new for new, old in enumerate(kept)} for kept in (starts, ends))
    times = {
        (rows[start], columns[end]): values
        for (start, end), values in samples.times.items()
        if start in rows and end in columns
    }
    if not times:
        raise InputError("all samples are of arcs into the origin or out of the destination")
    return Samples(times)
