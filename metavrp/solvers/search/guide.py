"""What the search works out once per problem: neighbours, insertion orders and a scale for costs."""

import numpy as np
from numpy.typing import NDArray

from metavrp.evaluate.interface import Evaluator
from metavrp.evaluate.jit import kernel
from metavrp.evaluate.network import Network
from metavrp.evaluate.routes import Routes, make_routes, rebuild
from metavrp.evaluate.setup import Setup
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Floats
from metavrp.solvers.search.parameters import Search

MOST_NEIGHBOURS = 100
NEARBY = 16
SPLIT_SCALE = 0.3  # split orders allow finer changes, which want lower temperatures


class Guide(Struct):
    neighbours: NDArray[np.uint32]  # for each customer the nearest ones, itself first
    orders: Floats  # sort keys of the customers; a row of zeros stands for a random order
    alone: Floats  # the cost of a route to one customer, by vehicle type; without load if orders are split
    nearby: int  # insertion tries the routes of this many neighbours; 0 for all routes
    removals: float
    longest_string: float
    split_rate: float
    blink_rate: float
    tail_swap_rate: float


def make_guide(network: Network, evaluator: Evaluator, parameters: Search) -> Guide:
    alone = np.empty((len(network.stops), len(network.vehicles)))
    _price_alone(network, evaluator, make_routes(network, evaluator, 1), alone)
    return Guide(
        neighbours=_neighbours(network),
        orders=_orders(network),
        alone=alone,
        nearby=NEARBY if len(network.stops) > 3 * NEARBY else 0,
        removals=float(parameters.removals) * _split_share(network),
        longest_string=float(parameters.longest_string),
        split_rate=float(parameters.split_rate),
        blink_rate=float(parameters.blink_rate),
        tail_swap_rate=float(parameters.tail_swap_rate),
    )


def cost_scale(network: Network, guide: Guide) -> float:
    """The mean cost of driving to one of the ten nearest customers. Temperatures are multiples of it."""
    near = guide.neighbours[1:, 1:11]
    lengths = network.distance[np.arange(1, len(network.stops))[:, None], near]
    lengths = lengths[lengths < network.distance.max()]  # leaves out missing arcs
    scale = float(lengths.mean() * network.vehicles["distance_cost"].mean()) if lengths.size else 0.0
    return (scale or 1.0) * (SPLIT_SCALE if network.split else 1.0)


def lateness_scale(setup: Setup, guide: Guide) -> float:
    """The cost of being late by the time that such a drive takes; 0 with hard windows."""
    if not setup.problem.objective.is_soft:
        return 0.0
    network = setup.network
    times = network.travel[np.arange(1, len(network.stops))[:, None], guide.neighbours[1:, 1:11]]
    return (
        setup.problem.late_rate * float(times.mean() * network.vehicles["pace"].mean()) if times.size else 0.0
    )


def _split_share(network: Network) -> float:
    """Where a few orders fill a vehicle, each takes several routes with it. So a ruin removes fewer."""
    load = network.stops["demand"][1:].mean()
    if not (network.split and load):
        return 1.0
    return float(min((2 + network.vehicles["capacity"].mean() / load) / 12, 1.0))


def _neighbours(network: Network) -> NDArray[np.uint32]:
    stops = len(network.stops)
    count = min(stops - 1, MOST_NEIGHBOURS)
    neighbours = np.zeros((stops, count), np.uint32)
    for stop in range(1, stops):
        gap = np.minimum(network.distance[stop], network.distance_in[stop])
        gap[0], gap[stop] = np.inf, -1.0
        nearest = np.argpartition(gap, count - 1)[:count]
        neighbours[stop] = nearest[np.lexsort((nearest, gap[nearest]))]
    return neighbours


def _orders(network: Network) -> Floats:
    """Rows repeat to give the weights of Christiaens and Vanden Berghe (2020)."""
    stops, from_depot = network.stops, network.distance[0]
    orders = [np.zeros(len(stops))] * 4 + [-stops["demand"]] * 4 + [-from_depot] * 2 + [from_depot]
    if network.timed:
        orders += [stops["due"] - stops["ready"], stops["ready"], -stops["due"]] * 2
    return np.array(orders)


@kernel
def _price_alone(network: Network, evaluator: Evaluator, routes: Routes, alone: Floats) -> None:
    for stop in range(1, len(network.stops)):
        for vehicle in range(len(network.vehicles)):
            routes.totals[0].size, routes.totals[0].vehicle = 1, vehicle
            routes.visits[0, 1].stop, routes.visits[0, 1].share = stop, 0.0 if network.split else 1.0
            alone[stop, vehicle] = rebuild(network, evaluator, routes, 0)
