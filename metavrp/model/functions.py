"""Users' own functions: loading them from files, naming them, and reporting their failures."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from metavrp.model.errors import InputError, suggestion

Function: TypeAlias = Callable[..., Any]

_watchers: list[Callable[[str, Path], None]] = []


@contextmanager
def before_loading(watch: Callable[[str, Path], None]) -> Iterator[None]:
    """In this block, `load_function` first calls `watch` with the address and its file. It may refuse."""
    _watchers.append(watch)
    try:
        yield
    finally:
        _watchers.remove(watch)


def load_function(address: str) -> Function:
    """The function that `file.py:name` stands for."""
    if address.startswith("<"):
        raise InputError(f"the run took {address} from Python, so only Python can repeat it")
    file, _, name = address.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"{address!r} does not name a function: write it as file.py:function")
    try:
        path = Path(file).expanduser().resolve()
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: {getattr(error, 'strerror', error)}") from None
    for watch in _watchers:
        watch(address, path)
    functions = {key: value for key, value in vars(_module(path, source)).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{file} defines no function {name!r}.{suggestion(name, functions)}")
    found: Function = functions[name]
    return found


def name_of(function: Function) -> str:
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def wanted(function: Function, context: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `context` that the function has a parameter for."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return {}
    return {name: value for name, value in context.items() if name in parameters}


def failure(what: str, error: Exception) -> InputError:
    """An error in a user's code, with the place where it arose."""
    if isinstance(error, InputError):
        return InputError(f"{what}: {error}")
    frames = traceback.extract_tb(error.__traceback__)[1:2]  # the first is the caller, which is ours
    place = "".join(f" at {Path(frame.filename).name}, line {frame.lineno}" for frame in frames)
    return InputError(f"{what} failed{place}: {type(error).__name__}: {error}")


@lru_cache(maxsize=32)
def _module(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"metavrp_plugin_{abs(hash((path, source))):x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and Numba look it up there
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise failure(f"loading {path.name}", error) from error
    return module
