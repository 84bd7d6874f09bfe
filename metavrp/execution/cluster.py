"""The executor for a Dask cluster. Dask itself hands the tasks of a lost worker to another."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import chain, islice
from typing import Any

from metavrp.execution.digest import source_digest
from metavrp.execution.executor import Executor, Outcome, Task, Value, log
from metavrp.execution.serialization import DIED, run_serialized, serialize_with_code
from metavrp.model.errors import InputError

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0
_POLL_SECONDS = 0.02

# Runs that shared a process would share its interpreter, and so take each other's time.
_ONE_AT_A_TIME = threading.Lock()


class DaskExecutor(Executor):
    """Runs tasks on a cluster. It connects with the first task, and disconnects when the `with` ends."""

    def __init__(self, address: str, max_running: int | None = None) -> None:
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
        self._dask, self._address, self._max_running = distributed, address, max_running
        self._client: Any = None
        self._workers = 0
        self._counted_at = self._had_workers_at = 0.0

    def run(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Outcome[Value]]:
        code, jobs = serialize_with_code(function), enumerate(map(serialize_with_code, tasks))
        if not (first := list(islice(jobs, 1))):
            return
        self._connect()
        waiting = chain(first, jobs)
        running: dict[int, Any] = {}
        try:
            while True:
                for index, task in islice(waiting, max(self._tasks_in_flight() - len(running), 0)):
                    running[index] = self._submit(code, index, task)
                if not running:
                    return
                time.sleep(_POLL_SECONDS)
                for index in [index for index, future in running.items() if future.done()]:
                    if outcome := self._outcome(index, running[index]):
                        del running[index]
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
        self._had_workers_at = time.monotonic()

    def _tasks_in_flight(self) -> int:
        """How many tasks to have out: enough that no worker waits, but not all, as each holds an instance."""
        if self._client.status != "running":
            raise ConnectionError
        if (now := time.monotonic()) - self._counted_at > 1:
            before, self._workers = self._workers, sum(self._client.nthreads().values())
            if self._workers:
                self._had_workers_at = now
            elif now - self._had_workers_at > SECONDS_WITHOUT_WORKERS:
                raise InputError(f"the scheduler at {self._address} has no workers")
            elif before or not self._counted_at:
                log.info(f"The scheduler has no workers. Waiting for up to {SECONDS_WITHOUT_WORKERS:g} s.")
            self._counted_at = now
        return self._max_running or 2 * max(self._workers, 1)

    def _submit(self, code: bytes, index: int, task: bytes) -> Any:
        with warnings.catch_warnings():
            # Dask suggests scattering a large instance, but what is scattered is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            call = pickle.dumps(_Call(source_digest(), code, index, task))
            return self._client.submit(pickle.loads, call, pure=False)

    def _outcome(self, index: int, future: Any) -> Outcome[Any] | None:
        """The outcome of a finished task, or `None` if it was lost with its worker and is being redone."""
        try:
            outcome: Outcome[Any] = pickle.loads(future.result(timeout=SECONDS_TO_CONNECT))
        except TimeoutError:
            return None
        except self._dask.KilledWorker:
            return Outcome(index, error=RuntimeError(DIED))
        except ImportError as error:
            raise InputError(f"each worker needs the same metavrp as this machine: {error}") from None
        except (OSError, CancelledError):
            raise
        except Exception as error:
            return Outcome(index, error=error)
        return outcome


class _Call:
    """A task that runs when it is unpickled. The scheduler thus sees only bytes, and needs no metavrp."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_on_worker, self._arguments


def _run_on_worker(version: str, code: bytes, index: int, task: bytes) -> bytes:
    if version != source_digest():
        raise ImportError("one has another version")
    with _ONE_AT_A_TIME:
        return run_serialized(code, index, task)
