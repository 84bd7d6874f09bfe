"""The locations of a VROOM problem, and each profile's matrices among its stops."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from metavrp.io.common_units import Conversion
from metavrp.io.draft import Draft
from metavrp.io.tables.arcs import Arcs
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.vroom.entries import Entry, RoutingError
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import LARGEST_VALUE, InputError
from metavrp.model.geometry import great_circle

log = logging.getLogger("metavrp.options")

SECONDS_PER_HOUR, METRES_PER_KM = 3600, 1000
DEFAULT_PROFILE = "car"
_MATRICES = {"durations": "travel_time", "distances": "distance", "costs": "cost"}

Matrices: TypeAlias = dict[str, Floats]  # by the fields of a `Profile`
Observed: TypeAlias = dict[tuple[int, int], Floats]


class Location(NamedTuple):
    """Where a task is, or a vehicle starts or ends. `key` is the entry's key for the coordinates."""

    entry: Entry
    key: str
    index: int | None  # type: ignore[assignment]
    point: list[float] | None

    @classmethod
    def of(cls, entry: Entry, key: str) -> "Location | None":
        index = entry.whole(f"{key}_index") if f"{key}_index" in entry else None
        point = entry.point(key) if key in entry else None
        return None if index is None and point is None else cls(entry, key, index, point)

    def echo(self) -> dict[str, Any]:
        pairs = ("location", self.point), ("location_index", self.index)
        return {key: value for key, value in pairs if value is not None}


class TravelOptions(NamedTuple):
    """What the options of `read` say of travel. `tables` reads any arcs and samples among some places."""

    speed: float | None
    tables: Callable[[Draft], tuple[Arcs, Observed | None]] | None
    units: list[StatedUnit]


def number_places(locations: Sequence[Location], by_index: bool) -> Ints:
    """A number for each location: its index, or else that of its coordinates in order of appearance."""
    unindexed = [location for location in locations if location.index is None]
    for location in unindexed:
        if by_index:
            raise location.entry.error(f"{location.key}_index is missing, which the matrices need")
    if not unindexed:
        for location in locations:
            if (location.index or 0) > LARGEST_VALUE:
                raise location.entry.error(f"{location.key}_index is too large")
        return np.array([location.index for location in locations])
    numbers: dict[tuple[float, ...], int] = {}
    points = _points(locations, "as other locations have no index")
    return np.array([numbers.setdefault(tuple(point), len(numbers)) for point in points.tolist()])


def _points(locations: Sequence[Location], why: str) -> Floats:
    for location in locations:
        if location.point is None:
            raise location.entry.error(f"{location.key} is missing, and is needed {why}")
        if not is_on_earth(location.point):
            raise location.entry.error(f"{location.key} must be [longitude, latitude], not {location.point}")
    return np.array([location.point for location in locations])


def is_on_earth(point: Sequence[float]) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90


def own_matrices(problem: Entry, profiles: set[str], locations: Sequence[Location]) -> dict[str, Matrices]:
    """The file's matrices among the locations, for the profiles that vehicles name."""
    listed = problem.part("matrices")
    sources = {name: listed.part(name) for name in listed.content}
    matrices: dict[str, Matrices] = {name: {} for name in profiles}
    for name, source in sources.items():
        for key, field in _MATRICES.items():
            if source.get(key) is not None and name in profiles:
                matrices[name][field] = _among(source, key, locations)
    if "matrix" in problem and not sources and DEFAULT_PROFILE in profiles:
        matrices[DEFAULT_PROFILE]["travel_time"] = _among(problem, "matrix", locations)
    return matrices


def _among(source: Entry, key: str, locations: Sequence[Location]) -> Floats:
    rows = source.get(key)
    if not isinstance(rows, list) or not rows:
        raise source.error(f"{key} must be a list of rows, not {rows!r:.40}")
    for at, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            raise source.error(
                f"{key}[{at}] must be a list of {len(rows)} numbers, as there are so many rows"
            )
        if not set(map(type, row)) <= {int, float}:
            column = next(column for column, value in enumerate(row) if type(value) not in (int, float))
            raise source.error(f"{key}[{at}][{column}] must be a number, not {row[column]!r:.40}")
    matrix = np.array(rows, float)
    for at, column in np.argwhere(~((matrix >= 0) & (matrix <= LARGEST_VALUE)))[:1]:
        raise source.error(f"{key}[{at}][{column}] must be from 0 to 1e15, not {matrix[at, column]:g}")
    indices = number_places(locations, by_index=True)
    for location in (locations[at] for at in np.flatnonzero(indices >= len(rows))[:1]):
        cause = f"{location.key}_index is {location.index}, but {key} has only the rows 0 to {len(rows) - 1}"
        raise location.entry.error(cause)
    return matrix[np.ix_(indices, indices)]


