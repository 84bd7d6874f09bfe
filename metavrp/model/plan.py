"""Plans, which name stops by the user's ids, and routes, which name them by position."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from metavrp.model.arguments import plain_id, python_scalar
from metavrp.model.basics import DEPOT, TOLERANCE, StopId
from metavrp.model.errors import InputError, require_number, require_whole
from metavrp.model.instance import Instance


class Route(NamedTuple):
    """One vehicle's stops by position, without its start and end. A depot among them is a reload."""

    stops: tuple[int, ...]
    shares: tuple[float, ...]
    vehicle: int = 0  # a type among the instance's `bases`
    departure: float | None = None  # if it has been chosen
    breaks: tuple[int, ...] | None = None  # after how many of `stops` each comes, if that has been chosen

    @classmethod
    def whole(cls, stops: Iterable[int], vehicle: int = 0) -> "Route":
        """A route that delivers each of its customers' whole order."""
        positions = tuple(map(int, stops))
        return cls(positions, (1.0,) * len(positions), vehicle)

    def path(self, instance: Instance) -> list[int]:
        """The stops together with the vehicle's start and end."""
        start, end = instance.terminals[self.vehicle].tolist()
        return [start, *self.stops, end]


@dataclass(frozen=True, init=False)
class Plan:
    """A solution: which vehicle visits which customers, in which order.

    Attributes:
        routes: Each route's customer ids, without the depot.
        shares: The part of the customer's demand that each visit delivers; `None` if no order is split.
        vehicles: Each route's vehicle type, counted from 0; `None` leaves the choice open.
        departures: When each route leaves. `None` leaves the choice open, here and below.
        breaks: For each route, after how many stops each of its breaks comes. A reload counts as a stop.
        depots: The id of the depot that each route leaves, where vehicles may choose.
        reloads: For each route, pairs of the number of customers before a reload and its depot's id.
    """

    routes: tuple[tuple[StopId, ...], ...]
    shares: tuple[tuple[float, ...], ...] | None
    vehicles: tuple[int, ...] | None
    departures: tuple[float, ...] | None = field(default=None, repr=False)
    breaks: tuple[tuple[int, ...], ...] | None = field(default=None, repr=False)
    depots: tuple[StopId, ...] | None = field(default=None, repr=False)
    reloads: tuple[tuple[tuple[int, StopId], ...], ...] | None = field(default=None, repr=False)

    def __init__(
        self,
        routes: Iterable[Iterable[StopId]],
        shares: Iterable[Iterable[float]] | None = None,
        vehicles: Iterable[int] | None = None,
        departures: Iterable[float] | None = None,
        breaks: Iterable[Iterable[int]] | None = None,
        depots: Iterable[StopId] | None = None,
        reloads: Iterable[Iterable[tuple[int, StopId]]] | None = None,
    ) -> None:
        stops = tuple(tuple(map(plain_id, route)) for route in _nested("routes", routes))
        parts = None if shares is None else _nested("shares", shares)
        kinds = None if vehicles is None else _flat("vehicles", vehicles)
        if parts is not None:
            if list(map(len, parts)) != list(map(len, stops)):
                raise InputError("shares must have one number for each visit of each route")
            for part in (part for route in parts for part in route):
                require_number("a share", part, most=1 + 1e-6)
        by_route: dict[str, Any] = {
            "vehicles": kinds,
            "departures": None if departures is None else _scalars(_flat("departures", departures)),
            "breaks": None if breaks is None else tuple(map(_scalars, _nested("breaks", breaks))),
            "depots": None if depots is None else tuple(map(plain_id, _flat("depots", depots))),
            "reloads": None if reloads is None else tuple(map(_reloads, _nested("reloads", reloads))),
        }
        for name, values in by_route.items():
            if values is not None and len(values) != len(stops):
                raise InputError(f"{name} has {len(values)} entries for {len(stops)} routes")
        for kind in kinds or ():
            require_whole("a vehicle type", kind)
        for departure in by_route["departures"] or ():
            require_number("a departure", departure)
        for index, route in enumerate(stops if by_route["reloads"] or by_route["breaks"] else ()):
            calls = [after for after, _ in by_route["reloads"][index]] if by_route["reloads"] else []
            _require_places("reload", calls, len(route), index)
            _require_places(
                "break",
                by_route["breaks"][index] if by_route["breaks"] else (),
                len(route) + len(calls),
                index,
            )
        vars(self).update(by_route, routes=stops, shares=parts)

    @classmethod
    def from_routes(cls, instance: Instance, routes: Sequence[Route]) -> "Plan":
        ids, bases = instance.ids, instance.bases
        calls = [(route.stops, route.shares) for route in routes]
        reloads = [_reloads_of(instance, route) for route in routes] if any(bases.reload_at) else None
        if reloads:
            served = (instance.is_customer[list(stops)] for stops, _ in calls)
            calls = [
                (tuple(compress(stops, own)), tuple(compress(shares, own)))
                for (stops, shares), own in zip(calls, served, strict=True)
            ]
        is_split = any(shares.count(1) < len(shares) for _, shares in calls)
        departures, has_choice = [route.departure for route in routes], len(bases.rows) > len(instance.fleet)
        return cls(
            [[ids[stop] for stop in stops] for stops, _ in calls],
            [shares for _, shares in calls] if is_split else None,
            bases.rows[[route.vehicle for route in routes]].tolist(),
            None if None in departures or not routes else departures,  # type: ignore[arg-type]
            [route.breaks or () for route in routes] if any(route.breaks for route in routes) else None,
            [ids[bases.terminals[route.vehicle, 0]] for route in routes] if has_choice else None,
            reloads,
        )

    def split_orders(self) -> set[StopId]:
        """The customers who get only a part of their order from some visit."""
        pairs = zip(chain(*self.routes), chain(*self.shares or ()), strict=False)
        return {stop for stop, share in pairs if 0 < share < 1 - TOLERANCE}

    def to_routes(self, instance: Instance) -> list[Route]:
        """The routes that are not empty, by position; or the one that drives straight to the destination."""
        routes = []
        for index, route in enumerate(self.routes):
            number = index + 1
            stops = tuple(_position(instance, stop, number) for stop in route)
            shares = (1.0,) * len(route) if self.shares is None else tuple(map(float, self.shares[index]))
            vehicle = 0 if self.vehicles is None else int(self.vehicles[index])
            if vehicle >= len(instance.fleet):
                last = len(instance.fleet) - 1
                raise InputError(f"route {number} uses vehicle type {vehicle}, but the last type is {last}")
            if stops or (instance.destination and len(self.routes) == 1):
                routes.append(self._with_choices(instance, index, Route(stops, shares, vehicle)))
        return routes

    def _with_choices(self, instance: Instance, index: int, route: Route) -> Route:
        """The route with the departure, breaks, depot and reloads that the plan states."""
        stops, shares, kind = list(route.stops), list(route.shares), route.vehicle
        for after, depot in reversed(self.reloads[index] if self.reloads else ()):
            stops.insert(after, _depot(instance, depot, index + 1))
            if stops[after] == instance.open_end:
                raise InputError(f"route {index + 1} reloads at {depot!r}, which is no place")
            shares.insert(after, 1.0)
        if self.depots:
            rows, terminals, _ = instance.bases
            leaves = terminals[:, 0] == _depot(instance, self.depots[index], index + 1)
            kinds = np.flatnonzero(leaves & (rows == kind) if self.vehicles else leaves)
            if not len(kinds):
                raise InputError(
                    f"route {index + 1} leaves {self.depots[index]!r}, where its vehicle does not start"
                )
            kind = int(kinds[0])
        departure = float(self.departures[index]) if self.departures else None
        return Route(
            tuple(stops), tuple(shares), kind, departure, self.breaks[index] if self.breaks else None
        )


