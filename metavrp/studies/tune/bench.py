"""The runs of a tuning, and the time that they take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from metavrp.execution.executor import Executor
from metavrp.execution.jobs import Job
from metavrp.jit.decorators import clock
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import Row
from metavrp.studies.compare.design import Entry

# What a run costs beyond its own time: sending, checking and storing, and workers that wait for the last.
OVERHEAD_SHARE = 0.1
OVERHEAD_SECONDS = 0.02


class Bench:
    """`lanes` is how many runs go at a time, at least."""

    def __init__(self, executor: Executor, lanes: int, total_time: float | None) -> None:
        self.runs = self.resumed = 0
        self._executor, self._lanes = executor, float(lanes)
        self._deadline = math.inf if total_time is None else clock() + total_time
        self._seconds: list[float] = []

    def run(self, tasks: Sequence[tuple[str, Method, Entry]], rows: dict[int, Row]) -> bool:
        """Put the run of each label, method and case under its place. False if the time ran out first."""
        jobs = [replace(case.job, method=method) for _, method, case in tasks]
        begun, worked = clock(), 0.0
        for outcome in self._executor.run(Job.run, jobs):
            label, _, case = tasks[outcome.place]
            row = rows[outcome.place] = case._replace(method=label).row(outcome)
            self.runs += 1
            self.resumed += outcome.resumed
            self._seconds.append(row.result.seconds)
            worked += 0 if outcome.resumed else row.result.seconds
            if clock() > self._deadline:
                break
        if worked:  # a cluster shows its size only so
            self._lanes = max(self._lanes, worked / max(clock() - begun, OVERHEAD_SECONDS))
        return len(rows) == len(tasks)

    def estimate(self, cases: Sequence[Entry]) -> float:
        """The seconds that one run of each would take."""
        usual = fmean(self._seconds or [0.0])
        efforts = (case.job.stopping for case in cases)
        seconds = (usual if each.iterations or each.patience else each.time or 0.0 for each in efforts)
        return sum((1 + OVERHEAD_SHARE) * each + OVERHEAD_SECONDS for each in seconds) / self._lanes

    def has_time_for(self, cases: Sequence[Entry]) -> bool:
        return clock() + self.estimate(cases) <= self._deadline
