"""Arguments that take several values."""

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
