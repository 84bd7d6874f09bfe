"""The preallocated arrays that hold routes, one to a row. `route` keeps them up to date."""

from functools import singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.core.duration import Leg, make_leg
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.packed import NO_STOP, Packed
from metavrp.core.problem_data import ProblemData, Vehicle, max_visits
from metavrp.jit import Struct, inline, move
from metavrp.model.basics import Floats, Ints, Records

VISIT = np.dtype(
    [
        ("stop", "i8"),
        ("share", "f8"),
        ("distance", "f8"),  # to the next stop
        ("time", "f8"),  # the mean time to the next stop, at speed 1
        ("leave", "f8"),  # the earliest departure; infinite once the route is late
        ("latest", "f8"),  # the latest start that keeps the rest on time
        ("no_wait", "f8"),  # the earliest arrival from which the rest of the route does not wait
    ]
)
TOTAL = np.dtype(
    [
        ("size", "i8"),
        ("vehicle", "i8"),
        ("room", "f8"),  # the capacity left at nominal demands
        ("deviation", "f8"),  # the most load that the demand budget adds
        ("last_deviation", "f8"),  # the smallest customer's deviation that counts in full
        ("next_deviation", "f8"),  # the one that counts by the budget's fraction
        ("distance", "f8"),
        ("work", "f8"),  # mean travel and service time
        ("departure", "f8"),
        ("waiting", "f8"),
        ("penalty", "f8"),  # the evaluator's cost
        ("known_first", "i8"),  # how many first and last customers have their rows, if the evaluator is lazy
        ("known_last", "i8"),
        ("rule_cost", "f8"),  # that of the user's rule
        ("cost", "f8"),  # infinite if the route is infeasible
    ]
)
# Beyond its customers a row has room for the start, the end, one customer too many, and two scratch rows.
_SPARE_POSITIONS = 5


class RouteArrays(Struct):
    """Some routes of a problem. One of `size` customers starts at position 0, and ends at `size + 1`."""

    data: ProblemData
    evaluator: RouteEvaluator
    visits: Records
    totals: Records
    table: NDArray[Any]  # the evaluator's values for each position
    ranked: Floats  # scratch for the demand budget
    listed: Ints  # scratch for the user's rule
    checks_load: bool  # if not, an overloaded route has a finite cost, and the caller must look for it

    @classmethod
    def of(
        cls, data: ProblemData, evaluator: RouteEvaluator, count: int, checks_load: bool = True
    ) -> "RouteArrays":
        return make_routes(data, evaluator, count, checks_load)


@singledispatch
def make_routes(data: ProblemData, evaluator: RouteEvaluator, count: int, checks_load: bool) -> RouteArrays:
    """The arrays that suit a type of data."""
    return RouteArrays(**route_fields(data, evaluator, count, VISIT, TOTAL), checks_load=checks_load)


def route_fields(
    data: ProblemData, evaluator: RouteEvaluator, count: int, visit: Any, total: Any
) -> dict[str, Any]:
    blank_row, shape = evaluator.blank_row(), (count, max_visits(data) + _SPARE_POSITIONS)
    return {
        "data": data,
        "evaluator": evaluator,
        "visits": np.zeros(shape, visit),
        "totals": np.zeros(count, total),
        "table": np.zeros((*shape, len(blank_row)), blank_row.dtype),
        "ranked": np.zeros(shape),
        "listed": np.zeros(shape, np.int64),
    }


@inline
def max_customers(routes: RouteArrays) -> int:
    """The most customers of a feasible route. A row has room for one more."""
    return routes.visits.shape[1] - _SPARE_POSITIONS  # type: ignore[no-any-return]


@inline
def leg_to(data: ProblemData, vehicle: Vehicle, visits: Records, position: int) -> Leg:
    """The leg that leads to a position of a route."""
    before = visits[position - 1]
    return make_leg(data, vehicle, before.stop, visits[position].stop, before.time)


@inline
def position_of(routes: RouteArrays, route: int, stop: int) -> int:
    """The last position at which a route calls at a customer; 0 if it does not."""
    position: int = routes.totals[route].size
    while position and routes.visits[route, position].stop != stop:
        position -= 1
    return position


@inline
def move_positions(routes: RouteArrays, route: int, target: int, source: int, count: int) -> None:
    """Move some positions of a route, with all that they hold."""
    move(routes.visits[route][target:], routes.visits[route][source:], count)
    if routes.table.shape[2]:
        move(routes.table[route, target], routes.table[route, source], count * routes.table.shape[2])


@inline
def copy_route(target: RouteArrays, source: RouteArrays, route: int) -> None:
    positions = source.totals[route].size + 2
    move(target.totals[route:], source.totals[route:], 1)
    move(target.visits[route], source.visits[route], positions)
    if source.table.shape[2]:
        move(target.table[route], source.table[route], positions * source.table.shape[2])


@inline
def write_route(packed: Packed, length: int, routes: RouteArrays, route: int) -> int:
    """Append a route to the first `length` entries of a packed plan, and return the new length."""
    total = routes.totals[route]
    for position in range(1, total.size + 2):
        entry, visit = packed[length], routes.visits[route, position]
        entry.stop, entry.vehicle, entry.share = visit.stop, total.vehicle, visit.share
        entry.breaks, entry.departure, length = 0, 0.0, length + 1
    packed[length - 1].stop, packed[length - 1].share = NO_STOP, 0.0
    return length
