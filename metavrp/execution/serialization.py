"""Tasks and outcomes as bytes, for other processes.

Lambdas and the functions of a script or notebook travel by value, through cloudpickle. Its protocol keeps
arrays read-only: Numba would compile anew for writable ones.
"""

import copy
import io
import traceback
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from metavrp.execution import users_code
from metavrp.execution.executor import Outcome
from metavrp.model.errors import InputError
from metavrp.model.objective import Objective
from metavrp.solvers.methods import Method

DIED = "its process died, perhaps out of memory"


def packed(value: object) -> bytes:
    """For a process that sees the same files."""
    return _packed(cloudpickle.dumps, value, "use one worker")


def packed_with_code(value: object) -> bytes:
    """For a machine that lacks the user's files: what the value needs of them goes along."""
    return _packed(_with_code, value, "use one worker and no scheduler")


def work(code: bytes, place: int, task: bytes) -> bytes:
    """A packed outcome from a packed function and task."""
    outcome: Outcome[Any]
    try:
        outcome = Outcome(place, cloudpickle.loads(code)(cloudpickle.loads(task)))
    except Exception as error:
        error.add_note(f"In the worker: {traceback.format_exc()}")
        # An error that cannot be rebuilt must fail here, and not in the caller's process.
        outcome = Outcome(place, error=cloudpickle.loads(cloudpickle.dumps(error)))
    return bytes(cloudpickle.dumps(outcome))


def _packed(pack: Callable[[object], bytes], value: object, remedy: str) -> bytes:
    try:
        return pack(value)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the run cannot be sent to other processes ({error}): {remedy}") from error


def _with_code(value: object) -> bytes:
    pickler = _CodePickler(buffer := io.BytesIO())
    try:
        pickler.dump(value)
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


class _CodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, buffer: io.BytesIO) -> None:
        super().__init__(buffer)
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Objective | Method):
            named = users_code.named_functions(value).items()
            if in_files := {name: text for name, text in named if users_code.file_of(text)}:
                return copy.copy, (users_code.with_functions(value, in_files),)
        elif isinstance(value, FunctionType | type | ModuleType):
            module, known = users_code.home_of(value), cloudpickle.list_registry_pickle_by_value()
            if module and users_code.is_users(module) and module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
        return super().reducer_override(value)
