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


def serialize(value: object) -> bytes:
    """Pickle a value for a process that sees the same files."""
    return _serialize(cloudpickle.dumps, value, "use one worker")


def serialize_with_code(value: object) -> bytes:
    """Pickle a value with the user's code that it needs, for a machine that lacks the user's files."""
    return _serialize(_with_code, value, "use one worker and no scheduler")


def run_serialized(code: bytes, index: int, task: bytes) -> bytes:
    """Run a pickled function on a pickled task, and return the pickled outcome."""
    outcome: Outcome[Any]
    try:
        outcome = Outcome(index, cloudpickle.loads(code)(cloudpickle.loads(task)))
    except Exception as error:
        error.add_note(f"In the worker: {traceback.format_exc()}")
        # An error that cannot be rebuilt must fail here, and not in the caller's process.
        outcome = Outcome(index, error=cloudpickle.loads(cloudpickle.dumps(error)))
    return bytes(cloudpickle.dumps(outcome))


def _serialize(pack: Callable[[object], bytes], value: object, remedy: str) -> bytes:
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
            module, known = users_code.module_of(value), cloudpickle.list_registry_pickle_by_value()
            if module and users_code.is_user_code(module) and module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
        return super().reducer_override(value)
