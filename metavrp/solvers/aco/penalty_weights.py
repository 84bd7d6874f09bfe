"""How ants weigh an evaluator's extra cost, such as lateness. Nothing here knows what that cost is for."""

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
BEARABLE, PREMIUM = 1.0, 2.0
RATES = np.dtype([("bearable", "f8"), ("premium", "f8"), ("drawn", "f8")])


class NoTolls(Struct):
    """Stands in where the evaluator only allows or forbids. Its type selects operations that do nothing."""


class Tolls(Struct):
    """A step that costs `bearable` extra is a quarter as likely.

    A vehicle of a fleet that is used up is worth more than it costs. An ant draws how much, up to `premium`.
    """

    alone: Floats  # the cost of a route to one customer, by vehicle type
    rates: Records  # one record

    def follow(self, data: ProblemData, best: Candidate) -> None:
        """Measure tolls against this plan, so that they mean the same at any price of lateness."""
        plan, fleet, rates = best.plan, data.vehicles["count"], self.rates[0]
        used = vehicles_used(plan, len(fleet))
        if used.any():
            rates["bearable"] = max(BEARABLE * best.cost / data.customers, MIN_GAIN)
            rates["premium"] = PREMIUM * best.cost / used.sum() if (used == fleet)[used > 0].any() else 0.0


def make_tolls(data: ProblemData, evaluator: RouteEvaluator) -> Tolls | NoTolls:
    if not evaluator.is_graded:
        return NoTolls()
    search_data = make_search_data(data, evaluator, Search())
    return Tolls(search_data.alone, np.array([(cost_scale(data, search_data), 0.0, 0.0)], RATES))


@inline
def draw_premium(tolls: Tolls | NoTolls, rng: Rng, at_any_price: bool) -> None:
    """Settle what a vehicle is worth to the next ant."""


@implements(draw_premium, Tolls)
def _draw_premium(tolls: Tolls, rng: Rng, at_any_price: bool) -> None:
    tolls.rates[0].drawn = np.inf if at_any_price else tolls.rates[0].premium * uniform(rng)


@inline
def appeal(
    tolls: Tolls | NoTolls,
    data: ProblemData,
    evaluator: RouteEvaluator,
    routes: RouteArrays,
    free: Ints,
    stop: int,
) -> float:
    """The factor on the chance that `stop` comes next in the first route; 0 if a new route is cheaper."""
    return 1.0


@implements(appeal, Tolls)
def _appeal(
    tolls: Tolls, data: ProblemData, evaluator: RouteEvaluator, routes: RouteArrays, free: Ints, stop: int
) -> float:
    total, rates, alone = routes.totals[0], tolls.rates[0], np.inf
    for vehicle in range(len(free)):
        if free[vehicle]:
            alone = smaller(alone, tolls.alone[stop, vehicle])
    if alone == np.inf:  # the last route ends like the others, and what it leaves is shared out
        alone = tolls.alone[stop, total.vehicle]
    last, end = routes.visits[0, total.size], data.vehicles[total.vehicle].end
    detour = arc_distance(data.travel, last.stop, stop) + arc_distance(data.travel, stop, end) - last.distance
    limit = larger(alone + rates.drawn - data.vehicles[total.vehicle].distance_cost * detour, MIN_GAIN)
    extra = interface.insertion_delta(evaluator, data, routes, 0, total.size, stop, limit)
    dislike = 1 + larger(extra, 0.0) / rates.bearable
    return 1 / (dislike * dislike) if extra < limit else 0.0
