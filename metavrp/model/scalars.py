"""NumPy's scalars as Python's own. They overflow, round and are stored differently."""

from typing import Any


def python_scalar(value: Any) -> Any:
    # Without importing NumPy, which `--help` must not load.
    is_scalar = type(value).__module__ == "numpy" and getattr(value, "shape", None) == ()
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value


def make_fields_plain(options: object) -> None:
    """For the `__post_init__` of a frozen dataclass."""
    for name, value in vars(options).items():
        object.__setattr__(options, name, python_scalar(value))
