"""The search engine in the service of the genetic algorithm."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, closes_route, route_numbers, vehicles_used
from metavrp.jit.rng import make_rng
from metavrp.model.basics import Ints
from metavrp.solvers.genetic.individual import Individual, adjacency
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import Annealer, CoolingSchedule
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.schedule import LATENESS_SHARE
from metavrp.solvers.sisr.search_data import SearchData, cost_scale
from metavrp.solvers.sisr.steepness import STEEP, Steepness

# A plan of more customers is improved only where it differs from its parent, and round about.
LARGEST_WHOLE = 150
REGION_CUSTOMERS = 80
REGION_ROUTES = 4


class Improver:
    """One thread's search. `best` is the best plan that it has seen, also when it was interrupted."""

    def __init__(
        self, compiled: CompiledProblem, search_data: SearchData, parameters: Genetic, run: Run, thread: int
    ) -> None:
        self._annealer = Annealer(compiled, search_data, make_rng(run.stopping.seed, thread))
        self._rng = np.random.default_rng([run.stopping.seed, thread])
        self._data, self._run, self._reports = compiled.data, _Aside(run), thread == 0
        self._effort = parameters.improvement_effort
        scale = cost_scale(compiled.data, search_data)
        self._hot, self._warm = Search.start_temperature * scale, parameters.improvement_temperature * scale
        self._cold = min(Search.end_temperature * scale, self._warm)
        self._steepness = Steepness(compiled, search_data)
        self.best: Candidate | None = None

    def iterations_for(self, customers: int) -> int:
        return math.ceil(self._effort * customers)

    def build(self, plan: Packed, iterations: int = 0, seconds: float = math.inf) -> Candidate:
        """Complete a plan by insertion, and cool it. One that was given is mended without being melted."""
        self._annealer.begin(plan)
        self._run.notes_costs = True
        try:
            hot = self._warm if len(plan) else self._hot
            steepness = self._steepness.of_plan(self._annealer.best.plan) if iterations else 0.0
            self._cool(CoolingSchedule(hot, self._cold, iterations, seconds), steepness)
        finally:
            self._run.notes_costs = False
            self._note(self._annealer.best)
        return self._annealer.best

    def improve(self, child: Individual, parent: Individual) -> Candidate:
        """The best plan of a short cooling, or its last if the best is only the child again."""
        annealer, plan, rest = self._annealer, child.plan, Candidate(0, 0.0, child.plan[:0])
        if len(child) <= LARGEST_WHOLE or child.unserved:
            annealer.begin(plan)
            customers = len(child)
        else:
            inside = self._region(child, parent)
            entries = inside[route_numbers(plan)]
            rest = Candidate(0, float(child.route_costs[~inside].sum()), plan[~entries])
            annealer.load_region(plan[entries], self._vehicles_left(rest.plan))
            customers = len(np.unique(plan["stop"][entries])) - 1
        leg = CoolingSchedule(self._warm, self._cold, self.iterations_for(customers), self._run.seconds_left)
        try:
            self._cool(leg, self._steepness.of_penalties(parent.route_penalties))
        finally:
            self._note(best := _joined(annealer.best, rest))
        return best if best.beats(child.candidate) else _joined(annealer.current, rest)

    def _cool(self, leg: CoolingSchedule, steepness: float) -> None:
        """Where lateness is dear, temperatures fit for distances are frozen for it. So it gets its own."""
        if steepness:
            steep = leg._replace(hot=leg.hot * steepness, cold=leg.cold * steepness / STEEP)
            self._annealer.cool(steep.part(LATENESS_SHARE), self._run, self._reports)
            leg = leg.part(1 - LATENESS_SHARE)
        self._annealer.cool(leg, self._run, self._reports)

    def _note(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self.best = candidate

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

    def _vehicles_left(self, plan: Packed) -> Ints:
        fleet: Ints = self._data.vehicles["count"]
        return fleet - vehicles_used(plan, len(fleet))


class _Aside(Run):
    """The run as a walker sees it: its iterations are no generations, and do not count."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.stopping)
        self._outer = run
        self.notes_costs = False

    @property
    def seconds(self) -> float:
        return self._outer.seconds

    def count(self, iterations: int, cost: float = math.inf) -> None:
        self.cancelled = self._outer.cancelled
        if self.notes_costs:
            self._outer.count(0, cost)

    def report(self) -> None:
        self._outer.report()


def _joined(region: Candidate, rest: Candidate) -> Candidate:
    return Candidate(region.unserved, region.cost + rest.cost, np.concatenate((region.plan, rest.plan)))
