"""Vehicle types, and the breaks of their drivers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any

from metavrp.model.arguments import as_labels, as_list, make_fields_plain, plain_id, taking
from metavrp.model.basics import StopId
from metavrp.model.errors import InputError, require_number, require_whole

# In place of a depot's id: the route begins at its first customer, or ends at its last.
OPEN = "none"

TEXTBOOK_FIELDS = ("count", "capacity", "speed", "fixed_cost", "distance_cost", "wait_cost", "longest_route")
LIMITS = ("longest_route", "max_duration", "max_drive", "max_distance")
TIME_PRICES = ("wait_cost", "drive_cost", "task_cost", "duration_cost", "overtime_cost")
PRICES = ("fixed_cost", "distance_cost", *TIME_PRICES)


@dataclass(frozen=True, kw_only=True)
class Break:
    """A break that a driver must take.

    Attributes:
        length: How long it lasts.
        windows: Pairs of the earliest and the latest time at which it may begin.
        max_load: The most that may be on board meanwhile, in each of the instance's dimensions.
        name: What timetables call it.
    """

    length: float
    windows: tuple[tuple[float, float], ...] = ((0.0, math.inf),)
    max_load: tuple[float, ...] = ()
    name: StopId | None = None

    def __post_init__(self) -> None:
        make_fields_plain(self)
        require_number("a break's length", self.length)
        pairs = [as_list("a break's window", pair) for pair in as_list("a break's windows", self.windows)]
        if not pairs or any(len(pair) != 2 for pair in pairs):
            raise InputError("a break's windows must be one or more pairs (earliest, latest)")
        for earliest, latest in pairs:
            require_number("a break's earliest start", earliest)
            require_number("a break's latest start", latest, least=earliest, most=math.inf)
        windows = sorted((float(earliest), float(latest)) for earliest, latest in pairs)
        if any(later[0] <= earlier[1] for earlier, later in pairwise(windows)):
            raise InputError("the windows of a break overlap")
        for limit in (limits := as_list("a break's max_load", self.max_load, single=Real)):
            require_number("a break's max_load", limit, most=math.inf)
        vars(self).update(windows=tuple(windows), max_load=tuple(map(float, limits)))
        vars(self).update(name=None if self.name is None else plain_id(self.name))


def _from_columns(values: dict[str, Any]) -> dict[str, Any]:
    """Fold the fleet table's `capacity_<dimension>` and `break_...` into the fields that hold them."""
    named = {name: values.pop(name) for name in list(values) if name.startswith("capacity_")}
    if named:
        limits = {name.removeprefix("capacity_"): limit for name, limit in named.items()}
        values["capacities"] = dict(_capacities(values.get("capacities", ()))) | limits
    rest = {part: values.pop(f"break_{part}", None) for part in ("earliest", "latest", "length")}
    if rest["length"] is not None:
        window = rest["earliest"] or 0.0, math.inf if rest["latest"] is None else rest["latest"]
        others = as_list("breaks", values.get("breaks", ()), single=Break)
        values["breaks"] = (*others, Break(length=rest["length"], windows=(window,)))
    elif rest["earliest"] is not None or rest["latest"] is not None:
        raise InputError("a break needs its break_length")
    return values


