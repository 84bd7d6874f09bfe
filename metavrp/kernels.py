"""Compiled route evaluators for your own `numba.njit` functions.

Each takes `Evaluator.data`, which you pass in as an argument.
"""

import numba
import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.route import rebuild
from metavrp.core.route_arrays import RouteArrays, max_customers
from metavrp.jit import Struct, exchange, inline, public_kernel
from metavrp.model.basics import Flags, Ints

__all__ = ["route_cost"]


class KernelData(Struct):
    """A compiled problem with working space for several threads. Its fields are internal."""

    routes: RouteArrays  # a row for each thread
    is_taken: Ints  # whether a thread works in each row
    is_visited: Flags  # for each row and stop
    transport_weight: float  # in the objective
    penalty_weight: float

    @classmethod
    def of(cls, compiled: CompiledProblem) -> "KernelData":
        problem, data, evaluator, _ = compiled
        rows = numba.config.NUMBA_NUM_THREADS
        scratch = np.zeros(rows, np.int64), np.zeros((rows, len(data.stops)), bool)
        weights = problem.objective.value(1.0, 0.0), problem.cost_unit
        return cls(RouteArrays.of(data, evaluator, rows), *scratch, *map(float, weights))


@public_kernel
def route_cost(data: KernelData, positions: Ints, vehicle: int = 0) -> float:
    """The cost of one route under the objective; infinite if the route is not allowed.

    It can be called from Python and from compiled code, also on several threads at once.

    Parameters
    ----------
    data
        The attribute `data` of an `Evaluator`.
    positions
        The customers' positions in the instance, from 1, without the depot.
    vehicle
        The vehicle type, from 0.

    Examples
    --------
    >>> import numpy as np, metavrp
    >>> evaluator = metavrp.Evaluator(metavrp.Instance.from_arrays([(0, 0), (3, 4)]))
    >>> metavrp.kernels.route_cost(evaluator.data, np.array([1]), 0)
    10.0
    """
    if not 0 <= vehicle < len(data.routes.data.vehicles):
        raise ValueError("route_cost: the fleet has no such vehicle type")
    for stop in positions:
        if not 1 <= stop <= data.routes.data.customers:
            raise ValueError("route_cost: positions run from 1 to the number of customers")
    if len(positions) > max_customers(data.routes):
        return np.inf
    row = 0
    while exchange(data.is_taken, row, 1):
        row = (row + 1) % len(data.is_taken)
    total = data.routes.totals[row]
    total.size, total.vehicle = 0, vehicle
    for stop in positions:
        total.size += 1
        visit = data.routes.visits[row, total.size]
        visit.stop, visit.share = stop, 1.0
    cost = _cost_of_row(data, row)
    exchange(data.is_taken, row, 0)
    return cost


@inline
def _cost_of_row(data: KernelData, row: int) -> float:
    visits, total, is_visited = data.routes.visits[row], data.routes.totals[row], data.is_visited[row]
    repeats = False
    for position in range(1, total.size + 1):
        repeats |= is_visited[visits[position].stop]
        is_visited[visits[position].stop] = True
    for position in range(1, total.size + 1):
        is_visited[visits[position].stop] = False
    if repeats or rebuild(data.routes, row) == np.inf or total.distance >= data.routes.data.travel.missing:
        return np.inf
    return float(data.transport_weight * (total.cost - total.penalty) + data.penalty_weight * total.penalty)
