"""Work, counted without the clock. All choices go by this count, so a run repeats exactly."""

from collections import Counter

from metavrp.solvers.run import Run


class OutOfTimeError(Exception):
    """The time is up, or the run was cancelled."""


class StuckError(Exception):
    """A node cannot be solved within the memory, or within the precision of the numbers."""


class Meter:
    """A unit of work is one comparison of two labels: a few nanoseconds."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.work = 0.0
        self.events: Counter[str] = Counter()

    def spend(self, work: float = 0.0) -> None:
        self.work += work
        self.run.report()
        if self.run.cancelled or self.run.seconds_left <= 0:
            raise OutOfTimeError
