"""The user's own route rule as a C function that kernels can call."""

import ctypes
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np

from metavrp.core.duration import first_leave, leave_time, make_leg, start_time
from metavrp.core.evaluators.budget_states import advance, levels_for, uncertain_steps
from metavrp.core.problem_data import ProblemData
from metavrp.core.travel import arc_time
from metavrp.jit import kernel, off_the_clock
from metavrp.model.basics import Floats, Ints
from metavrp.model.functions import wanted
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem
from metavrp.model.rule import InstanceArrays, Rule, Schedule

_WORD = ctypes.c_int64
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.POINTER(_WORD), _WORD, _WORD)


class RuleCallback:
    """A rule at an `address` for `intrinsics.call`. One that Numba compiled is called without Python."""

    def __init__(self, problem: Problem, data: ProblemData) -> None:
        self._rule, self._data, self._gamma = Rule(problem), data, float(problem.uncertainty.gamma)
        self._error: BaseException | None = None
        self._cancel: Callable[[], None] = lambda: None
        if self._rule.is_compiled:
            with off_the_clock():
                self._cost(np.ones(1, np.int64), 0)  # for a clear message if it does not compile
                instance = problem.instance if wanted(self._rule.function, {"instance": None}) else None
                self._function = _compiled(self._rule.function, numba.typeof(data), instance, self._gamma)
            self.address = int(self._function.address)
        else:
            self._function = _CALLBACK(self._called_back)
            self.address = ctypes.cast(self._function, ctypes.c_void_p).value or 0

    @contextmanager
    def watched(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Turn an error in the rule into a call of `cancel`, and raise it at the end.

        No exception can pass through a kernel. So the same goes for what Ctrl-C or SIGTERM raises.
        """
        self._cancel, self._error = cancel, None
        is_main = threading.current_thread() is threading.main_thread()
        found = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
        handlers = {number: handler for number, handler in found.items() if callable(handler)}
        try:
            for number, handler in handlers.items():
                signal.signal(number, partial(self._on_signal, handler))
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        if self._error is not None:
            raise self._error

    def _cost(self, stops: Ints, vehicle: int) -> float:
        schedule = None
        if self._rule.takes_schedule:
            rows = np.empty((5, 4 * len(stops) + 2))
            _fill_schedule(self._data, self._gamma, stops, vehicle, rows)
            schedule = Schedule(*rows[:3, : len(stops)])
        return self._rule(stops, vehicle, schedule)

    def _called_back(self, data: int, stops: Any, count: int, vehicle: int) -> float:
        try:
            return self._cost(np.array(stops[:count]), vehicle)
        except BaseException as error:
            self._fail(error)
            return math.inf

    def _on_signal(self, handler: Callable[[int, Any], object], number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            signal.signal(number, handler)  # a second Ctrl-C breaks into the rule
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self._cancel()


@kernel
def _fill_schedule(data: ProblemData, gamma: float, stops: Ints, kind: int, rows: Floats) -> None:
    """Write the fields of a `Schedule` to the first three rows. Two more hold the budget states."""
    vehicle, levels, load = data.vehicles[kind], levels_for(gamma, uncertain_steps(data, len(stops))), 0.0
    clock, tail, source, target = first_leave(data, vehicle), vehicle.start, rows[3], rows[4]
    for state in range(levels.states):
        source[state] = clock
    for index in range(len(stops)):
        leg = make_leg(data, vehicle, tail, stops[index], arc_time(data.travel, tail, stops[index]))
        rows[0, index], rows[1, index] = (
            start_time(leg, clock, leg.drive),
            advance(source, target, levels, leg),
        )
        clock, tail, source, target = leave_time(leg, rows[0, index]), leg.head, target, source
    for index in range(len(stops) - 1, -1, -1):
        load += data.stops[stops[index]].demand
        rows[2, index] = load


@lru_cache(maxsize=16)
def _compiled(function: Any, data_type: Any, instance: Instance | None, gamma: float) -> Any:
    """A compiled rule as a C function. Numba drops the branches that test constants, and keeps one call."""
    arrays = instance and InstanceArrays.of(instance)
    takes_schedule, takes_instance = bool(wanted(function, {"schedule": None})), instance is not None

    def call(data: Any, address: Any, count: int, vehicle: int) -> float:
        stops = numba.carray(address, count)
        try:
            if takes_schedule:
                rows = np.empty((5, 4 * count + 2))
                _fill_schedule(data, gamma, stops, vehicle, rows)
                schedule = Schedule(rows[0, :count], rows[1, :count], rows[2, :count])
                if takes_instance:
                    answer = function(stops, vehicle, schedule=schedule, instance=arrays)
                else:
                    answer = function(stops, vehicle, schedule=schedule)
            elif takes_instance:
                answer = function(stops, vehicle, instance=arrays)
            else:
                answer = function(stops, vehicle)
        except Exception:
            return math.inf
        if isinstance(answer, bool):
            return 0.0 if answer else math.inf
        return float(answer) if answer >= 0 else math.inf

    word = numba.int64
    return numba.cfunc(numba.float64(data_type, numba.types.CPointer(word), word, word))(call)
