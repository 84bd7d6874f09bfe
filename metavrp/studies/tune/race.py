"""Racing the trials by successive halving: each runs on more cases for as long as it keeps up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from metavrp.execution.choice import default_workers
from metavrp.execution.jobs import Job
from metavrp.jit import clock
from metavrp.model.errors import InputError
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import ComparisonRow
from metavrp.studies.compare.design import PlannedRun
from metavrp.studies.runner import StudyRunner
from metavrp.studies.tune.parameters import identity_of
from metavrp.studies.tune.sampling import OptunaSampler
from metavrp.studies.tune.space import SearchSpace
from metavrp.studies.tune.verdict import ScoreScale

# Trials at a time. Were it the number of workers, other workers would mean other trials, and no resuming.
BATCH = 4
MAX_REPEATS = 40  # so many trials in a row with nothing new to run: the space is used up
# What a run costs beyond its own time: sending, checking and storing, and workers that wait for the last.
OVERHEAD_SHARE = 0.1
OVERHEAD_SECONDS = 0.02


@dataclass
class TuningTrial:
    """A setting and its score on the cases that it ran. `state`: complete, pruned, invalid or unfinished."""

    number: int
    method: Method | None
    state: str = "unfinished"
    score: float | None = None
    rows: list[ComparisonRow] = field(default_factory=list)
    error: str | None = None


class TimeBudget:
    """Makes the runs of a tuning within `total_time`, and estimates how long further runs would take."""

    def __init__(self, runner: StudyRunner, total_time: float | None) -> None:
        self.runner = runner
        workers = runner.workers or (1 if runner.scheduler else default_workers(runner.threads))
        self._parallelism = float(workers)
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


class Race:
    """The trials of a tuning, in batches that drop their worse half at each rung."""

    def __init__(
        self, space: SearchSpace, cases: Sequence[PlannedRun], budget: TimeBudget, seed: int, prune: bool
    ) -> None:
        self.trials = [TuningTrial(0, space.start)]
        self._cases, self._budget = cases, budget
        self._sampler = OptunaSampler(space, seed)
        shares = (8, 4, 2) if prune else ()
        self._rungs = sorted({len(cases) // share for share in shares} - {0, 1})
        self._known: dict[tuple[Any, int], ComparisonRow] = {}  # a setting may be proposed twice

    def run(self, trials: float, reserve: Sequence[PlannedRun], report: Callable[[int], None]) -> None:
        """Race until there are so many trials, or only the time for the runs in `reserve` is left."""
        if not self._advance(self.trials, len(self._cases)):
            return
        start = self.trials[0]
        if all(row.error for row in start.rows):
            raise InputError(f"every run of the starting setting failed: {start.error}")
        scale, repeats = ScoreScale(start.rows), 0
        self._sampler.propose_start()
        for rung in range(len(self._rungs)):
            self._sampler.prunes(0, rung, 0.0)
        self._finish(start, "complete", 0.0)
        while len(self.trials) < trials and repeats < MAX_REPEATS:
            report(len(self.trials))
            if not self._budget.has_time_for([*self._cases, *reserve]):
                return
            runs, size = self._budget.runner.runs, int(min(BATCH, trials - len(self.trials)))
            if not self._race([self._propose() for _ in range(size)], scale, reserve):
                return
            repeats = repeats + size if self._budget.runner.runs == runs else 0

    @property
    def winner(self) -> TuningTrial:
        """The best complete trial. Of equals it is the earliest, so the start stays unless it is beaten."""
        complete = (trial for trial in self.trials if trial.state == "complete")
        return min(complete, key=lambda trial: trial.score or 0.0, default=self.trials[0])

    def importance(self) -> dict[str, float]:
        ended = [trial for trial in self.trials if trial.state in ("complete", "pruned")]
        keys = {trial.number: (-len(trial.rows), trial.score or 0.0) for trial in ended}
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
        return self._sampler.importance({number: ranks[key] for number, key in keys.items()})

    def _propose(self) -> TuningTrial:
        trial = TuningTrial(len(self.trials), None)
        try:
            trial.method = self._sampler.propose()
        except InputError as error:
            trial.error = str(error)
            self._finish(trial, "invalid")
        self.trials.append(trial)
        return trial

    def _race(self, batch: list[TuningTrial], scale: ScoreScale, reserve: Sequence[PlannedRun]) -> bool:
        """Race a batch; false if the time ran out. What time there is goes to the most promising trials."""
        alive, in_time = [trial for trial in batch if trial.method is not None], True
        for rung, size in enumerate([*self._rungs, len(self._cases)]):
            while alive and not self._has_time(alive, size, reserve):
                alive, in_time = alive[:-1], False
            if not self._advance(alive, size):
                return False
            for trial in alive:
                trial.score = scale.score(trial.rows)
            alive.sort(key=lambda trial: trial.score or 0.0)
            for trial in alive:
                if size == len(self._cases):
                    self._finish(trial, "complete", trial.score)
                elif self._sampler.prunes(trial.number, rung, trial.score or 0.0):
                    self._finish(trial, "pruned")
            alive = [trial for trial in alive if trial.state == "unfinished"]
        return in_time

    def _has_time(self, alive: Sequence[TuningTrial], size: int, reserve: Sequence[PlannedRun]) -> bool:
        """Whether there is time for all to reach this rung, and for one to go on to the end."""
        step = [case for trial in alive for case in self._cases[len(trial.rows) : size]]
        return self._budget.has_time_for([*step, *self._cases[size:], *reserve])

    def _advance(self, trials: Sequence[TuningTrial], size: int) -> bool:
        settings = [(trial, identity_of(trial.method), trial.method) for trial in trials if trial.method]
        tasks = {
            (key, index): self._cases[index].with_method("", method)
            for _, key, method in settings
            for index in range(size)
            if (key, index) not in self._known
        }
        rows: dict[int, ComparisonRow] = {}
        if not self._budget.run(list(tasks.values()), rows):
            return False
        self._known |= {key: rows[index] for index, key in enumerate(tasks)}
        for trial, key, _ in settings:
            trial.rows = [self._known[key, index] for index in range(size)]
            trial.error = next((row.error for row in trial.rows if row.error), None)
        return True

    def _finish(self, trial: TuningTrial, state: str, score: float | None = None) -> None:
        trial.state = state
        if score is not None:
            trial.score = score
        self._sampler.finish(trial.number, score)
