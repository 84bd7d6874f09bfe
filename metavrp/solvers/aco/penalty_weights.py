"""How an evaluator's penalty of any kind, such as for lateness, lowers the probability of an ant's step."""

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.packed import MIN_GAIN, vehicles_used
from metavrp.core.problem_data import ProblemData
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_distance
from metavrp.jit.decorators import implements, inline
from metavrp.jit.intrinsics import larger, smaller
from metavrp.jit.rng import Rng, uniform
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.run import Candidate
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.search_data import cost_scale, make_search_data

# In units of the best plan's cost per customer, and per route.
PENALTY_SCALE, MAX_VEHICLE_VALUE = 1.0, 2.0
RATES = np.dtype([("scale", "f8"), ("max_vehicle_value", "f8"), ("vehicle_value", "f8")])


class NoTolls(Struct):
    """The counterpart of `Tolls` for evaluators without penalties. Its type selects empty operations."""


class Tolls(Struct):
    """The rates at which ants weigh penalties. A step with a penalty of `scale` is a quarter as likely.

    When the fleet is used up, a vehicle is worth more than it costs. Each ant draws that `vehicle_value`, up
    to `max_vehicle_value`.
    """

    direct_cost: Floats  # the cost of a route to one customer, by vehicle type
    rates: Records  # one record

    def follow(self, data: ProblemData, best: Candidate) -> None:
        """Set the rates from this plan's cost, so that they mean the same at any price of lateness."""
        plan, fleet, rates = best.plan, data.vehicles["count"], self.rates[0]
        used = vehicles_used(plan, len(fleet))
        if used.any():
            rates["scale"] = max(PENALTY_SCALE * best.cost / data.customers, MIN_GAIN)
            is_used_up = (used == fleet)[used > 0].any()
            rates["max_vehicle_value"] = MAX_VEHICLE_VALUE * best.cost / used.sum() if is_used_up else 0.0


def make_tolls(data: ProblemData, evaluator: RouteEvaluator) -> Tolls | NoTolls:
    if not evaluator.is_graded:
        return NoTolls()
    search_data = make_search_data(data, evaluator, Search())
    return Tolls(search_data.direct_cost, np.array([(cost_scale(data, search_data), 0.0, 0.0)], RATES))


@inline
def draw_vehicle_value(tolls: Tolls | NoTolls, rng: Rng, is_infinite: bool) -> None:
    """Draw what a free vehicle is worth to the next ant, beyond its cost."""


@implements(draw_vehicle_value, Tolls)
def _draw_vehicle_value(tolls: Tolls, rng: Rng, is_infinite: bool) -> None:
    tolls.rates[0].vehicle_value = np.inf if is_infinite else tolls.rates[0].max_vehicle_value * uniform(rng)


@inline
def penalty_factor(
    tolls: Tolls | NoTolls,
    data: ProblemData,
    evaluator: RouteEvaluator,
    routes: RouteArrays,
    free: Ints,
    stop: int,
) -> float:
    """The factor on the weight of `stop` as the next visit of route 0; 0 if a new route is cheaper."""
    return 1.0


@implements(penalty_factor, Tolls)
def _penalty_factor(
    tolls: Tolls, data: ProblemData, evaluator: RouteEvaluator, routes: RouteArrays, free: Ints, stop: int
) -> float:
    total, rates, direct_cost = routes.totals[0], tolls.rates[0], np.inf
    for vehicle in range(len(free)):
        if free[vehicle]:
            direct_cost = smaller(direct_cost, tolls.direct_cost[stop, vehicle])
    if direct_cost == np.inf:  # the last route ends like the others, and the repair inserts the rest
        direct_cost = tolls.direct_cost[stop, total.vehicle]
    last, end = routes.visits[0, total.size], data.vehicles[total.vehicle].end
    detour = arc_distance(data.travel, last.stop, stop) + arc_distance(data.travel, stop, end) - last.distance
    detour_cost = data.vehicles[total.vehicle].distance_cost * detour
    limit = larger(direct_cost + rates.vehicle_value - detour_cost, MIN_GAIN)
    extra = interface.insertion_delta(evaluator, data, routes, 0, total.size, stop, limit)
    divisor = 1 + larger(extra, 0.0) / rates.scale
    return 1 / (divisor * divisor) if extra < limit else 0.0
