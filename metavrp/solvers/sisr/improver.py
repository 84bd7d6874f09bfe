"""SISR as the local search of other methods: a short annealing of one plan, or of a region of it."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, route_numbers, vehicles_used
from metavrp.jit import Rng, make_rng
from metavrp.model.basics import Flags, Floats, Ints
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import Annealer
from metavrp.solvers.sisr.cooling import CoolingSchedule, TemperatureScale, cool_penalties
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.regions import join
from metavrp.solvers.sisr.search_data import SearchData

WARM = 2.0  # a start temperature that improves a plan, and keeps its structure
# Dear penalties get this share of an annealing. As that is short, their phase ends so many times colder.
PENALTY_SHARE, EXTRA_COOLING = 0.7, 10.0


class _FocusedAnnealer(Annealer):
    def focus(self, stops: Ints) -> None:
        """Until the next load, begin each ruin at one of these customers."""
        seeds = self._search.members[: self._state["members"]]
        seeds[:] = stops[np.arange(len(seeds)) % len(stops)]


class Improver:
    """One thread's local search. Use `improve`, or `complete` or `load_region` followed by `anneal`.

    It stops when `run` is out of time, and its iterations do not count there.

    Attributes:
        best: The best plan of all its annealings, also of one that was interrupted.
        pool: The routes seen in good plans.
    """

    def __init__(
        self,
        compiled: CompiledProblem,
        run: Run,
        search_data: SearchData,
        thread: int = 0,
        rng: Rng | None = None,
        pool_slots: int = 1,
    ) -> None:
        rng = make_rng(run.stopping.seed, thread) if rng is None else rng
        self._annealer = _FocusedAnnealer(compiled, search_data, rng, pool_slots)
        self._vehicles, self._run, self._reports = compiled.data.vehicles, run.subrun(), thread == 0
        self._outside: list[Candidate] = []  # the rest of the plan, while a region is loaded
        self.scale, self.pool = TemperatureScale(compiled, search_data), self._annealer.pool
        self.best: Candidate | None = None

    @property
    def iterations(self) -> int:
        return self._run.iterations

    @property
    def current(self) -> Candidate:
        """The plan at which the last annealing ended."""
        return join([self._annealer.current, *self._outside])

    def improve(self, plan: Packed, iterations: int) -> Candidate:
        """Complete a plan, anneal it, and return the best plan on the way."""
        self.complete(plan)
        return self.anneal(iterations)

    def complete(self, plan: Packed, fleet: Ints | None = None) -> Candidate:
        """Load a plan, and insert what it lacks or cannot feasibly hold, where that is possible."""
        self._outside = []
        self._annealer.begin(plan, fleet)
        return self._annealer.best

    def serve_all(self, iterations: int, seconds: float) -> Candidate:
        """Search until the loaded plan serves all customers, within these limits."""
        self._run.count(self._annealer.serve_all(iterations, min(seconds, self._run.seconds_left), self._run))
        return self._annealer.best

    def load_region(self, plan: Packed, inside: Flags, route_costs: Floats) -> None:
        """Load a complete plan of which only the routes marked `inside` may change."""
        entries = inside[route_numbers(plan)]
        rest = plan[~entries]
        self._outside = [Candidate(0, float(route_costs[~inside].sum()), rest)]
        self._annealer.load_region(
            plan[entries], self._vehicles["count"] - vehicles_used(rest, self._vehicles)
        )

    def focus(self, stops: Ints) -> None:
        """Anneal the loaded plan only around these customers."""
        self._annealer.focus(stops)

    def anneal(
        self,
        iterations: int,
        hot: float = WARM,
        cold: float = Search.end_temperature,
        *,
        seconds: float = math.inf,
        margin: float = -math.inf,
        factor: float | None = None,
        in_history: bool = False,
        overloads: bool = False,
    ) -> Candidate:
        """Anneal what was loaded, and return the best plan since then.

        Args:
            hot: The first temperature. Like `cold` and `margin`, it is in the units of `Search`.
            margin: Plans within this of the best give their routes to `pool`.
            factor: That of `TemperatureScale` for dear penalties; by default the loaded plan's.
            in_history: Whether the costs on the way go into the run's history.
            overloads: Whether to pass through overloaded plans, at a price.
        """
        unit, run = self.scale.unit, self._run
        seconds = min(seconds, run.seconds_left)
        schedule = CoolingSchedule(hot * unit, min(hot, cold) * unit, iterations, seconds, margin * unit)
        scale = self.scale.factor_of(self._annealer.best.plan) if factor is None else factor
        run.shares_costs_below = math.inf if in_history else -math.inf
        colder = schedule._replace(cold=schedule.cold / EXTRA_COOLING)
        try:
            if cool_penalties(self._cool, colder, lambda: scale, PENALTY_SHARE):
                schedule = schedule.part(1 - PENALTY_SHARE)
            self._cool(schedule._replace(overloads=overloads))
        finally:
            if (best := join([self._annealer.best, *self._outside])).beats(self.best):
                self.best = best
        return best

    def _cool(self, schedule: CoolingSchedule) -> None:
        self._annealer.cool(schedule, self._run, self._reports)
