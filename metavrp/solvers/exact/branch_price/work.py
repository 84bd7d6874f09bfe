"""A deterministic measure of work. All choices go by it and not by the clock, so a run repeats exactly."""

from collections import Counter

from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.run import Run
from metavrp.solvers.workers import WorkerPool

# Kernels see neither the clock nor Ctrl-C, so they return after this much work.
SLICE = 1_500_000


class UnsolvedNodeError(Exception):
    """A node cannot be solved within the memory, or within the precision of the numbers."""


class WorkCounter:
    """Counts work and checks the run's limits. A unit is one comparison of labels: a few nanoseconds."""

    def __init__(self, run: Run, workers: WorkerPool) -> None:
        self.run, self.workers = run, workers
        self.work = 0.0
        self.events: Counter[str] = Counter()

    def add(self, work: float = 0.0) -> None:
        self.work += work
        self.run.report()
        if self.run.cancelled or self.run.seconds_left <= 0:
            raise RunEndedError
