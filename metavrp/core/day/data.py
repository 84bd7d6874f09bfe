"""A planner's day as the arrays that kernels read."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from metavrp.core.problem_data import SLACK, STOP, VEHICLE, ProblemData, travel_for
from metavrp.core.traffic import TrafficTravel
from metavrp.core.travel import MatrixTravel, Travel, travel_of
from metavrp.jit import implements, struct_at
from metavrp.model.basics import Flags, Floats, Ints, Record, Records
from metavrp.model.features import DAY_RULES, GOODS, Feature, problem_features
from metavrp.model.fleet import Break, VehicleType
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem

# No deadline is later. A missed break makes a time infinite, and that is then late everywhere.
LAST_TIME = 1e30
NO_MEMBER = 0
PICKS_UP, DELIVERS = 1, -1


def record_type(base: np.dtype[Any], whole: str, real: str) -> np.dtype[Any]:
    return np.dtype(
        [*base.descr, *((name, "i8") for name in whole.split()), *((name, "f8") for name in real.split())]
    )


# An order is served whole or not at all: one stop, one stop of a group, or both ends of a shipment. Its first
# stop or its pickup stands for it, and holds whether it `is_optional` and the most that it earns.
DAY_STOP = record_type(
    STOP,
    whole="order next_member is_optional partner ships is_backhaul place gaps",
    real="prize order_prize release pickup",
)
# `travel` and `roads` are addresses. The distances of the first are a cost matrix, if there is one.
# `is_estimated` says that only traffic makes a vehicle irregular.
DAY_VEHICLE = record_type(
    VEHICLE,
    whole="travel roads profile max_stops reloads first_break breaks counts_duration is_irregular "
    "is_estimated",
    real="opens closes max_duration regular_duration max_drive max_distance break_time "
    "drive_cost task_cost duration_cost overtime_cost",
)
# A setup that is always due is part of the service.
TASK = np.dtype([("service", "f8"), ("service_delay", "f8"), ("setup", "f8")])
BREAK = np.dtype([("length", "f8"), ("ready", "f8"), ("deadline", "f8"), ("gaps", "i8")])


class DayData(ProblemData):
    """`ProblemData` with the rules of a planner's day. Its stops and vehicles have further fields."""

    tasks: Records  # by profile and stop
    allowed: Flags  # by vehicle type and stop; for a depot, whether it may reload there
    gaps: Floats  # pairs of times, for each stop and then for each break
    breaks: Records
    break_loads: Floats  # by break and dimension
    capacities: Floats  # by vehicle type and dimension
    demands: Floats  # by stop and dimension, like the next three
    pickups: Floats
    demand_deviations: Floats
    pickup_deviations: Floats
    gamma: float
    last_change: float  # under traffic, no later departure gives a shorter day
    open_end: int
    is_flexible: bool
    is_soft: bool
    has_gaps: bool
    has_setups: bool  # that depend on the stop before
    has_goods: bool  # whether loads must be followed leg by leg
    has_backhauls: bool
    has_optional: bool
    has_groups: bool
    is_ranked: bool  # whether the prizes are premiums, for serving the most
    may_reload: bool
    travels: tuple[Travel, ...]  # what the vehicles' addresses point to

    @classmethod
    def of(cls, problem: Problem, travel: Travel | None = None) -> "DayData":
        instance, fleet, features = problem.instance, problem.fleet, problem_features(problem)
        travels = _travels(problem, travel)
        base = ProblemData.of(problem, travels[None, 1.0][1])
        profiles = list(dict.fromkeys(kind.profile for kind in fleet))
        tasks = np.array([_tasks(instance.seen_by(name)) for name in profiles])
        stops, vehicles = _stops(problem, base), _vehicles(problem, base)
        stops["service"] = tasks["service"].min(axis=0)
        vehicles["profile"] = [profiles.index(kind.profile) for kind in fleet]
        vehicles["travel"], vehicles["roads"] = np.transpose(
            [[each.address for each in travels[kind.profile, kind.speed]] for kind in fleet]
        )
        rests = [rest for kind in fleet for rest in kind.breaks]
        windows = [instance.windows(stop) for stop in range(len(stops))]
        stops["gaps"] = [len(own) - 1 for own in windows]
        windows += [list(rest.windows) for rest in rests]
        has_goods = bool(features & GOODS) or any(rest.max_load for rest in rests)
        has_setups = bool(tasks["setup"].any())
        _mark_irregular(problem, vehicles, has_goods, has_setups)
        is_timed = problem.has_deadlines or vehicles["counts_duration"].any() or bool(rests)
        pickups = np.zeros(instance.demands.shape) if instance.pickups is None else instance.pickups
        demand_deviations, pickup_deviations = problem.load_deviations
        return cls(
            **{field.name: getattr(base, field.name) for field in fields(base)}  # type: ignore[arg-type]
            | {"stops": stops, "vehicles": vehicles, "timed": bool(is_timed)},
            tasks=tasks,
            allowed=_allowed(problem),
            gaps=_gaps(windows),
            breaks=_breaks(rests),
            break_loads=_break_loads(rests, len(instance.dimensions)),
            capacities=np.array([instance.capacities(kind) for kind in fleet], float) + SLACK,
            demands=np.ascontiguousarray(instance.demands),
            pickups=np.ascontiguousarray(pickups),
            demand_deviations=np.ascontiguousarray(demand_deviations),
            pickup_deviations=np.ascontiguousarray(pickup_deviations),
            gamma=float(problem.uncertainty.gamma),
            last_change=_last_change(instance, windows),
            open_end=instance.open_end or -1,
            is_flexible=problem.is_flexible,
            is_soft=problem.objective.is_soft,
            has_gaps=instance.gaps is not None,
            has_setups=has_setups,
            has_goods=has_goods,
            has_backhauls=instance.backhauls,
            has_optional=bool(stops["is_optional"].any()),
            has_groups=Feature.GROUPS in features,
            is_ranked=bool(problem.stop_premium),
            may_reload=bool(vehicles["reloads"].any()),
            travels=tuple(each for pair in travels.values() for each in pair),
        )

    @property
    def reuses_capacity(self) -> bool:
        return self.has_goods

    @property
    def prices_overloads(self) -> bool:
        """A premium would pay for any overload, and groups do better without."""
        return not (self.has_goods or self.is_ranked or self.has_groups)

    @property
    def orders(self) -> Ints:
        return np.array(self.stops["order"])

    @property
    def prizes(self) -> Floats:
        return np.array(self.stops["prize"])

    @property
    def optional(self) -> Flags:
        return np.asarray(self.stops["is_optional"][self.stops["order"]] > 0)

    @property
    def max_reloads(self) -> int:
        return int(self.vehicles["reloads"].max())

    def drive_costs(self, tails: Any, heads: Any) -> Floats:
        vehicles, travels = self.vehicles, {travel.address: travel for travel in self.travels}
        time_costs = (vehicles["drive_cost"] + vehicles["duration_cost"]) * vehicles["pace"]
        costs = np.zeros(np.broadcast(tails, heads).shape)
        for address in np.unique(vehicles["travel"]).tolist():
            own, travel = vehicles["travel"] == address, travels[address]
            costs += vehicles["distance_cost"][own].sum() * travel.distances(tails, heads)
            costs += time_costs[own].sum() * travel.times(tails, heads)
        return costs / len(vehicles)


