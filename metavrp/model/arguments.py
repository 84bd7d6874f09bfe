"""Arguments of public functions as plain Python values.

NumPy's scalars overflow, round and are stored differently from Python's, so they are converted on entry.
"""

from collections.abc import Iterable
from typing import Any

from metavrp.model.errors import InputError


def as_list(name: str, values: Any, single: Any = ()) -> list[Any]:
    """A value of the type `single` stands for a list of one. A text is never a list of its letters."""
    if isinstance(values, single):
        return [values]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return list(values)


def python_scalar(value: Any) -> Any:
    # Without importing NumPy, which `--help` must not load.
    is_scalar = type(value).__module__ == "numpy" and getattr(value, "shape", None) == ()
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value


def make_fields_plain(options: object) -> None:
    """For the `__post_init__` of a frozen dataclass."""
    for name, value in vars(options).items():
        object.__setattr__(options, name, python_scalar(value))
