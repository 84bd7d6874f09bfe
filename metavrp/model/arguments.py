"""Arguments of public functions as plain Python values.

NumPy's scalars overflow, round and are stored differently from Python's, so they are converted on entry.
"""

from collections.abc import Iterable
from typing import Any

from metavrp.model.errors import InputError


def as_list(name: str, values: Any, single: Any = ()) -> list[Any]:
    """The values as a list. One of the type `single` is a list of one, and a text is refused."""
    if isinstance(values, single):
        return [values]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return list(values)


def python_scalar(value: Any) -> Any:
    # Without importing NumPy, which `--help` must not load.
    """A NumPy scalar as Python's own; any other value unchanged."""
    is_scalar = type(value).__module__ == "numpy" and getattr(value, "shape", None) == ()
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value


def make_fields_plain(options: object) -> None:
    """Apply `python_scalar` to each field of a frozen dataclass, from its `__post_init__`."""
    for name, value in vars(options).items():
        object.__setattr__(options, name, python_scalar(value))
