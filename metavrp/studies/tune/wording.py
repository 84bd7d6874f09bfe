"""A setting as text: for people, for files, and to tell it from others."""

import inspect
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from metavrp.model.errors import InputError
from metavrp.model.functions import Function, name_of
from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method
from metavrp.studies.tune.dimensions import call_text
from metavrp.studies.tune.usual import values_in_effect


def shown(value: Any) -> Any:
    """With the names of functions in their place, also in tables and lists."""
    if isinstance(value, Mapping):
        return {shown(key): shown(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(shown, value))
    return f"<{call_text(name_of(value), _keywords(value))}>" if callable(value) else value


def storable(method: Method) -> dict[str, Any]:
    """The parameters as a settings file gives them."""
    values = values_of(method).items()
    return {
        name: _address(value) if callable(value) else value for name, value in values if value is not None
    }


def identity_of(method: Method) -> Hashable:
    """Equal for equal settings. Two `partial` objects never are."""
    return tuple(
        (id(value.func), repr(value.args), repr(value.keywords))
        if isinstance(value, partial)
        else repr(value)
        for value in values_in_effect(method).values()
    )


def _keywords(function: Function) -> dict[str, Any]:
    return function.keywords if isinstance(function, partial) else {}


def _address(function: Function) -> str:
    """To load a function of the main script would run that script again."""
    plain = function.func if isinstance(function, partial) and not function.args else function
    if inspect.isfunction(plain) and plain.__module__ != "__main__":
        file = Path(plain.__code__.co_filename)
        if plain.__globals__.get(plain.__name__) is plain and file.suffix == ".py" and file.is_file():
            return call_text(f"{file.resolve()}:{plain.__name__}", _keywords(function))
    raise InputError(
        f"a settings file cannot name the function {name_of(function)}: define it at the top of a module "
        "of its own, or use the answer's `best` from Python"
    )
