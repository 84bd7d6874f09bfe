"""PyVRP as a method of `compare`. It gets the problem in whole numbers, and the judge values its plans."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from metavrp.core.packed import Packed, pack
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.features import BASIC, Feature, Features, Support
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.methods import Method
from metavrp.solvers.run import Candidate, Run

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem

OLDEST_VERSION = (0, 14)
# Where no power of ten makes the numbers whole, a typical one keeps this many digits.
DIGITS = 5
MAX_VALUE = 2**44  # PyVRP's own limit, which it also takes for a missing arc
_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class PyVRP(Method):
    """PyVRP's iterated local search with its default parameters, on one core."""

    name: ClassVar[str] = "pyvrp"
    # Not a longest route: PyVRP's limit on a shift counts the waiting, and ours does not.
    SUPPORTS: ClassVar[Support] = BASIC - {Feature.LONGEST_ROUTE} | {Feature.MIXED_FLEET, Feature.COST}

    def _check(self, problem: Problem, used: Features) -> None:
        super()._check(problem, used)
        try:
            version = metadata.version("pyvrp")
        except metadata.PackageNotFoundError:
            raise InputError("PyVRP is not installed: pip install pyvrp") from None
        if tuple(map(int, version.split(".")[:2])) < OLDEST_VERSION:
            raise InputError(f"PyVRP {version} is too old: pip install --upgrade pyvrp")

    def _run(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        import pyvrp
        from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks, IteratedLocalSearchParams

        problem = compiled.problem

        class Observer(IteratedLocalSearchCallbacks):  # type: ignore[misc]
            def on_start(self, search: Any) -> None:
                self.on_best(search.initial_solution)

            def on_best(self, best: Any) -> None:
                if best.is_feasible() and (found := _candidate(problem, best)).cost < math.inf:
                    run.offer(found)

            def on_iteration(self, *_: Any) -> None:
                run.count(1)
                run.report()

        parameters = pyvrp.SolveParams(ils=IteratedLocalSearchParams(callbacks=Observer()))
        with warnings.catch_warnings():  # its advice is on parameters that `compare` does not set
            warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
            seed = run.stopping.seed % 2**32
            pyvrp.solve(_data(problem), lambda _: run.over, seed, collect_stats=False, params=parameters)


def _candidate(problem: Problem, solution: Any) -> Candidate:
    """A solution of PyVRP's, at the cost before rounding."""
    routes, cost = [], 0.0
    for found in solution.routes():
        route = Route.whole((visit.idx + 1 for visit in found if visit.is_client()), found.vehicle_type())
        kind, path = problem.fleet[route.vehicle], route.path(problem.instance)
        cost += kind.fixed_cost + kind.distance_cost * problem.instance.distance[path[:-1], path[1:]].sum()
        routes.append(route)
    return Candidate(0, float(cost), pack(routes))


def _data(problem: Problem) -> Any:
    """PyVRP's `ProblemData`. All that is not whole is rounded to the safe side, so its plans hold here."""
    import pyvrp

    instance, fleet = problem.instance, problem.fleet
    exists = np.isfinite(instance.distance)
    profiles = list(dict.fromkeys((kind.distance_cost, kind.speed) for kind in fleet))
    costs = [price * np.where(exists, instance.distance, 0.0) for price, _ in profiles]
    times = [np.where(exists, instance.travel_time, 0.0) / speed for _, speed in profiles]
    for matrix in times:
        matrix[DEPOT] += instance.service[DEPOT]
    capacities = np.minimum([kind.capacity for kind in fleet], math.ceil(instance.demand.sum()))
    scale = max(
        _scale([*costs, np.array([kind.fixed_cost for kind in fleet])]),
        _scale([*times, instance.service, instance.ready, instance.due[np.isfinite(instance.due)]]),
        _scale([instance.demand, capacities]),
    )

    def up(values: Any) -> Ints:
        if (scaled := np.ceil(np.multiply(values, scale) - _ROUNDING)).max() >= MAX_VALUE:
            raise InputError(f"the numbers of {instance.name} span too many digits for PyVRP's whole numbers")
        return np.asarray(scaled, np.int64)

    def down(values: Any) -> Ints:
        return -up(np.negative(values))

    def arcs(values: Floats) -> Ints:
        whole = np.where(exists, up(values), MAX_VALUE)
        np.fill_diagonal(whole, 0)
        return whole

    def window(stop: int) -> dict[str, Any]:
        if np.isinf(instance.due[stop]):
            return {"tw_early": up(instance.ready[stop])}
        late = down(instance.due[stop])
        return {"tw_early": min(up(instance.ready[stop]), late), "tw_late": late}

    demand, service = up(instance.demand), up(instance.service)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in instance.ids],  # its search reads only the matrices
        clients=[
            pyvrp.Client(stop, delivery=[demand[stop]], service_duration=service[stop], **window(stop))
            for stop in range(1, len(instance.ids))
        ],
        depots=[pyvrp.Depot(DEPOT, **window(DEPOT))],
        vehicle_types=[
            pyvrp.VehicleType(
                problem.max_routes(kind),
                [down(kind.capacity) if kind.capacity < instance.demand.sum() else demand.sum()],
                fixed_cost=up(kind.fixed_cost),
                profile=profiles.index((kind.distance_cost, kind.speed)),
                **window(DEPOT),
            )
            for kind in fleet
        ],
        distance_matrices=list(map(arcs, costs)),
        duration_matrices=list(map(arcs, times)),
    )


def _scale(arrays: list[Floats]) -> int:
    """The least power of ten that makes all values whole, or gives the first array's mean `DIGITS` digits."""
    scale, typical = 1, float(arrays[0].mean()) or 1.0
    while typical * scale < 10 ** (DIGITS - 1) and any(
        (abs(values * scale - np.round(values * scale)) > _ROUNDING).any() for values in arrays
    ):
        scale *= 10
    return scale
