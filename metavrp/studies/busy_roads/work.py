"""Hands the runs to an executor, and keeps each answer as it comes, so that Ctrl-C loses none."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from metavrp.execution.executor import Executor, Outcome, Tally, Task
from metavrp.io.run_record import Record, result_of
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.solvers.check import check_plan
from metavrp.studies.busy_roads import arcs
from metavrp.studies.busy_roads.answer import Day, Row
from metavrp.studies.busy_roads.runs import Runs


class Work:
    def __init__(self, runs: Runs, past: Sequence[Day], progress: Tally | None) -> None:
        self.runs = runs
        self._days = dict(enumerate(past))
        self._rows: dict[int, Row] = {}
        self._progress = progress or (lambda *_: None)

    @property
    def days(self) -> tuple[Day, ...]:
        return tuple(self._days[place] for place in sorted(self._days))

    @property
    def rows(self) -> tuple[Row, ...]:
        return tuple(self._rows[place] for place in sorted(self._rows))

    def solve_days(self, executor: Executor, count: int) -> None:
        for outcome, found in self._outcomes(executor, "days", self.runs.day, range(count)):
            verdict = found.status, found.objective, found.plan
            self._days[outcome.place] = Day(outcome.place + 1, *verdict, _reason(outcome, found))

    def protect(
        self, executor: Executor, counts: Ints, gammas: Sequence[float], controls: int, days: int
    ) -> None:
        instance, seed = self.runs.problem.instance, self.runs.stopping.seed
        ranking, most = arcs.busiest_first(instance, counts), math.ceil(max(gammas, default=0))
        orders = [ranking, *(arcs.shuffled(instance, seed, draw)[:most].copy() for draw in range(controls))]
        tasks = [(gamma, order[: math.ceil(gamma)]) for order in orders for gamma in gammas]
        for outcome, found in self._outcomes(executor, "plans", self.runs.protect, tasks):
            gamma, chosen = tasks[outcome.place]
            ends = zip(*np.divmod(chosen, len(instance.ids)), strict=True)
            self._rows[outcome.place] = Row(
                gamma=gamma,
                control=outcome.place // len(gammas),
                protected=tuple((instance.ids[start], instance.arrival_ids[end]) for start, end in ends),
                single_constraint_bound=arcs.single_constraint_bound(gamma, len(ranking)),
                result=self._judged(found, days),
                reason=_reason(outcome, found),
            )

    def _outcomes(
        self, executor: Executor, step: str, function: Callable[[Task], Record], tasks: Sequence[Task]
    ) -> Iterator[tuple[Outcome[Record], Result]]:
        if tasks:
            self._progress(step, 0, len(tasks))
        for done, outcome in enumerate(executor.run(function, tasks), 1):
            if isinstance(outcome.error, InputError):  # the user's own mistake, which the other runs share
                raise outcome.error
            yield outcome, result_of(outcome.value, self.runs.problem)
            self._progress(step, done, len(tasks))

    def _judged(self, found: Result, days: int) -> Result:
        """The plan of a run in the user's own problem, where all plans can be compared."""
        problem, seed = self.runs.problem, self.runs.stopping.seed
        if not found.feasible:
            return replace(found, bound=None, settings=describe(problem, days=days, seed=seed))
        judged = check_plan(problem, found.plan, days, seed)
        return replace(judged, iterations=found.iterations, seconds=found.seconds, operators=found.operators)


def _reason(outcome: Outcome[Record], found: Result) -> str | None:
    if outcome.failure:
        return f"the run failed: {outcome.failure}"
    if found.feasible:
        return None
    return "; ".join(each.message for each in found.violations) or "no plan was found within the limits"
