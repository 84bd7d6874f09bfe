"""The runs of a sweep, and the pool in which each point finds its best plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from metavrp.execution.jobs import Job, reseeded
from metavrp.io.run_record import Record, result_of
from metavrp.judge.plans import judge
from metavrp.model.plan import Plan
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.solvers.simulate import with_simulation
from metavrp.studies.runner import StudyRunner
from metavrp.studies.sweep.points import SweepPoint
from metavrp.studies.sweep.rows import SweepRow

# A round starts only from the plans of earlier rounds, so the order in which runs end changes nothing.
ROUNDS = ("first runs", "warm-started runs")
MAX_REASONS = 3
_INFEASIBLE = (math.inf, math.inf)


def run_point(job: Job, task: tuple[SweepPoint, int, Plan | None]) -> Record:
    """Solve a point in a round. The worker builds its matrices, so that only those in use take memory."""
    point, round_number, start = task
    return Job(
        point.solver_problem(job.problem), job.method, reseeded(job.stopping, round_number), start
    ).run()


class SweepRounds:
    """The rounds of runs, and their results so far. `job` holds the user's problem, method and limits."""

    def __init__(self, runner: StudyRunner, job: Job, points: Sequence[SweepPoint]) -> None:
        self._runner, self._job = runner, job
        self._found: dict[SweepPoint, list[Result]] = {point: [] for point in points}
        self._errors: dict[SweepPoint, str] = {}
        self._ranks: dict[tuple[SweepPoint, Plan], tuple[float, float]] = {}

    def warm_up(self, point: SweepPoint) -> None:
        replace(self._job, problem=point.solver_problem(self._job.problem)).warm_up()

    def solve(self) -> None:
        for number, name in enumerate(ROUNDS):
            tasks = [
                (point, number, self._best(point)) for point in self._found if not self._is_proven(point)
            ]
            for outcome in self._runner.run(name, partial(run_point, self._job), tasks):
                point = tasks[outcome.index][0]
                self._found[point].append(result_of(outcome.value, self._job.problem))
                if outcome.failure:
                    self._errors[point] = outcome.failure

    def rows(self, days: int) -> list[SweepRow]:
        """A row for each point that has had a run."""
        return [self._row(point, days) for point, found in self._found.items() if found]

    def _is_proven(self, point: SweepPoint) -> bool:
        return any(found.status in ("optimal", "infeasible") for found in self._found[point])

    def _pool(self, point: SweepPoint) -> Iterator[Plan]:
        """The plans open to a point, larger budgets first to win ties. Paddings and budgets share none."""
        for other in reversed(self._found):
            if (other.padding is None) == (point.padding is None):
                yield from (found.plan for found in self._found[other] if found.feasible)

    def _best(self, point: SweepPoint) -> Plan | None:
        if not (plans := list(self._pool(point))):
            return None
        problem = point.solver_problem(self._job.problem)
        for plan in plans:
            if (point, plan) not in self._ranks:
                self._ranks[point, plan] = _rank(judge(problem, plan.to_routes(problem.instance)))
        best = min(plans, key=lambda plan: self._ranks[point, plan])
        return None if self._ranks[point, best] == _INFEASIBLE else best

    def _row(self, point: SweepPoint, days: int) -> SweepRow:
        problem, seed = point.true_problem(self._job.problem), self._job.stopping.seed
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
        return SweepRow(**vars(point), result=result, reason=_reason(result, error), error=error)


def _rank(result: Result) -> tuple[float, float]:
    if result.feasible and result.objective is not None and result.transport is not None:
        return round(result.objective, 7), round(result.transport, 7)
    return _INFEASIBLE


def _with_proof(result: Result, own: Sequence[Result]) -> Result:
    """The result with the proofs of the point's own runs. They hold, as the pool's plan is no worse."""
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
