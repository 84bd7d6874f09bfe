"""`compare`: its arguments, and the order of its work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from time import perf_counter

from metavrp.execution.choice import executor_for
from metavrp.execution.executor import Tally
from metavrp.execution.jobs import Job, budgets_of
from metavrp.io.text import PathLike
from metavrp.model.errors import require_callback, require_number
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.result import Interrupted
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import Comparison, Row
from metavrp.studies.compare.design import USUAL_TARGET, Design
from metavrp.studies.compare.entrants import labelled_instances, labelled_methods


def compare(
    instances: Iterable[Instance | PathLike] | Instance | PathLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    methods: Iterable[str | Method] | Mapping[str, str | Method] = ("search", "ga", "ants"),
    seeds: int = 5,
    gammas: Iterable[float] | None = None,
    target: float = USUAL_TARGET,
    time: float | None = None,
    exact_time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
    progress: Tally | None = None,
) -> Comparison:
    """Run each method on each instance with several seeds, and measure how far each run is from the best.

    Args:
        instances: Instances, or files and catalogue names to read with the default options.
        methods: Names, texts such as "ga(crossover=pmx)", or objects such as `Genetic(crossover="pmx")`.
            A mapping gives them labels.
        seeds: How many runs of each, with the seeds from `seed` on. The method `exact` runs once.
        gammas: Budgets to compare under, in place of the one of `uncertainty`.
        target: The gap to which time is measured; 0.01 is 1%.
        time: Like `iterations`, `patience` and `threads`, this is for each run. By default that of `solve`.
        exact_time: The time of `exact`, if not `time`. Neither `iterations` nor `patience` limits it.
        workers: Runs at a time; by default enough for all cores, or for the whole cluster.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        store: A folder that keeps each run as it ends. Runs that it holds are not done again, unless `fresh`.
        progress: Called with the word "runs", how many are finished, and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the runs that were finished.
    """
    begun = perf_counter()
    require_number("target (a share: 0.01 means 1%)", target, most=10)
    require_callback("progress", progress)
    design = Design(
        methods=labelled_methods(methods),
        instances=labelled_instances(instances),
        uncertainty=uncertainty,
        objective=objective,
        gammas=None if gammas is None else budgets_of(gammas),
        seeds=seeds,
        stopping=StoppingCriteria(time, iterations, patience, seed, threads),
        exact_time=exact_time,
    )
    entries, settings = design.entries(), design.settings(target)
    rows: dict[int, Row] = {}
    resumed, tally = 0, progress or (lambda *_: None)

    def answer() -> Comparison:
        return Comparison(
            rows=tuple(rows[place] for place in sorted(rows)),
            planned=len(entries),
            resumed=resumed,
            seconds=perf_counter() - begun,
            settings=settings,
        )

    jobs = [entry.job for entry in entries]
    try:
        with executor_for(workers, threads, scheduler=scheduler, store=store, fresh=fresh) as executor:
            for job in {(job.method.name, job.problem.uncertainty.gamma > 0): job for job in jobs}.values():
                executor.prepare(job.warm_up)
            tally("runs", 0, len(jobs))
            for outcome in executor.run(Job.run, jobs):
                rows[outcome.place] = entries[outcome.place].row(outcome)
                resumed += outcome.resumed
                tally("runs", len(rows), len(jobs))
    except KeyboardInterrupt:
        raise Interrupted(answer()) from None
    return answer()
