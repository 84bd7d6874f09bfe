"""What every executor offers, and the one that stays in this process."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    """What became of the task at this place in the list: a value, or else an error."""

    place: int
    value: Value | None = None
    error: Exception | None = None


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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        pass
