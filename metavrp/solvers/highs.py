"""HiGHS, quiet, on one core and open to Ctrl-C."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy

from metavrp.solvers.run import SECONDS_BETWEEN_REPORTS, Run

# The seconds past the run's end at which `optimise` checks on the solver.
GRACE = 0.02


def make_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    highs.silent()
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take {name}={value!r}")
    return highs


def optimise(
    highs: Any, run: Run, seconds: float = math.inf, meanwhile: Callable[[], None] = lambda: None
) -> bool:
    """Solve for at most `seconds`, and within the run's time. Return whether the optimum was proven.

    `meanwhile` is called before each report of progress. After an exception from there, or Ctrl-C, leave
    `highs` alone: in a MIP it can take seconds to stop, and nobody waits for that.
    """
    highs.setOptionValue("time_limit", highs.getRunTime() + max(min(seconds, run.seconds_left), 0.0))
    highs.setOptionValue("threads", 1)
    highs.HandleUserInterrupt = True
    # HiGHS fixes its thread count once per calling thread. A new one also leaves this one free for signals.
    thread = ThreadPoolExecutor(1)
    try:
        solving = thread.submit(highs.run)
        while not wait([solving], min(SECONDS_BETWEEN_REPORTS, max(run.seconds_left, 0.0) + GRACE)).done:
            meanwhile()
            run.report()
            if run.cancelled:
                highs.cancelSolve()
    except BaseException:
        highs.cancelSolve()
        raise
    finally:
        thread.shutdown(wait=False)
    highs.HandleUserInterrupt = False
    solving.result()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
