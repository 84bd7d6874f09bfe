"""From a user's options to an executor."""

from metavrp.execution.executor import Executor
from metavrp.io.text import PathLike
from metavrp.model.errors import require_flag, require_whole

MAX_WORKERS = 1024


def executor_for(
    workers: int | None,
    threads: int = 1,
    *,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
) -> Executor:
    """With a `store`, the values of the tasks must be such as JSON holds."""
    if workers is not None:
        require_whole("workers", workers, least=1, most=MAX_WORKERS)
    require_flag("fresh", fresh)
    executor = _local(workers or usual_workers(threads)) if scheduler is None else _remote(scheduler, workers)
    if store is None:
        return executor
    from metavrp.execution.resuming import Resuming
    from metavrp.io.store import RunStore

    return Resuming(executor, RunStore(store), fresh)


def usual_workers(threads: int) -> int:
    """As many as keep this machine's cores busy with runs of `threads` threads."""
    from loky import cpu_count  # unlike the standard one, it knows the limits of a container

    return min(max(int(cpu_count()) // threads, 1), MAX_WORKERS)


def _local(workers: int) -> Executor:
    if workers == 1:
        return Executor()
    from metavrp.execution.processes import Processes

    return Processes(workers)


def _remote(scheduler: str, workers: int | None) -> Executor:
    from metavrp.execution.cluster import Cluster

    return Cluster(scheduler, workers)
