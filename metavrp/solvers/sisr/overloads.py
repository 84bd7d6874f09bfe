"""The price of excess load, at which SISR passes through overloaded plans."""

import numpy as np

from metavrp.core.load import excess_load
from metavrp.jit import inline, larger, smaller
from metavrp.solvers.sisr.cooling import CoolingSchedule
from metavrp.solvers.sisr.state import SearchState

# With the default temperatures, excess load then begins at the mean cost of carrying a load.
PRICE_RISE = 650.0
FEASIBLE_SHARE, PRICE_STEP, MIN_PRICE = 0.1, 1e-3, 1e-4
STEEP_BELOW = 2.5  # times a cooling's last temperature


def set_price_limit(search: SearchState, schedule: CoolingSchedule) -> None:
    """Set a cooling's limit on the price, from the mean cost of carrying a load. 0 forbids overloads."""
    state, data = search.state[0], search.data
    load = data.stops["demand"][np.unique(data.orders)].sum()
    state["price_limit"], state["price_share"], state["end_temperature"] = 0.0, 1.0, schedule.cold
    if schedule.overloads and load and not search.routes.checks_load:
        state["price_limit"] = PRICE_RISE * state["cost"] / load


@inline
def adapt_load_price(search: SearchState) -> None:
    """Steer the price of excess load toward a share of feasible plans, as HGS does (Vidal, 2022).

    It is a share of a limit that rises as the temperature falls, so the hot part of a cooling is overloaded
    most of the time. At the end the limit rises steeply, so that even the least excess becomes too dear.
    """
    state = search.state[0]
    coldness = state.end_temperature / state.temperature
    limit = state.price_limit * coldness * np.sqrt(coldness) * larger(STEEP_BELOW * coldness, 1.0) ** 12
    share = state.price_share * (1 + PRICE_STEP * (FEASIBLE_SHARE - (state.overloaded == 0)))
    state.price_share = larger(smaller(share, 1.0), MIN_PRICE)
    state.load_price = state.price_share * limit


@inline
def load_penalty(search: SearchState, excess: float) -> float:
    """The price of an excess load, or of a change in it."""
    return float(search.state[0].load_price * excess) if excess else 0.0


@inline
def change_in_excess(search: SearchState) -> float:
    change = 0.0
    for index in range(search.state[0].touched):
        route = search.touched[index]
        change += excess_load(search.routes, route) - excess_load(search.accepted, route)
    return change
