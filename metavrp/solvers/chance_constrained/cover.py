"""The cheapest plan of given routes whose risks add up to no more than an allowance.

The allowance makes the linear relaxation loose, and a MIP solver slow. Few routes fit together, though, so a
depth-first search is quick. The relaxation's reduced costs order and prune it.
"""

from typing import NamedTuple

import numpy as np

from metavrp.core.packed import MIN_GAIN
from metavrp.core.problem_data import ProblemData
from metavrp.jit import Struct, inline, kernel, smaller
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.highs import optimise
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.partition import as_orders, partition_model, required_orders
from metavrp.solvers.sisr.route_pool import Columns

MAX_STEPS, STEPS_AT_ONCE = 60_000_000, 2_000_000

ROUTE = np.dtype(
    [(name, "i8") for name in ("start", "size", "vehicle")]
    + [(name, "f8") for name in ("cost", "reduced", "risk")]
)
# A level lists the routes that still fit, and tries in turn those that serve its `stop`.
LEVEL = np.dtype(
    [(name, "i8") for name in ("listed", "stop", "next", "route", "left")]
    + [(name, "f8") for name in ("cost", "reduced", "risk")]
)
STOP = np.dtype([("served", "i8"), ("routes", "i8"), ("reduced", "f8"), ("risk", "f8")])
STATE = np.dtype([("depth", "i8"), ("found", "i8"), ("to_beat", "f8")])


class Relaxation(NamedTuple):
    """A solved LP relaxation. No plan costs less than `bound` plus the reduced costs of its routes."""

    bound: float
    reduced: Floats


class Cover(Struct):
    routes: Records
    visits: Ints
    levels: Records
    lists: Ints
    stops: Records
    free: Ints
    best: Ints
    state: Records
    bound: float
    allowance: float


def relax(data: ProblemData, columns: Columns, risks: Floats, allowance: float, run: Run) -> Relaxation:
    """Solve the LP relaxation. Its bound is infinite if the routes make no plan, or if the time is up."""
    model, risky = partition_model(data, columns), np.flatnonzero(risks)
    model.addRow(-np.inf, 1.0, len(risky), risky, risks[risky] / allowance)
    if not (len(risks) and optimise(model, run)):
        return Relaxation(np.inf, np.zeros(len(risks)))
    return Relaxation(model.getObjectiveValue(), np.maximum(model.getSolution().col_dual, 0.0))


def cheapest_cover(
    data: ProblemData,
    columns: Columns,
    risks: Floats,
    allowance: float,
    relaxation: Relaxation,
    to_beat: float,
    run: Run,
    seconds: float,
) -> Ints:
    """The routes of the best plan below `to_beat` that is found in time; none if there is none.

    It serves the required orders alone.
    """
    columns, required = as_orders(data, columns), required_orders(data)
    order, routes = np.argsort(relaxation.reduced, kind="stable"), np.zeros(len(risks), ROUTE)
    routes["start"], routes["vehicle"] = columns.starts, columns.entries["vehicle"][columns.starts]
    routes["size"] = np.diff(columns.starts, append=len(columns.entries)) - 1
    routes["cost"], routes["reduced"], routes["risk"] = columns.cost, relaxation.reduced, risks
    deepest, ends = data.customers + 2, run.seconds + seconds
    cover = Cover(
        routes=routes,
        visits=columns.entries["stop"].copy(),
        levels=np.zeros(deepest, LEVEL),
        lists=np.zeros((deepest, len(routes)), np.int64),
        stops=np.zeros(data.customers + 1, STOP),
        free=data.vehicles["count"].copy(),
        best=np.zeros(deepest, np.int64),
        state=np.array([(1, 0, to_beat - MIN_GAIN)], STATE),
        bound=float(relaxation.bound),
        allowance=float(allowance),
    )
    cover.lists[0], cover.levels["listed"][0] = order, len(order)
    cover.levels["left"][1], cover.stops["served"][1:] = required.sum(), ~required
    for _ in range(MAX_STEPS // STEPS_AT_ONCE):
        if not _explore(cover, STEPS_AT_ONCE) or run.seconds > ends or run.cancelled:
            break
    return cover.best[: cover.state["found"][0]]


@kernel
def _explore(cover: Cover, steps: int) -> bool:
    """Go on for so many steps. Return whether there is more to explore."""
    state = cover.state[0]
    while state.depth and steps > 0:
        depth, level = state.depth, cover.levels[state.depth]
        if level.next == 0:
            steps -= _open(cover, depth)
        else:
            _mark(cover, level.route, -1)
        while level.next < level.listed and not _serves(cover, cover.lists[depth, level.next], level.stop):
            level.next += 1
        if level.next >= level.listed:
            state.depth -= 1
            continue
        level.route, level.next = cover.lists[depth, level.next], level.next + 1
        _mark(cover, level.route, 1)
        route, below = cover.routes[level.route], cover.levels[depth + 1]
        below.cost, below.reduced = level.cost + route.cost, level.reduced + route.reduced
        below.risk, below.left, below.next = level.risk + route.risk, level.left - route.size, 0
        if below.left:
            state.depth += 1
        elif below.cost < state.to_beat:
            state.to_beat, state.found = below.cost - MIN_GAIN, depth
            for index in range(depth):
                cover.best[index] = cover.levels[index + 1].route
    return bool(state.depth)


@inline
def _open(cover: Cover, depth: int) -> int:
    """List the routes that still fit, and pick the customer with the fewest. Return the steps that took."""
    level, stops = cover.levels[depth], cover.stops
    gap, room = cover.state[0].to_beat - cover.bound - level.reduced, cover.allowance - level.risk
    for stop in range(len(stops)):
        stops[stop].routes, stops[stop].reduced, stops[stop].risk = 0, np.inf, np.inf
    level.listed, steps = 0, len(stops)
    for index in range(cover.levels[depth - 1].listed):
        number = cover.lists[depth - 1, index]
        route, steps = cover.routes[number], steps + 4
        if route.reduced > gap:
            break
        if route.risk > room or not cover.free[route.vehicle] or _overlaps(cover, number):
            continue
        cover.lists[depth, level.listed] = number
        level.listed, steps = level.listed + 1, steps + route.size
        reduced, risk = route.reduced / route.size, route.risk / route.size
        for visit in range(route.start, route.start + route.size):
            own = stops[cover.visits[visit]]
            own.routes, own.reduced, own.risk = (
                own.routes + 1,
                smaller(own.reduced, reduced),
                smaller(own.risk, risk),
            )
    fewest = level.listed + 1
    for stop in range(1, len(stops)):
        if not stops[stop].served:
            gap, room = gap - stops[stop].reduced, room - stops[stop].risk
            if stops[stop].routes < fewest:
                fewest, level.stop = stops[stop].routes, stop
    if gap < 0 or room < -1e-12 or not fewest:
        level.listed = 0
    return int(steps)


@inline
def _serves(cover: Cover, number: int, stop: int) -> bool:
    route, answer = cover.routes[number], False
    for visit in range(route.start, route.start + route.size):
        answer |= cover.visits[visit] == stop
    return answer


@inline
def _overlaps(cover: Cover, number: int) -> bool:
    route, served = cover.routes[number], 0
    for visit in range(route.start, route.start + route.size):
        served += cover.stops[cover.visits[visit]].served
    return served > 0


@inline
def _mark(cover: Cover, number: int, change: int) -> None:
    route = cover.routes[number]
    cover.free[route.vehicle] -= change
    for visit in range(route.start, route.start + route.size):
        cover.stops[cover.visits[visit]].served += change
