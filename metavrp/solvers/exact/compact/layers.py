"""The copies of the network in the programme, and the vehicles that each stands for.

Without split orders, one layer holds all routes of a vehicle type, since no two of them meet. With split
orders, only a layer for each vehicle is exact. A layer that pools several is a relaxation: where its routes
meet, they can trade time and load.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from metavrp.model.basics import TOLERANCE
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.resources import largest_orders, load_steps, states_of, time_steps

# Before any arc is ruled out. HiGHS needs minutes for just the relaxation of a larger programme.
MAX_COLUMNS = 250_000
# Building a layer takes as long as this many columns, however few it has.
MIN_LAYER = 500


class Layer(NamedTuple):
    name: str
    vehicle: int
    routes: int  # at most
    is_pool: bool


def max_routes(problem: Problem, kind: VehicleType) -> int:
    """Some optimal plan has no more routes of this type.

    With split orders, call a route light if it is at most half full. One whose customers are all on other
    light routes can hand its load to those and stay at home. So each light route has a customer to itself.
    That changes no other route's stops, so it needs no triangle inequality.
    """
    customers, orders = problem.instance.customers, largest_orders(problem)[1:]
    if not problem.objective.split:
        return int(min(kind.available, customers))
    count = customers + math.floor(2 * orders.sum() / usable_capacity(problem, kind))
    if problem.whole_units:  # a route delivers at least one unit, or is the only one at a customer
        count = min(count, int(orders.clip(1).sum()))
    return int(min(kind.available, count))


def usable_capacity(problem: Problem, kind: VehicleType) -> float:
    is_rounded = problem.whole_units and kind.capacity < math.inf
    return math.floor(kind.capacity + TOLERANCE) if is_rounded else kind.capacity


def layers_of(problem: Problem, singles: Sequence[int]) -> list[Layer]:
    """`singles` says how many vehicles of each type get their own layer, where orders are split."""
    layers = []
    for vehicle, kind in enumerate(problem.fleet):
        count = max_routes(problem, kind)
        own = min(singles[vehicle], count) if problem.objective.split else 0
        layers += [Layer(f"t{vehicle}v{index}", vehicle, 1, False) for index in range(own)]
        if rest := count - own:
            layers.append(Layer(f"t{vehicle}", vehicle, rest, problem.objective.split and rest > 1))
    return layers


def columns_needed(problem: Problem, layers: Sequence[Layer]) -> int:
    """An estimate that allocates nothing of that size."""
    arcs = problem.instance.customers * (problem.instance.customers + 1)
    per_arc = [
        2 + states_of(time_steps(problem, kind)) + states_of(load_steps(problem, kind))
        for kind in problem.fleet
    ]
    return sum(max(arcs * per_arc[layer.vehicle], MIN_LAYER) for layer in layers)


def require_small(problem: Problem, singles: Sequence[int] | None = None, most: int = MAX_COLUMNS) -> None:
    columns = columns_needed(problem, layers_of(problem, singles or [0] * len(problem.fleet)))
    if columns > most:
        fewer = "fewer customers or vehicles" if singles and problem.objective.split else "fewer customers"
        raise InputError(
            f"the compact model of {problem.instance.name} would have about {columns:,} variables, "
            f"and the limit is {most:,}: take {fewer}, or use the method search"
        )
