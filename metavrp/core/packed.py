"""A whole plan as one flat array, the form in which kernels take and give plans."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from metavrp.model.basics import Flags, Ints, Records
from metavrp.model.plan import Route

NO_STOP = -1

# Each route is an entry for each of its visits, and a closing one with `NO_STOP`. On a planner's day, so many
# `breaks` come before an entry's arrival, and the way there begins no earlier than its `departure`.
ENTRY = np.dtype([("stop", "i8"), ("vehicle", "i4"), ("breaks", "i4"), ("share", "f8"), ("departure", "f8")])
Packed: TypeAlias = Records

# Smaller differences in cost are rounding errors.
MIN_GAIN = 1e-7


def pack(routes: Sequence[Route]) -> Packed:
    entries = [
        (stop, route.vehicle, 0, share, 0.0)
        for route in routes
        for stop, share in zip((*route.stops, NO_STOP), (*route.shares, 0.0), strict=True)
    ]
    packed, first = np.array(entries, ENTRY), 0
    for route in routes:
        packed["departure"][first], end = route.departure or 0.0, first + len(route.stops) + 1
        for after in route.breaks or ():
            packed["breaks"][first + after : end] += 1
        first = end
    return packed


def unpack_timed(packed: Packed) -> list[Route]:
    """The routes with their departures and breaks."""
    routes, first = [], 0
    for route in unpack(packed):
        taken = packed["breaks"][first : first + len(route.stops) + 1]
        breaks = tuple(np.searchsorted(taken, np.arange(taken[-1]), "right").tolist())
        routes.append(route._replace(departure=float(packed["departure"][first]), breaks=breaks))
        first += len(taken)
    return routes


def unpack(packed: Packed) -> list[Route]:
    stops, shares = packed["stop"].tolist(), packed["share"].tolist()
    routes, start = [], 0
    for end in np.flatnonzero(closes_route(packed)).tolist():
        routes.append(Route(tuple(stops[start:end]), tuple(shares[start:end]), int(packed["vehicle"][end])))
        start = end + 1
    return routes


def closes_route(packed: Packed) -> Flags:
    """For each entry, whether it is the closing one of its route."""
    closes: Flags = packed["stop"] == NO_STOP
    return closes


def route_numbers(packed: Packed) -> Ints:
    """For each entry, the route that it belongs to."""
    closes = closes_route(packed)
    return np.asarray(closes.cumsum() - closes, np.int64)


def vehicles_used(packed: Packed, vehicles: Records) -> Ints:
    """The number of routes that take their vehicle from each type."""
    return np.bincount(vehicles["row"][packed["vehicle"][closes_route(packed)]], minlength=len(vehicles))


def packed_arcs(packed: Packed, terminals: Ints) -> tuple[Ints, Ints]:
    """For each entry, the tail and the head of the arc that leads to it. See `Instance.terminals`."""
    stops, (starts, ends) = packed["stop"], terminals[packed["vehicle"]].T
    before = np.concatenate((stops[-1:], stops[:-1]))
    return np.where(before == NO_STOP, starts, before), np.where(stops == NO_STOP, ends, stops)
