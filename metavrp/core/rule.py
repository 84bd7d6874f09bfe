"""The user's own route cost, as the judge and the kernels call it."""

import ctypes
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from numbers import Real
from typing import Any

import numba
import numpy as np

from metavrp.model.basics import Ints
from metavrp.model.errors import InputError
from metavrp.model.functions import failure, load_function, name_of, wanted
from metavrp.model.problem import Problem

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64, ctypes.c_int64)


class Rule:
    def __init__(self, problem: Problem) -> None:
        given = problem.objective.rule
        assert given is not None
        self._given = load_function(given) if isinstance(given, str) else given
        self._context = wanted(self._given, {"instance": problem.instance})
        self._function = partial(self._given, **self._context)
        self._error: BaseException | None = None
        self._stop: Callable[[], None] = lambda: None
        self._callback = _CALLBACK(self._called_back)

    def __str__(self) -> str:
        return f"the rule {name_of(self._given)!r}"

    def __call__(self, stops: Ints, vehicle: int) -> float:
        try:
            answer = self._function(stops, vehicle)
        except Exception as error:
            raise failure(str(self), error) from error
        if isinstance(answer, bool | np.bool_):
            return 0.0 if answer else math.inf
        if not (isinstance(answer, Real) and float(answer) >= 0):
            raise InputError(f"{self} must return True, False or a cost of at least 0, not {answer!r:.60}")
        return float(answer)

    @property
    def address(self) -> int:
        """Of a C function for `machine.call`. A rule that Numba compiled is called without Python."""
        if not numba.extending.is_jitted(self._given):
            return ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self(np.ones(1, np.int64), 0)  # for a clear message if it does not compile
        return int(_compiled(self._given).address)

    @contextmanager
    def watched(self, stop: Callable[[], None]) -> Iterator[None]:
        """No exception passes through a kernel. So an error or Ctrl-C calls `stop`, and is raised later."""
        self._stop = stop
        is_main = threading.current_thread() is threading.main_thread()
        catches = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if catches:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            if catches:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._error is not None:
            raise self._error

    def _interrupt(self, *_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second Ctrl-C breaks into the rule
        self._fail(KeyboardInterrupt())

    def _called_back(self, stops: Any, count: int, vehicle: int) -> float:
        try:
            return self(np.array(stops[:count]), vehicle)
        except BaseException as error:
            self._fail(error)
            return math.inf

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self._stop()


@lru_cache(maxsize=16)
def _compiled(function: Any) -> Any:
    def call(stops: Any, count: int, vehicle: int) -> float:
        try:
            answer = function(numba.carray(stops, count), vehicle)
        except Exception:
            return math.inf
        if isinstance(answer, bool):
            return 0.0 if answer else math.inf
        return float(answer) if answer >= 0 else math.inf

    return numba.cfunc(numba.float64(numba.types.CPointer(numba.int64), numba.int64, numba.int64))(call)
