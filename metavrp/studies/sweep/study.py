"""The function `sweep`: the checks of its arguments, and its steps."""

from collections.abc import Iterable
from functools import partial

from metavrp.execution.jobs import Job
from metavrp.io.text import PathLike
from metavrp.model.errors import require_whole
from metavrp.model.features import problem_features
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.studies.runner import StudyProgress, StudyRunner
from metavrp.studies.supports import require_study_support
from metavrp.studies.sweep.answer import Sweep
from metavrp.studies.sweep.points import SweepGrid
from metavrp.studies.sweep.rounds import SweepRounds
from metavrp.studies.sweep.rows import ranked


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
