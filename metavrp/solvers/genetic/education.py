"""Education: the improvement of individuals by SISR."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, closes_route, route_numbers
from metavrp.solvers.genetic.individual import Individual, adjacency
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.search_data import SearchData

# A plan of more customers is improved only where it differs from its parent, and nearby.
MAX_WHOLE = 150
REGION_CUSTOMERS = 80
REGION_ROUTES = 4


class Education:
    """One thread's improvement of individuals."""

    def __init__(
        self, compiled: CompiledProblem, search_data: SearchData, parameters: Genetic, run: Run, thread: int
    ) -> None:
        self.improver = Improver(compiled, run, search_data, thread)
        self._rng = np.random.default_rng([run.stopping.seed, thread])
        self._data, self._parameters = compiled.data, parameters

    def iterations_for(self, customers: int) -> int:
        return math.ceil(self._parameters.improvement_effort * customers)

    def build(self, plan: Packed, iterations: int, seconds: float) -> Candidate:
        """Complete a plan by insertion, and anneal it: from a lower temperature if it was not empty."""
        warm = self._parameters.improvement_temperature
        hot, cold = warm if len(plan) else Search.start_temperature, min(Search.end_temperature, warm)
        self.improver.complete(plan)
        return self.improver.anneal(iterations, hot, cold, seconds=seconds, in_history=True)

    def improve(self, child: Individual, parent: Individual) -> Candidate:
        """The best plan of a short annealing, or its last if the best is only the child and no record."""
        improver, customers = self.improver, len(child)
        if customers <= MAX_WHOLE or child.unserved:
            improver.complete(child.plan)
        else:
            inside = self._region(child, parent)
            improver.load_region(child.plan, inside, child.route_costs)
            customers = len(np.unique(child.plan["stop"][inside[route_numbers(child.plan)]])) - 1
        hot, factor = self._parameters.improvement_temperature, improver.scale.factor(parent.route_penalties)
        record, best = improver.best, improver.anneal(self.iterations_for(customers), hot, factor=factor)
        return best if best.beats(child.candidate) or best.beats(record) else improver.current

    def _region(self, child: Individual, parent: Individual) -> np.ndarray:
        """Mark the routes that are new, and those nearest to one of their changes."""
        is_visit = ~closes_route(child.plan)
        stops, route_of = child.plan["stop"][is_visit], route_numbers(child.plan)[is_visit]
        changed = np.r_[False, adjacency(child.plan, len(child)) != adjacency(parent.plan, len(child))]
        centre = self._rng.choice(np.flatnonzero(changed) if changed.any() else stops)
        gaps = np.full(len(child.route_costs), np.inf)
        np.minimum.at(gaps, route_of, self._data.travel.distances(centre, stops))
        gaps[route_of[changed[stops]]] = -1.0
        nearest, inside = gaps.argsort(kind="stable"), gaps < 0
        enough = np.searchsorted(np.bincount(route_of)[nearest].cumsum(), REGION_CUSTOMERS) + 1
        inside[nearest[: max(int(enough), REGION_ROUTES)]] = True
        while self._data.split:  # a region must hold all visits to its customers
            sharing = route_of[np.isin(stops, stops[inside[route_of]])]
            if inside[sharing].all():
                break
            inside[sharing] = True
        return inside
