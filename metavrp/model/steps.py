"""A result's routes as drivers go through them: the start, the stops, breaks and reloads, and the end."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple, Protocol

from metavrp.model.basics import TOLERANCE, StopId
from metavrp.model.instance import Instance
from metavrp.model.plan import Plan, Route
from metavrp.model.problem import Problem

Event = Literal["start", "stop", "break", "reload", "end"]
Windows = tuple[tuple[float, float], ...]


class RouteStep(NamedTuple):
    """One thing that a vehicle does. Times are as in `Visit`, and NaN where they do not apply.

    Attributes:
        stop: With `position`, where it is; `None` for a break, and at the open end of a route.
        visit: Its index among the result's visits. A start and a break are none.
        windows: At the end, the window closes with the shift.
        worst_arrival: Of a break, its start in the worst case.
        on_board: The load with which the vehicle goes on, in each dimension; empty at the end.
        name: That of a break.
    """

    route: int
    vehicle: int
    event: Event
    stop: StopId | None = None
    position: int | None = None
    visit: int | None = None
    windows: Windows = ()
    arrival: float = math.nan
    start: float = math.nan
    departure: float = math.nan
    worst_arrival: float = math.nan
    lateness: float = 0.0
    on_board: tuple[float, ...] = ()
    name: StopId | None = None


class JudgedPlan(Protocol):
    """What this module reads of a `Result`, which imports it."""

    @property
    def problem(self) -> Problem: ...
    @property
    def plan(self) -> Plan: ...
    @property
    def visits(self) -> Sequence[Any]: ...
    @property
    def breaks(self) -> Sequence[Any]: ...
    @property
    def departures(self) -> Sequence[float]: ...
    @property
    def on_board(self) -> Sequence[tuple[float, ...]]: ...
    @property
    def skipped(self) -> Sequence[tuple[StopId, str]]: ...
    @property
    def steps(self) -> list[list[RouteStep]]: ...


def steps_of(result: JudgedPlan) -> list[list[RouteStep]]:
    breaks = defaultdict(list)
    for rest in result.breaks:
        breaks[rest.route].append(rest)
    visits = groupby(range(len(result.visits)), lambda index: result.visits[index].route)
    routes = result.plan.to_routes(result.problem.instance)
    return [list(_steps(result, routes[number - 1], list(own), breaks[number])) for number, own in visits]


def _steps(result: JudgedPlan, route: Route, visits: list[int], breaks: list[Any]) -> Iterator[RouteStep]:
    instance, first = result.problem.instance, result.visits[visits[0]]
    path, blank = route.path(instance), RouteStep(first.route, first.vehicle, "start")
    load = _first_load(result, route, visits[0])
    start = blank._replace(departure=result.departures[first.route - 1], on_board=load)
    yield (
        start
        if path[0] == instance.open_end
        else start._replace(stop=instance.ids[path[0]], position=path[0])
    )
    for done, (index, position) in enumerate(zip(visits, path[1:], strict=True)):
        yield from (_break(result, blank, rest, load) for rest in breaks if rest.after == done)
        visit, is_end, is_open = result.visits[index], index == visits[-1], position == instance.open_end
        load = () if is_end else result.on_board[index]
        due = min(visit.due, result.problem.fleet[route.vehicle].shift_end) if is_end else visit.due
        has_gaps = instance.gaps is not None and not is_end
        yield blank._replace(
            event="end" if is_end else "stop" if instance.is_customer[position] else "reload",
            stop=None if is_open else visit.stop,
            position=None if is_open else position,
            visit=index,
            windows=tuple(instance.windows(position)) if has_gaps else ((visit.ready, due),),
            arrival=visit.arrival,
            start=visit.start,
            departure=visit.departure,
            worst_arrival=visit.worst_arrival,
            lateness=visit.lateness,
            on_board=load,
        )


def _first_load(result: JudgedPlan, route: Route, visit: int) -> tuple[float, ...]:
    """What a vehicle starts with: its load after the first stop, without what changed there."""
    instance = result.problem.instance
    if not route.stops or not instance.is_customer[stop := route.stops[0]]:
        return (0.0,) * len(instance.dimensions)
    load = route.shares[0] * instance.demands[stop] + result.on_board[visit]
    return tuple((load if instance.pickups is None else load - instance.pickups[stop]).round(9).tolist())


def _break(result: JudgedPlan, blank: RouteStep, taken: Any, load: tuple[float, ...]) -> RouteStep:
    rest = result.problem.fleet[blank.vehicle].breaks[taken.index]
    excess = taken.worst_start - rest.windows[-1][1]
    return blank._replace(
        event="break",
        windows=rest.windows,
        start=taken.start,
        departure=taken.end,
        worst_arrival=taken.worst_start,
        lateness=excess if excess > TOLERANCE else 0.0,
        on_board=load,
        name=rest.name,
    )


def load_titles(instance: Instance, title: str) -> list[str]:
    """The titles of a load's columns, one for each dimension."""
    return [f"{title}_{dimension}" if dimension else title for dimension in instance.dimensions]


def window_titles(count: int) -> list[tuple[str, str]]:
    """The titles of the columns of so many windows, as in a table of stops."""
    return [("ready", "due"), *((f"ready_{number}", f"due_{number}") for number in range(2, count + 1))]


def step_columns(result: JudgedPlan, by_visit: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """The timetable of a planner's day: a row for each step, and then one for each skipped stop."""
    instance, steps = result.problem.instance, [step for route in result.steps for step in route]
    windows = window_titles(max((len(step.windows) for step in steps), default=1))
    loads = load_titles(instance, "quantity")
    loads += [] if instance.pickups is None else load_titles(instance, "pickup")
    is_named = any(kind.name is not None for kind in instance.fleet)
    labels = ["route", "vehicle", *["vehicle_name"] * is_named, "event", "stop"]
    numbers = [
        "share",
        *loads,
        *load_titles(instance, "on_board"),
        *(side for own in windows for side in own),
    ]
    numbers += [name for name in by_visit if name not in (*labels, *numbers, "quantity")]
    rows = [_row(result, step, by_visit) for step in steps]
    rows += [{"event": "skipped", "stop": stop, "note": reason} for stop, reason in result.skipped]
    empty = dict.fromkeys(labels) | dict.fromkeys(numbers, math.nan) | {"note": None}
    return {name: [row.get(name, blank) for row in rows] for name, blank in empty.items()}


def _row(result: JudgedPlan, step: RouteStep, by_visit: Mapping[str, list[Any]]) -> dict[str, Any]:
    instance = result.problem.instance
    row = {} if step.visit is None else {name: cells[step.visit] for name, cells in by_visit.items()}
    row |= step._asdict() | {"vehicle_name": instance.fleet[step.vehicle].name, "note": step.name}
    del row["on_board"]  # all dimensions in one
    row |= zip(load_titles(instance, "on_board"), step.on_board, strict=False)
    for titles, window in zip(window_titles(len(step.windows)), step.windows, strict=False):
        row |= zip(titles, window, strict=True)
    if step.event != "stop":
        return row | {"share": math.nan, "quantity": math.nan}
    received = row["share"] * instance.demands[step.position]
    row |= zip(load_titles(instance, "quantity"), received.tolist(), strict=True)
    if instance.pickups is not None:
        row |= zip(load_titles(instance, "pickup"), instance.pickups[step.position].tolist(), strict=True)
    return row
