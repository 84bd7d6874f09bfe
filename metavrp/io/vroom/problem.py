"""A VROOM problem as an instance.

`Instance.vroom` keeps what the answer repeats: `tasks` by the text of a stop's id, `vehicles` by row, the
number of `amounts`, and whether there are `distances`. `steps` has each vehicle's given route.
"""

import logging
import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from metavrp.io.assembly import with_samples
from metavrp.io.text import within
from metavrp.io.vroom import travel
from metavrp.io.vroom.entries import Entry, RoutingError, require_distinct_ids
from metavrp.io.vroom.plans import TASKS, read_steps
from metavrp.io.vroom.travel import METRES_PER_KM, SECONDS_PER_HOUR, Location, Matrices, TravelOptions
from metavrp.model.basics import Floats, StopId
from metavrp.model.fleet import OPEN, Break, VehicleType
from metavrp.model.geometry import require_matrix_size
from metavrp.model.instance import Instance
from metavrp.model.profile import Profile

log = logging.getLogger("metavrp.options")

_MAX_PRIORITY, _MAX_SPEED_FACTOR = 100, 5
_TASK_TIMES = ("service", "setup")


class Task(NamedTuple):
    """A job, or an end of a shipment. `order` is the entry with its skills, priority and amounts."""

    kind: str
    id: StopId
    entry: Entry
    order: Entry
    location: Location


def recognises(content: object) -> bool:
    if not isinstance(content, dict) or {"customers", "format"} & content.keys():
        return False
    return "routes" not in content and bool({"vehicles", "jobs", "shipments"} & content.keys())


def instance_of(problem: Entry, options: TravelOptions) -> Instance:
    vehicles = problem.parts("vehicles")
    if not vehicles:
        raise problem.error("there are no vehicles")
    require_distinct_ids(vehicles)
    tasks = _tasks(problem)
    ends = [_ends(vehicle) for vehicle in vehicles]
    terminals = [location for pair in ends for location in pair if location is not None]
    has_matrices = bool(problem.get("matrices")) or "matrix" in problem
    places = travel.number_places([*terminals, *(task.location for task in tasks)], by_index=has_matrices)
    depots = dict(zip(places[: len(terminals)].tolist(), terminals, strict=True))
    locations = [*depots.values(), *(task.location for task in tasks)]
    with within(problem.file):
        require_matrix_size(len(locations))
    stop_places = np.r_[list(depots), places[len(terminals) :]]

    names = {vehicle.text("profile", travel.DEFAULT_PROFILE) for vehicle in vehicles}
    matrices = travel.own_matrices(problem, names, locations)
    observed, normal = travel.complete(problem, matrices, locations, stop_places, options)
    base, profiles, own_profiles = _profiles(vehicles, tasks, matrices, len(depots))

    dimensions = _dimensions(vehicles)
    depot_ids = (f"depot-{place}" for place in places.tolist())
    fleet = [
        _vehicle(
            vehicle, dimensions, matrices, profile, [OPEN if at is None else next(depot_ids) for at in pair]
        )
        for vehicle, pair, profile in zip(vehicles, ends, own_profiles, strict=True)
    ]
    columns = _columns(tasks, dimensions, len(depots))
    ids = [*(f"depot-{place}" for place in depots), *(task.id for task in tasks)]
    points = [location.point for location in locations if location.point is not None]
    with within(problem.file):
        instance = Instance.from_arrays(
            points if len(points) == len(locations) else None,
            geographic=len(points) == len(locations) and all(map(travel.is_on_earth, points)),
            ids=ids,
            depots=ids[: len(depots)],
            fleet=fleet,
            profiles=profiles,
            place=stop_places.tolist(),
            **base,  # type: ignore[arg-type]
            **columns,
        )
        instance = replace(
            instance, seconds=True, normal=normal, vroom=_echo(vehicles, ends, tasks, matrices)
        )
        if observed is not None:
            at = [instance.positions[str(stop)] for stop in ids]
            instance = with_samples(instance, {(at[i], at[j]): times for (i, j), times in observed.items()})
    _note_unread(problem)
    return instance


def _tasks(problem: Entry) -> list[Task]:
    """The jobs, then each shipment's ends. An end whose id another task has too is called like `pickup-4`."""
    found = [("job", job, job) for job in problem.parts("jobs")]
    for shipment in problem.parts("shipments"):
        for kind in ("pickup", "delivery"):
            shipment.require(kind)
            found.append((kind, shipment.part(kind), shipment))
    if not found:
        raise problem.error("there are no jobs and no shipments")
    for kind in TASKS:
        require_distinct_ids([entry for own, entry, _ in found if own == kind])
    uses = Counter(entry.get("id") for _, entry, _ in found)
    tasks = []
    for kind, entry, order in found:
        if (location := Location.of(entry, "location")) is None:
            raise entry.error("there is no location and no location_index")
        number = entry.get("id")
        stop = number if kind == "job" or uses[number] == 1 else f"{kind}-{number}"
        tasks.append(Task(kind, stop, entry, order, location))
    return tasks


