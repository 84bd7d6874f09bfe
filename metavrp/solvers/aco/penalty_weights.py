"""How an evaluator's penalty of any kind, such as for lateness, lowers the probability of an ant's step."""

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.packed import MIN_GAIN, pack, vehicles_used
from metavrp.core.problem_data import ProblemData
from metavrp.core.route import price_routes
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_distance
from metavrp.jit import Rng, Struct, implements, inline, larger, smaller, uniform
from metavrp.model.basics import Floats, Ints, Records
from metavrp.model.plan import Route
from metavrp.solvers.run import Candidate
from metavrp.solvers.sisr.search_data import SearchData

# In units of the best plan's cost per customer, and per route.
PENALTY_SCALE, MAX_VEHICLE_VALUE = 1.0, 2.0
RATES = np.dtype([("scale", "f8"), ("max_vehicle_value", "f8"), ("vehicle_value", "f8")])


class NoPenaltyWeights(Struct):
    """The stand-in for evaluators without penalties. Its type selects empty operations."""


class PenaltyWeights(Struct):
    """The rates at which ants weigh penalties. A step with a penalty of `scale` is a quarter as likely.

    When the fleet is used up, a vehicle is worth more than it costs. Each ant draws that `vehicle_value`, up
    to `max_vehicle_value`.
    """

    direct_cost: Floats  # the cost of a route to one customer, by vehicle type
    rates: Records  # one record

    def set_rates(self, data: ProblemData, best: Candidate) -> None:
        """Set the rates from this plan's cost, so that they mean the same at any price of lateness."""
        plan, fleet, rates = best.plan, data.vehicles["count"], self.rates[0]
        used = vehicles_used(plan, data.vehicles)
        if used.any():
            rates["scale"] = max(PENALTY_SCALE * best.cost / data.customers, MIN_GAIN)
            is_used_up = (used == fleet)[used > 0].any()
            rates["max_vehicle_value"] = MAX_VEHICLE_VALUE * best.cost / used.sum() if is_used_up else 0.0


def make_penalty_weights(data: ProblemData, evaluator: RouteEvaluator) -> PenaltyWeights | NoPenaltyWeights:
    if not evaluator.is_graded:
        return NoPenaltyWeights()
    customers, kinds, share = range(1, data.customers + 1), range(len(data.vehicles)), float(not data.split)
    singles = pack([Route((stop,), (share,), kind) for stop in customers for kind in kinds])
    costs = np.r_[np.zeros(len(kinds)), price_routes(RouteArrays.of(data, evaluator, 1), singles)[0]]
    return PenaltyWeights(
        costs.reshape(-1, len(kinds)), np.array([(SearchData.of(data).cost_scale, 0.0, 0.0)], RATES)
    )


@inline
def draw_vehicle_value(penalties: PenaltyWeights | NoPenaltyWeights, rng: Rng, is_infinite: bool) -> None:
    """Draw what a free vehicle is worth to the next ant, beyond its cost."""


@implements(draw_vehicle_value, PenaltyWeights)
def _draw_vehicle_value(penalties: PenaltyWeights, rng: Rng, is_infinite: bool) -> None:
    penalties.rates[0].vehicle_value = (
        np.inf if is_infinite else penalties.rates[0].max_vehicle_value * uniform(rng)
    )


@inline
def penalty_factor(
    penalties: PenaltyWeights | NoPenaltyWeights, routes: RouteArrays, free: Ints, stop: int
) -> float:
    """The factor on the weight of `stop` as the next visit of route 0; 0 if a new route is cheaper."""
    return 1.0


@implements(penalty_factor, PenaltyWeights)
def _penalty_factor(penalties: PenaltyWeights, routes: RouteArrays, free: Ints, stop: int) -> float:
    data, total, rates, direct_cost = routes.data, routes.totals[0], penalties.rates[0], np.inf
    for vehicle in range(len(free)):
        if free[vehicle]:
            direct_cost = smaller(direct_cost, penalties.direct_cost[stop, vehicle])
    if direct_cost == np.inf:  # the last route ends like the others, and the repair inserts the rest
        direct_cost = penalties.direct_cost[stop, total.vehicle]
    last, end = routes.visits[0, total.size], data.vehicles[total.vehicle].end
    detour = arc_distance(data.travel, last.stop, stop) + arc_distance(data.travel, stop, end) - last.distance
    detour_cost = data.vehicles[total.vehicle].distance_cost * detour
    limit = larger(direct_cost + rates.vehicle_value - detour_cost, MIN_GAIN)
    extra = interface.insertion_delta(routes.evaluator, routes, 0, total.size, stop, limit)
    divisor = 1 + larger(extra, 0.0) / rates.scale
    return 1 / (divisor * divisor) if extra < limit else 0.0