PlanLike: TypeAlias = Plan | Sequence[Sequence[StopId]]


def as_plan(plan: PlanLike) -> Plan:
    if isinstance(getattr(plan, "plan", None), Plan):
        raise InputError(f"expected a plan, not the whole {type(plan).__name__}: give its attribute plan")
    if hasattr(plan, "columns"):
        raise InputError("expected a plan, not a table: metavrp.read_plan makes one of a timetable")
    return plan if isinstance(plan, Plan) else Plan(plan)


def _position(instance: Instance, stop: StopId, route: int) -> int:
    position = instance.positions.get(str(stop))
    if instance.destination and str(stop) in (str(instance.ids[DEPOT]), str(instance.destination.id)):
        raise InputError(f"route {route} names {stop!r}: routes leave out the origin and the destination")
    if position is None:
        raise InputError(f"route {route} visits {stop!r}, which is not a stop of {instance.name}")
    if not instance.is_customer[position]:
        raise InputError(f"route {route} names the depot {stop!r}: routes list only their customers")
    return position


def _depot(instance: Instance, depot: StopId, route: int) -> int:
    position = instance.positions.get(str(depot))
    if position is None or instance.is_customer[position]:
        raise InputError(f"route {route} calls at {depot!r}, which is not a depot of {instance.name}")
    return position


def _reloads_of(instance: Instance, route: Route) -> list[tuple[int, StopId]]:
    calls = [(index, stop) for index, stop in enumerate(route.stops) if not instance.is_customer[stop]]
    return [(index - earlier, instance.ids[stop]) for earlier, (index, stop) in enumerate(calls)]


def _reloads(pairs: tuple[Any, ...]) -> tuple[tuple[int, StopId], ...]:
    if any(len(_flat("a reload", pair)) != 2 for pair in pairs):
        raise InputError("a reload is a pair: the number of customers before it, and a depot's id")
    return tuple((python_scalar(after), plain_id(depot)) for after, depot in pairs)


def _require_places(kind: str, places: Sequence[int], stops: int, index: int) -> None:
    for least, after in zip((0, *places), places, strict=False):
        require_whole(f"the number of stops before a {kind} of route {index + 1}", after, least, stops)


def _scalars(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(python_scalar, values))


def _flat(name: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, list):  # the test for an iterable is slow
        return tuple(values)
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return tuple(values)


def _nested(name: str, values: Any) -> tuple[tuple[Any, ...], ...]:
    return tuple(_flat(f"each entry of {name}", row) for row in _flat(name, values))