def data_of(problem: Problem, travel: Travel | None = None) -> ProblemData:
    """The arrays of a problem. Depots alone need none of a day's."""
    is_day = problem_features(problem) & (DAY_RULES - {Feature.DEPOTS, Feature.DEPOT_CHOICE})
    return (DayData if is_day else ProblemData).of(problem, travel)


@implements(travel_for, DayData)
def _own_travel(data: DayData, vehicle: Record) -> Travel:
    return struct_at(data.travel, vehicle.travel)  # type: ignore[no-any-return]


def _travels(problem: Problem, given: Travel | None) -> dict[tuple[str | None, float], tuple[Travel, Travel]]:
    """For each profile and speed, the travel with its prices as distances, and that with its real ones."""
    instance = problem.instance
    given = None if instance.traffic else given
    by_matrices: dict[tuple[float, ...], Travel] = {}
    by_prices: dict[tuple[int, int], Travel] = {}
    travels: dict[tuple[str | None, float], tuple[Travel, Travel]] = {}
    for (name, speed), seen in {
        (None, 1.0): problem,
        **{(kind.profile, kind.speed): problem.seen_by(number) for number, kind in enumerate(problem.fleet)},
    }.items():
        matrices = seen.instance.lengths, seen.instance.times, seen.instance.low, seen.instance.high
        if (key := (*map(id, matrices), speed if instance.traffic else 1.0)) not in by_matrices:
            if instance.traffic:
                by_matrices[key] = TrafficTravel.on(MatrixTravel.of(seen), seen, speed)
            else:
                by_matrices[key] = given or (MatrixTravel.of(seen) if instance.profiles else travel_of(seen))
        priced = roads = by_matrices[key]
        if (cost := problem.arc_prices(name)) is not None and not given:
            assert isinstance(roads, MatrixTravel), "profiles have matrices"
            if (pair := (id(roads), id(cost))) not in by_prices:
                by_prices[pair] = roads.priced_by(cost)
            priced = by_prices[pair]
        travels[name, speed] = priced, roads
    return travels


