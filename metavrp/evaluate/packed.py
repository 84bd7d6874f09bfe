"""A whole plan as one flat array, the form in which kernels take and give plans."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from metavrp.evaluate.jit import inline
from metavrp.evaluate.routes import Routes
from metavrp.model.basics import Ints, Records
from metavrp.model.plan import Tour

# Each route is its visits, followed by the depot.
ENTRY = np.dtype([("stop", "i8"), ("vehicle", "i8"), ("share", "f8")])
Packed: TypeAlias = Records

# Smaller differences in cost are rounding errors.
LEAST_GAIN = 1e-7


def pack(tours: Sequence[Tour]) -> Packed:
    entries = [
        (stop, tour.vehicle, share)
        for tour in tours
        for stop, share in zip((*tour.stops, 0), (*tour.shares, 0.0), strict=True)
    ]
    return np.array(entries, ENTRY)


def unpack(packed: Packed) -> list[Tour]:
    stops, shares = packed["stop"].tolist(), packed["share"].tolist()
    tours, start = [], 0
    for end in np.flatnonzero(packed["stop"] == 0).tolist():
        tours.append(Tour(tuple(stops[start:end]), tuple(shares[start:end]), int(packed["vehicle"][end])))
        start = end + 1
    return tours


def route_numbers(packed: Packed) -> Ints:
    """For each entry, the route that it belongs to."""
    ends = packed["stop"] == 0
    return np.asarray(ends.cumsum() - ends, np.int64)


@inline
def write_route(packed: Packed, length: int, routes: Routes, route: int) -> int:
    """Append a route to the first `length` entries, and return the new length."""
    total = routes.totals[route]
    for position in range(1, total.size + 2):
        entry, visit = packed[length], routes.visits[route, position]
        entry.stop, entry.vehicle, entry.share = visit.stop, total.vehicle, visit.share
        length += 1
    return length
