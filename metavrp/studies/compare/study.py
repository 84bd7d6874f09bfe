"""The function `compare`: the checks of its arguments, and its steps."""

from collections.abc import Iterable, Mapping

from metavrp.execution.jobs import Job, budgets_of
from metavrp.io.text import PathLike
from metavrp.model.errors import require_number
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import Comparison, ComparisonRow
from metavrp.studies.compare.design import DEFAULT_TARGET, ExperimentDesign
from metavrp.studies.compare.labels import labelled_instances, labelled_methods
from metavrp.studies.runner import StudyProgress, StudyRunner


def compare(
    instances: Iterable[Instance | PathLike] | Instance | PathLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    methods: Iterable[str | Method] | Mapping[str, str | Method] = ("search", "ga", "ants"),
    seeds: int = 5,
    gammas: Iterable[float] | None = None,
    target: float = DEFAULT_TARGET,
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
    progress: StudyProgress | None = None,
) -> Comparison:
    """Run each method on each instance with several seeds, and measure how far each run is from the best.

    Args:
        instances: Instances, or files and catalogue names to read with the default options.
        methods: Names, texts such as "ga(crossover=pmx)", or objects such as `Genetic(crossover="pmx")`.
            A mapping gives them labels. "pyvrp" is PyVRP, if it is installed and the problem is nominal.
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
    runner = StudyRunner(workers, threads, scheduler, store, fresh, progress)
    require_number("target (a share: 0.01 means 1%)", target, most=10)
    design = ExperimentDesign(
        study="compare",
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
    rows: dict[int, ComparisonRow] = {}
    jobs = [entry.job for entry in entries]

    def steps() -> None:
        for outcome in runner.run("runs", Job.run, jobs, keep_refusals=True):
            rows[outcome.index] = entries[outcome.index].row(outcome)

    def answer(_complete: bool) -> Comparison:
        ordered = tuple(rows[index] for index in sorted(rows))
        return Comparison(
            rows=ordered, planned=len(jobs), resumed=runner.resumed, seconds=runner.seconds, settings=settings
        )

    warm_ups = {(job.method.name, job.problem.uncertainty.gamma > 0): job.warm_up for job in jobs}
    return runner.conduct(steps, answer, warm_ups.values())
