"""What every executor offers, and the one that stays in this process."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeAlias, TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")

# Gets the name of a step, how many of its runs are finished, and how many it has.
Tally: TypeAlias = Callable[[str, int, int], None]

log = logging.getLogger("metavrp.execution")


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    """What became of the task at this place in the list: a value, or else an error."""

    place: int
    value: Value | None = None
    error: Exception | None = None
    resumed: bool = False  # whether the value is from the store

    @property
    def failure(self) -> str | None:
        return None if self.error is None else f"{type(self.error).__name__}: {self.error}"


class Executor:
    """Runs tasks one after another. Subclasses run them elsewhere, and stop doing so when they are left.

    A task must carry its own seed. Its value is then the same wherever and whenever it runs.
    """

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        """One outcome per task, as they finish. A task that fails does not stop the others."""
        for place, task in enumerate(tasks):
            try:
                outcome = Outcome(place, function(task))
            except Exception as error:
                outcome = Outcome(place, error=error)
            yield outcome

    def prepare(self, warm_up: Callable[[], None]) -> None:
        """Have this called here before the next task starts, if the workers then find its kernels on disk."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        pass
