"""`sweep`: its arguments, and the order of its work."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from time import perf_counter

from metavrp.execution.choice import executor_for
from metavrp.execution.executor import Tally
from metavrp.io.text import PathLike
from metavrp.model.budgeted import require_costed
from metavrp.model.errors import require_callback, require_whole
from metavrp.model.features import problem_features
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.studies.sweep.answer import Sweep
from metavrp.studies.sweep.points import Grid
from metavrp.studies.sweep.rows import ranked
from metavrp.studies.sweep.work import Runs, Work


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
    progress: Tally | None = None,
) -> Sweep:
    """Find a plan for each budget, and simulate all of them on the same days.

    Args:
        gammas: Travel budgets, in place of the one of `uncertainty`.
        demand_gammas: Demand budgets, likewise. Each is paired with each travel budget. Without either
            list, all that varies is swept over usual budgets.
        paddings: For comparison, also plan with every travel time longer by these shares; 0.1 is 10%.
        time: Like `iterations`, `patience` and `threads`, this is for each run. By default that of `solve`.
            A budget gets two runs, unless the first ends with a proof.
        days: Days on which to simulate each plan.
        workers: Runs at a time; by default enough for all cores, or for the whole cluster.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        store: A folder that keeps each run as it ends. Runs that it holds are not done again, unless `fresh`.
        progress: Called with the name of a round, how many of its runs are finished, and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds a row for each budget with a finished run.
    """
    begun = perf_counter()
    require_costed("sweep", instance, objective)
    problem, chosen = Problem.of(instance, uncertainty, objective), as_method(method)
    stopping = StoppingCriteria(time, iterations, patience, seed, threads).or_default(
        instance.customers, chosen.SECONDS
    )
    require_whole("days", days, least=1)
    require_callback("progress", progress)
    grid = Grid.of(problem, gammas, demand_gammas, paddings)
    points = grid.points()
    for point in points:
        chosen._check(judged := point.judged(problem), problem_features(judged))
    settings = describe(problem, **values_of(grid), **run_settings(chosen, stopping), days=days)
    runs = Runs(problem, chosen, stopping)
    work = Work(runs, points, progress)

    def answer(complete: bool) -> Sweep:
        rows = ranked(work.rows(days))
        return Sweep(
            problem=problem,
            rows=tuple(row for row in rows if row.padding is None),
            padded=tuple(row for row in rows if row.padding is not None),
            complete=complete,
            resumed=work.resumed,
            seconds=perf_counter() - begun,
            settings=settings,
        )

    # Of each kind the least budget, which is the likeliest to have a plan and so to reach the kernels.
    kinds = {(point.gamma > 0, point.demand_gamma > 0): point for point in reversed(points)}
    try:
        with executor_for(workers, threads, scheduler=scheduler, store=store, fresh=fresh) as executor:
            for point in kinds.values():
                executor.prepare(partial(runs.warm_up, point))
            work.solve(executor)
        return answer(complete=True)
    except KeyboardInterrupt:
        raise Interrupted(answer(complete=False)) from None
