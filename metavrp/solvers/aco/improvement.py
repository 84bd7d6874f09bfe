"""The search engine's help: a short, cool annealing of single ants, and recombination of their routes."""

import math

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.jit.rng import make_rng
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import Annealer, CoolingSchedule
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.partition import recombine
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.search_data import cost_scale, make_search_data
from metavrp.solvers.sisr.steepness import Steepness
from metavrp.solvers.sisr.team import POOL_SLOTS

# In the units of the search's temperatures.
COLD, POOL_MARGIN = 0.1, 1.0
# The share of an annealing that goes to lateness while the best plan is late.
LATENESS_SHARE = 0.7


class Improver:
    """A walker for each thread."""

    def __init__(self, compiled: CompiledProblem, parameters: Ants, run: Run, threads: int) -> None:
        search_data = make_search_data(compiled.data, compiled.evaluator, Search())
        scale, slots = cost_scale(compiled.data, search_data), POOL_SLOTS >> (threads.bit_length() - 1)
        steps = max(round(parameters.improvement_effort * compiled.problem.instance.customers), 1)
        hot = parameters.improvement_temperature
        margin = POOL_MARGIN * scale
        if compiled.data.split:  # routes with shares cannot be recombined
            slots, margin = 1, -math.inf
        self._leg = CoolingSchedule(hot * scale, min(hot, COLD) * scale, steps, 0.0, margin)
        self._steepness = Steepness(compiled, search_data)
        self._judged: tuple[Candidate | None, float] = None, 0.0
        self._annealers = [
            Annealer(compiled, search_data, make_rng(run.stopping.seed, thread, 1), slots)
            for thread in range(threads)
        ]
        self._data, self._run = compiled.data, run
        self._annealing = _Annealing(run)
        self._loaded = [False] * threads

    def complete(self, plan: Packed, thread: int = 0) -> Candidate:
        """The plan with what it lacks, or cannot feasibly hold, inserted where that is possible."""
        self._annealers[thread].begin(plan)
        self._loaded[thread] = True
        return self._annealers[thread].best

    def improve(self, plan: Packed, thread: int) -> Candidate:
        self.complete(plan, thread)
        annealer, leg = self._annealers[thread], self._leg
        if factor := self._best_steepness():  # temperatures fit for distances are frozen for it
            first = leg._replace(hot=leg.hot * factor, cold=leg.cold * factor, seconds=self._run.seconds_left)
            annealer.cool(first.part(LATENESS_SHARE), self._annealing, thread == 0)
            annealer.load(annealer.best.plan)
            leg = leg.part(1 - LATENESS_SHARE)
        annealer.cool(leg._replace(seconds=self._run.seconds_left), self._annealing, thread == 0)
        return annealer.best

    def _best_steepness(self) -> float:
        """That of the run's best plan, which changes only between iterations."""
        best = self._run.best
        if best and best is not self._judged[0]:
            self._judged = best, self._steepness.of_plan(best.plan)
        return self._judged[1]

    def latest(self) -> list[Candidate]:
        """What the walkers have reached, also in an annealing that was cut short."""
        return [
            annealer.best for annealer, loaded in zip(self._annealers, self._loaded, strict=True) if loaded
        ]

    def recombine(self, to_beat: float, seconds: float) -> Candidate | None:
        columns = gather([annealer.pool for annealer in self._annealers])
        return recombine(self._data, columns, to_beat, self._run, seconds) if len(columns.cost) else None


class _Annealing(Run):
    """The colony's run as a walker sees it. The walker's own iterations do not count."""

    def __init__(self, run: Run) -> None:
        super().__init__(StoppingCriteria())
        self._colony = run

    def count(self, iterations: int, cost: float = float("inf")) -> None:
        self.cancelled = self._colony.cancelled

    def report(self) -> None:
        self._colony.report()
