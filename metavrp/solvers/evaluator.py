"""`Evaluator`: the compiled route evaluators, split and local improver, for a user's own algorithm."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators.risk_index import RiskIndex
from metavrp.core.packed import pack, packed_arcs, unpack
from metavrp.core.split.decoder import Decoder, PricedPlan
from metavrp.judge.plans import judge
from metavrp.judge.vehicle_types import routes_of
from metavrp.kernels import KernelData
from metavrp.model import geometry
from metavrp.model.basics import Floats, StopId
from metavrp.model.features import Feature, problem_features, require_support
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Plan, PlanLike
from metavrp.model.problem import Problem
from metavrp.model.result import Violation
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.conclusion import rank
from metavrp.solvers.methods import CORE_FEATURES, TARGETS
from metavrp.solvers.run import Run
from metavrp.solvers.simulate import simulate_plan
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.search_data import SearchData

KERNELS_SUPPORT = CORE_FEATURES["costs"] - {Feature.EMPTY_VISITS, Feature.FEWEST_VEHICLES} - TARGETS
SUPPORTS = CORE_FEATURES | {"costs": KERNELS_SUPPORT}  # the kernels only estimate a deadline risk


@dataclass(frozen=True)
class RouteEvaluation:
    """One route by itself, as `check` would judge it.

    Attributes:
        feasible: Whether it breaks no rule.
        cost: Its value under the objective, also if it is not feasible.
        distance: Its length.
        lateness: The sum of its visits' lateness in the worst case.
        worst_arrivals: The latest arrival under Γ at each stop, and then at the route's end.
        violations: The rules that it breaks.
    """

    feasible: bool
    cost: float
    distance: float
    lateness: float
    worst_arrivals: tuple[float, ...]
    violations: tuple[Violation, ...]


class Evaluator:
    """The parts that the product's own genetic algorithm is made of, for an algorithm of yours.

    It can be pickled, and several threads may use it at once.

    Parameters
    ----------
    instance, uncertainty, objective
        The problem, as for `solve`.

    Examples
    --------
    >>> import metavrp
    >>> evaluator = metavrp.Evaluator(metavrp.Instance.from_arrays([(0, 0), (3, 4), (3, 0)]))
    >>> evaluator.fitness([1, 0])
    (12.0,)
    >>> evaluator.decode([1, 0]).routes
    ((2, 1),)
    """

    def __init__(
        self, instance: Instance, uncertainty: Uncertainty | None = None, objective: Objective | None = None
    ) -> None:
        problem = Problem.of(instance, uncertainty, objective)
        require_support("Evaluator", SUPPORTS, problem_features(problem))
        compiled = CompiledProblem.of(problem)
        if problem.objective.is_risk:
            compiled = compiled._replace(evaluator=RiskIndex.of(problem, compiled.data))
        self._bind(compiled)

    def _bind(self, compiled: CompiledProblem) -> None:
        self._compiled, self._problem, self._local = compiled, compiled.problem, threading.local()
        objective, self._has_all_arcs = compiled.problem.objective, compiled.data.travel.missing == math.inf
        is_cost = objective.is_cost and objective.rule is None and not objective.split
        self._is_plain = is_cost and self._has_all_arcs

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self._problem.instance, self._problem.uncertainty, self._problem.objective)

    @cached_property
    def data(self) -> KernelData:
        """The first argument of the functions in `metavrp.kernels`."""
        require_support("metavrp.kernels", KERNELS_SUPPORT, problem_features(self._problem))
        data = KernelData.of(self._compiled)
        vars(data)["_owner"] = self._compiled  # it holds the rule's address, which must outlive it
        return data

    def route(self, stops: Iterable[StopId], vehicle: int = 0) -> RouteEvaluation:
        """Judge one route, given by its customers' ids and its vehicle type."""
        routes = Plan([stops], vehicles=[vehicle]).to_routes(self._problem.instance)
        if not routes:
            return RouteEvaluation(True, 0.0, 0.0, 0.0, (), ())
        result = judge(self._problem, routes, is_whole=False)
        figures = (result.objective or 0.0, result.distance or 0.0, result.lateness or 0.0)
        arrivals = tuple(visit.worst_arrival for visit in result.visits)
        return RouteEvaluation(result.feasible, *figures, arrivals, result.violations)

    def late_probability(
        self, stops: Iterable[StopId], vehicle: int = 0, *, days: int = DEFAULT_DAYS, seed: int = 0
    ) -> float:
        """The share of simulated days on which a route is late somewhere. They are the days of `simulate`."""
        return 1 - simulate_plan(self._problem, Plan([stops], vehicles=[vehicle]), days, seed).on_time

    def fitness(self, permutation: Sequence[int]) -> tuple[float]:
        """The objective of a giant tour's optimal split, in a tuple as DEAP wants it.

        The tour holds each gene from 0 to n − 1 once; gene g is the customer at position g + 1. If the fleet
        cannot serve all in that order, the value is larger than any plan's, and grows with those left out.
        """
        if self._is_plain:
            unserved, value = self._decoder.cost(permutation)
        else:
            unserved, value = self._objective(self._split(permutation))
        return (value + unserved * self._unserved_cost if unserved else value,)

    def fitnesses(self, population: Iterable[Sequence[int]]) -> Floats:
        """The `fitness` of each of many giant tours, as an array of numbers."""
        return np.array([self.fitness(permutation)[0] for permutation in population], float)

    def decode(self, permutation: Sequence[int]) -> Plan:
        """The plan whose objective `fitness` gives. It leaves out the customers that do not fit."""
        return Plan.from_routes(self._problem.instance, unpack(self._split(permutation).plan))

    def improve(self, plan: PlanLike, iterations: int = 200, seed: int = 0) -> Plan:
        """The plan after so many iterations of SISR, with missing customers inserted where they fit.

        A feasible plan gets no worse.
        """
        problem, given = self._problem, routes_of(self._problem, plan)
        run = Run(StoppingCriteria(iterations=iterations, seed=seed))
        with self._watched(run.cancel):
            found = unpack(
                Improver(self._compiled, run, self._search_data).improve(pack(given), iterations).plan
            )
        if problem.objective.is_risk or problem.objective.split:  # the kernels round risks and shares
            found = min(found, given, key=lambda routes: rank(judge(problem, routes)))
        return Plan.from_routes(problem.instance, found)

    @cached_property
    def _search_data(self) -> SearchData:
        return SearchData.of(self._compiled.data)

    @property
    def _decoder(self) -> Decoder:
        """This thread's decoder."""
        try:
            return self._local.decoder  # type: ignore[no-any-return]
        except AttributeError:
            self._local.decoder = Decoder(self._compiled)
            return self._decoder

    @cached_property
    def _unserved_cost(self) -> float:
        """What a customer that is left out adds to a fitness: a million times the dearest of all arcs."""
        problem, longest = self._problem, geometry.longest(self._problem.instance.lengths)
        dearest = max(
            kind.fixed_cost + (kind.distance_cost + kind.wait_cost) * longest for kind in problem.fleet
        )
        return float(1e6 * problem.instance.customers * (1 + dearest + problem.objective.penalty(longest)))

    def _watched(self, cancel: Callable[[], None] = lambda: None) -> AbstractContextManager[None]:
        rule = self._compiled.rule
        return rule.watched(cancel) if rule else nullcontext()

    def _split(self, permutation: Sequence[int]) -> PricedPlan:
        with self._watched():
            return next(self._decoder.decode([permutation]))

    def _objective(self, priced: PricedPlan) -> tuple[int, float]:
        """The customers left out or rules broken, and the objective without its tie-break."""
        problem = self._problem
        if problem.objective.is_risk:
            result = judge(problem, unpack(priced.plan))
            value = result.objective or 0.0
            return len(result.violations), value if value < math.inf else 0.0
        faults, instance = priced.unserved, problem.instance
        if not self._has_all_arcs:
            faults += int(np.isinf(instance.distance[packed_arcs(priced.plan, instance.terminals)]).sum())
        penalty = 0.0 if priced.penalties is None else float(priced.penalties.sum())
        transport = problem.objective.value(priced.cost - penalty, 0.0)
        return faults, transport + problem.cost_unit * penalty
