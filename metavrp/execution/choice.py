"""From a user's options to an executor."""

from metavrp.execution.executor import Executor
from metavrp.model.errors import require_whole

MOST_WORKERS = 1024


def executor_for(workers: int | None, threads: int = 1) -> Executor:
    """By default, as many workers as keep this machine's cores busy with runs of `threads` threads."""
    if workers is None:
        from loky import cpu_count  # unlike the standard one, it knows the limits of a container

        workers = min(max(cpu_count() // threads, 1), MOST_WORKERS)
    require_whole("workers", workers, least=1, most=MOST_WORKERS)
    if workers == 1:
        return Executor()
    from metavrp.execution.processes import Processes

    return Processes(workers)
