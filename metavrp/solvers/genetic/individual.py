"""Individuals, and their encoding of plans. The classes stand in for the global ones of DEAP's `creator`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from deap import base, tools

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import MIN_GAIN, NO_STOP, Packed, closes_route, packed_arcs, route_numbers
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.solvers.focus import adjacency
from metavrp.solvers.run import Candidate


class Fitness(base.Fitness):  # type: ignore[misc]
    """The unserved customers, and then the cost. As always in DEAP, the greater fitness is the better."""

    weights = (-1.0, -1.0)

    wvalues: tuple[float, ...]
    __init__ = object.__init__  # DEAP's own takes three times as long


class Individual(list[int]):
    """A giant tour: each gene from 0 to n − 1 once. Gene g is the customer at position g + 1 of the instance.

    The attributes describe the tour as it was when it was last decoded. So an operator that has begun to
    change a parent still sees that parent's routes.

    Attributes:
        fitness: A DEAP fitness with the values `(unserved, cost)`.
        plan: The routes, packed.
        route_costs: The cost of each of `routes`.
    """

    __slots__ = ("_adjacency", "_penalties", "fitness", "plan", "route_costs")

    fitness: Fitness
    plan: Packed
    route_costs: Floats
    _penalties: Floats | None
    _adjacency: Ints | None

    @classmethod
    def of(cls, genes: Iterable[int]) -> "Individual":
        """An individual that is yet to be decoded."""
        individual = cls(genes)
        individual.fitness = Fitness()
        return individual

    @property
    def cost(self) -> float:
        return -self.fitness.wvalues[1]

    @property
    def unserved(self) -> int:
        """How many genes do not get their whole order."""
        return int(-self.fitness.wvalues[0])

    @property
    def routes(self) -> list[list[int]]:
        """The genes of each route. A gene whose order is split is in several."""
        genes = (self.plan["stop"] - 1).tolist()
        ends = np.flatnonzero(closes_route(self.plan)).tolist()
        return [genes[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]

    @property
    def route_penalties(self) -> Floats:
        """The part of each of `route_costs` that is paid for lateness."""
        return np.zeros(len(self.route_costs)) if self._penalties is None else self._penalties

    @property
    def adjacency(self) -> Ints:
        """For each gene, a number that stands for its neighbours in any order; 0 if it is unserved."""
        if self._adjacency is None:
            self._adjacency = adjacency(self.plan, len(self))
        return self._adjacency

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.unserved, self.cost, self.plan)

    def assign(
        self, unserved: int, cost: float, plan: Packed, route_costs: Floats, penalties: Floats | None = None
    ) -> None:
        self.fitness.wvalues, self.plan, self.route_costs = (-unserved, -cost), plan, route_costs
        self._penalties, self._adjacency = penalties, None

    def clone(self, memo: Any = None) -> "Individual":
        """A copy. It shares the arrays, which are never changed."""
        copy = Individual(self)
        copy.fitness, copy.plan, copy.route_costs = Fitness(), self.plan, self.route_costs
        copy.fitness.wvalues, copy._penalties = self.fitness.wvalues, self._penalties
        copy._adjacency = self._adjacency
        return copy

    __deepcopy__ = clone


def fittest(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """The `k` best, in order. Bare tuples compare several times as fast as fitness objects."""
    chosen: list[Individual] = tools.selBest(individuals, k, fit_attr="fitness.wvalues")
    return chosen


def roulette_chances(individuals: Sequence[Individual]) -> list[float]:
    """Weights inverse to the costs. One that serves fewer has the dearest's, halved for each customer."""
    costs, fewest = [each.cost for each in individuals], min(each.unserved for each in individuals)
    # A user's rule can make costs zero or negative. They are then shifted, the least to their range.
    shift = 0.0 if min(costs) > 0 else (max(costs) - min(costs) or 1.0) - min(costs)
    dearest, missed = max(costs), [each.unserved - fewest for each in individuals]
    return [
        0.5**more / (shift + (dearest if more else cost)) for more, cost in zip(missed, costs, strict=True)
    ]


def clearly_better(wvalues: tuple[float, ...], other: tuple[float, ...]) -> bool:
    """Compare weighted fitness values, but for rounding errors. An empty one has not been evaluated."""
    return wvalues > (other[0], other[1] + MIN_GAIN)


def encode(compiled: CompiledProblem, plan: Packed) -> tuple[list[int], Packed]:
    """A plan's giant tour, and the plan with its routes in that order.

    Neighbouring routes follow each other, and the unserved come last. A customer on several routes has the
    place of its first visit.
    """
    plan = plan[np.argsort(_polar_angles(compiled, plan)[route_numbers(plan)], kind="stable")]
    genes = dict.fromkeys((plan["stop"][plan["stop"] != NO_STOP] - 1).tolist())
    if len(genes) < compiled.data.customers:
        genes |= dict.fromkeys(range(compiled.data.customers))
    return list(genes), plan


def _polar_angles(compiled: CompiledProblem, plan: Packed) -> Floats:
    """Each route's angle at the depot or, without a map, its mean distance from an outlying stop."""
    instance, travel, routes = compiled.problem.instance, compiled.data.travel, route_numbers(plan)
    _, stops = packed_arcs(plan, instance.terminals)
    if (points := instance.coordinates) is None:
        outlier = travel.distances(DEPOT, np.arange(len(instance.ids))).argmax()
        return np.bincount(routes, travel.distances(outlier, stops)) / np.bincount(routes)
    east, north = (points[stops] - points[DEPOT]).T
    return np.arctan2(np.bincount(routes, north), np.bincount(routes, east))
