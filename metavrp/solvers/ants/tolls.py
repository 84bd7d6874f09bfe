"""How ants weigh an evaluator's extra cost, such as lateness. Nothing here knows what that cost is for."""

import numpy as np

from metavrp.evaluate import interface
from metavrp.evaluate.budget import Budget
from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import implements, inline
from metavrp.evaluate.network import Network, larger, smaller
from metavrp.evaluate.packed import LEAST_GAIN
from metavrp.evaluate.rng import Rng, uniform
from metavrp.evaluate.routes import Routes
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.run import Candidate
from metavrp.solvers.search.guide import cost_scale, make_guide
from metavrp.solvers.search.parameters import Search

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

    def follow(self, network: Network, best: Candidate) -> None:
        """Measure tolls against this plan, so that they mean the same at any price of lateness."""
        plan, fleet, rates = best.plan, network.vehicles["count"], self.rates[0]
        used = np.bincount(plan["vehicle"][plan["stop"] == 0], minlength=len(fleet))
        if used.any():
            rates["bearable"] = max(BEARABLE * best.cost / (len(network.stops) - 1), LEAST_GAIN)
            rates["premium"] = PREMIUM * best.cost / used.sum() if (used == fleet)[used > 0].any() else 0.0


def make_tolls(network: Network, evaluator: Evaluator) -> Tolls | NoTolls:
    if isinstance(evaluator, Budget):
        return NoTolls()
    guide = make_guide(network, evaluator, Search())
    return Tolls(guide.alone, np.array([(cost_scale(network, guide), 0.0, 0.0)], RATES))


@inline
def draw_premium(tolls: Tolls | NoTolls, rng: Rng, at_any_price: bool) -> None:
    """Settle what a vehicle is worth to the next ant."""


@implements(draw_premium, Tolls)
def _draw_premium(tolls: Tolls, rng: Rng, at_any_price: bool) -> None:
    tolls.rates[0].drawn = np.inf if at_any_price else tolls.rates[0].premium * uniform(rng)


@inline
def appeal(
    tolls: Tolls | NoTolls, network: Network, evaluator: Evaluator, routes: Routes, free: Ints, stop: int
) -> float:
    """The factor on the chance that `stop` comes next in the first route; 0 if a new route is cheaper."""
    return 1.0


@implements(appeal, Tolls)
def _appeal(
    tolls: Tolls, network: Network, evaluator: Evaluator, routes: Routes, free: Ints, stop: int
) -> float:
    total, rates, alone = routes.totals[0], tolls.rates[0], np.inf
    for vehicle in range(len(free)):
        if free[vehicle]:
            alone = smaller(alone, tolls.alone[stop, vehicle])
    if alone == np.inf:  # the last route ends like the others, and what it leaves is shared out
        alone = tolls.alone[stop, total.vehicle]
    last = routes.visits[0, total.size]
    detour = network.distance[last.stop, stop] + network.distance_in[0, stop] - last.leg
    limit = larger(alone + rates.drawn - network.vehicles[total.vehicle].distance_cost * detour, LEAST_GAIN)
    extra = interface.price(evaluator, network, routes, 0, total.size, stop, limit)
    dislike = 1 + larger(extra, 0.0) / rates.bearable
    return 1 / (dislike * dislike) if extra < limit else 0.0
