"""A deterministic measure of work. All choices go by it and not by the clock, so a run repeats exactly."""

from collections import Counter

from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.run import Run


class UnsolvedNodeError(Exception):
    """A node cannot be solved within the memory, or within the precision of the numbers."""


class WorkCounter:
    """Counts work and checks the run's limits. A unit is one comparison of labels: a few nanoseconds."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.work = 0.0
        self.events: Counter[str] = Counter()

    def add(self, work: float = 0.0) -> None:
        self.work += work
        self.run.report()
        if self.run.cancelled or self.run.seconds_left <= 0:
            raise RunEndedError
