"""An executor that stores each value at once, and does not work out again what it has stored."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from metavrp.execution.digest import Digester, code_version
from metavrp.execution.executor import Executor, Outcome, Task, Value, log
from metavrp.io.store import RunStore
from metavrp.io.text import read_bytes
from metavrp.model.errors import InputError


class ResumingExecutor(Executor):
    """Stores each value under a digest of the function, the task and the code. Failures are not stored."""

    def __init__(self, executor: Executor, store: RunStore, fresh: bool = False) -> None:
        self._executor, self._store, self._fresh = executor, store, fresh

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        listed, digester = list(tasks), Digester()
        keys = [digester.key(code_version(), function, task) for task in listed]
        if None in keys:
            log.info("Runs are not stored if your functions use an object that cannot be inspected, as here.")
        known = [self._store.get(key) if key and not self._fresh else None for key in keys]
        left = [index for index, value in enumerate(known) if value is None]
        if resumed := len(listed) - len(left):
            folder = self._store.folder
            log.info(f"{resumed:,} of {len(listed):,} runs are from {folder}; --fresh redoes them.")
        yield from (Outcome(at, value, resumed=True) for at, value in enumerate(known) if value is not None)
        for outcome in self._executor.run(function, (listed[index] for index in left)):
            for file, source in digester.files.items():
                if read_bytes(file) != source:
                    raise InputError(f"{file} was changed while runs were using it: start again")
            if outcome.error is None and (key := keys[left[outcome.index]]):
                self._store.put(key, outcome.value)
            yield replace(outcome, index=left[outcome.index])

    def prepare(self, warm_up: Callable[[], None]) -> None:
        self._executor.prepare(warm_up)

    def __exit__(self, *ending: Any) -> None:
        self._executor.__exit__(*ending)
        if isinstance(ending[1], KeyboardInterrupt):
            log.info(f"The finished runs are in {self._store.folder}. The same command goes on from them.")
