"""The arrays that hold the routes of a planner's day."""

import numpy as np

from metavrp.core import route_arrays
from metavrp.core.day.data import DayData, record_type
from metavrp.core.evaluators.budget_states import levels_for, uncertain_steps
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.route_arrays import TOTAL, VISIT, RouteArrays
from metavrp.jit import default_of, implements, move
from metavrp.model.basics import Floats, Ints

# How many placements of its breaks a route tries. Under a graded evaluator it seldom finds one without fault.
MAX_PLACEMENTS, MAX_GRADED_PLACEMENTS = 48, 8

# `breaks` are those taken before the arrival, in the placement that is being tried, and in the best one.
# `trip` is the position of the last depot. `opens` and `closes` narrow the window. `work` is the travel and
# task time until the vehicle leaves. It leaves with `load`, in the first dimension: `head_load` and
# `tail_load` are the trip's most up to there, and from there on.
DAY_VISIT = record_type(
    VISIT, whole="breaks best_breaks trip", real="opens closes work load head_load tail_load"
)
# `earliest` and `latest` bound the departure, and `end` the return, if breaks and setups take no time.
# `time_cost` is that of duration, overtime and waiting, and `plan_cost` adds the penalty. `delivery_room` and
# `pickup_room` are the most that any trip has.
DAY_TOTAL = record_type(
    TOTAL,
    whole="reloads is_unfit",
    real="drive prize earliest latest end best_departure time_cost plan_cost delivery_room pickup_room",
)


class DayRoutes(RouteArrays):
    """`RouteArrays` with further fields, and a last row on which insertions are tried."""

    data: DayData
    rooms: Floats  # by route and dimension, at nominal demands. With goods on board it is not kept
    is_nominal: bool
    is_sampled: bool
    max_placements: int
    # Scratch, for one route at a time.
    on_board: Floats  # by position and dimension, in the worst case
    latest: Floats  # by position and breaks taken
    clocks: Floats
    states: Floats
    positions: Ints  # by stop


@route_arrays.make_routes.register
def _make_routes(data: DayData, evaluator: RouteEvaluator, count: int, checks_load: bool) -> DayRoutes:
    fields = route_arrays.route_fields(data, evaluator, count + 1, DAY_VISIT, DAY_TOTAL)
    width, dimensions = fields["visits"].shape[1], data.demands.shape[1]
    return DayRoutes(
        **fields,
        checks_load=checks_load,
        rooms=np.zeros((count + 1, dimensions)),
        is_nominal=evaluator.is_nominal,
        is_sampled=evaluator.is_graded and not data.is_soft,
        max_placements=MAX_GRADED_PLACEMENTS if evaluator.is_graded else MAX_PLACEMENTS,
        on_board=np.zeros((width, dimensions)),
        latest=np.zeros((width, data.vehicles["breaks"].max() + 1)),
        clocks=np.zeros(width),
        states=np.zeros((2, levels_for(data.gamma, uncertain_steps(data, width)).states)),
        positions=np.zeros(len(data.stops), np.int64),
    )


_copy_rows = default_of(route_arrays.copy_route)


@implements(route_arrays.copy_route, DayRoutes)
def _copy_route(target: DayRoutes, source: DayRoutes, route: int) -> None:
    _copy_rows(target, source, route)
    if source.rooms.shape[1] > 1:
        move(target.rooms[route], source.rooms[route], source.rooms.shape[1])
