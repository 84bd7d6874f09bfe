"""The workers of a Dask cluster. Dask itself hands the tasks of a lost worker to another."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import chain, islice
from typing import Any

from metavrp.execution import serialization
from metavrp.execution.executor import Executor, Outcome, Task, Value, log
from metavrp.execution.version import source_digest
from metavrp.model.errors import InputError

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0
_SECONDS_BETWEEN_LOOKS = 0.02

# Runs that shared a process would share its interpreter, and so take each other's time.
_ONE_AT_A_TIME = threading.Lock()


class Cluster(Executor):
    """Connects with the first task, and stays connected until the `with` block ends."""

    def __init__(self, address: str, most_at_once: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'metavrp[cluster]'") from None
        try:  # a client that meets such an address hangs when it is cleaned up
            distributed.comm.get_address_host_port(address)
        except Exception:
            raise InputError(
                f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r:.60}"
            ) from None
        self._dask, self._address, self._most_at_once = distributed, address, most_at_once
        self._client: Any = None
        self._workers = 0
        self._counted_at = self._staffed_at = 0.0

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        code, jobs = (
            serialization.packed_with_code(function),
            enumerate(map(serialization.packed_with_code, tasks)),
        )
        if not (first := list(islice(jobs, 1))):
            return
        self._connect()
        waiting = chain(first, jobs)
        running: dict[int, Any] = {}
        try:
            while True:
                for place, task in islice(waiting, max(self._width() - len(running), 0)):
                    running[place] = self._submit(code, place, task)
                if not running:
                    return
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                for place in [place for place, future in running.items() if future.done()]:
                    if outcome := self._outcome(place, running[place]):
                        del running[place]
                        yield outcome
        except (OSError, CancelledError):
            raise InputError(f"the connection to the scheduler at {self._address} was lost") from None

    def __exit__(self, *_: Any) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        # A client that is trying to reconnect logs a traceback when it is closed.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            client.close()
        finally:
            logger.disabled = was_disabled

    def _connect(self) -> None:
        try:
            self._client = self._client or self._dask.Client(
                self._address, timeout=SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"no Dask scheduler answers at {self._address}: {error}") from None
        self._staffed_at = time.monotonic()

    def _width(self) -> int:
        """How many tasks to have out: enough that no worker waits, but not all, as each holds an instance."""
        if self._client.status != "running":
            raise ConnectionError
        if (now := time.monotonic()) - self._counted_at > 1:
            before, self._workers = self._workers, sum(self._client.nthreads().values())
            if self._workers:
                self._staffed_at = now
            elif now - self._staffed_at > SECONDS_WITHOUT_WORKERS:
                raise InputError(f"the scheduler at {self._address} has no workers")
            elif before or not self._counted_at:
                log.info(f"The scheduler has no workers. Waiting for up to {SECONDS_WITHOUT_WORKERS:g} s.")
            self._counted_at = now
        return self._most_at_once or 2 * max(self._workers, 1)

    def _submit(self, code: bytes, place: int, task: bytes) -> Any:
        with warnings.catch_warnings():
            # Dask suggests scattering a large instance, but what is scattered is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            call = pickle.dumps(_Call(source_digest(), code, place, task))
            return self._client.submit(pickle.loads, call, pure=False)

    def _outcome(self, place: int, future: Any) -> Outcome[Any] | None:
        """`None` if the value was lost with its worker, and is being worked out again."""
        try:
            outcome: Outcome[Any] = pickle.loads(future.result(timeout=SECONDS_TO_CONNECT))
        except TimeoutError:
            return None
        except self._dask.KilledWorker:
            return Outcome(place, error=RuntimeError(serialization.DIED))
        except ImportError as error:
            raise InputError(f"each worker needs the same metavrp as this machine: {error}") from None
        except (OSError, CancelledError):
            raise
        except Exception as error:
            return Outcome(place, error=error)
        return outcome


class _Call:
    """Unpickling it does the work. The scheduler thus sees only bytes, and needs no metavrp."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _work, self._arguments


def _work(version: str, code: bytes, place: int, task: bytes) -> bytes:
    if version != source_digest():
        raise ImportError("one has another version")
    with _ONE_AT_A_TIME:
        return serialization.work(code, place, task)
