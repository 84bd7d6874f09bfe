"""The function `sweep`: its rounds of runs, and the pool in which each point finds its best plan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from metavrp.execution.jobs import Job, reseeded
from metavrp.io.plan_json import Record, result_of
from metavrp.io.text import PathLike
from metavrp.judge.plans import judge
from metavrp.model.errors import require_whole
from metavrp.model.features import problem_features
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.report.text import first_few
from metavrp.solvers.conclusion import rank
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.solvers.simulate import with_simulation
from metavrp.studies.runner import StudyProgress, StudyRunner
from metavrp.studies.supports import require_study_support
from metavrp.studies.sweep.answer import Sweep
from metavrp.studies.sweep.points import SweepGrid, SweepPoint
from metavrp.studies.sweep.rows import SweepRow, ranked

# A round starts only from the plans of earlier rounds, so the order in which runs end changes nothing.
ROUNDS = ("first runs", "warm-started runs")
MAX_REASONS = 3


def sweep(
    instance: Instance,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    gammas: Iterable[float] | None = None,
    demand_gammas: Iterable[float] | None = None,
    paddings: Iterable[float] | None = None,
    method: str | Method = "search",
    time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    days: int = DEFAULT_DAYS,
    workers: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
    progress: StudyProgress | None = None,
) -> Sweep:
    """Find a plan for each budget, and simulate all of them on the same days.

    Args:
        gammas: Travel budgets, in place of the one of `uncertainty`.
        demand_gammas: Demand budgets, each paired with each travel budget. Without either list, all that
            varies is swept over default budgets.
        paddings: For comparison, also plan with every travel time longer by these shares; 0.1 is 10%.
        time: Like `iterations`, `patience` and `threads`, this is for each run. By default that of `solve`.
            A budget gets two runs, unless the first ends with a proof.
        days: Days on which to simulate each plan.
        workers: Runs at a time. This, `scheduler`, `store` and `fresh` are as in `compare`.
        progress: Called with the name of a round, how many of its runs are finished, and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds a row for each budget with a finished run.
    """
    runner = StudyRunner(workers, threads, scheduler, store, fresh, progress)
    problem, chosen = Problem.of(instance, uncertainty, objective), as_method(method)
    require_study_support("sweep", problem)
    stopping = StoppingCriteria(time, iterations, patience, seed, threads)
    stopping = stopping.or_default(instance.customers, chosen.SECONDS)
    require_whole("days", days, least=1)
    grid = SweepGrid.of(problem, gammas, demand_gammas, paddings)
    points = grid.points()
    for point in points:
        chosen._check(true_problem := point.true_problem(problem), problem_features(true_problem))
    settings = describe(problem, **values_of(grid), **run_settings(chosen, stopping), days=days)
    rounds = SweepRounds(runner, Job(problem, chosen, stopping), points)

    def answer(complete: bool) -> Sweep:
        rows = ranked(rounds.rows(days))
        return Sweep(
            problem=problem,
            rows=tuple(row for row in rows if row.padding is None),
            padded=tuple(row for row in rows if row.padding is not None),
            complete=complete,
            resumed=runner.resumed,
            seconds=runner.seconds,
            settings=settings,
        )

    # Of each kind the least budget, which is the likeliest to have a plan and so to reach the kernels.
    kinds = {(point.gamma > 0, point.demand_gamma > 0): point for point in reversed(points)}
    return runner.conduct(rounds.solve, answer, [partial(rounds.warm_up, point) for point in kinds.values()])


def run_point(job: Job, task: tuple[SweepPoint, int, Plan | None]) -> Record:
    """Solve a point in a round. The worker builds its matrices, so that only those in use take memory."""
    point, round_number, start = task
    problem = point.solver_problem(job.problem)
    return Job(problem, job.method, reseeded(job.stopping, round_number), start).run()


class SweepRounds:
    """The rounds of runs, and their results so far. `job` holds the user's problem, method and limits."""

    def __init__(self, runner: StudyRunner, job: Job, points: Sequence[SweepPoint]) -> None:
        self._runner, self._job = runner, job
        self._found: dict[SweepPoint, list[Result]] = {point: [] for point in points}
        self._errors: dict[SweepPoint, str] = {}
        self._judged: dict[tuple[SweepPoint, Plan], tuple[tuple[float, ...], Plan]] = {}

    def warm_up(self, point: SweepPoint) -> None:
        replace(self._job, problem=point.solver_problem(self._job.problem)).warm_up()

    def solve(self) -> None:
        for number, name in enumerate(ROUNDS):
            unproven = [point for point in self._found if not self._is_proven(point)]
            tasks = [(point, number, self._best(point)) for point in unproven]
            for outcome in self._runner.run(name, partial(run_point, self._job), tasks):
                point = unproven[outcome.index]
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
        """The best of those plans, with the departures that suit the point."""
        if not (plans := [replace(plan, departures=None) for plan in self._pool(point)]):
            return None
        problem = point.solver_problem(self._job.problem)
        for plan in plans:
            if (point, plan) not in self._judged:
                result = judge(problem, plan.to_routes(problem.instance), explains=False)
                self._judged[point, plan] = rank(result), result.plan
        values, best = min((self._judged[point, plan] for plan in plans), key=lambda judged: judged[0])
        return None if min(values) == math.inf else best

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


def _with_proof(result: Result, own: Sequence[Result]) -> Result:
    """The result with the proofs of the point's own runs. They hold, as the pool's plan is no worse."""
    result = replace(result, formulation=own[-1].formulation)
    if result.feasible and any(found.status == "optimal" for found in own):
        return replace(result, status="optimal", bound=result.objective)
    return replace(result, bound=max((found.bound for found in own if found.bound is not None), default=None))


def _reason(result: Result, error: str | None) -> str | None:
    if result.feasible:
        return None
    if messages := [violation.message for violation in result.violations]:
        return "; ".join(first_few(messages, MAX_REASONS))
    return f"the run failed: {error}" if error else "none was found within the limits"