def _ends(vehicle: Entry) -> tuple[Location | None, Location | None]:
    start, end = Location.of(vehicle, "start"), Location.of(vehicle, "end")
    if start is None and end is None:
        raise vehicle.error("there is no start and no end")
    return start, end


def _dimensions(vehicles: list[Entry]) -> list[str]:
    """The names of the amounts. A single one needs none, unless a capacity is 0: `capacity` refuses that."""
    size = len(vehicles[0].numbers("capacity"))
    if size == 1 and all(any(vehicle.numbers("capacity")) for vehicle in vehicles):
        return [""]
    return [f"amount{number}" for number in range(1, size + 1)]


def _amounts(entry: Entry, key: str, dimensions: list[str]) -> list[float]:
    if key in entry and len(amounts := entry.numbers(key)) != len(dimensions):
        size = len(dimensions)
        raise entry.error(f"{key} has {len(amounts)} amounts, but the first vehicle's capacity has {size}")
    return entry.numbers(key) or [0.0] * len(dimensions)


def _columns(tasks: list[Task], dimensions: list[str], depots: int) -> dict[str, Any]:
    """The columns of a table of stops, with the depots first."""
    rows: list[dict[str, Any]] = [{}] * depots
    for at, (kind, _, entry, order, _) in enumerate(tasks):
        row: dict[str, Any] = {"skills": list(map(str, order.wholes("skills")))}
        if order.number("priority", most=_MAX_PRIORITY):
            row["priority"] = order.whole("priority")
        for number, window in enumerate(entry.windows("time_windows"), 1):
            suffix = f"_{number}" * (number > 1)
            row[f"ready{suffix}"], row[f"due{suffix}"] = window
        keys = {"pickup" if kind == "pickup" else "demand": "amount"}
        if kind == "job" and ("delivery" in order or "pickup" in order):
            keys = {"demand": "delivery", "pickup": "pickup"}
        for column, key in keys.items():
            names = (f"{column}_{dimension}".rstrip("_") for dimension in dimensions)
            row |= zip(names, _amounts(order, key, dimensions), strict=True)
        rows.append(row | ({"deliver_to": tasks[at + 1].id} if kind == "pickup" else {}))
    unset: dict[str, Any] = {"due": math.inf, "skills": (), "deliver_to": None}
    unset |= {f"demand_{dimension}": 0.0 for dimension in dimensions if dimension}
    columns: dict[str, Any] = {"required": [at < depots for at in range(len(rows))]}
    for name in dict.fromkeys([*unset, *(name for row in rows for name in row)]):
        default = math.nan if re.fullmatch(r"(ready|due)_\d+", name) else unset.get(name, 0.0)
        columns[name] = [row.get(name, default) for row in rows]
    return columns if any(columns["skills"]) else columns | {"skills": None}


def _profiles(
    vehicles: list[Entry], tasks: list[Task], matrices: dict[str, Matrices], depots: int
) -> tuple[dict[str, Floats], dict[str, Profile], list[str | None]]:
    """The arrays of the commonest kind of vehicle, the profiles of those that differ, and each vehicle's."""
    kinds = [(vehicle.text("profile", travel.DEFAULT_PROFILE), vehicle.text("type")) for vehicle in vehicles]
    known: list[Floats] = []

    def shared(values: Floats) -> Floats:
        """The first array that has these values."""
        if not any(other is values for other in known) and values.flags.writeable:
            if values.ndim == 2:
                np.fill_diagonal(values, 0.0)
            values.flags.writeable = False
            known.append(values)
        return next(other for other in known if other is values or np.array_equal(other, values))

    types = {kind for _, kind in kinds}
    times = {name: [_task_times(task.entry, name, types) for task in tasks] for name in _TASK_TIMES}
    arrays = {}
    for (profile, kind), _ in Counter(kinds).most_common():
        own = matrices[profile] | {
            name: np.array([0.0] * depots + [by_type.get(kind, usual) for usual, by_type in times[name]])
            for name in _TASK_TIMES
        }
        arrays[profile, kind] = {field: shared(values) for field, values in own.items()}
    base = {field: values for field, values in next(iter(arrays.values())).items() if field != "cost"}
    profiles: dict[str, Profile] = {}
    names: dict[tuple[str, str], str | None] = {}
    by_content: dict[tuple[tuple[str, int], ...], str | None] = {(): None}
    for key, own in arrays.items():
        differing = {field: values for field, values in own.items() if values is not base.get(field)}
        if (
            content := tuple(sorted((field, id(values)) for field, values in differing.items()))
        ) not in by_content:
            name = "/".join(filter(None, key)) or travel.DEFAULT_PROFILE
            while name in profiles:
                name += "'"
            profiles[name], by_content[content] = Profile(**differing), name
        names[key] = by_content[content]
    if not any(own["setup"].any() for own in arrays.values()):
        del base["setup"]
    return base, profiles, [names[key] for key in kinds]


