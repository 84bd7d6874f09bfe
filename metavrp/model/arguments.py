"""Arguments of public functions as plain Python values.

NumPy's scalars overflow, round and are stored differently from Python's, so they are converted on entry.
"""

import json
import re
from collections.abc import Callable, Iterable
from functools import wraps
from numbers import Integral
from typing import Any, TypeVar

from metavrp.model.errors import InputError

Class = TypeVar("Class", bound=type)


def as_list(name: str, values: Any, single: Any = ()) -> list[Any]:
    """The values as a list. One of the type `single` is a list of one, and a text is refused."""
    if isinstance(values, single):
        return [values]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return list(values)


def as_labels(name: str, values: Any) -> frozenset[str]:
    """A set of labels, from a list or from one text in which commas, semicolons or bars part them."""
    if values is None or isinstance(values, str | Integral):
        values = split_labels("" if values is None else str(values))
    return frozenset(str(label).strip() for label in as_list(name, values)) - {""}


def split_labels(text: str) -> list[str]:
    return list(filter(None, map(str.strip, re.split("[,;|]", text))))


def plain_id(stop: Any) -> int | str:
    """An id as JSON can hold it."""
    return int(stop) if isinstance(stop, (int, Integral)) else str(stop)  # the test for int is far quicker


def taking(convert: Callable[[dict[str, Any]], dict[str, Any]]) -> Callable[[Class], Class]:
    """Let a dataclass, and so `dataclasses.replace`, take keywords that `convert` turns into its fields."""

    def decorate(cls: Class) -> Class:
        initialise = vars(cls)["__init__"]

        @wraps(initialise)
        def converting(self: object, *arguments: Any, **values: Any) -> None:
            initialise(self, *arguments, **convert(values))

        cls.__init__ = converting  # type: ignore[misc]
        return cls

    return decorate


def python_scalar(value: Any) -> Any:
    """A NumPy scalar as Python's own; any other value unchanged."""
    # Without importing NumPy, which `--help` must not load.
    is_scalar = type(value).__module__ == "numpy" and getattr(value, "shape", None) == ()
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value


def plain_table(name: str, table: Any) -> dict[str, Any]:
    """A copy of a nested table that holds only what JSON can, with lists in place of tuples and arrays."""
    try:
        copy = json.loads(json.dumps(table, default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError, RecursionError):
        copy = None
    if not isinstance(copy, dict):
        raise InputError(f"{name} must be a dict of numbers, texts, lists and dicts, not {table!r:.60}")
    return copy


def make_fields_plain(options: object) -> None:
    """Apply `python_scalar` to each field of a frozen dataclass, from its `__post_init__`."""
    for name, value in vars(options).items():
        object.__setattr__(options, name, python_scalar(value))
