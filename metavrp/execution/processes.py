"""The executor for worker processes on this machine.

They are loky's: it starts them without running the user's script again, so that needs no `__main__` guard.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import chain, islice
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle
import loky

from metavrp.execution.executor import Executor, Outcome, Task, Value
from metavrp.execution.serialization import DIED, run_serialized, serialize

SerializedTask = tuple[int, bytes]  # a task's index, and the task


class ProcessExecutor(Executor):
    """Runs tasks in worker processes, which start with the first tasks and end with the `with` block."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: Any = None
        self._size = 0
        self._running: dict[Future[Any], SerializedTask] = {}
        self._warm_ups: list[Callable[[], None]] = []

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        if self._running:  # the caller has abandoned an earlier run
            self._stop()
        code, jobs = serialize(function), enumerate(map(serialize, tasks))
        first = list(islice(jobs, self._workers))  # a short list needs fewer workers
        while first and self._warm_ups:
            self._warm_ups.pop()()
        width, jobs_left = len(first), chain(first, jobs)
        while True:
            # A worker that dies takes the pool with it. Running its tasks alone shows which is at fault.
            suspects: list[SerializedTask] = []
            yield from self._until_broken(code, jobs_left, width, suspects)
            if not suspects:
                return
            for suspect in suspects:
                crashed: list[SerializedTask] = []
                yield from self._until_broken(code, iter([suspect]), 1, crashed)
                if crashed:
                    yield Outcome(suspect[0], error=RuntimeError(DIED))

    def prepare(self, warm_up: Callable[[], None]) -> None:
        self._warm_ups.append(warm_up)

    def __exit__(self, *_: Any) -> None:
        self._stop()

    def _until_broken(
        self, code: bytes, jobs: Iterator[SerializedTask], width: int, lost: list[SerializedTask]
    ) -> Iterator[Outcome[Any]]:
        """Keep `width` jobs running until none is left, or until the pool breaks and some are `lost`."""
        finished: list[Outcome[Any]] = []
        while True:
            for job in islice(jobs, 0 if lost else width - len(self._running)):
                try:
                    future = self._submit(code, job, width)  # first, as a new pool gets a new `_running`
                    self._running[future] = job
                except BrokenExecutor:
                    lost.append(job)
            yield from finished  # only now, so that the workers have work while the caller reads
            if not self._running:
                break
            finished = []
            # Without a timeout, Windows would not notice Ctrl-C.
            for future in wait(self._running, 0.2, FIRST_COMPLETED).done:
                job, error = self._running.pop(future), future.exception()
                if isinstance(error, BrokenExecutor):
                    lost.append(job)
                elif error is None:
                    finished.append(cloudpickle.loads(future.result()))
                else:
                    finished.append(Outcome(job[0], error=RuntimeError(f"{type(error).__name__}: {error}")))
        if lost:
            self._stop()

    def _submit(self, code: bytes, job: SerializedTask, width: int) -> Future[Any]:
        if self._pool is not None and self._size < width:
            self._stop()
        if self._pool is None:
            self._size = width
            self._pool = loky.ProcessPoolExecutor(width, initializer=_init_worker, initargs=(os.getpid(),))
        with _sigint_blocked():
            future: Future[Any] = self._pool.submit(run_serialized, code, *job)
        return future

    def _stop(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=bool(self._running))
        self._running = {}


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT for new child processes: on Ctrl-C a starting worker would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # when it starts, it lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _init_worker(parent: int) -> None:
    """Make a worker leave Ctrl-C and SIGTERM to its parent, and exit if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: None)  # programs that a rule starts would inherit SIG_IGN
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