def _limits_work(kind: VehicleType) -> bool:
    return min(kind.max_drive, kind.longest_route) < math.inf


def _last_change(instance: Instance, windows: list[list[tuple[float, float]]]) -> float:
    """When the traffic last changes, or the last window opens or goods are released."""
    if instance.traffic is None:
        return math.inf
    release = 0.0 if instance.release is None else instance.release.max()
    return float(max(release, *instance.traffic.times[-1:], *(own[-1][0] for own in windows)))


def _extended(records: Records, dtype: np.dtype[Any]) -> Records:
    extended = np.zeros(len(records), dtype)
    for name in records.dtype.names or ():
        extended[name] = records[name]
    return extended


def _stops(problem: Problem, base: ProblemData) -> Records:
    instance, stops = problem.instance, _extended(base.stops, DAY_STOP)
    stops["deadline"] = stops["deadline"].clip(max=LAST_TIME)
    stops["partner"], stops["order"], stops["prize"] = instance.partners, instance.groups, problem.prizes
    stops["deviation"] = problem.load_deviations[0][:, 0]
    for stop in np.flatnonzero(stops["order"] != np.arange(len(stops))).tolist():
        first = stops[stops["order"][stop]]
        stops["next_member"][stop], first["next_member"] = first["next_member"], stop
    np.maximum.at(stops["order_prize"], stops["order"], stops["prize"])
    if instance.deliver_to is not None:
        ends = instance.deliver_to[starts := np.flatnonzero(instance.deliver_to >= 0)]
        stops["ships"][starts], stops["ships"][ends], stops["order"][ends] = PICKS_UP, DELIVERS, starts
        stops["order_prize"][starts] += stops["prize"][ends]
    stops["is_optional"] = instance.optional
    stops["is_optional"][stops["order"][~instance.optional]] = False
    if instance.pickups is not None:
        stops["pickup"] = instance.pickups[:, 0]
        stops["is_backhaul"] = instance.pickups.any(axis=1) & instance.backhauls
    if instance.release is not None:
        stops["release"] = instance.release * instance.is_customer
    if instance.setup is not None or any(own.setup is not None for own in instance.profiles.values()):
        stops["place"] = instance.places
    return stops


def _tasks(instance: Instance) -> Records:
    tasks = np.zeros(len(instance.ids), TASK)
    tasks["service"] = instance.service
    if instance.service_high is not None:
        tasks["service_delay"] = instance.service_high - instance.service
    if instance.setup is not None:
        _, numbers, counts = np.unique(instance.places, return_inverse=True, return_counts=True)
        setup, is_shared = instance.setup * instance.is_customer, counts[numbers] > 1
        tasks["service"] += setup * ~is_shared
        tasks["setup"] = setup * is_shared
    return tasks


