"""The search engine's help: a short, cool annealing of single ants, and recombination of their routes."""

import math

from metavrp.evaluate.packed import Packed
from metavrp.evaluate.rng import make_rng
from metavrp.evaluate.setup import Setup
from metavrp.model.effort import Effort
from metavrp.solvers.ants.parameters import Ants
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.search.guide import cost_scale, make_guide
from metavrp.solvers.search.parameters import Search
from metavrp.solvers.search.partition import recombine
from metavrp.solvers.search.pool import gather
from metavrp.solvers.search.steepness import Steepness
from metavrp.solvers.search.team import POOL_SLOTS
from metavrp.solvers.search.walker import Leg, Walker

# In the units of the search's temperatures.
COLD, POOL_MARGIN = 0.1, 1.0
# The share of an annealing that goes to lateness while the best plan is late.
LATENESS_SHARE = 0.7


class Improver:
    """A walker for each thread."""

    def __init__(self, setup: Setup, parameters: Ants, run: Run, threads: int) -> None:
        guide = make_guide(setup.network, setup.evaluator, Search())
        scale, slots = cost_scale(setup.network, guide), POOL_SLOTS >> (threads.bit_length() - 1)
        steps = max(round(parameters.improvement_effort * setup.problem.instance.customers), 1)
        hot = parameters.improvement_temperature
        margin = POOL_MARGIN * scale
        if setup.network.split:  # routes with shares cannot be recombined
            slots, margin = 1, -math.inf
        self._leg = Leg(hot * scale, min(hot, COLD) * scale, steps, 0.0, margin)
        self._steepness = Steepness(setup, guide)
        self._judged: tuple[Candidate | None, float] = None, 0.0
        self._walkers = [
            Walker(setup, guide, make_rng(run.effort.seed, thread, 1), slots) for thread in range(threads)
        ]
        self._network, self._run = setup.network, run
        self._annealing = _Annealing(run)
        self._loaded = [False] * threads

    def complete(self, plan: Packed, thread: int = 0) -> Candidate:
        """The plan with what it lacks, or cannot feasibly hold, inserted where that is possible."""
        self._walkers[thread].begin(plan)
        self._loaded[thread] = True
        return self._walkers[thread].best

    def improve(self, plan: Packed, thread: int) -> Candidate:
        self.complete(plan, thread)
        walker, leg = self._walkers[thread], self._leg
        if factor := self._best_steepness():  # temperatures fit for distances are frozen for it
            first = leg._replace(hot=leg.hot * factor, cold=leg.cold * factor, seconds=self._run.seconds_left)
            walker.cool(first.part(LATENESS_SHARE), self._annealing, thread == 0)
            walker.load(walker.best.plan)
            leg = leg.part(1 - LATENESS_SHARE)
        walker.cool(leg._replace(seconds=self._run.seconds_left), self._annealing, thread == 0)
        return walker.best

    def _best_steepness(self) -> float:
        """That of the run's best plan, which changes only between iterations."""
        best = self._run.best
        if best and best is not self._judged[0]:
            self._judged = best, self._steepness.of_plan(best.plan)
        return self._judged[1]

    def latest(self) -> list[Candidate]:
        """What the walkers have reached, also in an annealing that was cut short."""
        return [walker.best for walker, loaded in zip(self._walkers, self._loaded, strict=True) if loaded]

    def recombine(self, to_beat: float, seconds: float) -> Candidate | None:
        columns = gather([walker.pool for walker in self._walkers])
        return recombine(self._network, columns, to_beat, self._run, seconds) if len(columns.cost) else None


class _Annealing(Run):
    """The colony's run as a walker sees it. The walker's own iterations do not count."""

    def __init__(self, run: Run) -> None:
        super().__init__(Effort())
        self._colony = run

    def count(self, iterations: int, cost: float = float("inf")) -> None:
        self.cancelled = self._colony.cancelled

    def report(self) -> None:
        self._colony.report()
