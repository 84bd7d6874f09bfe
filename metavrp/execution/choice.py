"""Choosing the executor from a user's options."""

from metavrp.execution.executor import Executor
from metavrp.io.text import PathLike
from metavrp.model.errors import require_whole

MAX_WORKERS = 1024


def executor_for(
    workers: int | None,
    threads: int = 1,
    *,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
) -> Executor:
    """The executor for these options. With a `store`, the values of the tasks must be such as JSON holds."""
    require_workers(workers)
    if scheduler is not None:
        from metavrp.execution.cluster import DaskExecutor

        executor: Executor = DaskExecutor(scheduler, workers)
    elif (workers := workers or default_workers(threads)) > 1:
        from metavrp.execution.processes import ProcessExecutor

        executor = ProcessExecutor(workers)
    else:
        executor = Executor()
    if store is None:
        return executor
    from metavrp.execution.resuming import ResumingExecutor
    from metavrp.io.store import RunStore

    return ResumingExecutor(executor, RunStore(store), fresh)


def require_workers(workers: int | None) -> None:
    if workers is not None:
        require_whole("workers", workers, least=1, most=MAX_WORKERS)


def default_workers(threads: int) -> int:
    """The number of workers that keeps this machine's cores busy with runs of `threads` threads."""
    from loky import cpu_count  # unlike the standard one, it knows the limits of a container

    return min(max(int(cpu_count()) // threads, 1), MAX_WORKERS)
