"""The runs of a sweep, and the pool in which each point finds its best plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from metavrp.execution.executor import Executor, Tally
from metavrp.execution.jobs import Job, reseeded
from metavrp.io.run_record import Record, result_of
from metavrp.judge.plans import judge
from metavrp.model.errors import InputError
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.methods import Method
from metavrp.solvers.simulate import with_simulation
from metavrp.studies.sweep.points import Point
from metavrp.studies.sweep.rows import Row

# A round starts only from the plans of earlier rounds, so the order in which runs end changes nothing.
ROUNDS = ("first runs", "warm-started runs")
MAX_REASONS = 3
_BROKEN = (math.inf, math.inf)


@dataclass(frozen=True)
class Runs:
    """What workers need. They build each point's matrices, so that only those in use take memory."""

    problem: Problem
    method: Method
    stopping: StoppingCriteria

    def warm_up(self, point: Point) -> None:
        Job(point.solved(self.problem), self.method, self.stopping).warm_up()

    def run(self, task: tuple[Point, int, Plan | None]) -> Record:
        point, turn, start = task
        return Job(point.solved(self.problem), self.method, reseeded(self.stopping, turn), start).run()


class Work:
    """Keeps each run as it ends, so that Ctrl-C loses none."""

    def __init__(self, runs: Runs, points: Sequence[Point], progress: Tally | None) -> None:
        self._runs = runs
        self._progress = progress or (lambda *_: None)
        self._found: dict[Point, list[Result]] = {point: [] for point in points}
        self._errors: dict[Point, str] = {}
        self._ranks: dict[tuple[Point, Plan], tuple[float, float]] = {}
        self.resumed = 0

    def solve(self, executor: Executor) -> None:
        for turn, name in enumerate(ROUNDS):
            tasks = [(point, turn, self._best(point)) for point in self._found if not self._is_proven(point)]
            if not tasks:
                return
            self._progress(name, 0, len(tasks))
            for done, outcome in enumerate(executor.run(self._runs.run, tasks), 1):
                if isinstance(outcome.error, InputError):  # the user's own mistake, which other runs share
                    raise outcome.error
                point = tasks[outcome.place][0]
                self._found[point].append(result_of(outcome.value, self._runs.problem))
                if outcome.failure:
                    self._errors[point] = outcome.failure
                self.resumed += outcome.resumed
                self._progress(name, done, len(tasks))

    def rows(self, days: int) -> list[Row]:
        """One for each point that has had a run."""
        return [self._row(point, days) for point, found in self._found.items() if found]

    def _is_proven(self, point: Point) -> bool:
        return any(found.status in ("optimal", "infeasible") for found in self._found[point])

    def _pool(self, point: Point) -> Iterator[Plan]:
        """Larger budgets come first, to win ties. Paddings are a rival, so neither side helps the other."""
        for other in reversed(self._found):
            if (other.padding is None) == (point.padding is None):
                yield from (found.plan for found in self._found[other] if found.feasible)

    def _best(self, point: Point) -> Plan | None:
        if not (plans := list(self._pool(point))):
            return None
        problem = point.solved(self._runs.problem)
        for plan in plans:
            if (point, plan) not in self._ranks:
                self._ranks[point, plan] = _rank(judge(problem, plan.to_routes(problem.instance)))
        best = min(plans, key=lambda plan: self._ranks[point, plan])
        return None if self._ranks[point, best] == _BROKEN else best

    def _row(self, point: Point, days: int) -> Row:
        problem, seed = point.judged(self._runs.problem), self._runs.stopping.seed
        own, plan = self._found[point], self._best(point)
        if plan is None:
            result = replace(own[-1], problem=problem, bound=None)
        else:
            result = with_simulation(judge(problem, plan.to_routes(problem.instance)), days, seed)
        if point.padding is None:  # what is proven of padded times says nothing of the true ones
            result = _with_proof(result, own)
        result = replace(
            result,
            iterations=sum(found.iterations for found in own),
            seconds=sum(found.seconds for found in own),
            settings=describe(problem, days=days, seed=seed),
        )
        error = self._errors.get(point)
        return Row(**vars(point), result=result, reason=_reason(result, error), error=error)


def _rank(result: Result) -> tuple[float, float]:
    if result.feasible and result.objective is not None and result.transport is not None:
        return round(result.objective, 7), round(result.transport, 7)
    return _BROKEN


def _with_proof(result: Result, own: Sequence[Result]) -> Result:
    """The pool's plan is no worse than the point's own, so their proofs hold for it."""
    result = replace(result, formulation=own[-1].formulation)
    if result.feasible and any(found.status == "optimal" for found in own):
        return replace(result, status="optimal", bound=result.objective)
    return replace(result, bound=max((found.bound for found in own if found.bound is not None), default=None))


def _reason(result: Result, error: str | None) -> str | None:
    if result.feasible:
        return None
    messages = [violation.message for violation in result.violations]
    if len(messages) > MAX_REASONS + 1:
        messages[MAX_REASONS:] = [f"and {len(messages) - MAX_REASONS:,} more"]
    return "; ".join(messages) or (
        f"the run failed: {error}" if error else "none was found within the limits"
    )
