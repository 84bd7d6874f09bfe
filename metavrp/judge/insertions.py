"""Where stops might be added to a route, and the least that this would cost: a quick sieve for the judge."""

import math

import numpy as np

from metavrp.judge.loads import Loads
from metavrp.judge.routes import JudgedRoute, work_cost
from metavrp.judge.timing import LEAVES, Timing
from metavrp.model.basics import TOLERANCE, Flags, Floats, Ints
from metavrp.model.geometry import ArcValues
from metavrp.model.problem import Problem


def route_value(problem: Problem, judged: JudgedRoute) -> float:
    """A route's cost with its lateness, in units of transport cost."""
    return judged.cost + (problem.late_rate * judged.lateness if problem.objective.is_soft else 0.0)


def least_costs(problem: Problem, judged: JudgedRoute, stops: Ints) -> Floats:
    """For each stop and leg, a lower bound on the cost of inserting it; infinite if that breaks a rule.

    For an end of a shipment it says only whether that may be the first of two insertions.
    """
    timing = Timing(problem, judged.route)
    instance, kind, path = timing.seen.instance, timing.kind, timing.path
    before, added, after = path[None, :-1], stops[:, None], path[None, 1:]

    def detour(arcs: ArcValues) -> Floats:
        return np.asarray(arcs[before, added] + arcs[added, after] - arcs[before, after])

    if timing.has_traffic:  # a detour may move the rest of the route out of the rush hour
        has_room = _has_room(timing, Loads(problem, judged.route, path, timing.calls), stops)
        may_fit = instance.may_serve(kind)[added] & (has_room | (instance.partners[added] >= 0))
        return np.where(may_fit, -math.inf, math.inf)
    is_pair = instance.partners[added] >= 0
    # Breaks are left out, as they make nothing earlier.
    arrival = (
        np.array(timing.times((), timing.earliest).worst[LEAVES]) + instance.times[before, added] / kind.speed
    )
    is_open = instance.may_serve(kind)[added] & (arrival < math.inf)
    if not problem.objective.is_soft:
        is_open &= arrival <= instance.due[added] + TOLERANCE
    if kind.max_stops is not None:
        is_open &= len(path) - len(timing.calls) + 1 + is_pair <= kind.max_stops
    # The next stop's setup may fall away.
    spared = np.zeros(after.shape) if instance.setup is None else instance.setup[after]
    work, drive = instance.service[added] - spared, detour(instance.times) / kind.speed
    distance, busy = judged.distance + detour(instance.lengths), timing.busy(len(kind.breaks)) + drive + work
    onward = (
        np.maximum(arrival, instance.ready[added])
        + instance.service[added]
        + instance.times[added, after] / kind.speed
    )
    fits = (
        (distance < math.inf)
        & (onward <= _latest_arrivals(timing) + TOLERANCE)
        & (distance <= kind.max_distance + TOLERANCE)
        & (sum(timing.travel) + drive <= kind.max_drive + TOLERANCE)
        & (busy <= kind.duration_limit + TOLERANCE)
        & _has_room(timing, Loads(problem, judged.route, path, timing.calls), stops)
    )
    with np.errstate(invalid="ignore"):  # a price of 0 on a missing arc, which does not fit anyway
        cost = (
            kind.fixed_cost
            + work_cost(timing, judged.distance, sum(timing.travel))
            + kind.task_cost * work
            + kind.duration_cost * busy
        )
        if timing.arc_prices is None:
            cost += kind.distance_cost * (distance - judged.distance) + kind.drive_cost * drive
        else:
            cost += detour(timing.arc_prices)
    cost = np.where(fits, cost - route_value(problem, judged), math.inf)
    return np.where(is_open, np.where(is_pair, -math.inf, cost), math.inf)


def _latest_arrivals(timing: Timing) -> Floats:
    """Each leg's latest arrival that keeps the rest in time, at mean times and without a setup there."""
    steps = timing.steps(())
    limits = timing.limits(steps, windows=not timing.problem.objective.is_soft)
    setup, stops = timing.seen.instance.setup, timing.path[1:]
    time, arrivals = math.inf, []
    for leg in reversed(range(len(stops))):
        drive, wait, service = steps[3 * leg : 3 * leg + 3]
        start, due = service.latest_begin(min(time, limits[3 * leg + 3])), limits[3 * leg + 2]
        spared = 0.0 if setup is None else float(setup[stops[leg]])
        arrivals.append(wait.latest_begin(min(start + spared, due)))
        time = drive.latest_begin(wait.latest_begin(min(start, due)))
    return np.array(arrivals[::-1])


def _has_room(timing: Timing, loads: Loads, stops: Ints) -> Flags:
    """Whether each stop's delivery fits up to each leg of its trip, and its pickup from there on."""
    instance, kind = timing.problem.instance, timing.kind
    room = np.array(instance.capacities(kind)) - np.array(loads.nominal[:-1]) + TOLERANCE
    trips = np.split(room, timing.calls[1:-1])
    fits = instance.demands[stops, None] <= np.vstack([np.minimum.accumulate(trip) for trip in trips])
    if instance.pickups is not None:
        fits &= instance.pickups[stops, None] <= np.vstack(
            [np.minimum.accumulate(trip[::-1])[::-1] for trip in trips]
        )
    return np.asarray(fits.all(axis=2))