def complete(
    problem: Entry,
    matrices: dict[str, Matrices],
    locations: Sequence[Location],
    places: Ints,
    options: TravelOptions,
) -> tuple[Observed | None, bool]:
    """Fill in what the profiles lack from the options. Returns the samples, and whether times are normal."""
    untimed = sorted(name for name, own in matrices.items() if "travel_time" not in own)
    arcs, observed = _from_tables(problem.file, places, options, not untimed)
    if options.speed is not None and (arcs.mean is not None or not untimed):
        raise problem.error("the travel times are given already: leave out the speed")
    if untimed and arcs.mean is None and options.speed is None:
        cause = f"there are no durations for the profile {untimed[0]!r}, and metavrp asks no routing engine"
        raise problem.error(f"{cause}: add matrices, or give --speed in km/h, or --arcs", RoutingError)
    has_distances = all("distance" in own for own in matrices.values())
    if not untimed and (arcs.mean is not None or (arcs.distance is not None and has_distances)):
        raise problem.error("the file has these matrices itself: leave out the arcs")
    source = "from the arcs"
    if options.speed is not None:
        source = f"at {options.speed:g} km/h, over {'great circles' if arcs.distance is None else 'the arcs'}"
        metres = arcs.distance
        if metres is None:
            metres = np.rint(great_circle(_points(locations, "for a speed")) * METRES_PER_KM)
        arcs = Arcs(metres, np.rint(metres / METRES_PER_KM / options.speed * SECONDS_PER_HOUR))
    if untimed:
        names = " or ".join(map(repr, untimed))
        log.warning("Note: %s has no durations for %.200s, so they are taken %s", problem.file, names, source)
    for name, own in matrices.items():
        ranges = {"travel_time": arcs.mean, "low": arcs.low, "high": arcs.high} if name in untimed else {}
        for field, values in ({"distance": arcs.distance} | ranges).items():
            if values is not None:
                own.setdefault(field, values)
    return observed, arcs.normal


def _from_tables(
    name: str, places: Ints, options: TravelOptions, timed: bool
) -> tuple[Arcs, Observed | None]:
    """The arcs and samples among the stops, in seconds and metres."""
    for entry in options.units:
        if options.tables is None or entry.field not in ("arcs", "distance", "samples"):
            raise InputError(f"--unit {entry.title}: VROOM's own times are seconds, and its distances metres")
    if options.tables is None:
        return Arcs(), None
    draft = Draft(name=name, ids=range(int(places.max()) + 1), columns={}, lines={})
    if timed or options.speed is not None:  # so that samples are not taken for the only arcs
        draft = replace(draft, distance=lambda stops: np.zeros((len(stops), len(stops))))
    arcs, observed = options.tables(draft)
    units = Conversion(options.units)
    units.targets |= {"time": "seconds", "length": "metres"}
    if any((each.field, each.quantity) == ("arcs", "length") for each in options.units):
        arcs = Arcs(distance=arcs.mean) if arcs.distance is None else arcs
        units.fields.pop("arcs", None)
    matrices = {
        field: units.apply("distance" if field == "distance" else "arcs", values)[np.ix_(places, places)]
        for field, values in arcs._asdict().items()
        if isinstance(values, np.ndarray)
    }
    arcs = arcs._replace(**matrices)  # type: ignore[arg-type]
    if observed is None:
        return arcs, None
    stops = [np.flatnonzero(places == place).tolist() for place in draft.ids]
    return arcs, {
        (start, end): units.apply("samples", times)
        for (tail, head), times in observed.items()
        for start in stops[tail]
        for end in stops[head]
    }
