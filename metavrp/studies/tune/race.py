"""The trials: each runs on more and more of the cases, for as long as it keeps up with the others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from metavrp.model.errors import InputError
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import Row
from metavrp.studies.compare.design import Entry
from metavrp.studies.tune.bench import Bench
from metavrp.studies.tune.sampling import Sampler
from metavrp.studies.tune.scores import Scale
from metavrp.studies.tune.space import Space
from metavrp.studies.tune.wording import identity_of

# Trials at a time. Were it the number of workers, other workers would mean other trials, and no resuming.
BATCH = 4
MAX_REPEATS = 40  # so many trials in a row with nothing new to run: the space is used up


@dataclass
class Trial:
    """`state` is complete, pruned, invalid or unfinished. `score` is over the cases that it ran on."""

    number: int
    method: Method | None
    state: str = "unfinished"
    score: float | None = None
    rows: list[Row] = field(default_factory=list)
    error: str | None = None


class Race:
    def __init__(self, space: Space, cases: Sequence[Entry], bench: Bench, seed: int, prune: bool) -> None:
        self.trials = [Trial(0, space.start)]
        self._cases, self._bench = cases, bench
        self._sampler = Sampler(space, seed)
        shares = (8, 4, 2) if prune else ()
        self._rungs = sorted({len(cases) // share for share in shares} - {0, 1})
        self._known: dict[tuple[Any, int], Row] = {}  # a setting may be proposed twice

    def run(self, trials: float, reserve: Sequence[Entry], tally: Callable[[int], None]) -> None:
        """Until there are so many trials, or only the time for the runs in `reserve` is left."""
        if not self._advance(self.trials, len(self._cases)):
            return
        start = self.trials[0]
        if all(row.error for row in start.rows):
            raise InputError(f"every run of the starting setting failed: {start.error}")
        scale, repeats = Scale(start.rows), 0
        self._sampler.propose_start()
        for rung in range(len(self._rungs)):
            self._sampler.prunes(0, rung, 0.0)
        self._finish(start, "complete", 0.0)
        while len(self.trials) < trials and repeats < MAX_REPEATS:
            tally(len(self.trials))
            if not self._bench.has_time_for([*self._cases, *reserve]):
                return
            runs, size = self._bench.runs, int(min(BATCH, trials - len(self.trials)))
            if not self._race([self._propose() for _ in range(size)], scale, reserve):
                return
            repeats = repeats + size if self._bench.runs == runs else 0

    @property
    def winner(self) -> Trial:
        """Of equals the earliest, so the start stays unless it is beaten."""
        complete = (trial for trial in self.trials if trial.state == "complete")
        return min(complete, key=lambda trial: trial.score or 0.0, default=self.trials[0])

    def importance(self) -> dict[str, float]:
        ended = [trial for trial in self.trials if trial.state in ("complete", "pruned")]
        keys = {trial.number: (-len(trial.rows), trial.score or 0.0) for trial in ended}
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
        return self._sampler.importance({number: ranks[key] for number, key in keys.items()})

    def _propose(self) -> Trial:
        trial = Trial(len(self.trials), None)
        try:
            trial.method = self._sampler.propose()
        except InputError as error:
            trial.error = str(error)
            self._finish(trial, "invalid")
        self.trials.append(trial)
        return trial

    def _race(self, batch: list[Trial], scale: Scale, reserve: Sequence[Entry]) -> bool:
        """False if the time ran out. What time there is goes to the most promising trials."""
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

    def _has_time(self, alive: Sequence[Trial], size: int, reserve: Sequence[Entry]) -> bool:
        """For all to reach this rung, and for one to go on to the end."""
        step = [case for trial in alive for case in self._cases[len(trial.rows) : size]]
        return self._bench.has_time_for([*step, *self._cases[size:], *reserve])

    def _advance(self, trials: Sequence[Trial], size: int) -> bool:
        settings = [(trial, identity_of(trial.method), trial.method) for trial in trials if trial.method]
        tasks = {
            (key, place): ("", method, self._cases[place])
            for _, key, method in settings
            for place in range(size)
            if (key, place) not in self._known
        }
        rows: dict[int, Row] = {}
        if not self._bench.run(list(tasks.values()), rows):
            return False
        self._known |= {key: rows[place] for place, key in enumerate(tasks)}
        for trial, key, _ in settings:
            trial.rows = [self._known[key, place] for place in range(size)]
            trial.error = next((row.error for row in trial.rows if row.error), None)
        return True

    def _finish(self, trial: Trial, state: str, score: float | None = None) -> None:
        trial.state = state
        if score is not None:
            trial.score = score
        self._sampler.finish(trial.number, score)
