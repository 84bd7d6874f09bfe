"""The runs of a tuning, and the time that they take."""

import math
from collections.abc import Sequence
from statistics import fmean

from metavrp.execution.choice import default_workers
from metavrp.execution.jobs import Job
from metavrp.jit.decorators import clock
from metavrp.studies.compare.answer import ComparisonRow
from metavrp.studies.compare.design import PlannedRun
from metavrp.studies.runner import StudyRunner

# What a run costs beyond its own time: sending, checking and storing, and workers that wait for the last.
OVERHEAD_SHARE = 0.1
OVERHEAD_SECONDS = 0.02


class TimeBudget:
    """Makes the runs of a tuning within `total_time`, and estimates how long further runs would take."""

    def __init__(self, runner: StudyRunner, total_time: float | None) -> None:
        self.runner = runner
        self._parallelism = float(
            runner.workers or (1 if runner.scheduler else default_workers(runner.threads))
        )
        self._deadline = math.inf if total_time is None else clock() + total_time
        self._seconds: list[float] = []

    def run(self, entries: Sequence[PlannedRun], rows: dict[int, ComparisonRow]) -> bool:
        """Put the row of each entry under its index. False if the time ran out first."""
        begun, worked = clock(), 0.0
        for outcome in self.runner.run(None, Job.run, [entry.job for entry in entries], keep_refusals=True):
            row = rows[outcome.index] = entries[outcome.index].row(outcome)
            self._seconds.append(row.result.seconds)
            worked += 0 if outcome.resumed else row.result.seconds
            if clock() > self._deadline:
                break
        if worked:  # the only sign of a cluster's size
            self._parallelism = max(self._parallelism, worked / max(clock() - begun, OVERHEAD_SECONDS))
        return len(rows) == len(entries)

    def estimate(self, cases: Sequence[PlannedRun]) -> float:
        """The seconds that one run of each would take."""
        mean = fmean(self._seconds or [0.0])
        criteria = (case.job.stopping for case in cases)
        seconds = (mean if each.iterations or each.patience else each.time or 0.0 for each in criteria)
        return sum((1 + OVERHEAD_SHARE) * each + OVERHEAD_SECONDS for each in seconds) / self._parallelism

    def has_time_for(self, cases: Sequence[PlannedRun]) -> bool:
        return clock() + self.estimate(cases) <= self._deadline
