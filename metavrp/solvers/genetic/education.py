"""Education: the improvement of individuals, by SISR or by the plain local search."""

import math

import numpy as np

from metavrp.core.packed import Packed
from metavrp.solvers.descent import Descent
from metavrp.solvers.focus import MAX_WHOLE, changed_stops
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.scheme import Scheme
from metavrp.solvers.run import Candidate
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.search_data import SearchData


class Education:
    """One thread's improvement of individuals. With a `descent`, `improver` only inserts the unserved."""

    def __init__(
        self,
        improver: Improver,
        descent: Descent | None,
        search_data: SearchData,
        parameters: Genetic,
        scheme: Scheme,
        rng: np.random.Generator,
    ) -> None:
        self.improver, self._descent, self._neighbours = improver, descent, search_data.neighbours
        self._parameters, self._scheme, self._rng = parameters, scheme, rng

    def iterations_for(self, customers: int) -> int:
        return math.ceil(self._parameters.improvement_effort * customers)

    def build(self, plan: Packed, iterations: int, seconds: float) -> Candidate:
        """Complete a plan by insertion, and improve it: from a lower temperature if it was not empty."""
        built = self.improver.complete(plan)
        if self._descent:
            return self._descent.improve(built)
        warm = self._parameters.improvement_temperature
        hot, cold = warm if len(plan) else Search.start_temperature, min(Search.end_temperature, warm)
        overloads = self._scheme.first_effort is not None
        return self.improver.anneal(
            iterations, hot, cold, seconds=seconds, in_history=True, overloads=overloads
        )

    def improve(self, child: Individual, parent: Individual, mate: Individual) -> Candidate:
        """A local optimum, or the best plan of an annealing: its last if that is the child and no record."""
        improver, customers = self.improver, len(child)
        if self._descent:
            return self._descent.improve(improver.complete(child.plan) if child.unserved else child.candidate)
        improver.complete(child.plan)
        if is_large := customers > MAX_WHOLE and not parent.unserved:
            sources, least = (parent.adjacency, mate.adjacency), self._scheme.least_focus
            improver.focus(
                stops := changed_stops(child.adjacency, sources, least, self._neighbours, self._rng)
            )
            customers = len(stops)
        hot, factor = self._parameters.improvement_temperature, improver.scale.factor(parent.route_penalties)
        record = improver.best
        best = improver.anneal(self.iterations_for(customers), hot, factor=factor, overloads=is_large)
        return best if best.beats(child.candidate) or best.beats(record) else improver.current
