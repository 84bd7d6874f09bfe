"""A watchdog: SCIP works in a thread of its own, while the caller's keeps the time and takes Ctrl-C.

SCIP looks at its clock only now and then, and cannot carry an exception out of a callback. So nobody waits
for it at the end: the watchdog closes, and the work can no longer touch the run.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.run import SECONDS_BETWEEN_REPORTS, Run

# The seconds past the run's end in which the work may still hand in its last bound.
_GRACE = 0.02


class Watchdog:
    def __init__(self, run: Run) -> None:
        self.run = run
        self._lock = threading.Lock()
        self._is_closed = False
        self._interrupt: Callable[[], None] | None = None

    def supervise(self, work: Callable[[], None]) -> None:
        run, thread = self.run, ThreadPoolExecutor(1)
        try:
            working = thread.submit(work)
            while not wait([working], min(SECONDS_BETWEEN_REPORTS, max(run.seconds_left, 0.0) + _GRACE)).done:
                run.report()
                if run.cancelled or run.seconds_left <= -_GRACE:
                    return
            working.result()
        finally:
            with self._lock:
                self._is_closed = True
                if self._interrupt:
                    self._interrupt()
            thread.shutdown(wait=False)

    def require_open(self) -> None:
        if self._is_closed:
            raise RunEndedError

    @contextmanager
    def access(self) -> Iterator[Run]:
        """Lock the run, which the work may change only in here."""
        with self._lock:
            self.require_open()
            yield self.run

    @contextmanager
    def interruptible(self, interrupt: Callable[[], None]) -> Iterator[None]:
        with self.access():
            self._interrupt = interrupt
        try:
            yield
        finally:
            with self._lock:
                self._interrupt = None