def _vehicles(problem: Problem, base: ProblemData) -> Records:
    instance, vehicles, first_break = problem.instance, _extended(base.vehicles, DAY_VEHICLE), 0
    for vehicle, kind in zip(vehicles, problem.fleet, strict=True):
        start = base.stops[vehicle["start"]]
        for name in ("drive_cost", "task_cost", "duration_cost", "overtime_cost"):
            vehicle[name] = getattr(kind, name)
        if problem.arc_prices(kind.profile) is not None:
            vehicle["distance_cost"], vehicle["drive_cost"] = 1.0, 0.0
        vehicle["opens"] = max(start["ready"] + start["service"], kind.shift_start)
        vehicle["closes"], vehicle["regular_duration"] = kind.shift_end + SLACK, kind.max_duration
        vehicle["max_duration"] = kind.duration_limit
        vehicle["max_drive"], vehicle["max_distance"] = kind.max_drive + SLACK, kind.max_distance + SLACK
        vehicle["max_stops"] = instance.customers if kind.max_stops is None else kind.max_stops
        vehicle["reloads"] = min(kind.reloads, instance.customers - 1)
        vehicle["first_break"], vehicle["breaks"] = first_break, len(kind.breaks)
        vehicle["break_time"], first_break = (
            sum(rest.length for rest in kind.breaks),
            first_break + len(kind.breaks),
        )
        span = min(kind.duration_limit, kind.shift_end - vehicle["opens"]) - vehicle["break_time"]
        vehicle["longest"] = min(vehicle["longest"], span + SLACK)
        vehicle["counts_duration"] = bool(
            kind.wait_cost or kind.duration_cost or kind.max_duration < math.inf
        )
        if instance.traffic and (vehicle["drive_cost"] or _limits_work(kind)):
            vehicle["counts_duration"] = True
    return vehicles


def _mark_irregular(problem: Problem, vehicles: Records, has_goods: bool, has_setups: bool) -> None:
    """Mark the vehicles for which the quick tests of an insertion do not give its exact cost."""
    instance, has_gaps = problem.instance, problem.instance.gaps is not None
    has_dimensions, counts_duration = len(instance.dimensions) > 1, vehicles["counts_duration"] > 0
    are_all = (
        has_setups
        or problem.objective.is_soft
        or instance.has_missing_arcs
        or (has_goods and (has_dimensions or has_gaps))
        or (problem.uncertainty.demand_gamma > 0 and (has_goods or has_dimensions))
    )
    is_irregular = are_all | (vehicles["breaks"] > 0) | (counts_duration & (has_gaps or has_goods))
    is_irregular |= (vehicles["travel"] != vehicles["roads"]) & (vehicles["max_distance"] < math.inf)
    if instance.traffic:
        vehicles["is_estimated"] = ~is_irregular & ~np.array([*map(_limits_work, problem.fleet)])
        is_irregular |= counts_duration
    vehicles["is_irregular"] = is_irregular


def _breaks(rests: list[Break]) -> Records:
    rows = [(rest.length, rest.windows[0][0], rest.windows[-1][1], len(rest.windows) - 1) for rest in rests]
    breaks = np.array(rows, BREAK)
    breaks["deadline"] += SLACK
    return breaks


def _break_loads(rests: list[Break], dimensions: int) -> Floats:
    limits = [rest.max_load or (math.inf,) * dimensions for rest in rests]
    return np.asarray(np.reshape(limits, (-1, dimensions)) + SLACK)


def _allowed(problem: Problem) -> Flags:
    instance = problem.instance
    allowed = np.array([instance.may_serve(kind) for kind in problem.fleet]) & instance.is_customer
    for row, depots in zip(allowed, instance.bases.reload_at, strict=True):
        row[list(depots)] = True
    return allowed


def _gaps(windows: list[list[tuple[float, float]]]) -> Floats:
    gaps = np.zeros((len(windows), max(map(len, windows)) - 1, 2))
    for row, own in zip(gaps, windows, strict=True):
        if len(own) > 1:
            row[: len(own) - 1] = np.reshape(np.ravel(own)[1:-1], (-1, 2)) + np.array([SLACK, 0.0])
    return gaps


def with_required(data: ProblemData, stops: Ints, prize: float | None = None) -> ProblemData:
    """The data in which these stops' orders must be served. With `prize`, each other stop earns that."""
    if not (isinstance(data, DayData) and data.has_optional):
        return data
    records = data.stops.copy()
    records["is_optional"][records["order"][stops[stops > 0]]] = False
    changed = replace(data, stops=records)
    if prize is not None:
        records["prize"] = records["order_prize"] = prize * changed.optional
    return changed
