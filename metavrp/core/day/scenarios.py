"""Sampled days for a planner's day: profiles, the limit on driving, and loads in every dimension and leg."""

import numpy as np

from metavrp.core.day.arrays import DayRoutes
from metavrp.core.day.data import DayData
from metavrp.core.day.legs import pause_on
from metavrp.core.duration import as_planned
from metavrp.core.evaluators import scenarios
from metavrp.core.evaluators.scenarios import DAYS, Scenarios
from metavrp.core.problem_data import Vehicle, travel_for
from metavrp.core.travel import arc_time, driving_time, usual_time
from metavrp.jit import default_of, implements, routine

_delivery_penalty = default_of(scenarios.overload_penalty)


@implements(scenarios.profile_factor, DayData)
def _profile_factor(data: DayData, vehicle: Vehicle, tail: int, head: int) -> float:
    """A profile's times vary in the same proportion as the instance's own."""
    usual = usual_time(data.travel, tail, head)
    return arc_time(travel_for(data, vehicle), tail, head) / usual if usual else 1.0


@implements(scenarios.mark_late_totals, DayRoutes)
def _mark_long_drives(routes: DayRoutes, evaluator: Scenarios, route: int) -> None:
    data, visits, table, total = routes.data, routes.visits[route], routes.table[route], routes.totals[route]
    vehicle, driven, returns = data.vehicles[total.vehicle], table[len(table) - 1], table[total.size + 1]
    if vehicle.max_drive == np.inf:
        return
    for day in range(DAYS):
        driven[day] = 0.0
    for position in range(total.size + 1):
        leg, times = scenarios.sampled_leg(
            evaluator, data, vehicle, visits[position].stop, visits[position + 1].stop
        )
        pause = pause_on(as_planned(leg, vehicle, visits, position + 1))
        for day in range(DAYS):
            entry, drive = table[position, day] + pause, times[day] * np.float32(leg.drive)
            driven[day] += driving_time(leg.travel, leg.tail, leg.head, entry, drive)
    for day in range(DAYS):
        returns[day] = np.inf if driven[day] > vehicle.max_drive else returns[day]


@implements(scenarios.overload_penalty, DayRoutes)
def _overload_penalty(routes: DayRoutes, evaluator: Scenarios, route: int) -> float:
    if routes.data.has_goods or routes.data.demands.shape[1] > 1:
        return float(evaluator.prices[1, _overloaded_days(routes, evaluator, route)])
    return _delivery_penalty(routes, evaluator, route)


@routine
def _overloaded_days(routes: DayRoutes, evaluator: Scenarios, route: int) -> int:
    """The days on which some leg exceeds some capacity. `evaluator.demands` counts in deviations."""
    data, visits, table, total = routes.data, routes.visits[route], routes.table[route], routes.totals[route]
    loads, shipped, is_over = table[len(table) - 1], table[len(table) - 1][DAYS:], table[0][DAYS:]
    for day in range(DAYS):
        is_over[day] = 0.0
    for dimension in range(data.demands.shape[1]):
        capacity = np.float32(data.capacities[total.vehicle, dimension])
        for day in range(DAYS):
            shipped[day] = 0.0
        for position in range(total.size + 1 if data.has_goods else 1):
            is_start = position == 0 or visits[position].trip == position
            if is_start:
                for day in range(DAYS):
                    loads[day] = shipped[day]
            for other in range(position + is_start, total.size + 1 if is_start else position + 1):
                stop, ships = visits[other].stop, data.stops[visits[other].stop].ships != 0
                if data.has_goods and visits[other].trip != visits[position].trip:
                    break
                amount, spread = data.demands[stop, dimension], data.demand_deviations[stop, dimension]
                if not is_start:
                    amount = data.pickups[stop, dimension] - amount
                    spread = data.pickup_deviations[stop, dimension] - spread
                for day in range(0 if is_start and ships else DAYS):
                    change = np.float32(amount) + np.float32(spread) * evaluator.demands[stop, day]
                    loads[day] += change
                    shipped[day] += change * ships
            for day in range(DAYS):
                is_over[day] += loads[day] > capacity
    count = 0
    for day in range(DAYS):
        count += is_over[day] > 0
    return count