def _task_times(task: Entry, name: str, types: set[str]) -> tuple[float, dict[str, float]]:
    """A task's usual service or setup time, and its own for any of the vehicles' types."""
    listed = task.part(f"{name}_per_type")
    return task.number(name), {kind: listed.number(kind) for kind in listed.content if kind in types}


def _vehicle(
    vehicle: Entry, dimensions: list[str], matrices: dict[str, Matrices], profile: str | None, ends: list[str]
) -> VehicleType:
    own, costs = matrices[vehicle.text("profile", travel.DEFAULT_PROFILE)], vehicle.part("costs")
    per_hour, per_km = costs.number("per_hour", SECONDS_PER_HOUR), costs.number("per_km")
    if "cost" in own:
        if per_hour != SECONDS_PER_HOUR:
            raise costs.error("per_hour cannot be used together with a matrix of costs")
        per_hour = per_km = 0.0
    if "distance" not in own and (per_km or "max_distance" in vehicle):
        cause = f"{'per_km' if per_km else 'max_distance'} needs distances"
        raise vehicle.error(f"{cause}: add them to the matrices, or give them as --arcs", RoutingError)
    if not (factor := vehicle.number("speed_factor", 1.0, _MAX_SPEED_FACTOR)) >= 1e-6:
        raise vehicle.error(f"speed_factor must be above 0, not {factor:g}")
    if dimensions:
        vehicle.require("capacity")
    limits = dict(zip(dimensions, _amounts(vehicle, "capacity", dimensions), strict=True))
    shift_start, shift_end = vehicle.window("time_window")
    require_distinct_ids(breaks := vehicle.parts("breaks"))
    return VehicleType(
        count=1,
        name=vehicle.get("id"),
        start=ends[0],
        end=ends[1],
        capacity=limits.pop("", math.inf),
        capacities=tuple(limits.items()),
        speed=100 / math.floor(1 / factor * 100 + 0.5),  # VROOM rounds the factor on times to two digits
        fixed_cost=costs.number("fixed"),
        drive_cost=per_hour / SECONDS_PER_HOUR,
        task_cost=costs.number("per_task_hour") / SECONDS_PER_HOUR,
        distance_cost=per_km / METRES_PER_KM,
        shift_start=shift_start,
        shift_end=shift_end,
        max_stops=min(vehicle.whole("max_tasks"), 10**9) if "max_tasks" in vehicle else None,
        max_drive=vehicle.number("max_travel_time", math.inf),
        max_distance=vehicle.number("max_distance", math.inf),
        skills=frozenset(map(str, vehicle.wholes("skills"))),
        breaks=tuple(_break(entry, dimensions) for entry in breaks),
        profile=profile,
    )


def _break(entry: Entry, dimensions: list[str]) -> Break:
    length, windows = entry.number("service"), entry.windows("time_windows")
    max_load = _amounts(entry, "max_load", dimensions) if entry.get("max_load") is not None else []
    with within(entry.where):
        return Break(length=length, windows=tuple(windows), max_load=tuple(max_load), name=entry.get("id"))


def _echo(
    vehicles: list[Entry],
    ends: list[tuple[Location | None, Location | None]],
    tasks: list[Task],
    matrices: dict[str, Matrices],
) -> dict[str, Any]:
    def described(entry: Entry) -> dict[str, str]:
        return {"description": text} if (text := entry.text("description")) else {}

    stops = {(task.kind, task.entry.get("id")): task.id for task in tasks}
    return {
        "tasks": {
            str(stop): {"type": kind, "id": entry.get("id"), **described(entry), **location.echo()}
            for kind, stop, entry, _, location in tasks
        },
        "vehicles": [
            {
                "route": {"vehicle": vehicle.get("id"), **described(vehicle)},
                "ends": [location and location.echo() for location in pair],
                "breaks": [
                    {"type": "break", "id": rest.get("id"), **described(rest)}
                    for rest in vehicle.parts("breaks")
                ],
            }
            for vehicle, pair in zip(vehicles, ends, strict=True)
        ],
        "steps": [read_steps(vehicle, stops).stops for vehicle in vehicles],
        "amounts": len(vehicles[0].numbers("capacity")),
        "distances": all("distance" in own for own in matrices.values()),
    }


def _note_unread(problem: Entry) -> None:
    """Name each key that has no effect, once for all entries of a list."""
    if keys := dict.fromkeys(re.sub(r"\[\d+\]", "[]", place) for place in problem.unread()):
        log.warning("Note: these keys of %s are not used: %.300s", problem.file, ", ".join(keys))
