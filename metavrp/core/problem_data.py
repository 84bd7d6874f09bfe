"""A problem as the arrays that kernels read."""

import numpy as np

from metavrp.jit.structs import Struct, frozen
from metavrp.model.basics import TOLERANCE, Floats, Records
from metavrp.model.problem import Problem

# Half the judge's tolerance, so that a different order of additions cannot turn a plan infeasible.
SLACK = TOLERANCE / 2
SPARE_VISITS = 8

# `deadline` is the latest start that is allowed at all.
STOP = np.dtype([(name, "f8") for name in ("demand", "surge", "ready", "due", "deadline", "service")])
VEHICLE = np.dtype(
    [("count", "i8")]
    + [(name, "f8") for name in ("capacity", "pace", "fixed_cost", "distance_cost", "wait_cost", "longest")]
)


class ProblemData(Struct):
    """`distance_in` and `travel_in` are transposes, so that all arcs of one stop lie together in memory."""

    distance: Floats
    distance_in: Floats
    travel: Floats
    travel_in: Floats
    stops: Records
    vehicles: Records
    demand_gamma: float
    timed: bool
    split: bool
    whole_units: bool  # split orders are delivered in whole numbers
    rule: int  # the address of the user's route cost, or 0


def build_problem_data(problem: Problem, rule: int = 0) -> ProblemData:
    instance = problem.instance
    stops = np.zeros(len(instance.ids), STOP)
    for name in ("demand", "due", "service"):
        stops[name] = getattr(instance, name)
    stops["surge"], stops["ready"] = problem.demand_deviation, problem.opens
    stops["deadline"] = np.inf if problem.objective.is_soft else instance.due + SLACK
    vehicles = np.array(
        [
            (
                problem.max_routes(kind),
                kind.capacity + SLACK,
                1 / kind.speed,
                kind.fixed_cost,
                kind.distance_cost,
                kind.wait_cost,
                kind.longest_route + SLACK,
            )
            for kind in problem.fleet
        ],
        VEHICLE,
    )
    distance, travel = instance.distance, instance.travel_time
    if np.isinf(distance.max()):
        distance, travel = _bridge_missing_arcs(problem)
    if instance.destination:  # an empty route is not driven
        distance, travel = _without_direct_arc(distance), _without_direct_arc(travel)
    distance_in = _transposed(distance)
    return ProblemData(
        distance=distance,
        distance_in=distance_in,
        travel=travel,
        travel_in=distance_in if travel is distance else _transposed(travel),
        stops=stops,
        vehicles=vehicles,
        demand_gamma=float(min(problem.uncertainty.demand_gamma, len(stops))),
        timed=bool(np.isfinite(instance.due).any() or vehicles["wait_cost"].any()),
        split=problem.objective.split,
        whole_units=problem.whole_units,
        rule=rule,
    )


def max_visits(data: ProblemData) -> int:
    """A bound on the customers of one route, from capacity and time.

    Where orders are split the load sets no bound, so there this is a limit that the heuristics keep to.
    """
    stops, vehicles = data.stops, data.vehicles
    by_load = np.searchsorted(np.sort(stops["demand"][1:]).cumsum(), vehicles["capacity"].max(), "right")
    if data.split:
        by_load = 2 * by_load + SPARE_VISITS
    shift = min(stops["deadline"][0] - stops["ready"][0], vehicles["longest"].max())
    by_time = np.searchsorted(np.sort(stops["service"][1:]).cumsum(), shift, "right")
    return max(int(min(by_load, by_time)), 1)


def max_calls(data: ProblemData) -> int:
    """The heuristics' limit on the routes that call at one customer."""
    if not data.split:
        return 1
    stops, vehicles = data.stops, data.vehicles
    loads = (stops["demand"] + stops["surge"]).max() / vehicles["capacity"].min()
    return int(min(2 * loads + SPARE_VISITS, vehicles["count"].sum()))


def _bridge_missing_arcs(problem: Problem) -> tuple[Floats, Floats]:
    """Give missing arcs a prohibitive length. A search can then pass through plans that use them."""
    instance = problem.instance
    exists = np.isfinite(instance.distance)
    longest_out = np.where(exists, instance.distance, 0).max(axis=1)
    fixed = max(kind.fixed_cost / (kind.distance_cost or 1) for kind in problem.fleet)
    prohibitive = 10 * (longest_out.sum() + (longest_out[0] + fixed + 1) * instance.customers)
    return (
        frozen(np.where(exists, instance.distance, prohibitive)),
        frozen(np.where(exists, instance.travel_time, 0.0)),
    )


def _without_direct_arc(matrix: Floats) -> Floats:
    copy = matrix.copy()
    copy[0, 0] = 0.0
    copy.flags.writeable = False
    return copy


def _transposed(matrix: Floats) -> Floats:
    return matrix if np.array_equal(matrix, matrix.T) else frozen(matrix.T)
