"""The study runner: it opens the executor, hands out runs, reports progress and handles Ctrl-C."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import TypeAlias, TypeVar

from metavrp.execution.choice import executor_for, require_workers
from metavrp.execution.executor import Executor, Outcome, Task, Value
from metavrp.io.text import PathLike
from metavrp.model.errors import InputError, require_callback, require_flag
from metavrp.model.result import Interrupted

# Gets the name of a step, how many of its runs are finished, and how many it has.
StudyProgress: TypeAlias = Callable[[str, int, int], None]
AnswerType = TypeVar("AnswerType")


@dataclass
class StudyRunner:
    """Makes and counts the runs of one study, by default in this process. Creating it starts the clock."""

    workers: int | None = 1
    threads: int = 1
    scheduler: str | None = None
    store: PathLike | None = None
    fresh: bool = False
    progress: StudyProgress | None = None

    def __post_init__(self) -> None:
        require_callback("progress", self.progress)
        require_workers(self.workers)
        require_flag("fresh", self.fresh)
        self.runs = self.resumed = 0
        self._begun = perf_counter()

    @cached_property
    def executor(self) -> Executor:
        """The executor. It is made on first use, so that a refused study creates no store."""
        return executor_for(
            self.workers, self.threads, scheduler=self.scheduler, store=self.store, fresh=self.fresh
        )

    @property
    def seconds(self) -> float:
        return perf_counter() - self._begun

    def conduct(
        self,
        steps: Callable[[], None],
        answer: Callable[[bool], AnswerType],
        warm_ups: Iterable[Callable[[], None]] = (),
    ) -> AnswerType:
        """Call `steps` and return `answer(True)`. On Ctrl-C, raise `Interrupted` with `answer(False)`."""
        try:
            with self.executor:
                for warm_up in warm_ups:
                    self.executor.prepare(warm_up)
                steps()
            return answer(True)
        except KeyboardInterrupt:
            raise Interrupted(answer(False)) from None

    def run(
        self,
        step: str | None,
        function: Callable[[Task], Value],
        tasks: Sequence[Task],
        keep_refusals: bool = False,
    ) -> Iterator[Outcome[Value]]:
        """Yield the outcome of each task as it finishes, and report progress if the step has a name.

        A run's `InputError` is raised, as the other runs share the user's mistake. With `keep_refusals` it
        is a failure like any other.
        """
        self.report(step, 0, len(tasks))
        for done, outcome in enumerate(self.executor.run(function, tasks), 1):
            if isinstance(outcome.error, InputError) and not keep_refusals:
                raise outcome.error
            self.runs += 1
            self.resumed += outcome.resumed
            yield outcome
            self.report(step, done, len(tasks))

    def report(self, step: str | None, done: int, total: int) -> None:
        if self.progress is not None and step and total:
            self.progress(step, done, total)
