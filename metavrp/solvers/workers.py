"""The threads of a run. Jobs are dealt in a fixed order, so timing has no effect on the result."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Self, TypeVar

from metavrp.solvers.run import Run

JobT = TypeVar("JobT")


class WorkerPool:
    """A context manager for `size` threads, of which thread 0 is the caller."""

    def __init__(self, run: Run, size: int) -> None:
        self._run, self.size = run, size
        self._executor = ThreadPoolExecutor(size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._executor.shutdown()

    def deal(self, work: Callable[[int, JobT], None], jobs: Sequence[JobT]) -> None:
        """Call `work(thread, job)` for all jobs: job i on thread i modulo `size`.

        An exception or Ctrl-C cancels the run, and is raised once the other threads have stopped.
        """

        def work_through(thread: int) -> None:
            for job in jobs[thread :: self.size]:
                work(thread, job)

        others = []
        try:
            for thread in range(1, min(self.size, len(jobs))):
                others.append(self._executor.submit(work_through, thread))
            work_through(0)
            for other in others:
                other.result()
        except BaseException:
            self._run.cancel()
            wait(others)
            raise
