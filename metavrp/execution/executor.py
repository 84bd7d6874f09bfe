"""The interface of executors, and the sequential one."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")

log = logging.getLogger("metavrp.execution")


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    """The value, or else the error, of the task with this index."""

    index: int
    value: Value | None = None
    error: Exception | None = None
    resumed: bool = False  # whether the value is from the store

    @property
    def failure(self) -> str | None:
        return None if self.error is None else f"{type(self.error).__name__}: {self.error}"


class Executor(AbstractContextManager["Executor"]):
    """Runs tasks one after another. Subclasses run them elsewhere, and stop doing so when they are left.

    A task must carry its own seed. Its value is then the same wherever and whenever it runs.
    """

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        """Yield one outcome per task, as they finish. A task that fails does not stop the others."""
        for index, task in enumerate(tasks):
            try:
                outcome = Outcome(index, function(task))
            except Exception as error:
                outcome = Outcome(index, error=error)
            yield outcome

    def prepare(self, warm_up: Callable[[], None]) -> None:
        """Register a call that compiles kernels before the next task, if the workers share this cache."""

    def __exit__(self, *_: Any) -> None:
        pass
