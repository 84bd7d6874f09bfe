import threading
import time

import pytest

from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run
from metavrp.solvers.workers import WorkerPool


def test_jobs_are_dealt_in_turn_and_thread_0_is_the_caller():
    caller, done = threading.get_ident(), [[], []]
    with WorkerPool(Run(StoppingCriteria()), 2) as workers:
        workers.deal(lambda thread, job: done[thread].append((job, threading.get_ident() == caller)), "abc")
    assert done == [[("a", True), ("c", True)], [("b", False)]]


def test_an_exception_cancels_the_run_and_its_sub_runs_and_waits_for_the_other_threads():
    run, stopped = Run(StoppingCriteria(time=60)), []
    inner = run.subrun()

    def work(thread, job):
        if thread == 0:
            raise KeyboardInterrupt
        while not inner.over:
            time.sleep(0.001)
        stopped.append(inner.cancelled)

    with WorkerPool(run, 2) as workers:
        with pytest.raises(KeyboardInterrupt):
            workers.deal(work, range(2))
        assert stopped == [True]