@taking(_from_columns)
@dataclass(frozen=True, kw_only=True, repr=False)
class VehicleType:
    """Vehicles that are alike.

    It also takes `capacity_<dimension>`, and `break_earliest`, `break_latest` and `break_length` for one
    break. Prices are paid at mean times. Limits on time hold in the worst case, except `longest_route`.

    Attributes:
        count: How many there are; `None` for as many as needed.
        capacity: The most that one carries.
        speed: Every travel time is divided by this.
        fixed_cost: Paid for each vehicle that is used.
        distance_cost: Paid per unit of distance.
        wait_cost: Paid per unit of time spent waiting for a window.
        longest_route: The limit on mean travel plus service time, without waiting.
        name: What timetables and pictures call these vehicles. Types that differ only in it are equal.
        start: The id of the depot that they leave, or `"none"`. By default each may use any depot.
        end: The id of the depot where they end, or `"none"`. By default the one that they left.
        shift_start: They leave no earlier.
        shift_end: They are done by then.
        max_duration: The regular limit on the time from departure to the end, with waiting and breaks.
        max_overtime: By how much a route may exceed that, at `overtime_cost` on top of `duration_cost`.
        max_drive: The limit on a route's travel time.
        max_distance: The limit on a route's distance.
        max_stops: The limit on a route's customers.
        drive_cost: Paid per unit of travel time.
        task_cost: Paid per unit of service and setup time.
        duration_cost: Paid per unit of time from departure to the end.
        capacities: Pairs of a dimension's name and the capacity in it, or a mapping. Others are unlimited.
        skills: A customer's skills must all be among these.
        serves: The ids of the only customers that they may serve; `None` for all.
        breaks: The `Break`s that each takes if it is used, in order.
        profile: The name of their own matrices and service times, among the instance's `profiles`.
        reloads: How often each may reload on its way. `math.inf` is allowed.
        reload_at: The ids of the depots where it may; by default the one that it left. A reload takes
            the depot's service time.
    """

    count: int | None = None
    capacity: float = math.inf
    speed: float = 1.0
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    wait_cost: float = 0.0
    longest_route: float = math.inf
    name: StopId | None = field(default=None, compare=False)
    start: StopId | None = None
    end: StopId | None = None
    shift_start: float = 0.0
    shift_end: float = math.inf
    max_duration: float = math.inf
    max_overtime: float = 0.0
    max_drive: float = math.inf
    max_distance: float = math.inf
    max_stops: int | None = None
    drive_cost: float = 0.0
    task_cost: float = 0.0
    duration_cost: float = 0.0
    overtime_cost: float = 0.0
    capacities: tuple[tuple[str, float], ...] = ()
    skills: frozenset[str] = frozenset()
    serves: frozenset[str] | None = None
    breaks: tuple[Break, ...] = ()
    profile: str | None = None
    reloads: float = 0
    reload_at: tuple[StopId, ...] = ()

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if self.count is not None:
            require_whole("the number of vehicles", self.count, least=1)
        require_number("capacity", self.capacity, most=math.inf, strict=True)
        require_number("speed", self.speed, least=1e-9)
        for name in LIMITS:
            require_number(name, getattr(self, name), most=math.inf, strict=name == "longest_route")
        for name in (*PRICES, "shift_start"):
            require_number(name, getattr(self, name))
        require_number("shift_end", self.shift_end, least=self.shift_start, most=math.inf)
        require_number("max_overtime", self.max_overtime, most=math.inf)
        if (self.max_overtime or self.overtime_cost) and self.max_duration == math.inf:
            raise InputError("overtime needs a max_duration, beyond which it begins")
        if self.max_stops is not None:
            require_whole("max_stops", self.max_stops)
        if self.reloads != math.inf:
            require_whole("reloads", self.reloads)
        breaks = tuple(as_list("breaks", self.breaks, single=Break))
        if not all(isinstance(rest, Break) for rest in breaks):
            raise InputError("breaks must be a list of metavrp.Break")
        ids = {name: getattr(self, name) for name in ("name", "start", "end")}
        vars(self).update(
            {name: plain_id(value) for name, value in ids.items() if value is not None},
            capacities=_capacities(self.capacities),
            skills=as_labels("skills", self.skills),
            serves=None if self.serves is None else frozenset(map(str, as_list("serves", self.serves))),
            breaks=breaks,
            reload_at=tuple(map(plain_id, as_list("reload_at", self.reload_at, single=(int, str)))),
        )
        if OPEN in self.reload_at:
            raise InputError(f"reload_at must name depots, not {OPEN!r}")

    @property
    def available(self) -> float:
        """The count as a number that can be compared and added."""
        return math.inf if self.count is None else self.count

    @property
    def duration_limit(self) -> float:
        """The longest duration, with overtime."""
        return self.max_duration + self.max_overtime

    @property
    def is_timed(self) -> bool:
        """Whether it has a limit, a shift or a break that travel times count against."""
        limits = (self.longest_route, self.shift_end, self.max_duration, self.max_drive)
        return min(limits) < math.inf or bool(self.breaks)

    def __repr__(self) -> str:
        usual = vars(VehicleType())
        own = (f"{name}={value!r}" for name, value in vars(self).items() if value != usual[name])
        return f"VehicleType({', '.join(own)})"


def vehicle_title(fleet: Sequence[VehicleType], row: int) -> str:
    """What a message calls a row of the fleet."""
    return f"vehicle type {row}" if fleet[row].name is None else f"vehicle {fleet[row].name}"


def _capacities(given: Mapping[str, float] | Iterable[tuple[str, float]]) -> tuple[tuple[str, float], ...]:
    try:
        limits = dict(given)
    except (TypeError, ValueError):
        raise InputError(f"capacities must map dimensions to numbers, not be {given!r:.60}") from None
    for name, limit in limits.items():
        require_number(f"capacity_{name}", limit, most=math.inf)
    return tuple(sorted((str(name), float(limit)) for name, limit in limits.items()))
