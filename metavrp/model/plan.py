"""Plans, which name stops by the user's ids, and routes, which name them by position."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from metavrp.model.basics import DEPOT, TOLERANCE, StopId
from metavrp.model.errors import InputError, require_number, require_whole
from metavrp.model.instance import Instance, plain_id


class Route(NamedTuple):
    """One vehicle's customers by position, without its start and end."""

    stops: tuple[int, ...]
    shares: tuple[float, ...]
    vehicle: int = 0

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
    """

    routes: tuple[tuple[StopId, ...], ...]
    shares: tuple[tuple[float, ...], ...] | None
    vehicles: tuple[int, ...] | None

    def __init__(
        self,
        routes: Iterable[Iterable[StopId]],
        shares: Iterable[Iterable[float]] | None = None,
        vehicles: Iterable[int] | None = None,
    ) -> None:
        stops = tuple(tuple(map(plain_id, route)) for route in _nested("routes", routes))
        parts = None if shares is None else _nested("shares", shares)
        kinds = None if vehicles is None else _flat("vehicles", vehicles)
        if parts is not None:
            if list(map(len, parts)) != list(map(len, stops)):
                raise InputError("shares must have one number for each visit of each route")
            for part in (part for route in parts for part in route):
                require_number("a share", part, most=1 + 1e-6)
        if kinds is not None:
            if len(kinds) != len(stops):
                raise InputError(f"vehicles has {len(kinds)} entries for {len(stops)} routes")
            for kind in kinds:
                require_whole("a vehicle type", kind)
        object.__setattr__(self, "routes", stops)
        object.__setattr__(self, "shares", parts)
        object.__setattr__(self, "vehicles", kinds)

    @classmethod
    def from_routes(cls, instance: Instance, routes: Sequence[Route]) -> "Plan":
        is_split = any(share != 1 for route in routes for share in route.shares)
        return cls(
            [[instance.ids[stop] for stop in route.stops] for route in routes],
            [route.shares for route in routes] if is_split else None,
            [route.vehicle for route in routes],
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
                routes.append(Route(stops, shares, vehicle))
        return routes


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
    if position == DEPOT:
        raise InputError(f"route {route} names the depot {stop!r}: routes list only their customers")
    return position


def _flat(name: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return tuple(values)


def _nested(name: str, values: Any) -> tuple[tuple[Any, ...], ...]:
    return tuple(_flat(f"each entry of {name}", row) for row in _flat(name, values))
