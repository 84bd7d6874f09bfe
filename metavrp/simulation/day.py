"""The simulation of a planner's day: breaks, limits on duration and driving, and loads on every leg."""

from typing import Any

import numpy as np

from metavrp.core.day.data import DayData
from metavrp.core.day.legs import after_breaks, completed, pause_on, start_on_arrival
from metavrp.core.duration import lateness, leave_time, make_leg, start_time
from metavrp.core.packed import NO_STOP, Packed, closes_route, packed_arcs, route_numbers
from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.core.travel import arrival, driving_time, from_usual
from metavrp.jit import implements, inline, larger
from metavrp.model.basics import TOLERANCE, Flags, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.sampling.draws import demand_excess


@inline
def drive_leg(data: ProblemData, plan: Packed, index: int, tail: int, block: Floats, arrivals: Floats) -> int:
    """Drive to an entry on all days, and turn its row of travel times into lateness. Return the late days.

    The row after the plan's is the clock.
    """
    entry, clock, row, late = plan[index], block[len(plan)], block[index], 0
    vehicle = data.vehicles[entry.vehicle]
    leg = make_leg(data, vehicle, tail, vehicle.end if entry.stop == NO_STOP else entry.stop, 1.0)
    for day in range(arrivals.shape[1]):
        arrivals[index, day] = arrival(leg.travel, leg.tail, leg.head, clock[day], row[day] * leg.drive)
    for day in range(len(clock)):
        start = start_time(leg, clock[day], row[day] * leg.drive)
        clock[day], row[day] = leave_time(leg, start), lateness(leg, start)
        late += row[day] > 0
    return late


@implements(drive_leg, DayData)
def _drive_day_leg(
    data: DayData, plan: Packed, index: int, tail: int, block: Floats, arrivals: Floats
) -> int:
    """A break that is missed makes the next arrival late, and so does too long a drive the route's end."""
    entry, clock, row, late = plan[index], block[len(plan)], block[index], 0
    vehicle, departure, driven = data.vehicles[entry.vehicle], block[-1], block[-2]
    is_first, is_last = index == 0 or plan[index - 1].stop == NO_STOP, entry.stop == NO_STOP
    if is_first:
        for day in range(len(clock)):
            departure[day], driven[day] = larger(clock[day], entry.departure), 0.0
    closes = departure[0] + vehicle.max_duration + SLACK if is_last else np.inf
    leg: Any = make_leg(data, vehicle, tail, vehicle.end if is_last else entry.stop, 1.0)
    leg = completed(leg, vehicle, 0.0, closes, 0 if is_first else plan[index - 1].breaks, entry.breaks)
    pause, factor = pause_on(leg), leg.drive * from_usual(leg.travel, leg.tail, leg.head)
    for day in range(len(clock)):
        leave = larger(clock[day], entry.departure)
        drive = driving_time(leg.travel, leg.tail, leg.head, leave + pause, row[day] * factor)
        time, missed = after_breaks(data, leg.first_break, leg.last_break, leave, leave + drive)
        if day < arrivals.shape[1]:
            arrivals[index, day] = time
        start, driven[day] = start_on_arrival(leg, time), driven[day] + drive
        missed = larger(missed, driven[day] - vehicle.max_drive) if is_last else missed
        clock[day], row[day] = (
            leave_time(leg, start),
            larger(lateness(leg, start), missed * (missed > TOLERANCE)),
        )
        late += row[day] > 0
    return late


def held_for_goods(problem: Problem, plan: Packed) -> Packed:
    """The plan in which no trip leaves before its goods are released and loaded."""
    instance = problem.instance
    if instance.release is None:
        return plan
    tails, heads = packed_arcs(plan, instance.terminals)
    held, firsts = plan.copy(), np.flatnonzero(~instance.is_customer[tails])
    releases = np.maximum.reduceat((instance.release * instance.is_customer)[heads], firsts)
    held["departure"][firsts] = np.maximum(
        plan["departure"][firsts], releases + instance.service[tails[firsts]]
    )
    return held


def overloaded(problem: Problem, data: DayData, plan: Packed, seed: int, first_day: int, days: int) -> Flags:
    """For each route and day, whether some leg exceeds a capacity, or a break's limit on the load."""
    _, heads = packed_arcs(plan, problem.instance.terminals)
    excess = (
        demand_excess(problem, heads, seed, first_day, days)
        if problem.demands_vary
        else np.zeros((len(plan), 1))
    )
    route_of = route_numbers(plan)
    is_over = np.zeros((closes_route(plan).sum(), days), bool)
    for route, entries in enumerate(np.split(np.arange(len(plan)), np.flatnonzero(np.diff(route_of)) + 1)):
        stops, limits = heads[entries], _limits(data, plan[entries])
        to_deliver, picked_up = _on_board(problem, stops)
        for dimension, limit in enumerate(limits.T):
            demands, pickups = (
                amounts[stops, dimension, None] + deviations[stops, dimension, None] * excess[entries]
                for amounts, deviations in (
                    (data.demands, data.demand_deviations),
                    (data.pickups, data.pickup_deviations),
                )
            )
            is_over[route] |= (to_deliver @ demands + picked_up @ pickups > limit[:, None] + SLACK).any(
                axis=0
            )
    return is_over


def _limits(data: DayData, route: Packed) -> Floats:
    """For the leg to each entry of a route, the most that may be on board in each dimension."""
    kind = route["vehicle"][0]
    limits = np.tile(data.capacities[kind], (len(route), 1))
    for number in range(route["breaks"][-1]):
        leg = np.searchsorted(route["breaks"], number, "right")
        limits[leg] = np.minimum(limits[leg], data.break_loads[data.vehicles["first_break"][kind] + number])
    return limits


def _on_board(problem: Problem, stops: Ints) -> tuple[Floats, Floats]:
    """For the leg to each stop of a route, whose demands and whose pickups are on board."""
    instance, legs = problem.instance, np.arange(len(stops))[:, None]
    is_depot, places = ~instance.is_customer[stops], np.arange(len(stops))
    trips, is_shipment = is_depot.cumsum() - is_depot, instance.partners[stops] >= 0
    in_trip = (trips[:, None] == trips) & ~is_shipment
    delivered_at = {stop: place for place, stop in enumerate(stops.tolist())}
    ends = np.array([delivered_at.get(partner, len(stops)) for partner in instance.partners[stops].tolist()])
    picked_up = (places < legs) & (in_trip | (is_shipment & (legs <= ends)))
    return 1.0 * (in_trip & (places >= legs)), 1.0 * picked_up
