"""A problem as the arrays that kernels read."""

from typing import Any, TypeAlias

import numpy as np

from metavrp.core.travel import Travel, travel_of
from metavrp.jit import Struct, inline
from metavrp.model.basics import MAX_MATRIX_STOPS, TOLERANCE, Flags, Floats, Ints, Record, Records
from metavrp.model.problem import Problem

# The kernels' tolerance: half the judge's, so that another order of additions cannot turn a plan infeasible.
SLACK = TOLERANCE / 2

SPARE_VISITS = 8
MAX_POSITIONS = 2**26  # in all routes of a very large instance

STOP = np.dtype(
    [
        ("demand", "f8"),
        ("deviation", "f8"),  # how much more it may order
        ("ready", "f8"),
        ("due", "f8"),
        ("deadline", "f8"),  # the latest start that is allowed at all: infinite where windows are soft
        ("service", "f8"),
        ("service_delay", "f8"),  # how much longer it may take
    ]
)
VEHICLE = np.dtype(
    [
        ("row", "i8"),  # the type whose vehicles it uses: itself, unless it is that at another depot
        ("count", "i8"),  # 0 if it uses those of another type
        ("start", "i8"),  # the stops at which its routes start and end
        ("end", "i8"),
        ("capacity", "f8"),
        ("pace", "f8"),  # the factor on travel times: one over the speed
        ("fixed_cost", "f8"),
        ("distance_cost", "f8"),
        ("wait_cost", "f8"),
        ("longest", "f8"),  # the limit on mean travel and service time
    ]
)
Vehicle: TypeAlias = Record  # of `VEHICLE`


class ProblemData(Struct):
    """The stops, vehicle types and arcs. Stops 1 to `customers` are customers, and all others depots."""

    travel: Travel
    stops: Records
    vehicles: Records
    customers: int
    visit_limit: int  # the customers of one route that memory allows
    demand_gamma: float
    timed: bool  # if not, routes keep no schedule
    services_vary: bool
    split: bool
    whole_units: bool  # split orders are delivered in whole numbers
    rule: int  # the address of the user's rule, or 0

    @classmethod
    def of(cls, problem: Problem, travel: Travel | None = None) -> "ProblemData":
        instance, fleet = problem.instance, problem.fleet
        stops, vehicles = np.zeros(len(instance.ids), STOP), np.zeros(len(fleet), VEHICLE)
        for name in ("demand", "due", "service"):
            stops[name] = getattr(instance, name)
        stops["deviation"], stops["ready"] = problem.demand_deviation, problem.opens
        stops["service_delay"] = problem.service_range[2] - instance.service
        stops["deadline"] = np.inf if problem.objective.is_soft else instance.due + SLACK
        for name in ("fixed_cost", "distance_cost", "wait_cost"):
            vehicles[name] = [getattr(kind, name) for kind in fleet]
        vehicles["start"], vehicles["end"] = instance.terminals.T
        vehicles["row"] = instance.bases.rows
        vehicles["count"][: len(instance.fleet)] = [
            problem.max_routes(kind) for kind in fleet[: len(instance.fleet)]
        ]
        vehicles["capacity"] = [kind.capacity + SLACK for kind in fleet]
        vehicles["pace"] = [1 / kind.speed for kind in fleet]
        vehicles["longest"] = [kind.longest_route + SLACK for kind in fleet]
        is_huge = len(stops) > MAX_MATRIX_STOPS
        return cls(
            travel=travel or travel_of(problem),
            stops=stops,
            vehicles=vehicles,
            customers=instance.customers,
            visit_limit=int(MAX_POSITIONS // vehicles["count"].sum() if is_huge else len(stops)),
            demand_gamma=float(min(problem.uncertainty.demand_gamma, len(stops))),
            timed=bool(np.isfinite(instance.due).any() or vehicles["wait_cost"].any()),
            services_vary=problem.services_vary,
            split=problem.objective.split,
            whole_units=problem.whole_units,
            rule=0,
        )

    @property
    def customer_stops(self) -> Records:
        return self.stops[1 : self.customers + 1]

    @property
    def reuses_capacity(self) -> bool:
        """Whether a route may serve more than its vehicle holds at once."""
        return False

    @property
    def prices_overloads(self) -> bool:
        """Whether a search may pass through overloaded plans. A user's rule may count on the load to fit."""
        return not (self.split or self.rule)

    @property
    def is_divisible(self) -> bool:
        """Whether some routes of a plan make a problem of their own."""
        return not (self.split or self.optional.any())

    @property
    def max_reloads(self) -> int:
        return 0

    @property
    def orders(self) -> Ints:
        """For each stop, the one that stands for its group or shipment."""
        return np.arange(len(self.stops))

    @property
    def prizes(self) -> Floats:
        """What it costs to leave out each stop, where that is allowed."""
        return np.zeros(len(self.stops))

    @property
    def optional(self) -> Flags:
        """Whether each stop's order may be left out."""
        return np.zeros(len(self.stops), bool)

    def forgone(self, stops: Ints) -> float:
        """The prizes of all but these stops."""
        return float(np.delete(self.prizes, stops[stops > 0]).sum())

    def drive_costs(self, tails: Any, heads: Any) -> Floats:
        """What some arcs cost the mean vehicle type."""
        return np.asarray(self.travel.distances(tails, heads) * self.vehicles["distance_cost"].mean())


@inline
def travel_for(data: ProblemData, vehicle: Vehicle) -> Travel:
    """The arcs as a vehicle type sees them."""
    return data.travel


def max_visits(data: ProblemData) -> int:
    """A bound on the customers of one route, from capacity and time.

    Where orders are split the load sets no bound, so there this is a limit that the heuristics keep to. So it
    is on a very large instance, where memory may set it.
    """
    customers, vehicles = data.customer_stops, data.vehicles
    by_load = np.searchsorted(np.sort(customers["demand"]).cumsum(), vehicles["capacity"].max(), "right")
    if data.split:
        by_load = 2 * by_load + SPARE_VISITS
    elif data.reuses_capacity:
        by_load = np.intp(data.customers)
    shifts = data.stops["deadline"][vehicles["end"]] - data.stops["ready"][vehicles["start"]]
    longest = min(shifts.max(), vehicles["longest"].max())
    by_time = np.searchsorted(np.sort(customers["service"]).cumsum(), longest, "right")
    most = max(int(min(by_load, by_time, data.visit_limit)), 1)
    return most + min(most, data.max_reloads)


def max_calls(data: ProblemData) -> int:
    """The heuristics' limit on the routes that call at one customer."""
    if not data.split:
        return 1
    loads = (data.stops["demand"] + data.stops["deviation"]).max() / data.vehicles["capacity"].min()
    return int(min(2 * loads + SPARE_VISITS, data.vehicles["count"].sum()))
